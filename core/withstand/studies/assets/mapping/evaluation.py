"""A mapping's formulas, worked out for a block of rows at once.

Each different text in a column is read once, and the arithmetic runs on whole columns. Beside its values, a formula
has its gaps: the rows where it is blank or at fault, each with the cause.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from withstand.contract.refusal import quote
from withstand.lifetime.times import SECONDS
from withstand.probability.formula.tree import Formula
from withstand.probability.tails import quiet
from withstand.studies.assets.cells.dates import DateOrder, date_in, no_date
from withstand.studies.assets.cells.numbers import Mark, number_in
from withstand.studies.assets.cells.text import Cell, as_text, standing_in, unpacked
from withstand.studies.assets.cells.values import value_reader
from withstand.studies.assets.mapping.codes import UNLISTED, no_code
from withstand.studies.assets.mapping.formulas import CellTerm, First, Formulas
from withstand.studies.paths import Place

_DAYS_A_YEAR = SECONDS["year"] / SECONDS["day"]


@dataclass(frozen=True, slots=True)
class Gap:
    cause: str
    is_blank: bool = False


class Evaluated(NamedTuple):
    values: Any
    """A list or an array. What it holds at a gap means nothing."""
    gaps: dict[int, Gap]


@dataclass(frozen=True)
class Notation:
    """How a register writes its numbers and dates."""

    mark: Mark
    date_orders: Mapping[str, DateOrder | None]
    """By folded header."""
    as_of: date | None


@dataclass(frozen=True)
class Block:
    formulas: Formulas
    notation: Notation
    size: int
    cells: Mapping[str, Sequence[str]]
    """Packed, by folded header."""
    headers: Mapping[str, str]
    """As the register spells them, by folded header."""

    @quiet
    def column(self, formula: Formula, place: Place | None = None) -> Evaluated:
        """One header or one look-up may give a word or JSON, where `place` takes them. Any other gives a number."""
        if place and formula.name and isinstance(term := self.formulas.term(formula.name), CellTerm):
            return self._cells(term, place)
        values, gaps = self._numbers(formula)
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            if row not in gaps:
                used = dict.fromkeys(term.header for term in self.formulas.cell_terms(formula))
                given = ", ".join(f"{quote(self.headers[key])} = {self._shown(key, row)}" for key in used)
                gaps[row] = Gap(f"the formula has no finite value{given and ' with '}{given}")
        return Evaluated(values.tolist(), gaps)

    def _numbers(self, formula: Formula) -> Evaluated:
        """Blank if any part is; a fault goes before a blank."""
        point, gaps = {}, dict[int, Gap]()
        for name in sorted(formula.names):
            term = self.formulas.term(name)
            values, own = self._first(term) if isinstance(term, First) else self._cells(term, None)
            point[name] = np.asarray(values, float)
            gaps |= {row: gap for row, gap in own.items() if row not in gaps or gaps[row].is_blank > gap.is_blank}
        return Evaluated(np.full(self.size, formula.evaluate(point), float), gaps)

    def _first(self, first: First) -> Evaluated:
        values, gaps = self._numbers(first.choices[0])
        for choice in first.choices[1:]:
            others, own = self._numbers(choice)
            blank = [row for row, gap in gaps.items() if gap.is_blank]
            values[blank] = others[blank]
            for row in blank:
                earlier = gaps.pop(row)
                if gap := own.get(row):
                    gaps[row] = Gap(f"{earlier.cause}, and {gap.cause}", True) if gap.is_blank else gap
        return Evaluated(values, gaps)

    def _cells(self, term: CellTerm, place: Place | None) -> Evaluated:
        cells, read = self.cells[term.header], self._reader(term, place)
        readings = {cell: read(unpacked(cell)) for cell in set(cells)}
        causes = {cell: reading for cell, reading in readings.items() if type(reading) is Gap}
        readings |= dict.fromkeys(causes, math.nan)
        gaps = {row: causes[cell] for row, cell in enumerate(cells) if cell in causes} if causes else {}
        return Evaluated(list(map(readings.__getitem__, cells)), gaps)

    def _reader(self, term: CellTerm, place: Place | None) -> Callable[[Cell], Any]:
        """Gives a cell's value, or its gap."""
        column, blanks = f"column {quote(self.headers[term.header])}", self.formulas.blanks.get(term.header, ())
        mark, codes = self.notation.mark, self.formulas.lookups.get(term.lookup)
        value_of = value_reader(place, mark) if place else lambda cell: number_in(cell, mark)
        takes_text = place is not None and (str in place.kinds or not place.takes_number)

        def read(cell: Cell) -> Any:
            if cell in blanks or (cell == "" and not (codes and cell in codes)):
                return Gap(f"{column} is blank" + (f" ({quote(as_text(cell))})" if cell != "" else ""), True)
            if term.kind == "lookup":
                return self._looked_up(term.lookup, cell, column, place)
            if cause := standing_in(cell):
                return Gap(f"{column} {cause}")
            if term.kind == "years_since":
                return self._years_since(as_text(cell), self.notation.date_orders[term.header], column)
            value = value_of(cell) if place or isinstance(cell, str) else cell
            if value is None or (isinstance(value, str) and not (takes_text or (place and value in place.words))):
                return Gap(f"{column} must be a number, not the text {quote(cell)}")
            # A code such as 9999 may be written 9,999.
            return read("") if blanks and isinstance(value, float) and value in blanks else value

        return read

    def _looked_up(self, name: str, cell: Cell, column: str, place: Place | None) -> Any:
        codes, holding = self.formulas.lookups[name], f"{column} holds {quote(as_text(cell))}"
        if (value := codes.value_of(cell)) is UNLISTED:
            if cause := no_code(cell):
                return Gap(f"{column} {cause}")
            if (value := codes.value_of("*")) is UNLISTED:
                return Gap(f"{holding}, a code that the look-up {quote(name)} lacks")
        if value is None or (isinstance(value, str) and not value.strip()):
            return Gap(f"{holding}, for which the look-up {quote(name)} is blank", True)
        if place is None and type(value) not in (int, float):
            return Gap(f"{holding}, for which the look-up {quote(name)} gives no number")
        return value_reader(place, "point")(value) if place and isinstance(value, str) else value

    def _years_since(self, text: str, order: DateOrder | None, column: str) -> float | Gap:
        if (day := date_in(text, order)) is None:
            return Gap(f"{column} {no_date(text, order)}")
        if (as_of := self.notation.as_of) is None or day > as_of:
            return Gap(f"{column} holds {quote(text)}, which is after as_of, {as_of}")
        return (as_of - day).days / _DAYS_A_YEAR

    def _shown(self, header: str, row: int) -> str:
        return quote(as_text(unpacked(self.cells[header][row])))
