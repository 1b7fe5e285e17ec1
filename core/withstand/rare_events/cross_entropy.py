"""A proposal with independent coordinates, for failures to which many variables each add a little.

Sums, shells, votes and parallel systems have no design point, or a great many, or one that says little of the
region behind it. The best density of this form has the marginals of the failure region (Rubinstein's cross-entropy
method); each is held as a histogram.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.tails import log_normal_density
from withstand.rare_events.event import Evidence

_WIDTH = 1 / 8
_REACH = 12.0
_MIDDLES = np.arange(_WIDTH / 2 - _REACH, _REACH, _WIDTH)
_BINS = len(_MIDDLES)
_GUARD = 0.03  # the share of each marginal left to normal tails, where a sample is too thin to show any


@dataclass(frozen=True)
class Product:
    """q(u) = Π qᵢ(uᵢ). It is 0 where any |uᵢ| > 12, so it does not serve a pf below about 1e-25."""

    masses: Array
    """Of each bin, with a row for each coordinate."""

    @classmethod
    def fitted(cls, evidence: Evidence, effective: float) -> Self:
        """For evidence worth this many independent samples.

        The fewer they are, the more each histogram is smoothed (by Silverman's rule) and drawn towards the mean of
        them all: variables often play like parts, and a small sample shows only some of them at it.
        """
        weights = np.exp(evidence.log_weights - evidence.log_weights.max())
        weights /= weights.sum()
        counts = np.array([np.bincount(row, weights, _BINS) for row in _bins(evidence.failures).clip(0, _BINS - 1)])
        pooled = min(1 / math.sqrt(effective) + 10 / effective, 0.7)
        counts = (1 - pooled) * counts + pooled * counts.mean(axis=0)
        offsets = _MIDDLES - (counts @ _MIDDLES)[:, None]
        spreads = np.sqrt((counts * offsets**2).sum(axis=1, keepdims=True))
        bandwidths = (spreads.clip(max=1.0) * effective**-0.2).clip(_WIDTH)
        kernels = np.exp(-np.square(math.tau * np.fft.rfftfreq(_BINS, _WIDTH) * bandwidths) / 2)
        smooth = np.fft.irfft(np.fft.rfft(counts) * kernels).clip(0)
        guard = np.exp(log_normal_density(offsets / (1.2 * spreads.clip(0.7))))
        masses = (1 - _GUARD) * smooth + _GUARD * guard / guard.sum(axis=1, keepdims=True)
        return cls(masses / masses.sum(axis=1, keepdims=True))

    @property
    def size(self) -> int:
        """How many numbers it takes to weigh one sample."""
        return len(self.masses)

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        u = generator.uniform(-_WIDTH / 2, _WIDTH / 2, (len(self.masses), count))
        for row, counts in zip(u, generator.multinomial(count, self.masses), strict=True):
            row += generator.permutation(_MIDDLES.repeat(counts))
        return u

    def log_weights(self, u: Array) -> Array:
        """ln φ(u)/q(u)."""
        log_q = np.take_along_axis(self._log_densities, _bins(u) + 1, axis=1)
        return as_array((log_normal_density(u) - log_q).sum(axis=0))

    @cached_property
    def _log_densities(self) -> Array:
        return np.pad(np.log(self.masses / _WIDTH), ((0, 0), (1, 1)), constant_values=-np.inf)


def _bins(u: Array) -> Indices:
    """From -1, before the first, to one past the last."""
    return np.floor((u + _REACH) / _WIDTH).clip(-1, _BINS).astype(int)
