"""The laws whose tails have closed forms."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.law import Law
from withstand.probability.roots import newton
from withstand.probability.tails import log_hazard_of_pf, log_normal_density, log_pf_of_hazard, quiet

GUMBEL_STD = math.pi / math.sqrt(6)
_POWERS = np.arange(2, 30)
_ZETA_TERMS = special.zeta(_POWERS) * (2.0**_POWERS - 2) / _POWERS


@dataclass(frozen=True)
class NormalLaw(Law):
    location: float
    scale: float

    @property
    def moments(self) -> tuple[float, float]:
        return self.location, self.scale

    def score(self, x: Values) -> Array:
        return as_array((x - self.location) / self.scale)

    def from_score(self, score: Values) -> Array:
        return as_array(self.location + self.scale * score)

    def slope(self, score: Values, x: Values) -> Array:
        return np.full(np.shape(score), self.scale)

    def logpdf(self, x: Values) -> Array:
        return log_normal_density(self.score(x)) - math.log(self.scale)

    def logcdf(self, x: Values) -> Array:
        return as_array(special.log_ndtr(self.score(x)))

    def logsf(self, x: Values) -> Array:
        return as_array(special.log_ndtr(-self.score(x)))

    def inverse_logcdf(self, log_p: Values) -> Array:
        return self.from_score(special.ndtri_exp(log_p))

    def inverse_logsf(self, log_q: Values) -> Array:
        return self.from_score(-special.ndtri_exp(log_q))


@dataclass(frozen=True)
class GumbelLaw(Law):
    """With y = (x - mode)/scale, F = exp(-exp(-y)). A negative scale mirrors it into the law of smallest values."""

    mode: float
    scale: float

    @classmethod
    def with_moments(cls, mean: float, std: float, *, largest: bool) -> Self:
        scale = std / GUMBEL_STD if largest else -std / GUMBEL_STD
        return cls(mean - np.euler_gamma * scale, scale)

    @property
    def moments(self) -> tuple[float, float]:
        return self.mode + np.euler_gamma * self.scale, abs(self.scale) * GUMBEL_STD

    @quiet
    def logpdf(self, x: Values) -> Array:
        y = (x - self.mode) / self.scale
        return np.where(np.isfinite(y), -y - np.exp(-y) - math.log(abs(self.scale)), -np.inf)

    def logcdf(self, x: Values) -> Array:
        return self._log_tail(x, short=self.scale > 0)

    def logsf(self, x: Values) -> Array:
        return self._log_tail(x, short=self.scale < 0)

    def inverse_logcdf(self, log_p: Values) -> Array:
        return self._inverse(log_p, short=self.scale > 0)

    def inverse_logsf(self, log_q: Values) -> Array:
        return self._inverse(log_q, short=self.scale < 0)

    def from_score(self, score: Values) -> Array:
        toward_long_tail = score if self.scale > 0 else -score
        if np.max(toward_long_tail, initial=0.0) > 35:  # ln Φ underflows
            return super().from_score(score)
        return self._inverse(special.log_ndtr(toward_long_tail), short=True)

    @quiet
    def _log_tail(self, x: Values, *, short: bool) -> Array:
        minus_y = (self.mode - x) / self.scale
        return as_array(-np.exp(minus_y)) if short else log_pf_of_hazard(minus_y)

    @quiet
    def _inverse(self, log_tail: Values, *, short: bool) -> Array:
        return as_array(self.mode - self.scale * (np.log(-log_tail) if short else log_hazard_of_pf(log_tail)))


STANDARD_NORMAL, STANDARD_GUMBEL = NormalLaw(0.0, 1.0), GumbelLaw(0.0, 1.0)


@dataclass(frozen=True)
class Exponentiated(Law):
    """X = unit·exp(Y): lognormal for a normal Y, Fréchet and Weibull for a Gumbel Y of largest and smallest values."""

    exponent: Law
    unit: float
    cov: float
    mean_in_units: float = 1.0

    @classmethod
    def exponential(cls, mean: float) -> Self:
        return cls(GumbelLaw(0.0, -1.0), mean, 1.0)

    @classmethod
    def of_normal(cls, median: float, sigma: float) -> Self:
        return cls(NormalLaw(0.0, sigma), median, math.sqrt(math.expm1(sigma**2)), math.exp(sigma**2 / 2))

    @classmethod
    def of_gumbel(cls, scale: float, t: float) -> Self:
        """Fréchet for t = 1/shape, and Weibull for t = -1/shape. The k-th moment is Γ(1 - k·t), while k·t < 1."""
        cov = math.sqrt(math.expm1(_log_second_moment(t)[0])) if 2 * t < 1 else math.nan
        return cls(GumbelLaw(0.0, t), scale, cov, math.gamma(1 - t) if t < 1 else math.nan)

    @classmethod
    def lognormal(cls, mean: float, cov: float) -> Self:
        variance = math.log1p(cov * cov)
        return cls(NormalLaw(-variance / 2, math.sqrt(variance)), mean, cov)

    @classmethod
    def extreme(cls, mean: float, cov: float, *, largest: bool) -> Self:
        """Fréchet if `largest`, else Weibull. With Y's scale t, 1 + cov² = Γ(1 - 2t)/Γ(1 - t)²."""
        wanted = math.log(math.log1p(cov * cov))
        low, high = (0.0, 0.5) if largest else (-200.0, 0.0)
        guess = min(cov / GUMBEL_STD, 0.4) if largest else -min(cov / GUMBEL_STD, 2.0)

        def miss_and_slope(t: float) -> tuple[float, float]:
            value, slope = _log_second_moment(t)
            return math.log(value) - wanted, slope / value

        scale = newton(miss_and_slope, guess, low, high)
        return cls(GumbelLaw(-math.lgamma(1 - scale), scale), mean, cov)

    @property
    def moments(self) -> tuple[float, float]:
        mean = self.unit * self.mean_in_units
        return mean, mean * self.cov

    @property
    def tail_indices(self) -> tuple[float, float]:
        if isinstance(self.exponent, GumbelLaw) and self.exponent.scale > 0:
            return math.inf, 1 / self.exponent.scale
        return math.inf, 0.0 if math.isnan(self.mean_in_units) else math.inf

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @quiet
    def logpdf(self, x: Values) -> Array:
        return np.where(x > 0, self.exponent.logpdf(self._log(x)) - np.log(x), -np.inf)

    def logcdf(self, x: Values) -> Array:
        return self.exponent.logcdf(self._log(x))

    def logsf(self, x: Values) -> Array:
        return self.exponent.logsf(self._log(x))

    def score(self, x: Values) -> Array:
        return self.exponent.score(self._log(x))

    def inverse_logcdf(self, log_p: Values) -> Array:
        return self._exp(self.exponent.inverse_logcdf(log_p))

    def inverse_logsf(self, log_q: Values) -> Array:
        return self._exp(self.exponent.inverse_logsf(log_q))

    def from_score(self, score: Values) -> Array:
        return self._exp(self.exponent.from_score(score))

    def slope(self, score: Values, x: Values) -> Array:
        return as_array(x * self.exponent.slope(score, self._log(x)))

    @quiet
    def _log(self, x: Values) -> Array:
        return as_array(np.log(np.maximum(x, 0.0) / self.unit))

    @quiet
    def _exp(self, y: Array) -> Array:
        return as_array(self.unit * np.exp(y))


