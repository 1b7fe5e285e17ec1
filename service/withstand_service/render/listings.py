"""A request and an answer as the tables of a sheet, cut to a length that can be printed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from withstand.contract.answers import Result
from withstand.contract.descriptions import description_of
from withstand.contract.refusal import join
from withstand.report.base import Json, Report
from withstand.report.tables import Table
from withstand.report.text import breadth, phrase, shortened

LONGEST_WORD = 24
"""A longer word may be broken. No number is so long."""

_MOST_INPUT_ROWS = 200
_MOST_RESULT_ROWS = 100
_MOST_NARROW_ROWS = 50
_MOST_WIDE_ROWS = 20
_MOST_COLUMNS = 9
_LONGEST_CELL = 2000
_PAGE_LETTERS = 112
_GAP_LETTERS = 2
_LEAST_FOLD = 10
_STRIDES = [lead * 10**power for power in range(12) for lead in (1, 2, 5)]
_NAMED = ("variables", "limit_states", "supports", "sections", "members")
_ROUNDS_TO_ONE = "reliability"
_LEFT_OUT = ("version", "accuracy", "warnings", _ROUNDS_TO_ONE)
_SHOWN_IF_NULL = ("pf", "beta", "load_factor")


class Listing(NamedTuple):
    caption: str
    columns: Sequence[str]
    numeric: Sequence[bool]
    rows: Sequence[Sequence[str]]
    note: str

    @property
    def folds(self) -> list[Sequence[Sequence[str]]]:
        """The rows, in as many parts as fit side by side on a page."""
        letters = sum(max(map(len, column)) + _GAP_LETTERS for column in zip(self.columns, *self.rows, strict=True)) + 3
        count = min(_PAGE_LETTERS // letters, len(self.rows) // _LEAST_FOLD) if self.caption else 1
        length = -(-len(self.rows) // max(count, 1))
        return [self.rows[start : start + length] for start in range(0, len(self.rows), length)]

    @property
    def least_letters(self) -> int:
        """The narrowest that it can be set with no word broken, but for those too long for any column."""
        words = (" ".join(column).split() or [""] for column in zip(self.columns, *self.rows, strict=True))
        return round(sum(min(max(map(breadth, column)), LONGEST_WORD) + _GAP_LETTERS for column in words))


def input_listings(body: Json) -> list[Listing]:
    """What fits on a line goes in one table; each list or set of named things has its own."""
    lines, tables = [], []
    for path, value in _inputs(body, ""):
        if isinstance(value, Listing):
            tables.append(value)
        else:
            lines.append((path, value))
    return listings("", Table(("field", "value"), lines), exact=True) + tables


def _inputs(body: Json, path: str) -> Iterator[tuple[str, Any]]:
    for name, value in body.items():
        here = join(path, name)
        if value is None or here in ("source", "title"):  # one numbers the assets, and the other heads the sheet
            continue
        if here == "mapping.columns":
            yield from ((join(here, key), formula) for key, formula in value.items())
        elif path == "mapping.lookups":
            yield here, "; ".join(f"{code} → {phrase(item, exact=True)}" for code, item in value.items())
        elif isinstance(value, dict) and name == "nodes":
            yield from _entries(here, "name", ((node, _coordinates(at)) for node, at in value.items()), len(value))
        elif isinstance(value, dict) and name in _NAMED and value:
            yield from _entries(here, "name", iter(value.items()), len(value))
        elif isinstance(value, dict) and (name in ("body", "template") or not _fits_a_line(value)):
            yield from _inputs(value, here)
        elif here == "assets":
            rows = body["source"]["rows"] if body.get("source") else range(1, len(value) + 1)
            yield from _entries(here, "row", zip(rows, value, strict=True), len(value))
        elif isinstance(value, list) and name == "history" and value:
            yield from _entries(here, "entry", enumerate(map(_spelled_out, value)), len(value))
        elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
            yield from _entries(here, "entry", enumerate(value), len(value))
        elif isinstance(value, list) and len(value) > _MOST_INPUT_ROWS:
            yield here, f"{len(value):,} values: {phrase(value[:5], exact=True)}, …, {phrase(value[-1], exact=True)}"
        else:
            yield here, value


def _coordinates(at: Any) -> Any:
    """A portfolio's template may hold anything where its assets give their own."""
    return dict(zip("xy", at, strict=False)) if isinstance(at, list) else at


