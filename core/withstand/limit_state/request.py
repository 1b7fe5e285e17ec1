"""The request for the reliability of a limit state, or of a system of them."""

from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from withstand.contract.limits import at_most
from withstand.contract.refusal import Refusal, join, quote, unknown
from withstand.contract.requests import Count, Fraction, Model, Name
from withstand.contract.slips.roles import Roles
from withstand.contract.unions import branch, chosen_by, has
from withstand.lifetime.targets import Target
from withstand.probability.formula.tree import Formula
from withstand.probability.joint.variables import FormulaText, Variables, VariablesRequest

Method = Literal["auto", "form", "sorm", "monte_carlo", "importance", "subset"]


class AtLeastFailed(Model):
    """A system that fails when enough of its limit states have."""

    at_least_failed: Count
    """How many must fail."""


class CutSets(Model):
    """A system that fails when every limit state of any one set has."""

    cut_sets: Annotated[
        list[Annotated[list[Name], Field(min_length=1), at_most("max_limit_states", "names")]],
        Field(min_length=1),
        at_most("max_points", "cut sets"),
    ]
    """The sets, each a list of names."""


def _kind_of_system(value: Any) -> str | None:
    if isinstance(value, str):
        return "word"
    return next((field for field in ("cut_sets", "at_least_failed") if has(value, field)), None)


Arrangement = Annotated[
    Annotated[Literal["series", "parallel"], branch("word")]
    | Annotated[AtLeastFailed, branch("at_least_failed")]
    | Annotated[CutSets, branch("cut_sets")],
    chosen_by(_kind_of_system, 'must be "series", "parallel", {"at_least_failed": k} or {"cut_sets": [[names]]}'),
]


class LimitStateRequest(VariablesRequest):
    """Asks how likely a formula in random variables is to be at most 0; or a system of such formulas."""

    variables: Variables
    """Distributions and constants, by the name that formulas use."""
    limit_state: FormulaText | None = None
    """The safety margin: failure is `limit_state <= 0`. Give this or `limit_states`."""
    limit_states: (
        Annotated[dict[Name, FormulaText], Field(min_length=1), at_most("max_limit_states", "limit states")] | None
    ) = None
    """The safety margins of a system's components, by name."""
    system: Arrangement | None = None
    """Which failures among `limit_states` fail the system."""
    method: Method = "auto"
    """`auto` chooses and checks a method. `form` and `sorm` are approximations with no error estimate."""
    tolerance: Fraction | None = None
    """The 95 % half-width of `pf`, over `pf`, at which a simulation stops; 0.05 by default."""
    max_samples: Annotated[Count, Field(ge=100)] | None = None
    """The most samples on which an estimate may rest, searches apart. The default is a few seconds' work."""
    target: Target | None = None
    """A limit on `pf`. There is no clock: a `period` only picks a standard's index, and the loads must be its own."""
    sensitivities: Annotated[bool, Field(strict=True)] = False
    """Whether `form` is to give the derivatives of its `beta` by each variable's mean and standard deviation."""

    roles: ClassVar[Roles] = {"limit_state": "limit_state", "limit_states": "limit_state", "target": "target"}
    discrete_as_steps: ClassVar[bool] = True

    @cached_property
    def margins(self) -> dict[str, Formula]:
        """The tree of each formula, by the path of its field."""
        if self.limit_states is None:
            return {"limit_state": self.formula(self.limit_state or "", "limit_state")}
        fields = {join("limit_states", name): text for name, text in self.limit_states.items()}
        return {field: self.formula(text, field) for field, text in fields.items()}

    @cached_property
    def discrete_in_use(self) -> list[str]:
        return [name for name in self.discrete if any(name in margin.names for margin in self.margins.values())]

    def formulas_used(self) -> Iterable[Formula]:
        return self.margins.values()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.limit_state is None) == (self.limit_states is None):
            raise Refusal("limit_state", "give exactly one of limit_state and limit_states")
        if (self.system is None) != (self.limit_states is None):
            raise Refusal("system", "is required with limit_states" if self.limit_states else "needs limit_states")
        for option in ("tolerance", "max_samples"):
            if self.method in ("form", "sorm") and getattr(self, option) is not None:
                raise Refusal(option, f"belongs to a simulation, and the method {self.method} would ignore it")
        self.limits.check("max_samples", self.max_samples or 0, "max_samples", "samples")
        self._check_system(self.limit_states or {})
        for field, margin in self.margins.items():
            if margin.is_number and not abs(margin.offset) < float("inf"):
                raise Refusal(field, "the formula is undefined or overflows with the constants given")
        if self.method in ("form", "sorm") and self.discrete_in_use:
            cause = f"the discrete variable {quote(self.discrete_in_use[0])} leaves no design point"
            raise Refusal("method", f"{cause}; use the method auto")
        return self

    def _check_system(self, names: dict[str, str]) -> None:
        if isinstance(self.system, AtLeastFailed) and self.system.at_least_failed > len(names):
            raise Refusal("system.at_least_failed", f"cannot exceed the number of limit states, {len(names)}")
        for index, cut in enumerate(self.system.cut_sets if isinstance(self.system, CutSets) else []):
            for place, name in enumerate(cut):
                if name not in names:
                    raise Refusal(join("system.cut_sets", index, place), unknown("limit state", name, names))
                if name in cut[:place]:
                    raise Refusal(join("system.cut_sets", index, place), f"{quote(name)} is already in this set")
