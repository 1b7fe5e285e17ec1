"""The base of every answer model, and the types of its fields."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field

from withstand.contract.descriptions import Described
from withstand.contract.slips.roles import Roles
from withstand.contract.version import VERSION


def _finite_or_none(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _column(values: Any) -> Any:
    if not isinstance(values, np.ndarray):
        return [_finite_or_none(value) for value in values]
    finite = np.isfinite(values)
    return values.tolist() if finite.all() else np.where(finite, values.astype(object), np.array(None)).tolist()


Real = Annotated[float | None, BeforeValidator(_finite_or_none)]
"""A number that is null where it is infinite or undefined."""
Probability = Annotated[float, Field(ge=0, le=1)]
"""A NaN fails this type, so that it cannot pass for an answer."""
Column = Annotated[list[float | None], BeforeValidator(_column)]
"""A column of a curve, given as an array."""


class Result(Described):
    """A part of an answer. Later releases may add fields, so unknown ones are ignored."""

    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)


class Caution(Result):
    """Something to know before acting on the answer."""

    code: str
    """A stable name, for programs. Ignore the codes that you do not know."""
    message: str
    """What happened and what to do about it, for people."""


class Accuracy(Result):
    """How the answer was reached, and how far to trust it."""

    method: str
    """The method that answered."""
    relative_error: Real
    """The estimated relative error of `pf`: the worst over a curve, the 95 % half-width of a simulation, and null
    for an approximation that has no estimate."""
    pf_upper: Real = None
    """A 95 % upper bound on `pf`, where a simulation saw no failure."""
    samples: int | None = None
    """How many samples a simulation drew."""

    def cautions(self, tolerance: float) -> list[Caution]:
        """The warning, if any, that this accuracy calls for."""
        if self.pf_upper is not None:
            message = f"no sample failed: pf is reported as 0, and lies below {self.pf_upper:.2g} with 95 % confidence"
            return [Caution(code="no_failure_seen", message=message)]
        if self.relative_error is not None and self.relative_error > tolerance:
            message = f"the estimated relative error is {self.relative_error:.2g}, and {tolerance:g} was asked for"
            return [Caution(code="tolerance_not_met", message=message)]
        return []


class Answer(Result):
    """The answer to a query."""

    version: str = VERSION
    """The release of Withstand that answered."""
    accuracy: Accuracy
    """The method and its estimated error."""
    warnings: list[Caution]
    """What to know before acting on this answer."""

    roles: ClassVar[Roles] = {"beta": "beta"}

    @property
    def comes_to_the_limit(self) -> bool:
        """Whether it uses up its target on purpose, as a design does. Its error is then no reason for doubt."""
        return False

    @property
    def leaves_risk_out(self) -> bool:
        """Whether it knows of a risk that its `target` does not count."""
        return False


def no_mean(fields: Sequence[str]) -> list[Caution]:
    """The warning, if any, for the distributions at these paths, whose median stands in for a mean that they lack."""
    message = (
        f"{', '.join(fields[:5])}: the tail is too heavy to have a mean, so the median stands in; pf needs neither"
    )
    return [Caution(code="no_mean", message=message)] if fields else []


def not_converged(cause: str) -> Caution:
    """The warning that goes with a `pf` of null."""
    return Caution(code="not_converged", message=cause)
