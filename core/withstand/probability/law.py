"""The kernel of a distribution: its functions on arrays, in logarithms, with one form for each tail."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.tails import LOG_HALF, log_difference, log_normal_density, normal_score, quiet


class Law(ABC):
    """A random variable. Every function takes the whole real line, and answers sensibly outside the support."""

    @property
    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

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
class Truncated(Law):
    """The parent, given that it lies between `lower` and `upper`. Either may be infinite."""

    parent: Law
    lower: float
    upper: float

    @cached_property
    def log_mass(self) -> float:
        return float(self.parent.log_between(self.lower, self.upper))

    @cached_property
    def moments(self) -> tuple[float, float]:
        scores = np.linspace(-37, 37, 593)  # the trapezoid rule converges geometrically in the normal score
        weights, x = np.exp(log_normal_density(scores)), self.from_score(scores)
        weights /= weights.sum()
        mean = float(weights @ x)
        return mean, float(np.linalg.norm(np.sqrt(weights) * (x - mean)))

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.parent.support
        return max(low, self.lower), min(high, self.upper)

    def logpdf(self, x: Values) -> Array:
        return np.where((x >= self.lower) & (x <= self.upper), self.parent.logpdf(x) - self.log_mass, -np.inf)

    def logcdf(self, x: Values) -> Array:
        return as_array(np.minimum(self.parent.log_between(self.lower, np.minimum(x, self.upper)) - self.log_mass, 0.0))

    def logsf(self, x: Values) -> Array:
        return as_array(np.minimum(self.parent.log_between(np.maximum(x, self.lower), self.upper) - self.log_mass, 0.0))

    def inverse_logcdf(self, log_p: Values) -> Array:
        return self._quantile(log_p, log_difference(0.0, log_p))

    def inverse_logsf(self, log_q: Values) -> Array:
        return self._quantile(log_difference(0.0, log_q), log_q)

    def _quantile(self, log_p: Values, log_q: Values) -> Array:
        below = np.logaddexp(self.parent.logcdf(self.lower), log_p + self.log_mass)
        above = np.logaddexp(self.parent.logsf(self.upper), log_q + self.log_mass)
        return as_array(np.clip(self.parent.from_tail(np.minimum(below, above), below <= above), *self.support))
