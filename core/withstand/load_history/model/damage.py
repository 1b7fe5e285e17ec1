"""Damage: the factor φ(s) by which a survived load multiplies the resistance (Koike and Kameda 1974)."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special
from typing_extensions import TypeAliasType

from withstand.contract.limits import at_most
from withstand.contract.requests import Model, NonNegative, Number, Positive, check_table
from withstand.probability.arrays import Array, Values, as_array


class _Relative(Model):
    reference: Positive | None = None
    """The resistance that loads are measured against. By default the mean of `resistance`, as written."""

    @property
    def unit(self) -> float:
        return self.reference or 1.0


class ExponentialDamage(_Relative):
    """φ = exp(-c·s/reference): every load does some damage."""

    type: Literal["exponential"] = "exponential"
    """The kind of damage."""
    c: NonNegative
    """The relative loss, when small, from a load equal to `reference`."""

    @property
    def is_harmless(self) -> bool:
        return self.c == 0

    def loss(self, load: Values) -> Array:
        """-ln φ, for a load that is not negative."""
        return as_array(self.c / self.unit * load)

    def corners(self) -> Array:
        """The loads between which φ is smooth and gentle."""
        return np.empty(0)


class ThresholdDamage(_Relative):
    """φ = Φ((xi - s/reference)/c): loads do damage as they near a threshold."""

    type: Literal["threshold"] = "threshold"
    """The kind of damage."""
    xi: Number
    """The load that halves the resistance, as a share of `reference`."""
    c: Positive
    """The width of the threshold, as a share of `reference`."""

    @property
    def is_harmless(self) -> bool:
        return False

    def loss(self, load: Values) -> Array:
        return -as_array(special.log_ndtr((self.xi - load / self.unit) / self.c))

    def corners(self) -> Array:
        return as_array((self.xi + self.c * np.array([-7.0, -5.0, -3.5, -2.0, -0.5, 1.0, 2.5, 4.0, 7.0])) * self.unit)


class TableDamage(Model):
    """φ is linear between the points, and flat beyond them."""

    type: Literal["table"] = "table"
    """The kind of damage."""
    load: Annotated[list[Number], Field(min_length=1), at_most("max_points", "points")]
    """Loads, absolute and strictly rising."""
    factor: Annotated[list[Annotated[Positive, Field(le=1)]], Field(min_length=1), at_most("max_points", "points")]
    """The factor after each load: above 0 and at most 1."""

    @property
    def is_harmless(self) -> bool:
        return min(self.factor) == 1

    def loss(self, load: Values) -> Array:
        return -as_array(np.log(np.interp(load, self.load, self.factor)))

    def corners(self) -> Array:
        return as_array(self.load)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_table(self, "load", "factor")
        return self


Damage = TypeAliasType(
    "Damage", Annotated[ExponentialDamage | ThresholdDamage | TableDamage, Field(discriminator="type")]
)
