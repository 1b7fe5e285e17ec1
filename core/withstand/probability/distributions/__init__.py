"""Distributions as a request gives them, each with the law that it stands for."""

import math
from typing import Annotated, Any, Literal, cast

from pydantic import AfterValidator, BeforeValidator, Field
from typing_extensions import TypeAliasType

from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand.contract.requests import Number, Positive
from withstand.contract.unions import branch, chosen_by, number_or_object
from withstand.probability.distributions.base import Truncatable
from withstand.probability.distributions.extremes import Frechet, Gev, Gpd, Gumbel, GumbelMin, Weibull
from withstand.probability.distributions.tabulated import Discrete, TableDistribution
from withstand.probability.distributions.textbook import (
    Beta,
    Exponential,
    Gamma,
    Lognormal,
    LogStudent,
    Normal,
    Student,
    Triangular,
    Uniform,
)
from withstand.probability.law import Constant, Law
from withstand.probability.transformed import MaximumLaw

__all__ = ["AnyDistribution", "Discrete", "Distribution", "Maximum", "Normal", "law_in", "law_of", "mean_as_written"]

_Plain = (
    Normal | Lognormal | Gamma | Gumbel | GumbelMin | Weibull | Frechet | Exponential | Uniform | Beta
    | Gev | Gpd | Student | LogStudent | Triangular | TableDistribution
)  # fmt: skip


def _has_a_maximum(given: Any) -> Any:
    kind = given.get("type") if isinstance(given, dict) else getattr(given, "type", None)
    if kind == "maximum":
        raise Refusal("type", "cannot be a maximum too; multiply the two counts")
    if kind == "discrete":
        raise Refusal("type", "cannot be discrete; give the probabilities of its maximum as a discrete distribution")
    return given


class Maximum(Truncatable):
    """The greatest of `n` independent values, such as 50 yearly maxima: F^n. As a `load` it is one load."""

    type: Literal["maximum"] = "maximum"
    """The family."""
    of: Annotated[_Plain, Field(discriminator="type"), BeforeValidator(_has_a_maximum)]
    """The distribution of one value."""
    n: Annotated[Positive, Field(ge=1e-6)]
    """How many there are. It need not be whole."""

    def parent(self) -> Law:
        return MaximumLaw(self.of.law(), self.n)


RandomVariable = TypeAliasType("RandomVariable", Annotated[_Plain | Maximum | Discrete, Field(discriminator="type")])
AnyDistribution = TypeAliasType(
    "AnyDistribution",
    Annotated[
        Annotated[Number, branch("number")] | Annotated[RandomVariable, branch("object")],
        chosen_by(
            number_or_object, 'must be a number, or a distribution such as {"type": "normal", "mean": 100, "cov": 0.1}'
        ),
    ],
)


def _continuous(given: AnyDistribution) -> AnyDistribution:
    if type(given) is Discrete:
        raise Refusal("type", "a discrete distribution may stand only in `variables`, and as a `load`")
    return given


Distribution = Annotated[AnyDistribution, AfterValidator(_continuous)]
"""A constant, or a distribution that has a density."""


def law_of(distribution: AnyDistribution) -> Law:
    return Constant(float(distribution)) if isinstance(distribution, int | float) else distribution.law()


def law_in(written: dict[str, Any]) -> Law:
    """That of a distribution as JSON has it."""
    return law_of(parse(cast(Any, Distribution), written))


def mean_as_written(distribution: AnyDistribution) -> float:
    """The mean before truncation; where there is none, the median."""
    if isinstance(distribution, int | float):
        return distribution
    return distribution.parent().centre if math.isnan(mean := distribution.moments[0]) else mean
