"""The families of extremes."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import special

from withstand.contract.requests import Number, Positive
from withstand.probability.arrays import Array, as_array
from withstand.probability.distributions.base import ScipyForm, Shape, Truncatable, check_scatter, way_given
from withstand.probability.distributions.by_moments import Family, PositiveFamily
from withstand.probability.distributions.fractiles import Fractile, Fractiles, line_through
from withstand.probability.families import GUMBEL_STD, STANDARD_GUMBEL, Exponentiated, GumbelLaw
from withstand.probability.law import Law
from withstand.probability.roots import first_crossing
from withstand.probability.transformed import Generalised

TailShape = Annotated[Number, Field(ge=-10, le=10)]  # beyond that, the quantiles overflow


class _Gumbel(Family):
    location: Number | None = None
    """With `scale`, in place of `mean`: the mode."""
    scale: Positive | None = None
    """The scale, std·√6/π."""
    native = ("location", "scale")
    side: ClassVar[int]
    """1 for largest values, and -1 for smallest."""

    def with_moments(self, mean: float, std: float) -> Law:
        return GumbelLaw.with_moments(mean, std, largest=self.side > 0)

    def with_native(self, location: float, scale: float, /) -> Law:
        return GumbelLaw(location, self.side * scale)

    def native_through(self, fractiles: list[Fractile]) -> tuple[float, float]:
        return line_through(fractiles, GumbelLaw(0.0, self.side))

    def in_scipy(self) -> ScipyForm:
        name = "gumbel_r" if self.side > 0 else "gumbel_l"
        if self.mean is None:
            return ScipyForm(name, (), self.location, self.scale)
        scale = self.spread_at(self.mean) / GUMBEL_STD
        return ScipyForm(name, (), self.mean - self.side * np.euler_gamma * scale, scale)


class Gumbel(_Gumbel):
    """The Gumbel distribution of largest values: the greatest load in a period."""

    type: Literal["gumbel"] = "gumbel"
    """The family."""
    side = 1


class GumbelMin(_Gumbel):
    """The Gumbel distribution of smallest values."""

    type: Literal["gumbel_min"] = "gumbel_min"
    """The family."""
    side = -1


class _LogGumbel(PositiveFamily):
    """ln(X - shift) is a Gumbel variable, of the scale 1/shape."""

    shape: Shape | None = None
    """With `scale`, in place of `mean`: the exponent."""
    scale: Positive | None = None
    """The scale of X - shift."""
    native = ("shape", "scale")
    side: ClassVar[int]

    def with_moments(self, mean: float, std: float) -> Law:
        return Exponentiated.extreme(mean, std / mean, largest=self.side > 0)

    def with_native(self, shape: float, scale: float, /) -> Law:
        return Exponentiated.of_gumbel(scale, self.side / shape)

    def native_through(self, fractiles: list[Fractile]) -> tuple[float, float]:
        location, scale = line_through(fractiles, GumbelLaw(0.0, self.side), self.shift)
        return 1 / scale, float(np.exp(location))

    def in_scipy(self) -> ScipyForm:
        name = "invweibull" if self.side > 0 else "weibull_min"
        if self.mean is None:
            return ScipyForm(name, (self.shape,), self.shift, self.scale)
        mean, cov = self.moments_above_shift()
        wanted = np.log1p(as_array(cov).reshape(-1, 1) ** 2)

        def excess(size: Array) -> Array:
            t = self.side * size
            return as_array(np.sqrt(special.gammaln(1 - 2 * t) - 2 * special.gammaln(1 - t)) - np.sqrt(wanted))

        brackets = np.tile([0.0, 0.5 if self.side > 0 else 50.0], (len(wanted), 1))
        size = first_crossing(excess, brackets, relative=1e-10)
        return ScipyForm(name, (1 / size,), self.shift, mean / special.gamma(1 - self.side * size))


class Weibull(_LogGumbel):
    """F = 1 - exp(-(x/scale)^shape): a weakest-link strength, or a wave height."""

    type: Literal["weibull"] = "weibull"
    """The family."""
    side = -1


class Frechet(_LogGumbel):
    """F = exp(-(x/scale)^-shape): largest values with a heavy tail."""

    type: Literal["frechet"] = "frechet"
    """The family."""
    side = 1


class Gev(Truncatable):
    """The generalised extreme-value distribution, F = exp(-(1 + shape·(x - location)/scale)^(-1/shape))."""

    type: Literal["gev"] = "gev"
    """The family."""
    location: Number | None = None
    """Where F is 1/e."""
    scale: Positive | None = None
    """The scale."""
    shape: TailShape
    """0 is a Gumbel distribution. A positive one is a heavy tail; SciPy's `genextreme` has the other sign."""
    fractiles: Fractiles | None = None
    """Two characteristic values, in place of `location` and `scale`."""

    def parent(self) -> Law:
        if self.fractiles:
            location, scale = line_through(self.fractiles, Generalised(STANDARD_GUMBEL, 0.0, 1.0, self.shape))
            return Generalised(STANDARD_GUMBEL, location, scale, self.shape)
        return Generalised(STANDARD_GUMBEL, self.location or 0.0, self.scale or 0.0, self.shape)

    def in_scipy(self) -> ScipyForm:
        return ScipyForm("genextreme", (-self.shape,), self.location, self.scale)

    def check_parameters(self) -> None:
        way = way_given(self, ("location", "scale"), ("fractiles",))
        low, high = self.parent().from_score(np.array([-1.0, 1.0]))
        check_scatter(way[-1], high - low, high)


class Gpd(Truncatable):
    """The generalised Pareto distribution of peaks, F = 1 - (1 + shape·(x - location)/scale)^(-1/shape)."""

    type: Literal["gpd"] = "gpd"
    """The family."""
    location: Number
    """The threshold, which is the least value."""
    scale: Positive
    """The scale."""
    shape: TailShape
    """0 is an exponential distribution, and a positive one a heavy tail."""

    def parent(self) -> Law:
        return Generalised(Exponentiated.exponential(1.0), self.location, self.scale, self.shape)

    def in_scipy(self) -> ScipyForm:
        return ScipyForm("genpareto", (self.shape,), self.location, self.scale)

    def check_parameters(self) -> None:
        check_scatter("scale", self.scale, self.location)
