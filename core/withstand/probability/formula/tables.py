"""Functions of one argument that are given point by point: a request's tables, and the steps of a discrete law."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from withstand.contract.limits import at_most
from withstand.contract.refusal import Refusal
from withstand.contract.requests import Model, Number, check_table
from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.formula.parser import Function
from withstand.probability.formula.tree import Formula, Operation, applied

_RARE = 1e-3  # a sample of a few thousand may miss such a value
_LOOK_UP = 30  # the work of a search among the points, in operands


class FunctionTable(Model):
    """A function of one argument: linear between its points, and flat beyond them."""

    x: Annotated[list[Number], Field(min_length=2), at_most("max_points", "points")]
    """The arguments, strictly rising."""
    y: Annotated[list[Number], at_most("max_points", "points")]
    """The value at each."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_table(self, "x", "y")
        return self

    def function(self, name: str) -> Function:
        x, y = as_array(self.x), as_array(self.y)
        slopes = np.concatenate([[0.0], np.diff(y) / np.diff(x), [0.0]])
        turns = tuple(x[np.diff(np.sign(slopes)) != 0])
        operation = Operation(
            lambda at: np.interp(at, x, y), lambda _, at: (slopes[x.searchsorted(at)],), turns, _LOOK_UP
        )

        def call(arguments: list[Formula]) -> Formula:
            if len(arguments) != 1:
                raise Refusal("", f"the table {name} takes 1 argument, and is given {len(arguments)}")
            return applied(f"table {name}", *arguments, operation=operation)

        return call


def steps(score: Formula, values: Array, probabilities: Array) -> Formula:
    """A discrete variable as a function of a standard normal one.

    Rare values come last, the rarest at the very end. Among the others each would be a slab too thin for any sample.
    """
    order = np.argsort(-np.minimum(probabilities, _RARE), kind="stable")
    levels, jumps = values[order], -special.ndtri(probabilities[order[:0:-1]].cumsum()[::-1].clip(max=1.0))

    def level(at: Values) -> Values:
        return as_array(levels[jumps.searchsorted(at)])[()]

    return applied("steps", score, operation=Operation(level, lambda *_: (0,), tuple(jumps), _LOOK_UP))
