"""The gamma, beta and Student laws, whose tails are incomplete integrals.

SciPy gives those directly, but not their logarithms, and its gamma loses digits in the tails of a narrow law. The
densities are log-concave in a coordinate t that spans the real line, so a far tail is integrated there by the
Gauss-Laguerre rule, and inverted by Newton's method.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.law import Law
from withstand.probability.tails import LOG_HALF, LOG_SQRT_TAU, log_complement, quiet

_LAGUERRE_NODES, _LAGUERRE_WEIGHTS = np.polynomial.laguerre.laggauss(24)
_LOG_UNDERFLOW = -600.0
_LOG_NARROW_TAIL = -11.0
_LOG_GREATEST_T = 100.0
_MOST_NEWTON_STEPS = 60  # each may double t, which is enough for any float
_NARROW = 1e4  # a shape beyond which the direct forms are trusted near the middle alone


class _IncompleteLaw(Law):
    """`side` is -1 for the lower tail and 1 for the upper; t is 0 at the mode of its own density."""

    @property
    @abstractmethod
    def _curvature(self) -> float:
        """Minus the second derivative of the log-density of t, at 0."""

    @abstractmethod
    def _coordinate(self, x: Array) -> Array: ...

    @abstractmethod
    def _value(self, t: Array) -> Array: ...

    @abstractmethod
    def _log_density(self, t: Array) -> Array: ...

    @abstractmethod
    def _decay(self, t: Array) -> Array:
        """The size of the log-density's slope."""

    @abstractmethod
    def _tail(self, x: Array, side: int) -> Array: ...

    @abstractmethod
    def _inverse_tail(self, tail: Array, side: int) -> Array: ...

    def logcdf(self, x: Values) -> Array:
        return self._log_tail(x, -1)

    def logsf(self, x: Values) -> Array:
        return self._log_tail(x, 1)

    def inverse_logcdf(self, log_p: Values) -> Array:
        return self._inverse(log_p, -1)

    def inverse_logsf(self, log_q: Values) -> Array:
        return self._inverse(log_q, 1)

    @property
    def _log_far(self) -> float:
        return _LOG_NARROW_TAIL if self._curvature > _NARROW else _LOG_UNDERFLOW

    @quiet
    def _log_tail(self, x: Values, side: int) -> Array:
        x = as_array(np.clip(x, *self.support))
        log_tail = self._log_small_tail(x, side)
        large = log_tail > LOG_HALF
        log_tail[large] = log_complement(self._log_small_tail(x[large], -side))
        return log_tail

    def _log_small_tail(self, x: Array, side: int) -> Array:
        log_tail = np.array(np.log(self._tail(x, side)))
        far = (log_tail < self._log_far) & (x > self.support[0]) & (x < self.support[1])
        if far.any():
            log_tail[far] = self._log_far_tail(self._coordinate(x[far]), side)
        return log_tail

    def _log_far_tail(self, t: Array, side: int) -> Array:
        decay, start = self._decay(t), self._log_density(t)
        beyond = self._log_density(t[:, None] + side * _LAGUERRE_NODES / decay[:, None])
        fall = np.minimum(beyond - start[:, None] + _LAGUERRE_NODES, 0.0)
        return as_array(start + np.log(np.fmax(np.exp(fall) @ _LAGUERRE_WEIGHTS, 0.5) / decay))

    @quiet
    def _inverse(self, log_tail: Values, side: int) -> Array:
        log_tail = as_array(log_tail)
        x, large = np.empty(log_tail.shape), log_tail > LOG_HALF
        x[~large] = self._inverse_small(log_tail[~large], side)
        x[large] = self._inverse_small(log_complement(log_tail[large]), -side)
        return x

    def _inverse_small(self, log_tail: Array, side: int) -> Array:
        x = self._inverse_tail(np.exp(np.maximum(log_tail, self._log_far)), side)
        x[np.isneginf(log_tail)] = self.support[side > 0]
        far = (log_tail < self._log_far) & (x > self.support[0]) & (x < self.support[1])
        if far.any():
            t = self._coordinate(x[far])
            for _ in range(_MOST_NEWTON_STEPS):
                reached = self._log_far_tail(t, side)
                miss = reached - log_tail[far]
                # The tail over its density is at most 1/decay, which stands in where their logarithms cancel.
                step = miss * np.fmin(np.exp(reached - self._log_density(t)), 1 / self._decay(t))
                t = t + side * np.minimum(step, np.maximum(np.abs(t), 1.0))
                if np.all(np.abs(miss) < 1e-13 * np.abs(reached)):
                    break
            x[far] = np.where(np.isnan(t), self.support[side > 0], self._value(t))
        return x


