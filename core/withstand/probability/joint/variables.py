"""Named variables, their correlations, and what is defined from them by formulas, as a request gives them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from withstand.contract.limits import at_most
from withstand.contract.refusal import Path, Refusal, join, quote, unknown
from withstand.contract.requests import Model, Name, Number, Request
from withstand.contract.slips.roles import Roles
from withstand.contract.unions import branch, chosen_by
from withstand.probability.distributions import AnyDistribution, Discrete, law_of
from withstand.probability.formula.parser import FUNCTIONS, Function, parse_formula
from withstand.probability.formula.tables import FunctionTable, steps
from withstand.probability.formula.tree import AsWritten, Formula, number
from withstand.probability.joint.parameters import FormulaDistribution, formulas_in
from withstand.probability.law import Constant, Law
from withstand.probability.piecewise import DiscreteLaw
from withstand.probability.tails import quiet


def _kind_of_variable(given: Any) -> str:
    return "formulas" if isinstance(given, FormulaDistribution) or any(formulas_in(given)) else "numbers"


FormulaText = Annotated[str, Field(strict=True, min_length=1), at_most("max_formula_length", "characters")]
Variable = Annotated[
    Annotated[AnyDistribution, branch("numbers")] | Annotated[FormulaDistribution, branch("formulas")],
    chosen_by(_kind_of_variable, "must be a number or a distribution"),
]
Variables = Annotated[dict[Name, Variable], at_most("max_variables", "variables")]
Coefficient = Annotated[Number, Field(ge=-1, le=1)]


class Correlation(Model):
    """The correlation of two variables. At 1 or -1 they share one normal score, whatever their distributions."""

    between: Annotated[list[Name], Field(min_length=2, max_length=2)]
    """The names of the two."""
    rho: Coefficient | None = None
    """The Pearson correlation of the variables themselves, not of their normal scores. Give this or `rank`."""
    rank: Coefficient | None = None
    """Spearman's correlation of their ranks."""

    @property
    def coefficient(self) -> float:
        """As it was given, by either measure."""
        return self.rho or self.rank or 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rho is None) == (self.rank is None):
            raise Refusal("rho", "give exactly one of rho and rank")
        return self


