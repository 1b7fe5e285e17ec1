"""Densities fitted to a weighted sample, by Rubinstein's cross-entropy method: a product, and a mixture on clusters."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.tails import log_normal_density
from withstand.rare_events.densities import Mixture
from withstand.rare_events.importance import Integrand, WeightedSample
from withstand.rare_events.sampling import Estimate

GOOD_VARIANCE = 25.0  # of one term, over pf²: a better density would hardly repay the search for it
LEAST_LOG_PF = math.log(1e-25)  # that a product serves, since it ends at its reach
_WIDTH, _REACH = 1 / 8, 12.0  # of the histograms, in standard deviations
_MIDDLES = np.arange(_WIDTH / 2 - _REACH, _REACH, _WIDTH)
_BINS = len(_MIDDLES)
_GUARD, _GUARD_WIDENING = 0.03, 1.2  # the share left to normal tails, where a sample is too thin to show any
_LEAST_SPREAD = 0.75  # below √½ the variance of the weights can be infinite
_FEW, _MOST_POOLED = 10, 0.7  # a fit to few points is mostly that of all the variables together
_CORRELATED = 30  # samples of Markov chains that tell as much as one independent one
_MOST_REFITS, _LEAST_GAIN, _HOPELESS_VARIANCE = 10, 1.2, 200.0  # whatever the last fit is, it is judged before use
_TEMPERING = 0.8  # the power, taken again and again, that evens weights of which too few count
_MOST_CLUSTERS, _LLOYD_STEPS, _EVEN_SHARE = 24, 4, 0.3  # rough clusters do: each only places a normal density


@dataclass(frozen=True)
class ProductDensity:
    """q(u) = Π qᵢ(uᵢ), for failures to which many variables each add a little.

    Sums, shells, votes and parallel systems have no design point, or a great many, or one that says little of the
    region behind it. The best density of this form has the marginals of that region; each is held as a histogram.
    """

    masses: Array
    """Of each bin, with a row for each coordinate."""

    @classmethod
    def trained(cls, integrand: Integrand, start: WeightedSample, generator: np.random.Generator, count: int) -> Self:
        """Fitted to a rough sample, such as that of Markov chains; then again and again to `count` of its own."""
        product, best = cls._fitted(start.points, start.log_shares, _CORRELATED), 0.0
        for _ in range(_MOST_REFITS):
            sample = WeightedSample.drawn(integrand, product, generator, count)
            dimension, kept = sample.points.shape
            if kept < _FEW:
                break
            log_weights, effective = sample.log_shares, _effective(sample.log_shares)
            while _effective(log_weights) < min(3 * dimension, kept / 4):
                log_weights = _TEMPERING * log_weights
            product = cls._fitted(sample.points, log_weights)
            if effective > count / GOOD_VARIANCE or count / _HOPELESS_VARIANCE < effective < _LEAST_GAIN * best:
                break
            best = max(best, effective)
        return product

    @classmethod
    def _fitted(cls, points: Array, log_weights: Array, correlated: float = 1.0) -> Self:
        """The fewer points count, the more each histogram is smoothed (by Silverman's rule) and drawn towards the mean
        of them all: variables often play like parts, and a small sample shows only some of them at it."""
        weights, effective = np.exp(log_weights - log_weights.max()), max(_effective(log_weights) / correlated, 1.0)
        weights /= weights.sum()
        counts = np.array([np.bincount(row, weights, _BINS) for row in _bins(points).clip(0, _BINS - 1)])
        pooled = min(1 / math.sqrt(effective) + _FEW / effective, _MOST_POOLED)
        counts = (1 - pooled) * counts + pooled * counts.mean(axis=0)
        offsets = _MIDDLES - (counts @ _MIDDLES)[:, None]
        spreads = np.sqrt((counts * offsets**2).sum(axis=1, keepdims=True))
        bandwidths = (spreads.clip(max=1.0) * effective ** (-1 / 5)).clip(_WIDTH)
        kernels = np.exp(-np.square(math.tau * np.fft.rfftfreq(_BINS, _WIDTH) * bandwidths) / 2)
        smooth = np.fft.irfft(np.fft.rfft(counts) * kernels).clip(0)
        guard = np.exp(log_normal_density(offsets / (_GUARD_WIDENING * spreads.clip(_LEAST_SPREAD))))
        masses = (1 - _GUARD) * smooth + _GUARD * guard / guard.sum(axis=1, keepdims=True)
        return cls(masses / masses.sum(axis=1, keepdims=True))

    @property
    def size(self) -> int:
        return len(self.masses)

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        u = generator.uniform(-_WIDTH / 2, _WIDTH / 2, (len(self.masses), count))
        for row, counts in zip(u, generator.multinomial(count, self.masses), strict=True):
            row += generator.permutation(_MIDDLES.repeat(counts))
        return u

    def log_weights(self, u: Array) -> Array:
        log_q = np.take_along_axis(self._log_densities, _bins(u) + 1, axis=1)
        return as_array((log_normal_density(u) - log_q).sum(axis=0))

    @cached_property
    def _log_densities(self) -> Array:
        return np.pad(np.log(self.masses / _WIDTH), ((0, 0), (1, 1)), constant_values=-np.inf)


def clustered(failures: Array) -> Mixture:
    """A component on each cluster of `failures`, by k-means."""
    dimension, count = failures.shape
    points = failures.T
    centres, distances = [points[0]], np.square(points - points[0]).sum(axis=1)
    while len(centres) < min(count / (_FEW * dimension), _MOST_CLUSTERS):  # the farthest next, to lose no outlier
        centres.append(points[distances.argmax()])
        distances = np.minimum(distances, np.square(points - centres[-1]).sum(axis=1))
    means = np.array(centres)
    for _ in range(_LLOYD_STEPS):
        nearest = (np.square(means).sum(axis=1) - 2 * points @ means.T).argmin(axis=1)
        members = nearest == np.unique(nearest)[:, None]
        sizes = members.sum(axis=1)
        means = members @ points / sizes[:, None]
    variances = (members @ np.square(points).sum(axis=1) / sizes - np.square(means).sum(axis=1)) / dimension
    shares = Mixture.around(means, np.log(sizes), even=_EVEN_SHARE).shares
    return Mixture(means, shares, np.sqrt(variances.clip(_LEAST_SPREAD**2)))


def _effective(log_weights: Array) -> float:
    return Estimate().plus(log_weights, 1).effective


def _bins(u: Array) -> Indices:
    """From -1, before the first, to one past the last."""
    return np.floor((u + _REACH) / _WIDTH).clip(-1, _BINS).astype(int)
