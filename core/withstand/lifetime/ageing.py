"""Ageing: the factor g(age) on the resistance."""

from array import array
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from typing_extensions import TypeAliasType

from withstand.contract.limits import at_most
from withstand.contract.refusal import Refusal, join
from withstand.contract.requests import Model, NonNegative, Positive, check_table
from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.tails import quiet


class PowerAgeing(Model):
    """g = max(0, 1 - rate·max(0, age - start)^exponent)."""

    type: Literal["power"] = "power"
    """The kind of ageing."""
    rate: NonNegative
    """The share of the resistance lost in the first unit of time after `start`."""
    exponent: Positive = 1.0
    """1 for a steady loss, 2 for one that speeds up, 0.5 for one that slows."""
    start: NonNegative = 0.0
    """The age at which the loss begins."""

    @quiet
    def at(self, age: Values) -> Array:
        loss = self.rate * np.maximum(age - self.start, 0.0) ** self.exponent if self.rate else np.zeros_like(age)
        return as_array(np.maximum(1.0 - loss, 0.0))

    @quiet
    def corners(self) -> Array:
        """The ages at which g is not smooth."""
        ages = np.array([self.start, self.start + np.float64(self.rate) ** (-1 / self.exponent)])
        return as_array(ages[np.isfinite(ages)])


class ExponentialAgeing(Model):
    """g = exp(-rate·age)."""

    type: Literal["exponential"] = "exponential"
    """The kind of ageing."""
    rate: NonNegative
    """The relative loss per unit of time."""

    def at(self, age: Values) -> Array:
        return as_array(np.exp(-self.rate * age))

    def corners(self) -> Array:
        return np.empty(0)


class TableAgeing(Model):
    """g is linear between the points, and flat beyond them."""

    type: Literal["table"] = "table"
    """The kind of ageing."""
    age: Annotated[list[NonNegative], Field(min_length=1), at_most("max_points", "points")]
    """Ages, strictly rising."""
    factor: Annotated[list[NonNegative], Field(min_length=1), at_most("max_points", "points")]
    """The factor on the resistance at each age. It may rise, as concrete's does."""

    def at(self, age: Values) -> Array:
        return as_array(np.interp(age, *self._columns))

    @cached_property
    def _columns(self) -> tuple[Sequence[float], Sequence[float]]:
        """As buffers, which NumPy reads in place; and which, unlike its own arrays, leave the model comparable."""
        return array("d", self.age), array("d", self.factor)

    def corners(self) -> Array:
        return as_array(self._columns[0])

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_table(self, "age", "factor")
        if 0 in self.factor and any(self.factor[self.factor.index(0) :]):
            raise Refusal(join("factor", self.factor.index(0)), "a resistance that has fallen to 0 cannot rise again")
        return self


Ageing = TypeAliasType("Ageing", Annotated[PowerAgeing | ExponentialAgeing | TableAgeing, Field(discriminator="type")])

NO_AGEING = ExponentialAgeing(rate=0.0)
