"""A mapping's formulas, parsed. They are those of a limit state, whose variables here stand for terms over cells."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

from withstand.contract.limits import Limits
from withstand.contract.refusal import Refusal, join, quote
from withstand.probability.formula.parser import FUNCTIONS, Function, parse_formula
from withstand.probability.formula.tree import Formula
from withstand.studies.assets.cells.text import folded
from withstand.studies.assets.mapping.codes import Codes
from withstand.studies.assets.mapping.request import RegisterMapping

_TERM = "`"  # begins the name of a variable that stands for a call, for no header in a formula can hold it


class CellTerm(NamedTuple):
    """One cell of the row, read as a number, looked up, or read as a date."""

    kind: Literal["number", "lookup", "years_since"]
    header: str
    """Folded."""
    lookup: str = ""


@dataclass(frozen=True)
class First:
    """The first of some formulas that is not blank."""

    choices: list[Formula]


class Formulas:
    """All those of one mapping. A refusal names its field within the mapping."""

    def __init__(self, mapping: RegisterMapping, limits: Limits) -> None:
        self.mapping, self._limits = mapping, limits
        self._calls: dict[str, CellTerm | First] = {}
        self._functions: dict[str, Function] = {
            "first": lambda choices: self._variable(First(choices)),
            "years_since": partial(self._of_cell, "years_since", "years_since"),
        }
        self.lookups = {name: self._lookup(name) for name in mapping.lookups}
        self.columns = {key: self._parse(text, join("columns", key)) for key, text in mapping.columns.items()}
        self.where = self._parse(mapping.where, "where") if mapping.where else None
        self.blanks = {folded(header): Codes.of(codes) for header, codes in mapping.blank.items()}

    def named_headers(self) -> dict[str, tuple[str, str]]:
        """Every header that the mapping names, folded: as it is first written, and in which field of the body."""
        formulas = {join("columns", key): formula for key, formula in self.columns.items()} | {"where": self.where}
        named = [(name, field) for field, formula in formulas.items() if formula for name in formula.written.names]
        headers: dict[str, tuple[str, str]] = {}
        for header, field in (*named, *self.mapping.listed_headers()):
            headers.setdefault(folded(header), (header, join("mapping", field)))
        return headers

    def term(self, variable: str) -> CellTerm | First:
        return self._calls.get(variable) or CellTerm("number", folded(variable))

    def cell_terms(self, formula: Formula | None) -> Iterator[CellTerm]:
        for term in map(self.term, sorted(formula.names) if formula else ()):
            if isinstance(term, CellTerm):
                yield term
            else:
                for choice in term.choices:
                    yield from self.cell_terms(choice)

    def _lookup(self, name: str) -> Codes:
        try:
            if name in FUNCTIONS or name in self._functions:
                raise Refusal("", f"{quote(name)} is a function; give the look-up another name")
            self._functions[name] = partial(self._of_cell, "lookup", name)
            return Codes(self.mapping.lookups[name])
        except Refusal as refusal:
            raise refusal.under(join("lookups", name)) from None

    def _parse(self, text: str, field: str) -> Formula:
        try:
            return parse_formula(text, None, self._limits, self._functions)
        except Refusal as refusal:
            raise refusal.under(field) from None

    def _of_cell(self, kind: Literal["lookup", "years_since"], name: str, arguments: list[Formula]) -> Formula:
        if len(arguments) > 1 or not (header := arguments[0].name) or header.startswith(_TERM):
            raise Refusal("", f"{name} takes one header, as in {name}(`Year built`)")
        return self._variable(CellTerm(kind, folded(header), name))

    def _variable(self, term: CellTerm | First) -> Formula:
        self._calls[name := f"{_TERM}{len(self._calls):06}"] = term
        return Formula("variable", name=name)