def _log_second_moment(t: float) -> tuple[float, float]:
    """ln Γ(1 - 2t) - 2·ln Γ(1 - t) and its derivative; by the series in ζ where the two terms would cancel."""
    slope = 2 * float(special.digamma(1 - t) - special.digamma(1 - 2 * t))
    if abs(t) > 0.05:
        return math.lgamma(1 - 2 * t) - 2 * math.lgamma(1 - t), slope
    terms = _ZETA_TERMS * t**_POWERS
    return float(terms.sum()), float(terms @ _POWERS) / t


@dataclass(frozen=True)
class UniformLaw(Law):
    lower: float
    upper: float

    @property
    def moments(self) -> tuple[float, float]:
        return (self.lower + self.upper) / 2, self._width / math.sqrt(12)

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def _width(self) -> float:
        return self.upper - self.lower

    def logpdf(self, x: Values) -> Array:
        return np.where((x >= self.lower) & (x <= self.upper), -math.log(self._width), -np.inf)

    def logcdf(self, x: Values) -> Array:
        return self._log_share(x - self.lower, self.upper - x)

    def logsf(self, x: Values) -> Array:
        return self._log_share(self.upper - x, x - self.lower)

    def inverse_logcdf(self, log_p: Values) -> Array:
        return as_array(self.lower + self._width * np.exp(log_p))

    def inverse_logsf(self, log_q: Values) -> Array:
        return as_array(self.upper - self._width * np.exp(log_q))

    def from_score(self, score: Values) -> Array:
        inset = self._width * special.ndtr(-np.abs(score))
        return as_array(np.where(score <= 0, self.lower + inset, self.upper - inset))

    @quiet
    def _log_share(self, part: Values, rest: Values) -> Array:
        share = np.clip(np.minimum(part, rest) / self._width, 0.0, 1.0)
        return np.where(part < rest, np.log(share), np.log1p(-share))
