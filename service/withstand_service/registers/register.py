"""From a file and a template to the body of a portfolio."""

from collections.abc import Callable, Iterator
from typing import Any

from withstand.contract.progress import Progress, silent
from withstand.contract.refusal import Refusal, quote
from withstand.queries import QUERIES
from withstand.studies.assets.cells.numbers import Written, decimal_mark, number_in
from withstand.studies.assets.cells.text import Cell, Line, as_text
from withstand.studies.assets.columns import ID, Columns
from withstand.studies.paths import Outline, Place
from withstand_service.decoding import decode_json
from withstand_service.registers.headers import Column, HeaderReader
from withstand_service.registers.options import Mark, RegisterOptions
from withstand_service.registers.tables import Table, read_table
from withstand_service.registers.workbook import UNCALCULATED
from withstand_service.settings import Settings

_TOTALS = {"total", "totals", "grand total", "sum", "average", "summe", "gesamt", "totaal", "totale", "合計"}


def read_register(
    file: bytes, template: bytes, options: RegisterOptions, settings: Settings, progress: Progress = silent
) -> dict[str, Any]:
    """The JSON body that says the same. A cell that is no number stays text, and its row then fails alone."""
    common = _template(template, settings)
    headers = HeaderReader(Columns(Outline(QUERIES[options.query].request, common)), options, settings, progress)
    table = read_table(file, headers, settings)
    if not table.rows:
        raise Refusal("file", f"has a header, in row {table.header.number}, and no assets below it")
    settings.check("max_assets", len(table.rows), "file", "assets")
    columns = headers.read(table.header, table.rows)
    width = max(column.index for column in columns) + 1
    settings.check("max_json_values", len(table.rows) * width, "file", "cells")
    mark = options.decimal or decimal_mark(_written(table, columns, progress), table.usual_mark)
    readers = [(column, _reader(column.place, mark, settings)) for column in columns]
    named = [column.index for column in columns if column.name == ID]
    telling = named + [column.index for column in columns if column.place]
    assets, unread = [], []
    for row in table.rows:
        progress(0.0)
        cells = row.cells + [""] * (width - len(row.cells))
        assets.append({column.name: read(cells[column.index]) for column, read in readers})
        if cause := row.fault or _fault(cells, columns, telling) or (row is table.rows[-1] and _totals(row, named)):
            unread.append({"row": row.number, "cause": cause})
    source = {"rows": [row.number for row in table.rows], "unread": unread, "notes": table.notes}
    return {"query": options.query, "template": common, "assets": assets, "source": source}


def _template(data: bytes, settings: Settings) -> dict[str, Any]:
    settings.check("max_body_bytes", len(data), "template", "bytes")
    try:
        template = decode_json(data, settings)
    except Refusal as refusal:
        raise refusal.under("template") from None
    if not isinstance(template, dict):
        raise Refusal("template", "must be a JSON object: the body of the query")
    return template


def _written(table: Table, columns: list[Column], progress: Progress) -> Iterator[Written]:
    numeric = [column for column in columns if column.place and column.place.takes_number]
    for row in table.rows:
        progress(0.0)
        for column in numeric if row.fault is None else ():
            if column.index < len(row.cells) and isinstance(cell := row.cells[column.index], str) and cell:
                yield Written(row.number, column.name, cell)


def _reader(place: Place | None, mark: Mark, settings: Settings) -> Callable[[Cell], Any]:
    """Ids and extra columns stay text. A path takes a number, one of its words in any case, JSON, or text."""
    if place is None:
        return lambda cell: as_text(cell) or None
    numeric, words = place.takes_number, {word.casefold(): word for word in place.words}

    def read(cell: Cell) -> Any:
        if not isinstance(cell, str):
            return cell if numeric else as_text(cell)
        if numeric and (number := number_in(cell, mark)) is not None:
            return number
        if cell.startswith(("[", "{")):
            try:
                return decode_json(cell.encode(), settings)
            except Refusal:
                return cell
        return words.get(cell.casefold(), cell or None)

    return read


def _fault(cells: list[Cell], columns: list[Column], telling: list[int]) -> str | None:
    if all(cells[index] == "" for index in telling):
        return "has neither an id nor a value, so it is taken for a remark"
    if UNCALCULATED in cells:
        for column in columns:
            if column.place and cells[column.index] == UNCALCULATED:
                return f"column {quote(column.name)} holds a formula with no saved value; open the file and save it"
    return None


def _totals(row: Line, named: list[int]) -> str | None:
    """For the last row."""
    texts = [as_text(cell).casefold().rstrip(":") for cell in row.cells]
    labels = [texts[index] for index in named if index < len(texts) and texts[index]] or texts
    return "is taken for a row of totals; if it is an asset, give it another id" if _TOTALS & set(labels) else None
