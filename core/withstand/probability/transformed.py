"""Laws that are made out of another."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.law import Law, QuantileLaw
from withstand.probability.tails import log_hazard_of_pf, log_pf_of_hazard, quiet


class _Rising(Law):
    """X = h(Y) for a rising function h, so that X has the probabilities of Y."""

    reduced: Law

    @abstractmethod
    def _value(self, y: Values) -> Array: ...

    @abstractmethod
    def _reduced(self, x: Values) -> Array: ...

    @property
    def support(self) -> tuple[float, float]:
        low, high = self._value(as_array(self.reduced.support)).tolist()
        return low, high

    @property
    def corners(self) -> Array:
        return self._value(self.reduced.corners)

    def logcdf(self, x: Values) -> Array:
        return self.reduced.logcdf(self._reduced(x))

    def logsf(self, x: Values) -> Array:
        return self.reduced.logsf(self._reduced(x))

    def inverse_logcdf(self, log_p: Values) -> Array:
        return self._value(self.reduced.inverse_logcdf(log_p))

    def inverse_logsf(self, log_q: Values) -> Array:
        return self._value(self.reduced.inverse_logsf(log_q))

    def from_score(self, score: Values) -> Array:
        return self._value(self.reduced.from_score(score))


@dataclass(frozen=True)
class Shifted(_Rising):
    """X = shift + stretch·Y."""

    reduced: Law
    shift: float
    stretch: float = 1.0

    @property
    def moments(self) -> tuple[float, float]:
        mean, std = self.reduced.moments
        return self.shift + self.stretch * mean, self.stretch * std

    @property
    def tail_indices(self) -> tuple[float, float]:
        return self.reduced.tail_indices

    def logpdf(self, x: Values) -> Array:
        return self.reduced.logpdf(self._reduced(x)) - math.log(self.stretch)

    def _value(self, y: Values) -> Array:
        return as_array(self.shift + self.stretch * y)

    def _reduced(self, x: Values) -> Array:
        return as_array((x - self.shift) / self.stretch)


@dataclass(frozen=True)
class Generalised(_Rising):
    """X = location + scale·(exp(shape·Y) - 1)/shape (Jenkinson 1955).

    A standard Gumbel Y makes it the generalised extreme-value law, and an exponential one the generalised Pareto.
    """

    reduced: Law
    location: float
    scale: float
    shape: float

    @property
    def tail_indices(self) -> tuple[float, float]:
        return math.inf, 1 / self.shape if self.shape > 0 else math.inf

    @quiet
    def logpdf(self, x: Values) -> Array:
        y = self._reduced(x)
        return np.where(np.isfinite(y), self.reduced.logpdf(y) - self.shape * y - math.log(self.scale), -np.inf)

    @quiet
    def _value(self, y: Values) -> Array:
        return as_array(self.location + self.scale * (np.expm1(self.shape * y) / self.shape if self.shape else y))

    @quiet
    def _reduced(self, x: Values) -> Array:
        z = (x - self.location) / self.scale
        return as_array(np.log1p(np.maximum(self.shape * z, -1.0)) / self.shape if self.shape else z)


@dataclass(frozen=True)
class MaximumLaw(QuantileLaw):
    """The greatest of `count` independent values, F^count. Its -ln F is `count` times that of one."""

    one: Law
    count: float

    @property
    def support(self) -> tuple[float, float]:
        return self.one.support

    @property
    def corners(self) -> Array:
        return self.one.corners

    @property
    def tail_indices(self) -> tuple[float, float]:
        below, above = self.one.tail_indices
        return self.count * below, above

    @quiet
    def logpdf(self, x: Values) -> Array:
        log_p = self.one.logcdf(x)
        return np.where(log_p > -np.inf, math.log(self.count) + (self.count - 1) * log_p + self.one.logpdf(x), -np.inf)

    def logcdf(self, x: Values) -> Array:
        return self.count * self.one.logcdf(x)

    def logsf(self, x: Values) -> Array:
        return log_pf_of_hazard(np.log(self.count) + _log_minus_log(self.one.logcdf(x), self.one.logsf(x)))

    def quantile(self, log_p: Values, log_q: Values) -> Array:
        below = as_array(log_p / self.count)
        above = log_pf_of_hazard(_log_minus_log(log_p, log_q) - np.log(self.count))
        return self.one.from_tail(np.minimum(below, above), below <= above)


@quiet
def _log_minus_log(log_p: Values, log_q: Values) -> Array:
    """ln(-ln p), from whichever of p and q = 1 - p is the smaller."""
    return np.where(log_p < log_q, np.log(np.negative(log_p)), log_hazard_of_pf(log_q))