def beyond_linear(t: Array) -> Array:
    """exp(t) - 1 - t, without cancellation."""
    series = t * t / 2 * (1 + t / 3 * (1 + t / 4 * (1 + t / 5 * (1 + t / 6 * (1 + t / 7)))))
    return np.where(np.abs(t) < 0.01, series, np.expm1(t) - t)


def log_gamma_peak(shape: Values) -> Array:
    """ln(shape^shape·exp(-shape)/Γ(shape)), by Stirling's series where its terms would cancel."""
    log_shape, r = np.log(shape), 1 / shape
    series = log_shape / 2 - LOG_SQRT_TAU - r / 12 + r**3 / 360 - r**5 / 1260
    return np.where(shape < 100, shape * log_shape - shape - special.gammaln(shape), series)


@dataclass(frozen=True)
class GammaLaw(_IncompleteLaw):
    """t = ln(x/mean)."""

    unit: float
    shape: float

    @property
    def moments(self) -> tuple[float, float]:
        return self.unit, self.unit / math.sqrt(self.shape)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @quiet
    def logpdf(self, x: Values) -> Array:
        x = as_array(x)
        return np.where((x > 0) & (x < np.inf), self._log_density(self._coordinate(x)) - np.log(x), -np.inf)

    @property
    def _curvature(self) -> float:
        return self.shape

    @cached_property
    def _log_peak(self) -> float:
        return float(log_gamma_peak(self.shape))

    def _coordinate(self, x: Array) -> Array:
        return as_array(np.log(x / self.unit))

    def _value(self, t: Array) -> Array:
        return self.unit * np.exp(t)

    def _log_density(self, t: Array) -> Array:
        return self._log_peak - self.shape * beyond_linear(t)

    def _decay(self, t: Array) -> Array:
        return self.shape * np.abs(np.expm1(t))

    def _tail(self, x: Array, side: int) -> Array:
        return as_array((special.gammaincc if side > 0 else special.gammainc)(self.shape, x / self.unit * self.shape))

    def _inverse_tail(self, tail: Array, side: int) -> Array:
        inverse = special.gammainccinv if side > 0 else special.gammaincinv
        return as_array(inverse(self.shape, tail) / self.shape * self.unit)


