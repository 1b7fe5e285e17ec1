"""From one column of a file to the body of a fit."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from withstand.contract.progress import Progress, silent
from withstand.contract.refusal import Refusal, quote
from withstand.studies.assets.cautions import listed
from withstand.studies.assets.cells.numbers import Mark, decimal_mark, number_in
from withstand.studies.assets.cells.text import Cell, as_text, folded, standing_in, texts_in, unpacked
from withstand.studies.assets.mapping.headers import find_headers
from withstand.studies.assets.register.tables import RegisterTable, in_blocks
from withstand.studies.assets.register.totals import is_total
from withstand_service.registers.files import read_file
from withstand_service.registers.headers import ABSENT, ROWS_SEARCHED, Header, HeaderSearch, MappedHeaderSearch
from withstand_service.registers.lines import FileLine
from withstand_service.registers.options import SampleOptions
from withstand_service.registers.register import json_object
from withstand_service.settings import Settings

_BOUND = re.compile(r"(?:(?P<above>>=?|[≥＞])|(?P<below><=?|[≤＜])) *")
_NUMERIC = re.compile(r"[<>=≤≥＜＞ ]*[-+−]?[.,]?\d[-+−\d.,;'’eE% ]*")
_RUNOUTS = {"1": True, "1.0": True, "true": True, "yes": True, "0": False, "0.0": False, "false": False, "no": False}


@dataclass(frozen=True)
class _LoneColumnSearch(HeaderSearch):
    """Above the first number, the first row since a blank one. So text in place of a value never passes for it."""

    is_guess = False

    def find(self, rows: Iterable[FileLine]) -> Header:
        head = list(islice(rows, ROWS_SEARCHED))
        if (guessed := super().find(head)).likeness > 1 or not head:
            return guessed
        numeric = (index for index, row in enumerate(head) if any(map(_NUMERIC.fullmatch, texts_in(row.text))))
        if (first := next(numeric, None)) is None:
            return guessed
        position = first - 1
        while position > 0 and head[position - 1].number == head[position].number - 1:
            position -= 1
        return Header(1, position if first else ABSENT)


def read_sample(
    file: bytes, template: bytes | None, options: SampleOptions, settings: Settings, progress: Progress = silent
) -> dict[str, Any]:
    """A cell that is no number refuses the whole file, since a fit would not show that it lacks one."""
    body = json_object(template, "template", "the body of the fit, without `data`", settings) if template else {}
    if "data" in body:
        raise Refusal("template.data", "comes from the file; leave it out")
    named = {field: name for field in ("column", "runout_column") if (name := getattr(options, field))}
    keys = frozenset(map(folded, named.values()))
    search = MappedHeaderSearch(settings, progress, keys) if named else _LoneColumnSearch(settings, progress)
    read = read_file(file, search, options, settings)
    columns = [_Column.of(table, named, options) for table in read.tables]
    written = chain.from_iterable(each.table.written(range(len(each.table.rows)), [each.at]) for each in columns)
    numbers = (
        cell._replace(text=cell.text[bound.end() :]) if (bound := _BOUND.match(cell.text)) else cell for cell in written
    )
    mark = options.decimal or decimal_mark(numbers, read.usual_mark) or "point"
    values: dict[str, list[float]] = {"data": [], "above": [], "below": []}
    for field, value in chain.from_iterable(column.values(mark, progress) for column in columns):
        values[field].append(value)
    for field, found in values.items():
        if (found or field == "data") and isinstance(given := body.get(field) or [], list):
            body[field] = given + found
    empty = sum(column.cell_count for column in columns) - sum(map(len, values.values()))
    notes = [*read.notes, *(warning.message for warning in read.warnings)]
    return (
        body
        | options.model_dump(include={"title"}, exclude_none=True)
        | {"source": {"empty_cells": empty or None, "notes": notes}}
    )


@dataclass(frozen=True)
class _Column:
    table: RegisterTable
    at: int
    runouts_at: int | None

    @classmethod
    def of(cls, table: RegisterTable, named: dict[str, str], options: SampleOptions) -> "_Column":
        wanted = {folded(name): (name, field) for field, name in named.items()}
        found = find_headers(wanted, table.headers, options.repeated_headers)
        at = {field: found[folded(name)] for field, name in named.items()}
        others = [index for index, header in enumerate(table.headers) if header and index not in at.values()]
        if "column" not in at and len(others) != 1:
            headers = listed([quote(header) for header in table.headers if header])
            raise Refusal("column", f"is required, to say which holds the values; the file has {headers}")
        return cls(table, at["column"] if "column" in at else others[0], at.get("runout_column"))

    @property
    def cell_count(self) -> int:
        """In a file of one column, an empty cell is a blank line."""
        rows = self.table.rows
        return rows[-1] - rows[0] + 1 if len([*filter(None, self.table.headers)]) == 1 else len(rows)

    def values(self, mark: Mark, progress: Progress) -> Iterator[tuple[str, float]]:
        """Each with the field that it belongs in."""
        table = self.table
        for line in table.unread.values():
            raise self._refusal(line.row, None, line.cause)
        if is_total(None, table.cells(-1)):
            raise self._refusal(table.rows[-1], None, "is taken for a row of totals; remove it")
        for places in in_blocks(range(len(table.rows))):
            progress(0.0)
            cells = table.columns(places, [self.at, self.at if self.runouts_at is None else self.runouts_at])
            for index, place in enumerate(places):
                if (cell := unpacked(cells[self.at][index])) != "":
                    flag = "" if self.runouts_at is None else unpacked(cells[self.runouts_at][index])
                    yield self._value(cell, flag, mark, table.rows[place])

    def _value(self, cell: Cell, flag: Cell, mark: Mark, row: int) -> tuple[str, float]:
        bound = _BOUND.match(cell) if isinstance(cell, str) else None
        value = number_in(cell[bound.end() if bound else 0 :], mark) if isinstance(cell, str) else cell
        if value is None:
            cause = f"must be a number, or a bound such as >2e6, not the text {quote(cell)}"
            raise self._refusal(row, self.at, standing_in(cell) or cause)
        if (is_runout := flag != "" and _RUNOUTS.get(folded(as_text(flag)))) is None:
            raise self._refusal(row, self.runouts_at, f"must be 1, true or yes, or 0, false or no, not {quote(flag)}")
        if is_runout and bound and bound["below"]:
            raise self._refusal(row, self.at, f"{quote(cell)} is an upper bound, and its row a run-out")
        return "above" if is_runout else (bound and bound.lastgroup) or "data", value

    def _refusal(self, row: int, at: int | None, cause: str) -> Refusal:
        sheet = f" of {quote(self.table.sheet)}" if self.table.sheet else ""
        column = "" if at is None else f", column {quote(self.table.headers[at])}"
        return Refusal("file", f"row {row}{sheet}{column}: {cause}")
