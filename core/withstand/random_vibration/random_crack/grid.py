"""A trapezoid rule in up to three normal scores, kept only where the integrand is, and shifted at random.

On a smooth integrand its error falls faster than any power of the step. Each shift is an unbiased estimate whatever
the integrand, so their scatter measures the error (Cranley and Patterson 1976). The shifts are evenly spaced, so that
together they form a finer lattice.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, Indices, Mask, as_array
from withstand.probability.law import Law
from withstand.probability.tails import log_normal_density

MOST_SCORE = 38.0  # beyond it the normal tail underflows
LEAST_STEP = 1e-4  # what a cliff leaves at this step shows in the error
_TABLED = 3041  # scores 0.025 apart, between which a stretched axis is straight to four digits
_MOST_STRETCH = 8.0  # bounds the scouts; a finer grid does the rest
_SLOWEST_FALL = 0.8  # from one cell to the next: a slower one is not extrapolated
_UNFALLEN = _SLOWEST_FALL / (1 - _SLOWEST_FALL)
_OVERLAPS = 1e-4, 0.999  # beyond these a coarseness cannot be told
_BITS = 21  # hold any cell's place along one axis
# Rows slide past each other by irrational parts of a cell, so that a cliff across one axis is met at many places.
_SHEAR = np.array([[0.0, 0.0, 0.0], [0.381966, 0.0, 0.0], [0.569840, 0.245122, 0.0]])


@dataclass(frozen=True)
class Axis:
    """Places along an axis, against the normal scores that they stand for."""

    places: Array
    scores: Array
    densities: Array
    """Places to a unit of the score."""

    @classmethod
    def stretched(cls, law: Law, width: float, least: float) -> Self:
        """So that a unit spans at most about `width` in the variable's logarithm, down to the value `least`."""
        scores = np.linspace(-MOST_SCORE, MOST_SCORE, _TABLED)
        needed = np.gradient(np.arcsinh(law.from_score(scores) / least), scores) / width
        densities = (1 + np.fmin(needed, _MOST_STRETCH) ** 4) ** (1 / 4)  # the greater of the two, smoothly
        places = np.append(0.0, np.cumsum(np.diff(scores) * (densities[:-1] + densities[1:]) / 2))
        return cls(places - places[_TABLED // 2], scores, densities)

    def score(self, places: Array) -> Array:
        return as_array(np.interp(places, self.places, self.scores))


PLAIN = Axis(np.array([-MOST_SCORE, MOST_SCORE]), np.array([-MOST_SCORE, MOST_SCORE]), np.ones(2))


@dataclass(frozen=True)
class ShiftedGrid:
    """Boxes, each of which holds one point of every shift."""

    axes: tuple[Axis, ...]
    steps: Array
    shifts: Array
    """As parts of a cell, with a row for each shift."""
    cells: Indices
    """The centres, in steps, with a row for each cell."""

    @classmethod
    def ball(cls, axes: tuple[Axis, ...], radius: float, step: float, shifts: Array) -> Self:
        """The cells whose centres have scores within the radius."""
        ends = [(np.interp([-radius, radius], axis.scores, axis.places) / step).astype(int) for axis in axes]
        cells = _box([high - low + 1 for low, high in ends]) + np.array([low for low, _ in ends], dtype=int)
        squares = sum((axis.score(row * step) ** 2 for axis, row in zip(axes, cells.T, strict=True)), np.zeros(1))
        return cls(axes, np.full(len(axes), step), shifts, cells[squares <= radius**2])

    @cached_property
    def scores(self) -> Array:
        """A row for each axis; the shifts of a cell lie together."""
        rows = [axis.score(places) for axis, places in zip(self.axes, self._places, strict=True)]
        return np.reshape(rows, self._places.shape)

    @property
    def size(self) -> int:
        return len(self.cells) * len(self.shifts)

    @property
    def log_weights(self) -> Array:
        log_weights = log_normal_density(self.scores).sum(axis=0) + np.log(self.steps.prod() / len(self.shifts))
        for axis, places in zip(self.axes, self._places, strict=True):
            log_weights -= np.log(np.interp(places, axis.places, axis.densities))
        return as_array(log_weights)

    def only(self, chosen: Mask | Indices) -> Self:
        return replace(self, cells=self.cells[chosen])

    def joined(self, other: Self) -> Self:
        return replace(self, cells=np.vstack([self.cells, other.cells]))

    def beyond(self, values: Array) -> Array:
        """For each missing neighbour of a cell, what a function that is given in each cell adds from there outwards.

        It is taken to keep falling by the ratio from the cell behind, which overstates the tail of a bell.
        """
        moves, cells = self._gaps
        behind = self._neighbours[moves - len(self.steps), cells]
        last, before = values[..., cells], np.where(behind < 0, 0.0, values[..., behind])
        return as_array(last * np.where(last < _SLOWEST_FALL * before, last / (before - last), _UNFALLEN))

    def beside(self, chosen: Mask) -> Self:
        """Some of the missing neighbours, in the order of `beyond`."""
        moves, places = self._gaps
        cells = _distinct(self.cells[places[chosen]] + self._moves[moves[chosen]])
        low, high = ([axis.places[end] for axis in self.axes] for end in (0, -1))
        return replace(self, cells=cells[((cells * self.steps >= low) & (cells * self.steps <= high)).all(axis=1)])

    def covered(self, steps: Array, shifts: Array) -> Self:
        """The same region, in cells of another size."""
        ratios = self.steps / steps
        counts = np.ceil(ratios).astype(int)
        points = (self.cells[:, None] + (_box(counts.tolist()) + 0.5) / counts - 0.5) * ratios
        return type(self)(self.axes, steps, shifts, _distinct(np.rint(np.vstack(list(points))).astype(int)))

    def without_last_axis(self) -> Self:
        return type(self)(self.axes[:-1], self.steps[:-1], self.shifts[:, :-1], _distinct(self.cells[:, :-1]))

    def coarseness(self, values: Array) -> Array:
        """Along each axis, the step over the width of a function that is given in each cell.

        A bell of width σ, moved by h, correlates with itself by exp(-h²/4σ²).
        """
        following = self._neighbours[: len(self.steps)]
        overlaps = np.einsum("...ac,...c->a...", values[..., following] * (following >= 0), values)
        return as_array(2 * np.sqrt(-np.log(np.clip(overlaps / np.square(values).sum(axis=-1), *_OVERLAPS))))

    @cached_property
    def _places(self) -> Array:
        places = np.zeros((len(self.steps), len(self.cells), len(self.shifts)))
        for axis, (cells, shifts) in enumerate(zip(self.cells.T, self.shifts.T, strict=True)):
            slide = np.tensordot(_SHEAR[axis, :axis], places[:axis], 1)
            places[axis] = cells[:, None] + (shifts + slide) % 1 - 0.5
        return as_array(places.reshape(len(self.steps), self.size) * self.steps[:, None])

    @cached_property
    def _gaps(self) -> tuple[Indices, ...]:
        """The moves that lead out of the grid, and the cells from which they do."""
        return np.nonzero(self._neighbours < 0)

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
