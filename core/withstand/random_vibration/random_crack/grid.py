"""A trapezoid rule in up to three normal scores, kept only where the integrand is, and shifted at random.

On a smooth integrand its error falls faster than any power of the step. Each shift is an unbiased estimate whatever
the integrand, so their scatter measures the error (Cranley and Patterson 1976).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, Indices, Mask, as_array
from withstand.probability.tails import log_normal_density

MOST_SCORE = 38.0
LEAST_STEP = 1e-4
_BITS = 21  # hold any cell's place along one axis
# Rows slide past each other by irrational parts of a cell, so that a cliff across one axis is met at many places.
_SHEAR = np.array([[0.0, 0.0, 0.0], [0.381966, 0.0, 0.0], [0.569840, 0.245122, 0.0]])


@dataclass(frozen=True)
class Grid:
    """Boxes, each of which holds one point of every shift."""

    steps: Array
    shifts: Array
    """As parts of a cell, with a row for each shift."""
    cells: Indices
    """The centres, in steps, with a row for each cell."""

    @classmethod
    def ball(cls, radius: float, step: float, shifts: Array) -> Self:
        dimensions, reach = shifts.shape[1], int(radius / step)
        cells = _box([2 * reach + 1] * dimensions) - reach
        return cls(np.full(dimensions, step), shifts, cells[np.linalg.norm(cells, axis=1) * step <= radius])

    @cached_property
    def scores(self) -> Array:
        """A row for each axis; the shifts of a cell lie together."""
        dimensions = len(self.steps)
        within = (self.shifts + (self.cells @ _SHEAR[:dimensions, :dimensions].T)[:, None]) % 1
        return as_array((self.cells[:, None] + within - 0.5) * self.steps).reshape(self.size, dimensions).T

    @property
    def size(self) -> int:
        return len(self.cells) * len(self.shifts)

    @property
    def log_weights(self) -> Array:
        return as_array(log_normal_density(self.scores).sum(axis=0) + np.log(self.steps.prod() / len(self.shifts)))

    @property
    def rim(self) -> Mask:
        """The cells that lack a neighbour."""
        return np.asarray((self._neighbours < 0).any(axis=0))

    def only(self, chosen: Mask | Indices) -> Self:
        return replace(self, cells=self.cells[chosen])

    def joined(self, other: Self) -> Self:
        return replace(self, cells=np.vstack([self.cells, other.cells]))

    def beside(self, chosen: Mask) -> Self:
        """The missing neighbours of some cells."""
        moves, places = np.nonzero((self._neighbours < 0) & chosen)
        cells = _distinct(self.cells[places] + self._moves[moves])
        return replace(self, cells=cells[(np.abs(cells) * self.steps <= MOST_SCORE).all(axis=1)])

    def covered(self, steps: Array, shifts: Array) -> Self:
        """The same region, in cells of another size."""
        ratios = self.steps / steps
        counts = np.ceil(ratios).astype(int)
        points = (self.cells[:, None] + (_box(counts.tolist()) + 0.5) / counts - 0.5) * ratios
        return type(self)(steps, shifts, _distinct(np.rint(np.vstack(list(points))).astype(int)))

    def without_last_axis(self) -> Self:
        return type(self)(self.steps[:-1], self.shifts[:, :-1], _distinct(self.cells[:, :-1]))

    def coarseness(self, values: Array) -> Array:
        """Along each axis, the step over the width of a function that is given in each cell.

        A bell of width σ, moved by h, correlates with itself by exp(-h²/4σ²).
        """
        overlaps = np.append(values, 0.0)[self._neighbours[: len(self.steps)]] @ values
        return as_array(2 * np.sqrt(-np.log(np.clip(overlaps / (values @ values), 1e-4, 0.999))))

    @cached_property
    def _moves(self) -> Indices:
        units = np.eye(len(self.steps), dtype=int)
        return np.vstack([units, -units])

    @cached_property
    def _neighbours(self) -> Indices:
        """For each move, the cell to which it leads from each cell, or -1."""
        keys = _keys(self.cells)
        order, wanted = np.argsort(keys), keys + _keys(self._moves)[:, None]
        found = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
        return np.where(keys[found] == wanted, found, -1)


def _box(counts: list[int]) -> Indices:
    return np.indices(counts).reshape(len(counts), np.prod(counts, dtype=int)).T


def _keys(cells: Indices) -> Indices:
    return cells @ (1 << _BITS * np.arange(cells.shape[1]))


def _distinct(cells: Indices) -> Indices:
    return cells[np.unique(_keys(cells), return_index=True)[1]]
