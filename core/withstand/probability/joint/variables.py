"""Named variables and their correlations, as a request gives them."""

from collections.abc import Iterable
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from withstand.contract.limits import at_most
from withstand.contract.refusal import Refusal, join, quote, unknown
from withstand.contract.requests import Model, Name, Number, Request
from withstand.contract.slips.roles import Roles
from withstand.probability.distributions import Distribution
from withstand.probability.formula.parser import parse_formula
from withstand.probability.formula.tree import Formula, number

FormulaText = Annotated[str, Field(strict=True, min_length=1), at_most("max_formula_length", "characters")]
Variables = Annotated[dict[Name, Distribution], at_most("max_variables", "variables")]


class Correlation(Model):
    """The correlation of two variables."""

    between: Annotated[list[Name], Field(min_length=2, max_length=2)]
    """The names of the two."""
    rho: Annotated[Number, Field(ge=-1, le=1)]
    """The Pearson correlation of the variables themselves, not of their normal scores."""


class VariablesRequest(Request):
    """A request whose formulas speak of named variables."""

    variables: Variables = Field(default_factory=dict)
    """Distributions and constants, by the name that formulas use."""
    correlation: list[Correlation] = Field(default_factory=list)
    """Pairs that are correlated (the Nataf model). Any other pair is independent."""

    roles: ClassVar[Roles] = {"variables": "variable"}

    def formulas_used(self) -> Iterable[Formula]:
        """Those that have a bearing on the answer."""
        return ()

    def formula(self, given: str | float, field: str) -> Formula:
        """The tree of the formula or number at `field`, with the constants among the variables put in."""
        try:
            return parse_formula(given, self.variables, self.limits) if isinstance(given, str) else number(given)
        except Refusal as refusal:
            raise refusal.under(field) from None

    @model_validator(mode="after")
    def _check_correlation(self) -> Self:
        seen = set()
        for index, pair in enumerate(self.correlation):
            field = join("correlation", index, "between")
            for side, name in enumerate(pair.between):
                if name not in self.variables:
                    raise Refusal(join(field, side), unknown("variable", name, self.variables))
                if pair.rho and isinstance(self.variables[name], int | float):
                    raise Refusal(join(field, side), f"{quote(name)} is a constant, so it has no correlation")
            names = frozenset(pair.between)
            if len(names) == 1:
                raise Refusal(field, "must name two different variables")
            if names in seen:
                raise Refusal(field, "this pair already has a correlation")
            seen.add(names)
        return self
