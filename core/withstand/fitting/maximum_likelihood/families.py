"""The families that can be fitted, with many sets of parameters at once.

Each is the law of a value t that has no units: x less its median, over its standard deviation; or ln x less its
median. The first parameter is then a location in t. The others are the logarithm of a scale, and a shape. The prior
of the predictive distribution is flat in just these. Parameters come as (parameters, ...), to broadcast against t.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.families import STANDARD_GUMBEL, STANDARD_NORMAL, GumbelLaw
from withstand.probability.incomplete import beyond_linear, log_gamma_peak
from withstand.probability.law import Law

LEAST_SHAPE, GREATEST_SHAPE = -0.5, 1.0
"""Below -1/2 standard errors lose their meaning (Smith 1985), and from 1 there is no mean."""
_FIRST_SHAPES = (-0.4, 0.1, 0.8)  # a small sample may have a maximum near each limit
_LOG_EXPONENTIAL = GumbelLaw(0.0, -1.0)


class Units(NamedTuple):
    """t = (x - centre)/spread; or, with an `origin`, t = ln(x - origin) - centre."""

    centre: float
    spread: float = 1.0
    origin: float | None = None

    def t(self, x: Array) -> Array:
        return (x - self.centre) / self.spread if self.origin is None else np.log(x - self.origin) - self.centre

    def x(self, t: Array) -> Array:
        return self.centre + self.spread * t if self.origin is None else self.origin + np.exp(t + self.centre)


@dataclass(frozen=True)
class FittedFamily(ABC):
    name: str
    logarithmic: bool
    native: Callable[..., dict[str, Any]]
    """Its fitted native parameters, from the value x at the location, then the scale in x or ln x, and the shape."""
    has_scale: bool = True
    has_shape: bool = False

    @property
    def bounds(self) -> tuple[Array, Array]:
        free = [np.inf] * (1 + self.has_scale)
        lower, upper = [-end for end in free] + [LEAST_SHAPE], [*free, GREATEST_SHAPE]
        return as_array(lower[: len(free) + self.has_shape]), as_array(upper[: len(free) + self.has_shape])

    def parameters(self, theta: Array, units: Units) -> dict[str, Any]:
        scale = [units.spread * np.exp(theta[1])] if self.has_scale else []
        location = np.exp(theta[0] + units.centre) if self.logarithmic else units.x(theta[0])
        return self.native(location, *scale, *theta[1 + self.has_scale :])

    def starts(self, quartiles: Array, least: float, greatest: float, count: int) -> Array:
        """Through the quartiles of t, but wide enough for its extremes to be no more than unlikely."""
        far = -special.ndtri(0.01 / count)
        scores = np.array([-far, *special.ndtri([0.25, 0.5, 0.75]), far])
        starts = []
        for shape in [[shape] for shape in _FIRST_SHAPES] if self.has_shape else [[]]:
            z = self.quantile(as_array([0.0] * (1 + self.has_scale) + shape), scores)
            if not self.has_scale:
                starts.append([max(quartiles[1] - z[2], greatest - z[4]), *shape])
                continue
            spans = as_array([quartiles[2] - quartiles[0], quartiles[1] - least, greatest - quartiles[1]])
            scale = (spans / [z[3] - z[1], z[2] - z[0], z[4] - z[2]]).max()
            starts.append([quartiles[1] - scale * z[2], np.log(scale), *shape])
        return as_array(starts)

    @abstractmethod
    def log_density(self, theta: Array, t: Array) -> Array: ...

    @abstractmethod
    def log_tail(self, theta: Array, t: Array, *, upper: bool) -> Array: ...

    @abstractmethod
    def quantile(self, theta: Array, score: Values) -> Array: ...


@dataclass(frozen=True)
class _LocationScale(FittedFamily):
    """z = (t - location)/scale has the `reduced` law; with a shape ξ, ln(1 + ξ·z)/ξ has it."""

    reduced: Law = STANDARD_NORMAL

    def _y(self, theta: Array, t: Array) -> Array:
        z = (t - theta[0]) * np.exp(-theta[1]) if self.has_scale else t - theta[0]
        return unbent(theta[-1], z) if self.has_shape else z

    def log_density(self, theta: Array, t: Array) -> Array:
        y = self._y(theta, t)
        if self.has_shape:  # the law is Gumbel's. This takes most of a fit's time, so it is written out
            return as_array((-1 - theta[-1]) * y - np.exp(-y) - theta[1])
        return self.reduced.logpdf(y) - (theta[1] if self.has_scale else 0.0)

    def log_tail(self, theta: Array, t: Array, *, upper: bool) -> Array:
        return (self.reduced.logsf if upper else self.reduced.logcdf)(self._y(theta, t))

    def quantile(self, theta: Array, score: Values) -> Array:
        y = self.reduced.from_score(score)
        z = _bent(theta[-1], y) if self.has_shape else y
        return as_array(theta[0] + (np.exp(theta[1]) * z if self.has_scale else z))


@dataclass(frozen=True)
class _Pareto(FittedFamily):
    """With z = exp(t - location), the excess over its scale, ln(1 + ξ·z)/ξ is a standard exponential."""

    def log_density(self, theta: Array, t: Array) -> Array:
        return as_array(t - theta[0] - (1 + theta[1]) * unbent(theta[1], np.exp(t - theta[0])))

    def log_tail(self, theta: Array, t: Array, *, upper: bool) -> Array:
        y = unbent(theta[1], np.exp(t - theta[0]))
        return as_array(-y if upper else np.log(-np.expm1(-y)))

    def quantile(self, theta: Array, score: Values) -> Array:
        return as_array(theta[0] + np.log(_bent(theta[1], -special.log_ndtr(np.negative(score)))))


@dataclass(frozen=True)
class _Gamma(FittedFamily):
    """The location is ln of the mean, and the scale is the coefficient of variation, 1/√shape."""

    def log_density(self, theta: Array, t: Array) -> Array:
        shape = np.exp(-2 * theta[1])
        return as_array(log_gamma_peak(shape) - shape * beyond_linear(t - theta[0]))

    def log_tail(self, theta: Array, t: Array, *, upper: bool) -> Array:
        shape = np.exp(-2 * theta[1])
        return as_array(np.log((special.gammaincc if upper else special.gammainc)(shape, shape * np.exp(t - theta[0]))))

    def quantile(self, theta: Array, score: Values) -> Array:
        shape, score = np.broadcast_arrays(np.exp(-2 * theta[1]), score)
        z, low = np.empty(shape.shape), score <= 0  # SciPy's functions corrupt memory if given `where`
        z[low] = special.gammaincinv(shape[low], special.ndtr(score[low]))
        z[~low] = special.gammainccinv(shape[~low], special.ndtr(-score[~low]))
        return as_array(theta[0] + np.log(z / shape))


def _bent(shape: Array, y: Array) -> Array:
    return as_array(y * special.exprel(shape * y))


def unbent(shape: Array, z: Array) -> Array:
    """The inverse of `_bent`, and infinite beyond the end of the support."""
    shape = np.where(shape == 0, 1e-100, shape)
    return as_array(np.log1p(np.maximum(shape * z, -1.0)) / shape)


def _location_and_scale(location: Any, scale: Any) -> dict[str, Any]:
    return {"location": location, "scale": scale}


def _shape_and_scale(location: Any, scale: Any) -> dict[str, Any]:
    return {"shape": 1 / scale, "scale": location}


FAMILIES = {
    family.name: family
    for family in (
        _LocationScale("normal", False, lambda mean, std: {"mean": mean, "std": std}),
        _LocationScale("lognormal", True, lambda median, sigma: {"median": median, "sigma": sigma}),
        _Gamma("gamma", True, lambda mean, cov: {"shape": cov**-2, "scale": mean * cov**2}),
        _LocationScale("gumbel", False, _location_and_scale, reduced=STANDARD_GUMBEL),
        _LocationScale("gumbel_min", False, _location_and_scale, reduced=_LOG_EXPONENTIAL),
        _LocationScale("weibull", True, _shape_and_scale, reduced=_LOG_EXPONENTIAL),
        _LocationScale("frechet", True, _shape_and_scale, reduced=STANDARD_GUMBEL),
        _LocationScale("exponential", True, lambda scale: {"scale": scale}, has_scale=False, reduced=_LOG_EXPONENTIAL),
        _LocationScale(
            "gev",
            False,
            lambda location, scale, shape: {"location": location, "scale": scale, "shape": shape},
            has_shape=True,
            reduced=STANDARD_GUMBEL,
        ),
        _Pareto("gpd", True, lambda scale, shape: {"scale": scale, "shape": shape}, has_scale=False, has_shape=True),
    )
}
