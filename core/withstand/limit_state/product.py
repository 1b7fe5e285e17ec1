"""A proposal with independent coordinates, for failures to which many variables each add a little.

Sums, shells, votes and parallel systems have no design point, or a great many, or one that says little of the
region behind it. The best density of this form has the marginals of the failure region (Rubinstein's cross-entropy
method); each is held as a histogram.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from withstand.limit_state.evidence import Evidence
from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.tails import log_normal_density

_WIDTH = 1 / 8
_BINS = 192
_MIDDLES = _WIDTH * (np.arange(_BINS) + 0.5)
_GUARD = 0.05  # the share of each marginal left to normal tails, where a sample is too thin to show any


@dataclass(frozen=True)
class Product:
    """q(u) = Π qᵢ(uᵢ). It reaches 12 each way from the mean of the failures that it was fitted to."""

    starts: Array
    """Where each coordinate's first bin starts, as a column."""
    masses: Array
    """Of each bin, with a row for each coordinate."""

    @classmethod
    def fitted(cls, evidence: Evidence, effective: float) -> Self:
        """Smoothed by Silverman's rule, for evidence worth this many independent samples."""
        weights = np.exp(evidence.log_weights - evidence.log_weights.max())
        weights /= weights.sum()
        u = evidence.failures
        means = (u @ weights)[:, None]
        spreads = np.sqrt(np.square(u - means) @ weights)[:, None].clip(_WIDTH)
        starts = means - _WIDTH * _BINS / 2
        counts = np.array([np.bincount(row, weights, _BINS) for row in _bins(u, starts).clip(0, _BINS - 1)])
        frequencies = math.tau * np.fft.rfftfreq(_BINS, _WIDTH)
        kernels = np.exp(-np.square(frequencies * (spreads * effective**-0.2).clip(_WIDTH)) / 2)
        smooth = np.fft.irfft(np.fft.rfft(counts) * kernels).clip(0)
        guard = np.exp(log_normal_density((starts + _MIDDLES - means) / (1.2 * spreads.clip(0.7))))
        masses = (1 - _GUARD) * smooth + _GUARD * guard / guard.sum(axis=1, keepdims=True)
        return cls(starts, masses / masses.sum(axis=1, keepdims=True))

    @property
    def size(self) -> int:
        return len(self.masses)

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        u = generator.random((len(self.masses), count))
        for row, counts in zip(u, generator.multinomial(count, self.masses), strict=True):
            row += generator.permutation(np.repeat(np.arange(_BINS), counts))
        return as_array(self.starts + _WIDTH * u)

    def log_weights(self, u: Array) -> Array:
        """ln φ(u)/q(u)."""
        log_densities = np.pad(np.log(self.masses / _WIDTH), ((0, 0), (1, 1)), constant_values=-np.inf)
        log_q = np.take_along_axis(log_densities, _bins(u, self.starts) + 1, axis=1)
        return as_array((log_normal_density(u) - log_q).sum(axis=0))


def _bins(u: Array, starts: Array) -> Indices:
    """From -1, before the first, to one past the last."""
    return np.floor((u - starts) / _WIDTH).clip(-1, _BINS).astype(int)
