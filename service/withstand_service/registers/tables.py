"""From the bytes of either kind of file to its header and the rows below it."""

from dataclasses import dataclass

from withstand.contract.refusal import Refusal, quote, unknown
from withstand.studies.assets.cells.text import Line, as_text
from withstand_service.registers.archive import Archive, refusing_damage
from withstand_service.registers.delimited import checked_widths, rows_of, split_lines
from withstand_service.registers.encodings import decode
from withstand_service.registers.headers import ROWS_SEARCHED, HeaderReader
from withstand_service.registers.options import DELIMITERS, Mark
from withstand_service.registers.workbook import Workbook
from withstand_service.settings import Settings

_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old XLS workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
}
_LINES_SEARCHED = 2_000


@dataclass(frozen=True)
class Table:
    header: Line
    rows: list[Line]
    usual_mark: Mark | None
    """The decimal mark that such a file has, unless it shows another."""
    notes: list[str]


def read_table(data: bytes, headers: HeaderReader, settings: Settings) -> Table:
    """The kind of file is told from its content, never from its name."""
    for start, kind in _OTHER_KINDS.items():
        if data.startswith(start):
            raise Refusal("file", f"is {kind}; save it as a plain XLSX or CSV file")
    if not data.startswith(b"PK\x03\x04"):
        return _from_text(data, headers, settings)
    with refusing_damage():
        return _from_workbook(Workbook(Archive(data, settings, headers.progress), settings), headers)


def _from_text(data: bytes, headers: HeaderReader, settings: Settings) -> Table:
    options = headers.options
    text, notes = decode(data, options.encoding)
    settings.check("max_json_values", breaks := max(text.count("\n"), text.count("\r")), "file", "lines")
    lines, declared = split_lines(text)
    given = DELIMITERS[options.delimiter] if options.delimiter else declared
    tried = [given] if given else list(DELIMITERS.values())
    found = {sign: headers.find(rows_of(lines[:_LINES_SEARCHED], sign)) for sign in tried}
    delimiter = max(found, key=lambda sign: found[sign].likeness)
    settings.check("max_json_values", breaks + text.count(delimiter), "file", "cells")
    rows = []
    for row in rows_of(lines, delimiter):
        headers.progress(0.0)
        rows.append(row)
        if len(rows) > settings.max_assets + ROWS_SEARCHED:
            settings.check("max_assets", max(len(rows), breaks), "file", "rows")
    if not found[delimiter].likeness:
        raise _no_header(rows)
    position = found[delimiter].position
    below = list(checked_widths(rows[position + 1 :], len(rows[position].cells)))
    return Table(rows[position], below, "point" if delimiter == "," else None, notes + _skipped(rows, position))


def _from_workbook(book: Workbook, headers: HeaderReader) -> Table:
    names = [name for name in book.sheets if name not in book.hidden]
    if (wanted := headers.options.sheet) is not None:
        names = [name for name in book.sheets if name.strip().casefold() == wanted.strip().casefold()]
        if not names:
            raise Refusal("sheet", unknown("sheet", wanted, book.sheets))
    sheets = {name: book.rows_of(name) for name in names}
    found = {name: header for name, rows in sheets.items() if (header := headers.find(rows)).likeness}
    if not found:
        raise _no_header(next(filter(None, sheets.values()), []))
    # Beside a sheet with an id and a path, one with a stray word that is a path is no register.
    if len(rivals := [name for name, header in found.items() if header.likeness >= 4] or list(found)) > 1:
        listed = ", ".join(map(quote, rivals[:10]))
        raise Refusal("sheet", f"several sheets look like a register ({listed}); set `sheet` to one of them")
    rows, position = sheets[rivals[0]], found[rivals[0]].position
    notes = [f"only the sheet {quote(rivals[0])} was read; `sheet` chooses another"] if len(found) > 1 else []
    return Table(rows[position], rows[position + 1 :], None, notes + _skipped(rows, position))


def _skipped(rows: list[Line], position: int) -> list[str]:
    """A note, if a row above the header is as full as an asset's and has a number in it."""
    width = sum(cell != "" for cell in rows[position].cells)
    for row in rows[:position]:
        texts = [as_text(cell) for cell in row.cells if cell != ""]
        if len(texts) >= max(width, 3) and any(text[0].isdigit() for text in texts):
            return [f"the header is in row {rows[position].number}, and the rows above it were not read"]
    return []


def _no_header(rows: list[Line]) -> Refusal:
    if not rows:
        return Refusal("file", "is empty")
    first = quote(" ".join(map(as_text, rows[0].cells[:20])).strip())
    cause = f"none of its first {ROWS_SEARCHED} rows has a cell `id` or a path such as resistance.mean"
    return Refusal("file", f"has no header: {cause}; it starts with {first}")
