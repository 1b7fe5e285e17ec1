"""The kernel of a distribution: its functions on arrays, in logarithms, with one form for each tail."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.quadrature import cut, normal_rule
from withstand.probability.tails import (
    LOG_HALF,
    log_complement,
    log_difference,
    log_normal_density,
    normal_score,
    quiet,
)

# Panels in the normal score, out to where a tail's probability is the least that a float holds. Beyond 8 only a
# heavy tail matters, and that is smooth.
_MOMENT_EDGES = np.concatenate([np.arange(-37, -9, 2.0), np.arange(-9, 9.0), np.arange(9, 38, 2.0)])
_MOMENT_ORDER = 10


class Law(ABC):
    """A random variable. Every function takes the whole real line, and answers sensibly outside the support."""

    @property
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation. One that does not exist, for a heavy tail, is NaN."""
        return self._integrated_moments

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def corners(self) -> Array:
        """The values inside the support at which the density is not smooth. Put the edges of panels there."""
        return np.empty(0)

    @property
    def tail_indices(self) -> tuple[float, float]:
        """For the lower and the upper tail, the order from which it has no moments: a where it falls as |x|^-a."""
        return math.inf, math.inf

    @abstractmethod
    def logpdf(self, x: Values) -> Array: ...

    @abstractmethod
    def logcdf(self, x: Values) -> Array:
        """ln P(X ≤ x)."""

    @abstractmethod
    def logsf(self, x: Values) -> Array:
        """ln P(X > x)."""

    @abstractmethod
    def inverse_logcdf(self, log_p: Values) -> Array: ...

    @abstractmethod
    def inverse_logsf(self, log_q: Values) -> Array: ...

    @property
    def mean(self) -> float:
        return self.moments[0]

    @property
    def std(self) -> float:
        return self.moments[1]

    @property
    def centre(self) -> float:
        """The mean; where there is none, the median."""
        return float(self.from_score(0.0)) if math.isnan(mean := self.mean) else mean

    @property
    def spread(self) -> float:
        """The standard deviation; where there is none, half the way from the score -1 to 1."""
        return float(np.ptp(self.from_score(np.array([-1.0, 1.0]))) / 2) if math.isnan(std := self.std) else std

    @cached_property
    @quiet
    def _integrated_moments(self) -> tuple[float, float]:
        """By Gauss's rule in the normal score. The end nodes stand for a power tail's share of each moment."""
        scores, weights = normal_rule(cut(_MOMENT_EDGES, self.score(self.corners)), _MOMENT_ORDER)
        x, indices = self.from_score(scores), np.array(self.tail_indices)

        def for_order(order: int) -> Array:
            ends = np.where(indices > order, 1 / (1 - order / indices), np.nan)
            return as_array(weights * np.concatenate([ends[:1], np.ones(len(weights) - 2), ends[1:]]))

        mean = float(for_order(1) @ x)
        return mean, float(np.linalg.norm(np.sqrt(for_order(2)) * (x - mean)))

    def pdf(self, x: Values) -> Array:
        return as_array(np.exp(self.logpdf(x)))

    def cdf(self, x: Values) -> Array:
        return as_array(np.exp(self.logcdf(x)))

    def sf(self, x: Values) -> Array:
        return as_array(np.exp(self.logsf(x)))

    def score(self, x: Values) -> Array:
        """The normal score Φ⁻¹(F(x))."""
        return normal_score(self.logcdf(x), self.logsf(x))

    def from_score(self, score: Values) -> Array:
        """F⁻¹(Φ(score))."""
        score = as_array(score)
        return self.from_tail(special.log_ndtr(-np.abs(score)), score <= 0)

    def from_tail(self, log_tail: Array, is_lower: np.typing.ArrayLike) -> Array:
        """The values that have this much probability below them where `is_lower`, and above them elsewhere."""
        lower, x = np.asarray(is_lower), np.empty(np.shape(log_tail))
        log_tail = as_array(log_tail)
        x[lower], x[~lower] = self.inverse_logcdf(log_tail[lower]), self.inverse_logsf(log_tail[~lower])
        return x

    @quiet
    def slope(self, score: Values, x: Values) -> Array:
        """dx/dscore, where x is `from_score(score)`."""
        slope = np.exp(log_normal_density(score) - self.logpdf(x))
        return np.where(np.isfinite(slope), slope, 0.0)  # x has been rounded onto an end of the support

    def log_between(self, low: Values, high: Values) -> Array:
        """ln P(low < X ≤ high)."""
        below = self.logcdf(low)
        from_above = log_difference(self.logsf(low), self.logsf(high))
        return np.where(below < LOG_HALF, log_difference(self.logcdf(high), below), from_above)


