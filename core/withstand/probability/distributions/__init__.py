"""Distributions as a request gives them, each with the law that it stands for."""

import math
from abc import abstractmethod
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator
from typing_extensions import TypeAliasType

from withstand.contract.refusal import Refusal
from withstand.contract.requests import Model, Number, Positive
from withstand.contract.unions import branch, chosen_by, number_or_object
from withstand.probability.families import Exponentiated, GumbelLaw, NormalLaw, UniformLaw
from withstand.probability.incomplete import BetaLaw, GammaLaw
from withstand.probability.law import Constant, Law, Truncated

_LEAST_COV = 1e-12
_GREATEST_COV = 1e3  # of a positive variable
_LOG_LEAST_MASS = -700.0


def _check_order(lower: float | None, upper: float | None) -> None:
    if lower is not None and upper is not None and lower >= upper:
        raise Refusal("upper", f"must be greater than lower ({lower:g}); write a constant as a bare number")


class _Spread(Model):
    """A mean, with a standard deviation or a coefficient of variation."""

    type: str
    mean: Number
    """The mean of the variable itself, never of its logarithm; before any truncation."""
    std: Positive | None = None
    """The standard deviation. Give this or `cov`."""
    cov: Positive | None = None
    """The coefficient of variation, std/|mean|. Give this or `std`."""

    positive: ClassVar[bool] = False

    @property
    def spread(self) -> float:
        return self.std or (self.cov or 0.0) * abs(self.mean)

    @property
    def spread_field(self) -> str:
        return "cov" if self.std is None else "std"

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        if (self.std is None) == (self.cov is None):
            raise Refusal(self.spread_field, "give exactly one of std and cov")
        if self.positive and self.mean <= 0:
            raise Refusal("mean", f"a {self.type} variable is positive, so its mean must be greater than 0")
        if self.spread == 0:
            raise Refusal("cov", "a mean of 0 has no coefficient of variation; give std")
        if self.spread < _LEAST_COV * abs(self.mean):
            raise Refusal(self.spread_field, f"a cov below {_LEAST_COV:g} is a constant; write it as a bare number")
        if self.positive and self.spread > _GREATEST_COV * self.mean:
            raise Refusal(self.spread_field, f"a {self.type} variable's cov can be at most {_GREATEST_COV:g}")
        return self


class _Truncatable(Model):
    lower: Number | None = None
    """Truncates the distribution below. It never shifts it."""
    upper: Number | None = None
    """Truncates the distribution above."""

    @abstractmethod
    def parent(self) -> Law: ...

    def law(self) -> Law:
        parent = self.parent()
        lower, upper = -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper
        if lower <= parent.support[0] and upper >= parent.support[1]:
            return parent
        return Truncated(parent, lower, upper)

    @model_validator(mode="after")
    def _check_truncation(self) -> Self:
        _check_order(self.lower, self.upper)
        if self.lower is not None or self.upper is not None:
            law = self.law()
            if isinstance(law, Truncated) and not law.log_mass > _LOG_LEAST_MASS:
                field = "lower" if law.lower > law.parent.mean else "upper"
                raise Refusal(field, "the truncation leaves no probability: the distribution lies outside it")
        return self


class _Family(_Truncatable, _Spread):
    """The spread is checked first, then the truncation."""


class Normal(_Family):
    """The normal distribution."""

    type: Literal["normal"] = "normal"
    """The family."""

    def parent(self) -> Law:
        return NormalLaw(self.mean, self.spread)


class Lognormal(_Family):
    """A positive variable whose logarithm is normal: the usual strength."""

    type: Literal["lognormal"] = "lognormal"
    """The family."""
    positive = True

    def parent(self) -> Law:
        return Exponentiated.lognormal(self.mean, self.spread / self.mean)


class Gamma(_Family):
    """The gamma distribution: a sustained load."""

    type: Literal["gamma"] = "gamma"
    """The family."""
    positive = True

    def parent(self) -> Law:
        return GammaLaw(self.mean, (self.mean / self.spread) ** 2)


