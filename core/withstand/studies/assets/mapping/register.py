"""A mapping held against a template and a whole register. Whatever would spoil every row is refused here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from typing import Self

from withstand.contract.limits import Limits
from withstand.contract.refusal import Refusal, join, quote, unknown
from withstand.studies.assets.cells.dates import DateOrder, date_order
from withstand.studies.assets.cells.numbers import Mark, Written, decimal_mark
from withstand.studies.assets.cells.text import folded
from withstand.studies.assets.mapping.evaluation import Notation
from withstand.studies.assets.mapping.formulas import Formulas
from withstand.studies.assets.mapping.headers import find_headers, kept_columns
from withstand.studies.assets.mapping.request import RegisterMapping
from withstand.studies.assets.mapping.rows import MappedTable, Rule
from withstand.studies.assets.register.columns import ID
from withstand.studies.assets.register.source import Source
from withstand.studies.assets.register.tables import RegisterTable
from withstand.studies.paths import Outline, Place


@dataclass(frozen=True)
class MappedRegister:
    formulas: Formulas
    rules: dict[str, Rule]
    """By path, in the mapping's order."""
    tables: list[MappedTable]

    @classmethod
    def of(
        cls,
        mapping: RegisterMapping,
        outline: Outline,
        tables: Sequence[RegisterTable],
        source: Source | None,
        limits: Limits,
    ) -> Self:
        try:
            rules = _rules(formulas := Formulas(mapping, limits), outline)
        except Refusal as refusal:
            raise refusal.under("mapping") from None
        mapped = []
        for table in tables:
            found = find_headers(formulas.named_headers(), table.headers, source.repeated_headers if source else None)
            mapped.append(MappedTable(table, formulas, rules, found, kept_columns(formulas, table.headers, found)))
        return cls(formulas, rules, mapped)

    def decimal(self, usual: Mark | None) -> Mark | None:
        """The mark that the cells show which formulas read as numbers."""
        return decimal_mark(self._written(self.headers_read("number"), are_numbers=True), usual)

    def notation(self, mark: Mark | None, order: DateOrder | None, as_of: date | None) -> Notation:
        orders = {
            header: order or date_order(self._written([header], are_numbers=False))
            for header in self.headers_read("years_since")
        }
        return Notation(mark or "point", orders, as_of)

    def headers_read(self, kind: str) -> list[str]:
        """Folded. Only a path that takes a number has its cells read as numbers."""
        rules = [rule for rule in self.rules.values() if kind != "number" or rule.place.takes_number]
        formulas = [*(rule.formula for rule in rules), self.formulas.where]
        terms = chain.from_iterable(map(self.formulas.cell_terms, formulas))
        return list(dict.fromkeys(term.header for term in terms if term.kind == kind))

    def origins(self) -> dict[str, list[str]]:
        """The headers that give each path, as the register spells them."""
        first = self.tables[0]
        named = {path: dict.fromkeys(map(folded, rule.formula.written.names)) for path, rule in self.rules.items()}
        return {path: [first.table.headers[first.found[key]] for key in keys] for path, keys in named.items()}

    def uses(self) -> Iterator[tuple[str, str]]:
        """Each folded header with what it is used for: `id`, `filter` or a path."""
        mapping, where = self.formulas.mapping, self.formulas.where
        yield from ((folded(header), ID) for header in mapping.id)
        filters = (*mapping.only, *mapping.skip, *(where.written.names if where else ()))
        yield from ((folded(header), "filter") for header in filters)
        for path, rule in self.rules.items():
            yield from ((folded(header), path) for header in rule.formula.written.names)

    def _written(self, headers: list[str], *, are_numbers: bool) -> Iterator[Written]:
        return chain.from_iterable(table.written(headers, are_numbers=are_numbers) for table in self.tables)


def _rules(formulas: Formulas, outline: Outline) -> dict[str, Rule]:
    places = {key: _place(outline, key, join("columns", key)) for key in formulas.columns}
    paths = {key: join(*place.path) for key, place in places.items()}
    optional = set()
    for index, key in enumerate(formulas.mapping.optional):
        optional.add(path := join(*_place(outline, key, join("optional", index)).path))
        if path not in paths.values():
            raise Refusal(join("optional", index), unknown("key of `columns`", key, paths))
    rules: dict[str, Rule] = {}
    for key, path in paths.items():
        if path in rules:
            raise Refusal(join("columns", key), f"gives {path} a second time")
        rules[path] = Rule(formulas.columns[key], places[key], path in optional)
    return rules


def _place(outline: Outline, key: str, field: str) -> Place:
    try:
        return outline.find(key)
    except Refusal as refusal:
        raise Refusal(field, f"{quote(key)} is no path: {refusal}") from None
