"""Distributions that are given point by point."""

from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from withstand.contract.limits import at_most
from withstand.contract.refusal import Refusal, join
from withstand.contract.requests import NonNegative, Number, check_table
from withstand.probability.arrays import as_array
from withstand.probability.distributions.base import RandomModel, way_given
from withstand.probability.law import Constant, Law
from withstand.probability.piecewise import DiscreteLaw, LinearTableLaw, NormalTableLaw

_Probabilities = Annotated[list[Annotated[NonNegative, Field(le=1)]], at_most("max_points", "points")]
_SLACK = 0.01 + 1e-12  # by which rounded probabilities may miss 1


class TableDistribution(RandomModel):
    """A distribution function, or a hazard curve, as a table."""

    type: Literal["table"] = "table"
    """The family."""
    x: Annotated[list[Number], Field(min_length=2), at_most("max_points", "points")]
    """The values, strictly rising."""
    cdf: _Probabilities | None = None
    """The probability of lying below each, strictly rising. Give this or `exceedance`."""
    exceedance: _Probabilities | None = None
    """The probability of lying above each."""
    interpolation: Literal["linear", "normal"] = "linear"
    """`linear`: `cdf` is straight between the points, and runs from 0 to 1. `normal`: it is straight on normal
    probability paper, and runs on beyond the ends."""

    def parent(self) -> Law:
        return self._law

    @cached_property
    def _law(self) -> Law:
        x, given = as_array(self.x), as_array(self.cdf or self.exceedance)
        if self.interpolation == "normal":
            return NormalTableLaw(x, special.ndtri(given) if self.cdf else -special.ndtri(given))
        return LinearTableLaw(x, given, 1 - given) if self.cdf else LinearTableLaw(x, 1 - given, given)

    @model_validator(mode="after")
    def _check(self) -> Self:
        (field,) = way_given(self, ("cdf",), ("exceedance",))
        check_table(self, "x", field)
        given, rises = as_array(vars(self)[field]), field == "cdf"
        steps = np.diff(given if self.interpolation == "linear" else special.ndtri(given).clip(-1e3, 1e3))
        for place in np.flatnonzero(steps <= 0 if rises else steps >= 0)[:1] + 1:
            cause = f"must {'rise' if rises else 'fall'} strictly, but {given[place]:g} follows {given[place - 1]:g}"
            raise Refusal(join(field, place), cause)
        for place, end in ((0, float(not rises)), (len(given) - 1, float(rises))):
            if self.interpolation == "linear" and given[place] != end:
                cure = 'or, for tails that run on beyond the table, give "interpolation": "normal"'
                raise Refusal(join(field, place), f"must be {end:g}, since a linear table holds every value; {cure}")
            if self.interpolation == "normal" and given[place] == end:
                raise Refusal(join(field, place), f"{end:g} lies off normal probability paper; leave this point out")
        return self


class Discrete(RandomModel):
    """Separate values, each with its probability. It may stand in `variables`, and as a `load`."""

    type: Literal["discrete"] = "discrete"
    """The family."""
    values: Annotated[list[Number], Field(min_length=1), at_most("max_points", "values")]
    """The values, in any order."""
    probabilities: Annotated[list[NonNegative], at_most("max_points", "probabilities")]
    """The probability of each. They must add to 1 within 1 %, and are then normalised."""

    def parent(self) -> Law:
        values, places = np.unique(self.values, return_inverse=True)
        probabilities = np.bincount(places, self.probabilities) / sum(self.probabilities)
        values, probabilities = values[probabilities > 0], probabilities[probabilities > 0]
        return DiscreteLaw(values, probabilities) if len(values) > 1 else Constant(float(values[0]))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.probabilities) != len(self.values):
            raise Refusal(
                "probabilities", f"has {len(self.probabilities)} entries, but `values` has {len(self.values)}"
            )
        if abs((total := sum(self.probabilities)) - 1) > _SLACK:
            raise Refusal("probabilities", f"they add to {total:g}; they must add to 1, within 1 %")
        return self