class Gumbel(_Family):
    """The Gumbel distribution of largest values: the greatest load in a period."""

    type: Literal["gumbel"] = "gumbel"
    """The family."""

    def parent(self) -> Law:
        return GumbelLaw.with_moments(self.mean, self.spread, largest=True)


class GumbelMin(_Family):
    """The Gumbel distribution of smallest values."""

    type: Literal["gumbel_min"] = "gumbel_min"
    """The family."""

    def parent(self) -> Law:
        return GumbelLaw.with_moments(self.mean, self.spread, largest=False)


class Weibull(_Family):
    """The two-parameter Weibull distribution: a weakest-link strength."""

    type: Literal["weibull"] = "weibull"
    """The family."""
    positive = True

    def parent(self) -> Law:
        return Exponentiated.extreme(self.mean, self.spread / self.mean, largest=False)


class Frechet(_Family):
    """The Fréchet distribution: largest values with a heavy tail."""

    type: Literal["frechet"] = "frechet"
    """The family."""
    positive = True

    def parent(self) -> Law:
        return Exponentiated.extreme(self.mean, self.spread / self.mean, largest=True)


class Exponential(_Truncatable):
    """The exponential distribution."""

    type: Literal["exponential"] = "exponential"
    """The family."""
    mean: Positive
    """The mean, before any truncation."""

    @property
    def spread(self) -> float:
        return self.mean

    def parent(self) -> Law:
        return Exponentiated(GumbelLaw(0.0, -1.0), self.mean, 1.0)


class Uniform(Model):
    """Every value between two ends is as likely."""

    type: Literal["uniform"] = "uniform"
    """The family."""
    lower: Number
    """The least value."""
    upper: Number
    """The greatest value."""

    @property
    def mean(self) -> float:
        return (self.lower + self.upper) / 2

    @property
    def spread(self) -> float:
        return (self.upper - self.lower) / math.sqrt(12)

    def law(self) -> Law:
        return UniformLaw(self.lower, self.upper)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_order(self.lower, self.upper)
        return self


class Beta(_Spread):
    """The beta distribution between two ends."""

    type: Literal["beta"] = "beta"
    """The family."""
    lower: Number
    """The least value."""
    upper: Number
    """The greatest value."""

    def law(self) -> Law:
        below, above, width = self.mean - self.lower, self.upper - self.mean, self.upper - self.lower
        total = below / self.spread * above / self.spread - 1
        return BetaLaw(total * below / width, total * above / width, self.lower, self.upper)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_order(self.lower, self.upper)
        if not self.lower < self.mean < self.upper:
            raise Refusal("mean", f"must lie between lower ({self.lower:g}) and upper ({self.upper:g})")
        widest = math.sqrt((self.mean - self.lower) * (self.upper - self.mean))
        if self.spread >= widest * (1 - 1e-12):
            raise Refusal(self.spread_field, f"with this mean and these ends, std must be less than {widest:g}")
        return self


RandomVariable = TypeAliasType(
    "RandomVariable",
    Annotated[
        Normal | Lognormal | Gamma | Gumbel | GumbelMin | Weibull | Frechet | Exponential | Uniform | Beta,
        Field(discriminator="type"),
    ],
)
Distribution = TypeAliasType(
    "Distribution",
    Annotated[
        Annotated[Number, branch("number")] | Annotated[RandomVariable, branch("object")],
        chosen_by(
            number_or_object, 'must be a number, or a distribution such as {"type": "normal", "mean": 100, "cov": 0.1}'
        ),
    ],
)


def law_of(distribution: Distribution) -> Law:
    return Constant(float(distribution)) if isinstance(distribution, int | float) else distribution.law()


def mean_as_written(distribution: Distribution) -> float:
    """The mean before truncation."""
    return distribution if isinstance(distribution, int | float) else distribution.mean
