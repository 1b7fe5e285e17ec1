"""Finding a register's header, below whatever stands above it, and what each of its columns is."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from withstand.contract.limits import Limits
from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal, quote
from withstand.studies.assets.cells.text import Line, as_text, column_letters
from withstand.studies.assets.columns import ID, Columns, is_id
from withstand.studies.paths import Place
from withstand_service.registers.options import RegisterOptions

ROWS_SEARCHED = 50


class Header(NamedTuple):
    likeness: int
    """How much the line looks like a header; 0 if not at all."""
    position: int
    """Its place among the rows."""


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    place: Place | None


@dataclass(frozen=True)
class HeaderReader:
    columns: Columns
    options: RegisterOptions
    limits: Limits
    progress: Progress

    def find(self, rows: Iterable[Line]) -> Header:
        """The first of the rows that have the most ids and paths, misspelt ones counting for less."""
        best = Header(0, 0)
        for index, row in enumerate(islice(rows, ROWS_SEARCHED)):
            texts = {cell for cell in row.cells[: self.limits.max_columns] if isinstance(cell, str)}
            if (likeness := sum(map(self._likeness, texts))) > best.likeness:
                best = Header(likeness, index)
        return best

    def read(self, header: Line, rows: list[Line]) -> list[Column]:
        """A column with no header is named by its letters, if anything stands in it."""
        sound = [row.cells for row in rows if row.fault is None]
        names = {index: as_text(cell) for index, cell in enumerate(header.cells) if cell != ""}
        self.limits.check("max_columns", len(names), "file", "columns")
        used = {index for cells in sound for index, cell in enumerate(cells) if cell != ""}
        names |= {index: f"column {column_letters(index)}" for index in used - names.keys()}
        self.limits.check("max_columns", len(names), "file", "columns")
        chosen: dict[object, Column] = {}
        for index, name in sorted(names.items()):
            column = self._column(index, name)
            earlier = chosen.setdefault(key := column.place.path if column.place else column.name.casefold(), column)
            if earlier is not column and self.options.repeated_headers is None:
                where = f"columns {column_letters(earlier.index)} and {column_letters(index)} of row {header.number}"
                advice = "rename one, or set `repeated_headers` to first or last"
                raise Refusal("repeated_headers", f"the header {quote(name)} is repeated, in {where}; {advice}")
            if self.options.repeated_headers == "last":
                chosen[key] = column
        return list(chosen.values())

    def _column(self, index: int, name: str) -> Column:
        try:
            return Column(index, ID, None) if is_id(name) else Column(index, name, self.columns.place_of(name))
        except Refusal as refusal:
            raise refusal.under("file") from None

    def _likeness(self, text: str) -> int:
        self.progress(0.0)
        if not any(map(str.isalpha, text[:20])):
            return 0
        try:
            return 3 if is_id(text) else 2 if self.columns.place_of(text) else 0
        except Refusal:
            return 1
