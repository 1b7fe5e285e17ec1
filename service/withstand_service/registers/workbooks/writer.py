"""A register given back as an XLSX workbook: the caller's rows and columns as they were sent, with the results."""

import io
import json
import marshal
import math
import re
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import lru_cache, partial
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter

from withstand.contract.limits import Limits
from withstand.contract.parsing import parse
from withstand.contract.progress import Progress, silent
from withstand.studies.assets import PortfolioRequest
from withstand.studies.assets.cells.numbers import Mark, number_in
from withstand.studies.assets.cells.text import folded, unpacked
from withstand.studies.assets.query import LATER_COLUMNS
from withstand.studies.assets.register.columns import is_id
from withstand.studies.assets.register.tables import RegisterTable
from withstand_service.registers.results import read_ranking

_ALWAYS = ("rank", "pf", "beta", "relative_error", "target_time", "next_inspection", "warnings", "error")
_RESULTS = (*_ALWAYS, *LATER_COLUMNS)
_DATES = ("target_date", "next_inspection_date")
_SHOWN = {"pf": "0.00E+00", "worst_pf": "0.00E+00", "relative_error": "0.0E+00", "beta": "0.00"}
_SHOWN |= dict.fromkeys(_DATES, "yyyy-mm-dd")
_LEADING_ZERO = re.compile(r"[-+]?0[0-9]")
_LONGEST_TEXT = 32_767  # in one cell
_DIGITS_KEPT = 15  # by a spreadsheet, which would round a longer serial number
_WIDTHS = (10, 40)
_OVERDUE = "#FDE0DC"


class _Results:
    """Every asset's, marshalled end to end: as objects they would take four times the memory."""

    def __init__(self, tables: Sequence[RegisterTable], assets: Iterable[dict[str, Any]], progress: Progress) -> None:
        self._data, self._starts = bytearray(), [array("q", [-1]) * len(table.rows) for table in tables]
        by_sheet, empty = {table.sheet: index for index, table in enumerate(tables)}, set(LATER_COLUMNS)
        for rank, asset in enumerate(assets, 1):
            progress(0.0)
            index = by_sheet[asset.get("sheet")]
            self._starts[index][bisect_left(tables[index].rows, asset["row"])] = len(self._data)
            asset |= {
                "rank": None if asset["pf"] is None else rank,
                "sheet": asset["sheet"] if len(tables) > 1 else None,
                "warnings": " ".join(dict.fromkeys(warning["code"] for warning in asset["warnings"])) or None,
                "planned_times": " ".join(map(repr, asset.get("planned_times") or ())) or None,
            }
            self._data += marshal.dumps([*map(asset.get, _RESULTS)])
            empty = {name for name in empty if asset.get(name) is None}
        self.names = [name for name in _RESULTS if name not in empty]

    def of_table(self, index: int) -> Iterator[tuple[int, list[Any]]]:
        """The place of each of its assets, with the values of `_RESULTS`."""
        data = memoryview(self._data)
        return ((place, marshal.loads(data[start:])) for place, start in enumerate(self._starts[index]) if start >= 0)


def workbook(body: dict[str, Any], result: Iterable[bytes], limits: Limits, progress: Progress = silent) -> bytes:
    """`result` is the answer as JSON, in blocks."""
    request, (head, assets) = parse(PortfolioRequest, body, limits), read_ranking(result)
    results = _Results(request.tables, assets, progress)
    with TemporaryDirectory() as folder:  # XlsxWriter keeps the rows there, and leaves them if it is interrupted
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        book = xlsxwriter.Workbook(file := io.BytesIO(), options)
        _write_assets(book, request, results, progress)
        about, wrapped = book.add_worksheet("About"), book.add_format({"text_wrap": True, "valign": "top"})
        about.set_column(0, 0, _WIDTHS[1] / 2, wrapped)
        about.set_column(1, 1, _WIDTHS[1] * 3, wrapped)
        for number, cells in enumerate(_about(body, head)):
            for column, text in enumerate(cells):
                _write(about, number, column, text)
        book.close()
    return file.getvalue()


