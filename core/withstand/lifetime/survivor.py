"""How a request asks for the distribution of a survivor's resistance, and how an answer gives it."""

from typing import Annotated

from pydantic import Field

from withstand.contract.answers import Column, Result
from withstand.contract.limits import at_most
from withstand.contract.requests import Fraction, Model, Number


class SurvivorOptions(Model):
    points: Annotated[list[Number], Field(min_length=1), at_most("max_points", "points")] | None = None
    """Resistances at which to give a survivor's density and distribution function."""
    quantiles: Annotated[list[Fraction], Field(min_length=1), at_most("max_points", "quantiles")] | None = None
    """Probabilities at which to give a survivor's resistance."""


class SurvivorDistribution(Result):
    """The distribution of a survivor's resistance at the last time."""

    x: Column
    """The resistance."""
    pdf: Column
    """Its density."""
    cdf: Column
    """The probability of a resistance of at most `x`."""


class SurvivorQuantiles(Result):
    """Quantiles of a survivor's resistance at the last time."""

    p: Column
    """The probability."""
    x: Column
    """The resistance that a survivor falls below with that probability."""
