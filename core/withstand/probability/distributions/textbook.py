"""The families of the textbooks, but for those of extremes."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from withstand.contract.refusal import Refusal
from withstand.contract.requests import Number, Positive
from withstand.probability.distributions.base import (
    LEAST_COV,
    RandomModel,
    ScipyForm,
    Shape,
    Sigma,
    Truncatable,
    check_order,
    check_scatter,
    way_given,
)
from withstand.probability.distributions.by_moments import Family, PositiveFamily, WithSpread, shifted
from withstand.probability.distributions.fractiles import Fractile, greatest_root, line_through
from withstand.probability.families import STANDARD_NORMAL, Exponentiated, NormalLaw, UniformLaw
from withstand.probability.incomplete import BetaLaw, GammaLaw, StudentLaw
from withstand.probability.law import Law
from withstand.probability.piecewise import TriangularLaw

Dof = Annotated[Positive, Field(ge=0.1, le=1e12)]


class Normal(Family):
    """The normal distribution."""

    type: Literal["normal"] = "normal"
    """The family."""

    def with_moments(self, mean: float, std: float) -> Law:
        return NormalLaw(mean, std)

    def with_native(self, mean: float, std: float, /) -> Law:
        return NormalLaw(mean, std)

    def native_through(self, fractiles: list[Fractile]) -> tuple[float, float]:
        return line_through(fractiles, STANDARD_NORMAL)

    def in_scipy(self) -> ScipyForm:
        return ScipyForm("norm", (), *self.moments)


class Lognormal(PositiveFamily):
    """A positive variable whose logarithm is normal: the usual strength."""

    type: Literal["lognormal"] = "lognormal"
    """The family."""
    median: Positive | None = None
    """With `sigma`, in place of `mean`: exp of the mean of ln X."""
    sigma: Sigma | None = None
    """The standard deviation of ln X."""
    native = ("median", "sigma")

    def with_moments(self, mean: float, std: float) -> Law:
        return Exponentiated.lognormal(mean, std / mean)

    def with_native(self, median: float, sigma: float, /) -> Law:
        return Exponentiated.of_normal(median, sigma)

    def native_through(self, fractiles: list[Fractile]) -> tuple[float, float]:
        location, sigma = line_through(fractiles, STANDARD_NORMAL, self.shift)
        return float(np.exp(location)), sigma

    def in_scipy(self) -> ScipyForm:
        if self.mean is None:
            return ScipyForm("lognorm", (self.sigma,), self.shift, self.median)
        mean, cov = self.moments_above_shift()
        return ScipyForm("lognorm", (np.sqrt(np.log1p(cov**2)),), self.shift, mean / np.hypot(1, cov))


class Gamma(PositiveFamily):
    """The gamma distribution: a sustained load."""

    type: Literal["gamma"] = "gamma"
    """The family."""
    shape: Shape | None = None
    """With `scale`, in place of `mean`, which is shape·scale."""
    scale: Positive | None = None
    """The scale: 1 over the rate."""
    native = ("shape", "scale")

    def with_moments(self, mean: float, std: float) -> Law:
        return GammaLaw(mean, (mean / std) ** 2)

    def with_native(self, shape: float, scale: float, /) -> Law:
        return GammaLaw(shape * scale, shape)

    def native_through(self, fractiles: list[Fractile]) -> tuple[float, float]:
        """The ratio of two fractiles falls as the shape rises."""
        low, high = sorted(fractiles, key=lambda fractile: fractile.value)
        ratio = (low.value - self.shift) / (high.value - self.shift)

        def miss(shape: float) -> float:
            return low.of(GammaLaw(shape, shape)) - ratio * high.of(GammaLaw(shape, shape))

        if (shape := greatest_root(miss, 0.02, 1.0, 1 / LEAST_COV)) is None:
            raise self.no_member("fractiles")
        return shape, (high.value - self.shift) / high.of(GammaLaw(shape, shape))

    def in_scipy(self) -> ScipyForm:
        if self.mean is None:
            return ScipyForm("gamma", (self.shape,), self.shift, self.scale)
        mean, cov = self.moments_above_shift()
        return ScipyForm("gamma", (cov**-2,), self.shift, mean * cov**2)


class Exponential(Truncatable):
    """The exponential distribution."""

    type: Literal["exponential"] = "exponential"
    """The family."""
    mean: Number | None = None
    """The mean, before any truncation. Give this, `scale` or `fractile`."""
    scale: Positive | None = None
    """The mean of X - shift: 1 over the rate."""
    fractile: Fractile | None = None
    """A characteristic value."""
    shift: Number = 0.0
    """The least value."""

    @property
    def _scale(self) -> float:
        if self.fractile:
            return (self.fractile.value - self.shift) / self.fractile.of(Exponentiated.exponential(1.0))
        return (self.mean or 0.0) - self.shift if self.scale is None else self.scale

    def parent(self) -> Law:
        return shifted(Exponentiated.exponential(self._scale), self.shift)

    def in_scipy(self) -> ScipyForm:
        return ScipyForm("expon", (), self.shift, self.scale if self.mean is None else self.mean - self.shift)

    def check_parameters(self) -> None:
        (field,) = way_given(self, ("mean",), ("scale",), ("fractile",))
        if self._scale <= 0:
            raise Refusal("fractile.value" if self.fractile else field, f"must be greater than {self.shift:g}")
        check_scatter(field, self._scale, self.shift)


class Student(Truncatable):
    """location + scale·T: the next result after a few tests."""

    type: Literal["student"] = "student"
    """The family."""
    location: Number
    """The median."""
    scale: Positive
    """The factor on T. It is less than the standard deviation."""
    dof: Dof
    """The degrees of freedom. At 2 or less there is no variance, and at 1 or less no mean."""

    def parent(self) -> Law:
        return StudentLaw(self.location, self.scale, self.dof)

    def in_scipy(self) -> ScipyForm:
        return ScipyForm("t", (self.dof,), self.location, self.scale)

    def check_parameters(self) -> None:
        check_scatter("scale", self.scale, self.location)


class LogStudent(Truncatable):
    """median·exp(sigma·T): the next strength after a few tests. It has no mean."""

    type: Literal["log_student"] = "log_student"
    """The family."""
    median: Positive
    """The median of X - shift."""
    sigma: Sigma
    """The factor on T."""
    dof: Dof
    """The degrees of freedom."""
    shift: Number = 0.0
    """The least value."""

    def parent(self) -> Law:
        return shifted(
            Exponentiated(StudentLaw(0.0, self.sigma, self.dof), self.median, math.nan, math.nan), self.shift
        )

    def in_scipy(self) -> ScipyForm:
        return ScipyForm("t", (self.dof,), np.log(self.median), self.sigma, log_of=self.shift)


class _Bounded(RandomModel):
    lower: Number
    """The least value."""
    upper: Number
    """The greatest value."""

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        check_order(self.lower, self.upper)
        return self


class Uniform(_Bounded):
    """Every value between two ends is as likely."""

    type: Literal["uniform"] = "uniform"
    """The family."""

    def parent(self) -> Law:
        return UniformLaw(self.lower, self.upper)

    def in_scipy(self) -> ScipyForm:
        return ScipyForm("uniform", (), self.lower, self.upper - self.lower)


class Triangular(_Bounded):
    """A judgement of the least, the likeliest and the greatest value."""

    type: Literal["triangular"] = "triangular"
    """The family."""
    mode: Number
    """The likeliest value. It may be an end."""

    def parent(self) -> Law:
        return TriangularLaw(self.lower, self.mode, self.upper)

    def in_scipy(self) -> ScipyForm:
        width = self.upper - self.lower
        return ScipyForm("triang", ((self.mode - self.lower) / width,), self.lower, width)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.lower <= self.mode <= self.upper:
            raise Refusal("mode", f"must lie between lower ({self.lower:g}) and upper ({self.upper:g})")
        return self


class Beta(_Bounded, WithSpread):
    """The beta distribution between two ends."""

    type: Literal["beta"] = "beta"
    """The family."""
    shapes: Annotated[list[Shape], Field(min_length=2, max_length=2)] | None = None
    """[a, b], in place of `mean`: the density goes as (x - lower)^(a - 1)·(upper - x)^(b - 1)."""

    def _shapes_of(self, mean: float, std: float) -> tuple[float, float]:
        below, above, width = mean - self.lower, self.upper - mean, self.upper - self.lower
        total = below / std * above / std - 1
        return total * below / width, total * above / width

    def parent(self) -> Law:
        a, b = self.shapes or self._shapes_of(*self.moments)
        return BetaLaw(a, b, self.lower, self.upper)

    def varied(self, mean_change: float, std_change: float) -> Law:
        mean, std = self.moments
        return BetaLaw(*self._shapes_of(mean + mean_change, std + std_change), self.lower, self.upper)

    def in_scipy(self) -> ScipyForm:
        shapes = self.shapes or self._shapes_of(*self.moments)
        return ScipyForm("beta", tuple(shapes), self.lower, self.upper - self.lower)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_spread(way_given(self, ("mean",), ("shapes",)))
        if self.mean is None:
            return self
        self.check_mean(self.mean)
        if not self.lower < self.mean < self.upper:
            raise Refusal("mean", f"must lie between lower ({self.lower:g}) and upper ({self.upper:g})")
        widest = math.sqrt((self.mean - self.lower) * (self.upper - self.mean))
        if self.spread_at(self.mean) >= widest * (1 - LEAST_COV):
            raise Refusal(self.spread_field, f"with this mean and these ends, std must be less than {widest:g}")
        return self
