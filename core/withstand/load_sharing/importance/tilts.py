"""Importance sampling of independent normal scores, with densities that need not be normal themselves.

A tilt gives each kind of member a probability for each cell of a fixed grid of scores, and keeps the normal's shape
within a cell. So it can say "one member in twenty is very weak", which no shift of the mean can, and which is how a
brittle system fails.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # `optimize` is slow to import, and this defers it
from scipy import sparse, special

from withstand.probability.arrays import Array, Indices, as_array

# The cells, in probability: fine where weak members lie, out to the least that a float holds.
_LOG_EDGES = -np.concatenate([np.geomspace(700, 10, 70), np.arange(9.5, 2, -0.5), [2, 1.6, 1.25, 0.95]])
_EDGES = np.concatenate([[0.0], np.exp(_LOG_EDGES), [0.5, 0.62, 0.74, 0.85, 0.93, 0.98, 1.0]])
_MASSES = np.diff(_EDGES)
_CELLS = len(_MASSES)
_TAIL = 0.1  # the probability at which the lower tail begins
_THROWN = 0.15  # how many members of a sample, on average, are put anywhere in the lower tail
_KEPT = 0.05  # and how many are left as they are


@dataclass(frozen=True)
class Tilts:
    """The tilts of scores of these kinds. A tilt is an array of shape (kinds, cells)."""

    kinds: Indices
    """The kind of each score."""

    @cached_property
    def _columns(self) -> list[Indices]:
        return [np.flatnonzero(self.kinds == kind) for kind in range(self.kinds.max() + 1)]

    def untilted(self) -> Array:
        return np.tile(_MASSES, (len(self._columns), 1))

    def draw(self, tilt: Array, generator: np.random.Generator, count: int) -> tuple[Array, Indices]:
        """Scores of shape (count, members), and the cell of each."""
        scores, cells = np.empty((count, len(self.kinds))), np.empty((count, len(self.kinds)), dtype=np.int16)
        for kind, columns in enumerate(self._columns):
            shape = count, len(columns)
            drawn = np.repeat(np.arange(_CELLS), generator.multinomial(count * len(columns), tilt[kind]))
            drawn = generator.permutation(drawn).reshape(shape)
            below = _EDGES[drawn] + _MASSES[drawn] * (1 - generator.random(shape))
            scores[:, columns], cells[:, columns] = (
                special.ndtri(np.minimum(below, np.nextafter(1.0, 0.0))),
                drawn + kind * _CELLS,
            )
        return scores, cells

    def log_ratios(self, tilts: Array, cells: Indices) -> Array:
        """ln(tilted density/true density), of shape (count, tilts)."""
        table = np.log(tilts / _MASSES).reshape(len(tilts), -1).T
        return as_array(self._tally(cells) @ table)

    def fitted(self, cells: Indices, weights: Array) -> Array:
        """The tilt nearest to a weighted sample of failures, among those that favour the weaker of any two cells."""
        seen = (weights @ self._tally(cells)).reshape(-1, _CELLS)
        seen /= seen.sum(axis=1, keepdims=True)
        fits = (scipy.optimize.isotonic_regression(row / _MASSES, weights=_MASSES, increasing=False) for row in seen)
        return as_array([fit.x * _MASSES for fit in fits])

    def guarded(self, tilt: Array, log_depth: float) -> Array:
        """The tilt, with some chance of every cell down to this probability: the way to failures not yet seen."""
        tail = (_EDGES[1:] > np.exp(log_depth)) & (_EDGES[1:] < _TAIL)
        sizes = as_array([len(columns) for columns in self._columns])[:, None]
        portion = (1 / len(self.kinds) + 1 / (len(sizes) * sizes)) / 2
        mixed = tilt * (1 - (_THROWN + _KEPT) * portion) + portion * (_THROWN * tail / tail.sum() + _KEPT * _MASSES)
        return as_array(mixed / mixed.sum(axis=1, keepdims=True))

    def _tally(self, cells: Indices) -> sparse.csr_array:
        starts = np.arange(0, cells.size + 1, cells.shape[1])
        shape = len(cells), len(self._columns) * _CELLS
        return sparse.csr_array((np.ones(cells.size), cells.ravel(), starts), shape)