class QuantileLaw(Law):
    """A law whose quantile is best found from the probabilities on both sides of it at once."""

    @abstractmethod
    def quantile(self, log_p: Values, log_q: Values) -> Array:
        """The value with the probability p below it, and q = 1 - p above."""

    def inverse_logcdf(self, log_p: Values) -> Array:
        return self.quantile(log_p, log_complement(log_p))

    def inverse_logsf(self, log_q: Values) -> Array:
        return self.quantile(log_complement(log_q), log_q)

    def from_tail(self, log_tail: Array, is_lower: np.typing.ArrayLike) -> Array:
        rest = log_complement(log_tail)
        return self.quantile(np.where(is_lower, log_tail, rest), np.where(is_lower, rest, log_tail))


@dataclass(frozen=True)
class Constant(Law):
    """A value that is known. It has no density: code that integrates one must treat it apart."""

    value: float

    @property
    def moments(self) -> tuple[float, float]:
        return self.value, 0.0

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def logpdf(self, x: Values) -> Array:
        return np.where(np.equal(x, self.value), np.inf, -np.inf)

    def logcdf(self, x: Values) -> Array:
        return np.where(x >= self.value, 0.0, -np.inf)

    def logsf(self, x: Values) -> Array:
        return np.where(x < self.value, 0.0, -np.inf)

    def inverse_logcdf(self, log_p: Values) -> Array:
        return np.full(np.shape(log_p), self.value)

    def inverse_logsf(self, log_q: Values) -> Array:
        return self.inverse_logcdf(log_q)

    def from_score(self, score: Values) -> Array:
        return self.inverse_logcdf(score)


@dataclass(frozen=True)
class Truncated(QuantileLaw):
    """The parent, given that it lies between `lower` and `upper`. Either may be infinite."""

    parent: Law
    lower: float
    upper: float

    @cached_property
    def log_mass(self) -> float:
        return cast(float, self.parent.log_between(self.lower, self.upper)[()])

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self.parent.support
        return np.maximum(low, self.lower), np.minimum(high, self.upper)

    @property
    def corners(self) -> Array:
        corners = self.parent.corners
        return corners[(corners > self.lower) & (corners < self.upper)]

    @property
    def tail_indices(self) -> tuple[float, float]:
        below, above = self.parent.tail_indices
        return below if self.lower == -math.inf else math.inf, above if self.upper == math.inf else math.inf

    def logpdf(self, x: Values) -> Array:
        return np.where((x >= self.lower) & (x <= self.upper), self.parent.logpdf(x) - self.log_mass, -np.inf)

    def logcdf(self, x: Values) -> Array:
        """Near 0 it keeps its digits, since it is then the hazard of a load."""
        log_p = as_array(self.parent.log_between(self.lower, np.minimum(x, self.upper)) - self.log_mass)
        return np.where(likely, log_complement(self.logsf(x)), log_p) if (likely := log_p > LOG_HALF).any() else log_p

    def logsf(self, x: Values) -> Array:
        return as_array(np.minimum(self.parent.log_between(np.maximum(x, self.lower), self.upper) - self.log_mass, 0.0))

    def quantile(self, log_p: Values, log_q: Values) -> Array:
        below = np.logaddexp(self.parent.logcdf(self.lower), log_p + self.log_mass)
        above = np.logaddexp(self.parent.logsf(self.upper), log_q + self.log_mass)
        return as_array(np.clip(self.parent.from_tail(np.minimum(below, above), below <= above), *self.support))