@dataclass(frozen=True)
class BetaLaw(_IncompleteLaw):
    """t = ln((x - lower)/(upper - x)) - ln(a/b)."""

    a: float
    b: float
    lower: float
    upper: float

    @property
    def moments(self) -> tuple[float, float]:
        total = self.a + self.b
        std = self._width * math.sqrt(self._curvature / total / (total + 1))
        return self.lower + self._width * self.a / total, std

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    @quiet
    def logpdf(self, x: Values) -> Array:
        x = as_array(x)
        stretch = np.log(self._width / (x - self.lower) / (self.upper - x))
        return np.where((x > self.lower) & (x < self.upper), self._log_density(self._coordinate(x)) + stretch, -np.inf)

    @property
    def _width(self) -> float:
        return self.upper - self.lower

    @cached_property
    def _curvature(self) -> float:
        return self.a * self.b / (self.a + self.b)

    @cached_property
    def _log_peak(self) -> float:
        return float(log_gamma_peak(np.array([self.a, self.b, self.a + self.b])) @ [1, 1, -1])

    def _coordinate(self, x: Array) -> Array:
        return np.log((x - self.lower) / (self.upper - x) * (self.b / self.a))

    def _value(self, t: Array) -> Array:
        odds = t + math.log(self.a / self.b)
        inset = self._width * special.expit(-np.abs(odds))
        return as_array(np.where(odds < 0, self.lower + inset, self.upper - inset))

    def _log_shares(self, t: Array) -> tuple[Array, Array]:
        """The logarithms of the distances to the two ends, each over its value at t = 0."""
        a, b, total = self.a, self.b, self.a + self.b
        near = -np.log1p(a / total * np.expm1(t))
        to_upper = np.where(np.abs(t) < 1, near, -np.logaddexp(math.log(b / total), math.log(a / total) + t))
        return t + to_upper, to_upper

    def _log_density(self, t: Array) -> Array:
        to_lower, to_upper = self._log_shares(t)
        return as_array(self._log_peak - self.a * beyond_linear(to_lower) - self.b * beyond_linear(to_upper))

    def _decay(self, t: Array) -> Array:
        return self.a * np.abs(np.expm1(self._log_shares(t)[0]))

    def _tail(self, x: Array, side: int) -> Array:
        if side > 0:
            return as_array(special.betainc(self.b, self.a, (self.upper - x) / self._width))
        return as_array(special.betainc(self.a, self.b, (x - self.lower) / self._width))

    def _inverse_tail(self, tail: Array, side: int) -> Array:
        near, far, end = (self.b, self.a, self.upper) if side > 0 else (self.a, self.b, self.lower)
        share = special.betaincinv(near, far, tail)
        # SciPy gives up on some very small tails, where the leading term of the series is exact.
        leading = np.exp((np.log(tail * near) + special.betaln(near, far)) / near)
        return as_array(end - side * self._width * np.where(np.isnan(share) | (leading * far < 1e-17), leading, share))


@dataclass(frozen=True)
class StudentLaw(_IncompleteLaw):
    """t = asinh(T/√dof), where x = location + scale·T. The density of t goes as cosh(t)^-dof."""

    location: float
    scale: float
    dof: float

    @property
    def moments(self) -> tuple[float, float]:
        std = self.scale * math.sqrt(self.dof / (self.dof - 2)) if self.dof > 2 else math.nan
        return self.location if self.dof > 1 else math.nan, std

    @property
    def tail_indices(self) -> tuple[float, float]:
        return self.dof, self.dof

    @quiet
    def logpdf(self, x: Values) -> Array:
        t = self._coordinate(as_array(x))
        return as_array(self._log_density(t) - _log_cosh(t) - math.log(self._unit))

    @property
    def _unit(self) -> float:
        return self.scale * math.sqrt(self.dof)

    @property
    def _curvature(self) -> float:
        return self.dof

    @property
    def _log_far(self) -> float:
        """SciPy's forms square T, which would overflow further out."""
        return max(super()._log_far, _LOG_GREATEST_T * -self.dof)

    def _coordinate(self, x: Array) -> Array:
        return np.arcsinh((x - self.location) / self._unit)

    def _value(self, t: Array) -> Array:
        return as_array(self.location + self._unit * np.sinh(t))

    def _log_density(self, t: Array) -> Array:
        return as_array(-self.dof * _log_cosh(t) - special.betaln(self.dof / 2, 0.5))

    def _decay(self, t: Array) -> Array:
        return self.dof * np.abs(np.tanh(t))

    def _tail(self, x: Array, side: int) -> Array:
        return as_array(special.stdtr(self.dof, side * (self.location - x) / self.scale))

    def _inverse_tail(self, tail: Array, side: int) -> Array:
        """1/cosh²t and tanh²t are beta variables that add to 1, and each is found where it is small."""
        outer, inner = special.betaincinv(self.dof / 2, 0.5, 2 * tail), special.betainccinv(0.5, self.dof / 2, 2 * tail)
        return as_array(self.location + side * self._unit * np.sqrt(inner / outer))


def _log_cosh(t: Array) -> Array:
    size = np.abs(t)
    far = size + np.log1p(np.exp(-2 * size)) + LOG_HALF
    return as_array(np.where(size < 1, np.log1p(2 * np.sinh(size / 2) ** 2), far))