class VariablesRequest(Request):
    """A request whose formulas speak of named variables."""

    variables: Variables = Field(default_factory=dict)
    """Distributions and constants, by the name that formulas use."""
    correlation: list[Correlation] = Field(default_factory=list)
    """Pairs that are correlated (the Nataf model). Any other pair is independent."""
    derived: Annotated[dict[Name, FormulaText], at_most("max_variables", "quantities")] = Field(default_factory=dict)
    """Formulas by name, which any other formula may use."""
    tables: Annotated[dict[Name, FunctionTable], at_most("max_variables", "tables")] = Field(default_factory=dict)
    """Functions of one argument by name, which any formula may call."""

    roles: ClassVar[Roles] = {"variables": "variable"}
    discrete_as_steps: ClassVar[bool] = False
    """Whether a tree holds a discrete variable as steps in its normal score, so that a search can find a rare value."""

    def formulas_used(self) -> Iterable[Formula]:
        """Those that have a bearing on the answer."""
        return ()

    def formula(self, given: str | float, field: str) -> Formula:
        """The tree of the formula or number at `field`, with constants and definitions put in."""
        return self._parsed(given, field, self._scope) if isinstance(given, str) else number(given)

    @cached_property
    def laws(self) -> dict[str, Law]:
        """Of every variable; of one with random parameters, with the others at their means."""
        return {name: _law_of(given) for name, given in self.variables.items()}

    @cached_property
    def discrete(self) -> dict[str, DiscreteLaw]:
        laws = {name: given.law() for name, given in self.variables.items() if type(given) is Discrete}
        return {name: law for name, law in laws.items() if isinstance(law, DiscreteLaw)}

    @cached_property
    def definitions(self) -> dict[str, Formula]:
        """The tree of each derived quantity, and of each variable that is not simply its own row of the transform."""
        return {name: tree for name, tree in self._scope.items() if isinstance(tree, Formula) and tree.name != name}

    @cached_property
    def _functions(self) -> dict[str, Function]:
        return {name: table.function(name) for name, table in self.tables.items()}

    @cached_property
    @quiet
    def _scope(self) -> dict[str, object]:
        """What each name stands for. Making it also resolves the distributions that have formulas."""
        scope: dict[str, object] = {**self.variables, **self.derived}
        texts = {name: given.formulas for name, given in scope.items() if isinstance(given, FormulaDistribution)}
        order = self._in_order(texts | {name: {(): text} for name, text in self.derived.items()})
        means: dict[str, float] = {}
        for name in order if texts else ():
            means[name] = self._mean_of(name, texts.get(name, {}), means)
        for name, law in self.discrete.items() if self.discrete_as_steps else ():
            scope[name] = steps(Formula("variable", name=name), law.values, law.probabilities)
        for name in order:
            if name in self.derived:
                scope[name] = self._parsed(self.derived[name], join("derived", name), scope)
            elif isinstance(given := self.variables[name], FormulaDistribution):
                scope[name] = self._given_others(name, given, scope)
        return scope

    def _in_order(self, texts: Mapping[str, Mapping[Path, str]]) -> list[str]:
        """These names and those that their formulas use, each after all that it needs."""
        names, sorter = dict.fromkeys([*self.variables, *self.derived]), TopologicalSorter[str]()
        for name, formulas in texts.items():
            for path, text in formulas.items():
                sorter.add(name, *self._parsed(text, self._field(name, path), names).written.names)
        try:
            return list(sorter.static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            message = f"these names are defined in a circle: {' uses '.join(map(quote, circle))}"
            raise Refusal(self._field(circle[0]), message) from None

    def _mean_of(self, name: str, formulas: Mapping[Path, str], means: Mapping[str, float]) -> float:
        """Its value with the variables at their means."""
        if name in self.derived:
            return self._parsed(self.derived[name], self._field(name), means).offset
        if isinstance(given := self.variables[name], FormulaDistribution):
            values = {
                path: self._parsed(text, self._field(name, path), means).offset for path, text in formulas.items()
            }
            try:
                self.variables[name] = given.resolved(values, self.limits)
            except Refusal as refusal:
                raise refusal.under(self._field(name)) from None
        return _law_of(self.variables[name]).centre

    def _given_others(self, name: str, given: FormulaDistribution, scope: Mapping[str, object]) -> Formula:
        trees = {path: self._parsed(text, self._field(name, path), scope) for path, text in given.formulas.items()}
        random = {path: tree for path, tree in trees.items() if not tree.is_number}
        try:
            tree = given.given(name, random) if random else Formula("variable", name=name)
        except Refusal as refusal:
            raise refusal.under(self._field(name)) from None
        names = tuple(used for parameter in trees.values() for used in parameter.written.names)
        angles = tuple(angle for parameter in trees.values() for angle in parameter.written.angles)
        return replace(tree, written=AsWritten(tuple(dict.fromkeys(names)), angles=angles))

    def _field(self, name: str, path: Path = ()) -> str:
        return join("derived" if name in self.derived else "variables", name, *path)

    def _parsed(self, text: str, field: str, scope: Mapping[str, object]) -> Formula:
        try:
            return parse_formula(text, scope, self.limits, self._functions)
        except Refusal as refusal:
            raise refusal.under(field) from None

    @model_validator(mode="after")
    def _check_definitions(self) -> Self:
        for field, names, earlier in (
            ("derived", self.derived, self.variables.keys()),
            ("tables", self.tables, self.variables.keys() | self.derived.keys() if self.tables else ()),
        ):
            for name in filter(earlier.__contains__, names):
                raise Refusal(join(field, name), f"the name {quote(name)} is defined twice")
        for name in filter(FUNCTIONS.__contains__, self.tables):
            raise Refusal(join("tables", name), f"{quote(name)} is the name of a function")
        for name, tree in self.definitions.items():
            if tree.is_number and not math.isfinite(tree.offset):
                raise Refusal(self._field(name), "the formula is undefined or overflows with the constants given")
        self._check_correlation()
        return self

    def _check_correlation(self) -> None:
        seen = set()
        for index, pair in enumerate(self.correlation):
            field = join("correlation", index, "between")
            for side, name in enumerate(pair.between):
                if name not in self.variables:
                    raise Refusal(join(field, side), unknown("variable", name, self.variables))
                if pair.coefficient and (cause := self._why_uncorrelated(name, pair)):
                    raise Refusal(join(field, side), f"{quote(name)} {cause}")
            names = frozenset(pair.between)
            if len(names) == 1:
                raise Refusal(field, "must name two different variables")
            if names in seen:
                raise Refusal(field, "this pair already has a correlation")
            seen.add(names)

    @quiet
    def _why_uncorrelated(self, name: str, pair: Correlation) -> str | None:
        if isinstance(law := self.laws[name], Constant):
            return "is a constant, so it has no correlation"
        if name in self.discrete:
            return "is discrete, and cannot be correlated; let the other variable's parameters depend on it"
        if name in self.definitions:
            return "has random parameters, which already say how it depends on the others"
        if pair.rho and abs(pair.rho) < 1 and math.isnan(law.std):
            return "has no variance, and so no rho; give rank"
        return None


def _law_of(given: Variable) -> Law:
    return given.law() if isinstance(given, FormulaDistribution) else law_of(given)
