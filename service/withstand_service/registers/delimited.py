"""The rows of a CSV file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from withstand.studies.assets.cells.text import DITTO, INNER_TAB, is_blank, line_of, unmarked
from withstand_service.registers.lines import FileLine
from withstand_service.registers.options import DELIMITERS, Quote

_HINT = re.compile(r'"?sep=(.)"?[,;\t ]*\r?\n?', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r'(?<![^\t]) *="([^"\t]*)" *(?![^\t])')  # how exports keep leading zeros from a spreadsheet
_LINES_FOR_QUOTES = 50


def split_lines(text: str) -> tuple[list[str], str | None]:
    """The lines, and the delimiter that a first line such as `sep=;` declares."""
    data = io.BytesIO(unmarked(text).encode(errors="replace"))  # a StringIO would take four bytes a character
    lines = io.TextIOWrapper(data, "utf-8", newline="").readlines()
    if lines and (hint := _HINT.fullmatch(lines[0])) and hint[1] not in '"\r\n ':
        return ["", *lines[1:]], hint[1]
    return lines, None


def quote_of(lines: Sequence[str], delimiter: str) -> Quote:
    """Single, if some of the first cells start with one and none with a double quote."""
    starts = re.compile(f"(?:^|{re.escape(delimiter)}) *(['\"])")
    found = {sign for line in lines[:_LINES_FOR_QUOTES] for sign in starts.findall(line)}
    return "single" if found == {"'"} else "double"


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    quote: Quote

    def rows_of(self, lines: Sequence[str], start: int = 0, width: int = 0) -> Iterator[FileLine]:
        """From the line of that index on. `width` is the header's, once it is known."""
        longest, sign = csv.field_size_limit(), "'" if self.quote == "single" else '"'
        while start < len(lines):
            line, taken, fault = lines[start], 1, None
            if sign not in line and len(line) <= longest:
                text = self._unquoted(line.rstrip("\r\n"))
            elif sign == "'":
                fault = _too_long(line)
                text = "" if fault else self._single_quoted(line.rstrip("\r\n"), width)
            else:
                text, taken, fault = self._double_quoted(lines, start, width)
            if '="' in text:
                text = _KEPT_AS_TEXT.sub(r"\1", text)
            if fault or not is_blank(text):
                yield FileLine(start + 1, text, fault)
            start += taken

    def _unquoted(self, text: str) -> str:
        return text if self.delimiter == "\t" else text.replace("\t", INNER_TAB).replace(self.delimiter, "\t")

    def _single_quoted(self, line: str, width: int) -> str:
        """A quote closes only before a delimiter or the end of the line. One that never closes is text."""
        if line.count(self.delimiter) + 1 == width:  # no quote holds a delimiter, and one left open joins no cells
            return "".join(self._whole_cell.split(self._unquoted(line)))
        pieces = self._in_single_quotes.split(self.delimiter + line)
        pieces[::2] = map(self._unquoted, pieces[::2])
        pieces[1::2] = ["\t" + piece.replace("\t", INNER_TAB) for piece in pieces[1::2]]
        return "".join(pieces)[1:]

    def _double_quoted(self, lines: Sequence[str], start: int, width: int) -> tuple[str, int, str | None]:
        """The cells, how many lines they take, and any fault. A quote that is never closed spoils only its own line."""
        line = lines[start]
        dittoed = self._with_dittos(line)
        if dittoed and len(dittoed) == width:
            return line_of(dittoed), 1, None
        rest = map(lines.__getitem__, range(start, len(lines)))
        reader = csv.reader(rest, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            if dittoed or (fault := _too_long(line)):
                return (line_of(dittoed), 1, None) if dittoed else ("", 1, fault)
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            return line_of(cells), 1, "has a quote that is never closed" if line.count('"') % 2 else None
        # In a row that stops short, two ditto marks would pass for one cell that swallows the lines between them.
        if reader.line_num > 1 and DITTO in dittoed[:-1] and self._with_dittos(lines[start + reader.line_num - 1]):
            return line_of(dittoed), 1, None
        text = "\t".join(cells)
        return text if text.count("\t") < len(cells) else line_of(cells), reader.line_num, None

    def _with_dittos(self, line: str) -> list[str]:
        """Its cells, if some are a lone quote and those are taken for text; otherwise none."""
        if not self._lone_quote.search(line) or _too_long(line):
            return []
        found = self._cell.findall(self.delimiter + line.rstrip("\r\n"))
        cells = [ditto or quoted.replace('""', '"') or plain for ditto, quoted, plain in found]
        return cells if any(ditto for ditto, _, _ in found) else []

    @cached_property
    def _lone_quote(self) -> re.Pattern[str]:
        return re.compile(r'"(?<![^ {0}]") *(?![^\r\n{0}])'.format(re.escape(self.delimiter)))

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        end = f" *(?![^{(sign := re.escape(self.delimiter))}])"
        return re.compile(f'{sign} *(?:("){end}|"((?:[^"]|"")*+)"{end}|([^{sign}]*))')

    @cached_property
    def _in_single_quotes(self) -> re.Pattern[str]:
        return re.compile("{0} *'(.*?)' *(?![^{0}])".format(re.escape(self.delimiter)))

    @cached_property
    def _whole_cell(self) -> re.Pattern[str]:
        return re.compile(r"'(?<![^\t ]')([^\t]*)' *(?![^\t])")


def checked_widths(rows: list[FileLine], width: int, with_remarks: bool) -> Iterator[FileLine]:
    """Marks the rows whose cells may have slipped out of their columns. `width` is the header's.

    `with_remarks` leaves a line of one cell, such as a group's heading, to a mapping's filters.
    """
    widths = [row.width for row in rows]
    usual = max(width, *(length for length, count in Counter(widths).items() if 2 * count > len(rows) > 1), 0)
    for row, own in zip(rows, widths, strict=True):
        if row.fault or own == width:
            yield row
        elif own > usual or (own > width and not is_blank(row.text.split("\t", width)[width])):
            cause = "put quotes around a cell that holds the delimiter"
            yield row._replace(fault=f"has {own} cells, and the header has {width}; {cause}")
        elif own == 1 and (not with_remarks or any(row.text.count(sign) >= width - 1 for sign in DELIMITERS.values())):
            yield row._replace(fault=f"has no delimiter in it, and the header has {width} cells")
        else:
            yield row


def _too_long(line: str) -> str | None:
    most = csv.field_size_limit()
    return f"has a cell of more than {most:,} characters" if len(line) > most else None