def _write_assets(book: Any, request: PortfolioRequest, results: _Results, progress: Progress) -> None:
    (headers, layouts), names = _layouts(request.tables), results.names
    taken, start = set(map(folded, headers)), len(headers)
    headers += [f"result.{name}" if name in taken else name for name in names]
    sheet, bold = book.add_worksheet("Assets"), book.add_format({"bold": True, "bottom": 1})
    for column, header in enumerate(headers):
        shown = _SHOWN.get(names[column - start]) if column >= start else None
        width = min(max(len(header) + 3, _WIDTHS[0]), _WIDTHS[1])
        sheet.set_column(column, column, width, shown and book.add_format({"num_format": shown}))
        _write(sheet, 0, column, header, bold)
    wanted = [(start + offset, _RESULTS.index(name), name in _DATES) for offset, name in enumerate(names)]
    read, overdue = (
        lru_cache(2**16)(partial(_number_or_text, mark=request.mark)),
        book.add_format({"bg_color": _OVERDUE}),
    )
    number, count = 0, request.register.count
    for index, (table, layout) in enumerate(zip(request.tables, layouts, strict=True)):
        ids = _ids(request, index)
        for place, values in results.of_table(index):
            progress((number := number + 1) / count)
            for at, cell in enumerate(_cells(table, place, ids)):
                if at in layout:
                    _write(sheet, number, layout[at], read(cell) if isinstance(cell, str) and at not in ids else cell)
            for column, at, is_date in wanted:
                if (value := values[at]) is not None:
                    is_late = _RESULTS[at] == "warnings" and "inspection_overdue" in value
                    _write(sheet, number, column, _day(value) if is_date else value, overdue if is_late else None)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, number, len(headers) - 1)


def _layouts(tables: Sequence[RegisterTable]) -> tuple[list[str], list[dict[int, int]]]:
    """The headers of all the sheets, and for each sheet the place among them of its own columns."""
    headers, places, layouts = list[str](), dict[tuple[str, int], int](), []
    for table in tables:
        keys, layout = [*map(folded, table.headers)], dict[int, int]()
        for index, header in enumerate(table.headers):
            if header:
                layout[index] = places.setdefault((keys[index], keys[:index].count(keys[index])), len(headers))
                headers += [header] * (layout[index] == len(headers))
        layouts.append(layout)
    return headers, layouts


def _ids(request: PortfolioRequest, table: int) -> set[int]:
    if request.mapped and request.mapping:
        return {request.mapped.tables[table].found[folded(header)] for header in request.mapping.id}
    return {index for index, header in enumerate(request.tables[table].headers) if is_id(header)}


def _cells(table: RegisterTable, place: int, ids: set[int]) -> list[Any]:
    """A number that a workbook stored as one stays one, and an id is text."""
    cells = table.cells(place) if table.records else [*map(unpacked, table.lines[place].split("\t"))]
    for at in ids:
        if at < len(cells) and type(cells[at]) in (int, float):
            cells[at] = str(cells[at]).removesuffix(".0")
    return cells


def _number_or_text(text: str, mark: Mark | None) -> float | str:
    """Where the register shows no decimal mark, a number must read alike under any that fits it."""
    if _LEADING_ZERO.match(text) or (text.isdigit() and len(text) > _DIGITS_KEPT):
        return text
    marks: tuple[Mark, ...] = (mark,) if mark else ("point", "comma")
    numbers = {number for each in marks if (number := number_in(text, each)) is not None}
    return numbers.pop() if len(numbers) == 1 else text


def _day(text: str) -> date | str:
    """A spreadsheet's calendar is right only from March 1900."""
    return date.fromisoformat(text) if text >= "1900-03" else text


def _write(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    """Each kind by its own method, so that no text is taken for a formula or a link."""
    if type(value) in (int, float) and abs(value) < 10**308 and math.isfinite(value):
        sheet.write_number(row, column, value)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, date):
        sheet.write_datetime(row, column, value)
    elif text := value if isinstance(value, str) or value is None else json.dumps(value, ensure_ascii=False):
        # XlsxWriter takes text between these tags for its own markup, and would write it unescaped.
        text = f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
        sheet.write_string(row, column, text[: _LONGEST_TEXT - 1] + "…" if len(text) > _LONGEST_TEXT else text, style)


def _about(body: dict[str, Any], head: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    yield from (("version", head["version"]), ("query", body["query"]))
    yield from ((name, head[name]) for name in ("rank_by", "as_of", "left_out") if head.get(name))
    yield from ((name, str(body[name])) for name in ("title", "seed", "tolerance", "date_order") if body.get(name))
    for name in ("template", "mapping"):
        text = json.dumps(body[name], ensure_ascii=False) if body.get(name) else "none"
        starts = range(0, len(text), _LONGEST_TEXT)
        yield from ((f"{name}, continued" if at else name, text[at : at + _LONGEST_TEXT]) for at in starts)
    yield from ((f"warning: {warning['code']}", warning["message"]) for warning in head["warnings"])