def _spelled_out(event: Any) -> Any:
    return {"type": "load", "value": event} if isinstance(event, int | float) else event


def _fits_a_line(value: Json) -> bool:
    return not any(isinstance(item, dict) for item in value.values())


def _entries(path: str, key: str, entries: Iterator[tuple[Any, Any]], count: int) -> list[tuple[str, Listing]]:
    """Objects get a column for each field, unless they are too unlike."""
    shown = list(islice(entries, _MOST_INPUT_ROWS))
    table = Table((key, "value"), shown)
    if all(isinstance(item, dict) for _, item in shown):
        fields = Table.of_records(item for _, item in shown)
        if len(fields.columns) < _MOST_COLUMNS:
            rows = [(name, *row) for (name, _), row in zip(shown, fields.rows, strict=True)]
            table = Table((key, *fields.columns), rows)
    return [(path, listing) for listing in listings(path, table._replace(total=count), exact=True)]


def result_listings(report: Report[Any]) -> list[Listing]:
    """The single numbers with their meanings, then each table of the answer, the curves last."""
    lines, tables = [], []
    for found in _results(report.answer, "", report.parts()):
        if isinstance(found, Listing):
            tables.append(found)
        else:
            lines.append(found)
    tables.sort(key=lambda listing: listing.caption.endswith("curve"))
    return listings("", Table(("result", "value", "meaning"), lines)) + tables


def _results(part: Result, path: str, own: Mapping[str, Table | str]) -> Iterator[Listing | tuple[str, Any, str]]:
    for name in type(part).model_fields:
        here, value = join(path, name), getattr(part, name)
        if name in _LEFT_OUT or (value is None and name not in _SHOWN_IF_NULL):
            continue
        match shown := own.get(here, value):
            case Table():
                if isinstance(value, Result):
                    yield from _results(value, here, own)
                yield from listings(here, shown.first(_MOST_INPUT_ROWS))
            case [Result(), *_]:
                yield from listings(here, Table.of_records(map(dict, value)).first(_MOST_RESULT_ROWS))
            case Result() if name in ("curve", "distribution", "plot"):
                table = Table.of_columns(value)
                yield from thinned(here, table, _MOST_NARROW_ROWS if len(table.columns) <= 5 else _MOST_WIDE_ROWS)
            case Result() if name in ("inspections", "quantiles", "return_levels"):
                yield from thinned(here, Table.of_columns(value), _MOST_INPUT_ROWS)
            case Result():
                yield from _results(value, here, own)
            case dict():
                pass
            case _:
                meaning = " ".join(description_of(type(part), name).replace("`", "").split())
                yield here, shown, meaning if value is None else re.sub("[;.] [Nn]ull .*", ".", meaning)


def thinned(caption: str, table: Table, most: int) -> list[Listing]:
    """At most `most` rows, evenly spaced up to the last."""
    stride = min(step for step in _STRIDES if len(table.rows) <= step * most)
    return listings(caption, Table(table.columns, table.rows[::-stride][::-1], total=len(table.rows)))


def listings(caption: str, table: Table, *, exact: bool = False) -> list[Listing]:
    """Empty columns are dropped, and a wide table is split."""
    rows = table.rows
    note = f"{len(rows)} of {table.total:,} rows; the JSON has them all." if table.total > len(rows) else ""
    filled = [
        column
        for column, name in enumerate(table.columns)
        if name != _ROUNDS_TO_ONE and any(row[column] is not None for row in rows)
    ]
    if not filled:
        return []
    first, *others = filled
    pieces = max(-(-len(others) // _MOST_COLUMNS), 1)
    width = max(-(-len(others) // pieces), 1)
    return [
        Listing(
            caption,
            [shortened(table.columns[column], 60) for column in part],
            [all(isinstance(row[column], int | float | None) for row in rows) for column in part],
            [[_cell(row[column], exact or table.columns[column] == "id") for column in part] for row in rows],
            note,
        )
        for part in ([first, *others[piece * width : (piece + 1) * width]] for piece in range(pieces))
    ]


def _cell(value: Any, exact: bool) -> str:
    return shortened(phrase(value, exact=exact), _LONGEST_CELL)
