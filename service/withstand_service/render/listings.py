"""A request and an answer as the tables of a sheet, cut to a length that can be printed."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel

from withstand.contract.refusal import join
from withstand.queries import QUERIES
from withstand_service.render.report import Json, Report
from withstand_service.render.tables import (
    Table,
    asset_table,
    hinge_table,
    is_columns,
    mechanism_table,
    variable_table,
)
from withstand_service.render.text import phrase, shortened

_MOST_INPUT_ROWS = 200
_MOST_RESULT_ROWS = 60
_MOST_CURVE_ROWS = 16
_MOST_COLUMNS = 9
_LONGEST_CELL = 600
_STRIDES = [lead * 10**power for power in range(12) for lead in (1, 2, 5)]
_NAMED = ("variables", "limit_states", "nodes", "supports", "sections", "members")
_ROUNDS_TO_ONE = "reliability"
_LEFT_OUT = ("version", "accuracy", "warnings", _ROUNDS_TO_ONE)
_SPECIAL = {"assets": asset_table, "hinges": hinge_table, "mechanisms": mechanism_table}


class Listing(NamedTuple):
    caption: str
    columns: Sequence[str]
    numeric: Sequence[bool]
    rows: Sequence[Sequence[str]]
    note: str


def input_listings(body: Json) -> list[Listing]:
    """What fits on a line goes in one table; each list or set of named things has its own."""
    lines, tables = [], []
    for path, value in _inputs(body, ""):
        if isinstance(value, Table):
            tables += listings(path, value, _MOST_INPUT_ROWS, exact=True)
        else:
            lines.append((path, phrase(value, exact=True)))
    return listings("", Table(("field", "value"), lines), _MOST_INPUT_ROWS) + tables


def _inputs(body: Json, path: str) -> Iterator[tuple[str, Any]]:
    for name, value in body.items():
        here = join(path, name)
        if isinstance(value, dict) and name in _NAMED and value:
            yield here, _entries("name", list(value.items()))
        elif isinstance(value, dict) and (name in ("body", "template") or not _fits_a_line(value)):
            yield from _inputs(value, here)
        elif name == "history" and value:
            yield here, _entries("entry", list(enumerate(map(_spelled_out, value))))
        elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
            yield here, _entries("entry", list(enumerate(value)))
        elif value is not None:
            yield here, value


def _spelled_out(event: Json | float) -> Json:
    return {"type": "load", "value": event} if isinstance(event, int | float) else event


def _fits_a_line(value: Json) -> bool:
    return not any(isinstance(item, dict) for item in value.values())


def _entries(key: str, entries: Sequence[tuple[Any, Any]]) -> Table:
    """Objects get a column for each field, unless they are too unlike."""
    if all(isinstance(item, dict) for _, item in entries):
        table = Table.of_records(item for _, item in entries)
        if len(table.columns) < _MOST_COLUMNS:
            rows = [(name, *row) for (name, _), row in zip(entries, table.rows, strict=True)]
            return Table((key, *table.columns), rows)
    return Table((key, "value"), entries)


def result_listings(report: Report) -> list[Listing]:
    """The single numbers with their meanings, then each table of the answer."""
    meanings = _meanings(QUERIES[report.query].answer, report.answer, "")
    if report.subject is not report:
        meanings |= _meanings(QUERIES[report.subject.query].answer, report.subject.answer, "result")
    lines, tables = [], []
    for path, value in _results(report.answer, ""):
        if isinstance(value, Table):
            curve = path.endswith(("curve", "distribution"))
            tables += listings(path, value, _MOST_CURVE_ROWS if curve else _MOST_RESULT_ROWS, spread=curve)
        else:
            lines.append((path, value, _without_null(meanings.get(path, ""), value)))
    return listings("", Table(("result", "value", "meaning"), lines), _MOST_INPUT_ROWS) + tables


def _without_null(meaning: str, value: Any) -> str:
    return meaning if value is None else re.sub("[;.] [Nn]ull .*", ".", meaning)


def _results(answer: Json, path: str) -> Iterator[tuple[str, Any]]:
    for name, value in answer.items():
        here = join(path, name)
        if name in _LEFT_OUT or (value is None and name not in ("pf", "beta")):
            continue
        if name in _SPECIAL and isinstance(value, list):
            yield here, _SPECIAL[name](value)
        elif name == "form":
            yield from ((join(here, part), value[part]) for part in ("beta", "pf"))
            yield here, variable_table(value)
        elif name != "bounds" and is_columns(value):
            yield here, Table.of_columns(value)
        elif isinstance(value, dict):
            yield from _results(value, here)
        elif isinstance(value, list) and all(isinstance(item, dict) for item in value):
            yield here, Table.of_records(value)
        else:
            yield here, value


def _meanings(annotation: Any, value: Any, path: str) -> dict[str, str]:
    """The description of each field in `value`, by path, from the model in `annotation` that is most like it."""
    models = list(_models(annotation)) if isinstance(value, dict) else []
    if not models:
        return {}
    meanings = {}
    for name, field in min(models, key=lambda model: len(model.model_fields.keys() ^ value)).model_fields.items():
        meanings[join(path, name)] = (field.description or "").replace("`", "")
        meanings |= _meanings(field.annotation, value.get(name), join(path, name))
    return meanings


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(getattr(annotation, "__value__", annotation)):
        yield from _models(part)


def listings(caption: str, table: Table, most: int, *, exact: bool = False, spread: bool = False) -> list[Listing]:
    """At most `most` rows: the first, or `spread` evenly up to the last. A wide table is split."""
    count, rows, note = len(table.rows), table.rows, ""
    if count > most:
        stride = min(step for step in _STRIDES if count <= step * most)
        rows = rows[::-stride][::-1] if spread else rows[:most]
        note = f"{'' if spread else 'The first '}{len(rows)} of {count:,} rows; the JSON has them all."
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
            [[shortened(phrase(row[column], exact=exact), _LONGEST_CELL) for column in part] for row in rows],
            note,
        )
        for part in ([first, *others[piece * width : (piece + 1) * width]] for piece in range(pieces))
    ]
