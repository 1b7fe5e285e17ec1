"""From the bytes of any kind of file to the header and the rows of each sheet that is to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple, TypeVar

from withstand.contract.refusal import Refusal, quote, unknown
from withstand.studies.assets.cautions import listed
from withstand.studies.assets.cells.numbers import Mark
from withstand.studies.assets.cells.text import texts_in
from withstand.studies.assets.register.source import SourceWarning, UnreadRow
from withstand.studies.assets.register.tables import RegisterTable
from withstand_service.registers.delimited import Dialect, checked_widths, quote_of, split_lines
from withstand_service.registers.encodings import decode
from withstand_service.registers.headers import ROWS_SEARCHED, Header, HeaderSearch, MappedHeaderSearch, headers_of
from withstand_service.registers.lines import FileLine
from withstand_service.registers.options import DELIMITERS, EVERY_SHEET, FileOptions
from withstand_service.registers.workbooks.archive import Archive, refusing_damage
from withstand_service.registers.workbooks.ods import OdsWorkbook
from withstand_service.registers.workbooks.xlsx import XlsxWorkbook
from withstand_service.settings import Settings

T = TypeVar("T")

_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old XLS workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
}
_LINES_SEARCHED = 2_000
_ROWS_A_REPORT = 100
_NO_HEADER = FileLine(0, "")


class Reading(NamedTuple):
    """How a file was read, as a preview tells it."""

    header_row: int
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    encoding: str | None = None
    delimiter: str | None = None
    quote: str | None = None


@dataclass(frozen=True)
class RegisterFile:
    tables: list[RegisterTable]
    reading: Reading
    notes: list[str]
    warnings: list[SourceWarning] = field(default_factory=list)

    @property
    def usual_mark(self) -> Mark | None:
        """The decimal mark that such a file has, unless it shows another."""
        return "point" if self.reading.delimiter == "comma" else None


def read_file(data: bytes, search: HeaderSearch, options: FileOptions, settings: Settings) -> RegisterFile:
    """The kind of file is told from its content, never from its name."""
    for start, kind in _OTHER_KINDS.items():
        if data.startswith(start):
            raise Refusal("file", f"is {kind}; save it as a plain XLSX or CSV file")
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _from_text(data, search, options, settings)
    with refusing_damage():
        archive = Archive(data, settings, search.progress, counts_cells=not search.is_mapped)
        book = OdsWorkbook(archive) if archive.has("content.xml") else XlsxWorkbook(archive)
        if not book.names:
            raise Refusal(
                "file", "is a zip archive, and no XLSX or ODS workbook; unpack it, and send the register in it"
            )
        names = visible = [name for name in book.names if name not in book.hidden]
        if (wanted := options.sheet) not in (None, EVERY_SHEET):
            names = [name for name in book.names if name.strip().casefold() == str(wanted).strip().casefold()]
            if not names:
                raise Refusal("sheet", unknown("sheet", str(wanted), book.names))
        sheets = {name: book.rows_of(name) for name in names}
    return _from_sheets(sheets, tuple(visible), search, wanted)


def _from_text(data: bytes, search: HeaderSearch, options: FileOptions, settings: Settings) -> RegisterFile:
    text, encoding, notes = decode(data, options.encoding)
    settings.check("max_json_values", breaks := max(text.count("\n"), text.count("\r")), "file", "lines")
    lines, declared = split_lines(text)
    del text
    given = DELIMITERS[options.delimiter] if options.delimiter else declared
    dialects = [
        Dialect(sign, options.quote or (quote_of(lines, sign) if search.is_mapped else "double"))
        for sign in ([given] if given else DELIMITERS.values())
    ]
    heads = {dialect: list(islice(dialect.rows_of(lines[:_LINES_SEARCHED]), ROWS_SEARCHED)) for dialect in dialects}
    found = _headers(heads, search)
    dialect = max(found, key=lambda dialect: found[dialect].likeness)
    head = _head(heads[dialect], found[dialect])
    is_one_column = search.is_mapped and not given and head[-1].width == 1
    if is_one_column and any("," in line for line in islice(lines, head[-1].number, None)):
        dialect = Dialect(";", dialect.quote)  # under a header of one cell, a comma is part of a number
    if not search.is_mapped:
        settings.check(
            "max_json_values", breaks + sum(line.count(dialect.delimiter) for line in lines), "file", "cells"
        )
    rows = []
    for row in islice(
        dialect.rows_of(lines, max(head[-1].number - 1, 0), head[-1].width), head[-1] != _NO_HEADER, None
    ):
        rows.append(row)
        if not len(rows) % _ROWS_A_REPORT:
            search.progress(0.0)
        if len(rows) > settings.max_assets:
            settings.check("max_assets", max(len(rows), breaks - head[-1].number), "file", "assets")
    table = _table(None, head[-1], list(checked_widths(rows, head[-1].width, search.is_mapped)), search)
    name = next((name for name, sign in DELIMITERS.items() if sign == dialect.delimiter), dialect.delimiter)
    reading = Reading(head[-1].number, encoding=encoding, delimiter=name, quote=dialect.quote)
    return RegisterFile([table], reading, notes + _skipped(head))


def _from_sheets(
    sheets: dict[str, list[FileLine]], visible: tuple[str, ...], search: HeaderSearch, wanted: str | None
) -> RegisterFile:
    found = _headers(sheets, search)
    chosen = _chosen(found, search, wanted)
    chosen = [name for name in chosen if len(sheets[name]) > found[name].position + 1] or chosen[:1]
    heads = {name: _head(sheets[name], found[name]) for name in chosen}
    tables = [_table(name, head[-1], sheets[name][found[name].position + 1 :], search) for name, head in heads.items()]
    search.limits.check("max_assets", sum(len(table.rows) for table in tables), "file", "assets")
    notes = list(dict.fromkeys(note for head in heads.values() for note in _skipped(head)))[:10]
    if len(found) > 1 and wanted is None and not search.is_mapped:
        notes.insert(0, f"only the sheet {quote(chosen[0])} was read; `sheet` chooses another")
    # Of every sheet, one that has most of the headers was surely meant to be read too.
    others = sheets if wanted is None else [name for name in found if 2 * found[name].likeness >= search.certain]
    warnings = []
    if unread := [quote(name) for name in others if name not in chosen and len(sheets[name]) > 1]:
        advice = (
            "each lacks a header that is named" if wanted else f"set `sheet` to a name, or to {EVERY_SHEET} for all"
        )
        message = f"these sheets have rows, and were not read: {listed(unread)}; {advice}"
        warnings.append(SourceWarning(code="sheet_not_read", message=message))
    return RegisterFile(tables, Reading(heads[chosen[0]][-1].number, chosen[0], visible), notes, warnings)


def _chosen(found: Mapping[str, Header], search: HeaderSearch, wanted: str | None) -> list[str]:
    """Beside a sheet that is surely a register, one with a stray word that is a header is none."""
    sure = [name for name, header in found.items() if header.likeness >= search.certain]
    if search.is_mapped and not sure:
        return [max(found, key=lambda name: found[name].likeness)]
    if wanted == EVERY_SHEET:
        return sure if search.is_mapped else list(found)
    if len(rivals := sure or list(found)) > 1 and not search.is_guess:
        advice = f"set `sheet` to one of them, or to {EVERY_SHEET} for all"
        raise Refusal("sheet", f"several sheets look like the one to read ({listed([*map(quote, rivals)])}); {advice}")
    return rivals[:1]


def _headers(choices: Mapping[T, list[FileLine]], search: HeaderSearch) -> dict[T, Header]:
    """Of those that have one. Where a mapping's headers are nowhere, the likeliest row gives its refusal the hints."""
    if found := {key: header for key, rows in choices.items() if (header := search.find(rows)).likeness}:
        return found
    if not (rows := next(filter(None, choices.values()), [])):
        raise Refusal("file", "is empty")
    if isinstance(search, MappedHeaderSearch):
        guessed = _headers(choices, HeaderSearch(search.limits, search.progress))
        return dict([max(guessed.items(), key=lambda item: item[1].likeness)])
    first = quote(" ".join(texts_in(rows[0].text)[:20]).strip())
    sought = "a word" if search.is_mapped else "a cell `id` or a path such as resistance.mean"
    advice = "" if search.is_mapped else "; a register with headers of its own needs a `mapping`"
    cause = f"none of its first {ROWS_SEARCHED} rows has {sought}; it starts with {first}"
    raise Refusal("file", f"has no header: {cause}{advice}")


def _head(rows: list[FileLine], header: Header) -> list[FileLine]:
    """The rows down to the header."""
    return rows[: header.position + 1] or [_NO_HEADER]


def _table(sheet: str | None, header: FileLine, rows: list[FileLine], search: HeaderSearch) -> RegisterTable:
    if not rows:
        raise Refusal("file", f"has a header, in row {header.number}, and no assets below it")
    unread = {row.number: UnreadRow(row=row.number, cause=row.fault) for row in rows if row.fault}
    headers = headers_of(header, rows, search.limits)
    return RegisterTable(sheet, headers, [row.number for row in rows], [], [row.text for row in rows], unread)


def _skipped(head: list[FileLine]) -> list[str]:
    """A note, if a row above the header, which is the last, is as full as an asset's and has a number in it."""
    if head == [_NO_HEADER]:
        return ["the file has no header, and each of its lines was read as one value"]
    *above, header = ([*filter(None, texts_in(row.text))] for row in head)
    if any(len(texts) >= max(len(header), 3) and any(text[0].isdigit() for text in texts) for texts in above):
        return [f"the header is in row {head[-1].number}, and the rows above it were not read"]
    return []
