"""The rows of a CSV file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from withstand.studies.assets.cells.text import Cell, Line, tidied

_HINT = re.compile(r'"?sep=(.)"?[,;\t ]*\r?\n?', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # how exports stop a spreadsheet from dropping leading zeros


def split_lines(text: str) -> tuple[list[str], str | None]:
    """The lines, and the delimiter that a first line such as `sep=;` declares."""
    lines = io.StringIO(text, newline="").readlines()
    if lines and (hint := _HINT.fullmatch(lines[0])) and hint[1] not in '"\r\n ':
        return ["", *lines[1:]], hint[1]
    return lines, None


def rows_of(lines: Sequence[str], delimiter: str) -> Iterator[Line]:
    """A quote that is never closed spoils its own line, and does not swallow those that follow."""
    start = 0
    while start < len(lines):
        rest = map(lines.__getitem__, range(origin := start, len(lines)))
        reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                if any(tidy := _tidied(cells)):
                    yield Line(start + 1, tidy)
                start = origin + reader.line_num
        except csv.Error:
            yield _salvaged(lines[start], start + 1, delimiter)
            start += 1


def checked_widths(rows: list[Line], width: int) -> Iterator[Line]:
    """Marks the rows whose cells may have slipped out of their columns. `width` is the header's."""
    lengths = Counter(len(row.cells) for row in rows)
    usual = max(width, *(length for length, count in lengths.items() if 2 * count > len(rows) > 1), 0)
    for row in rows:
        if row.fault is None and (len(row.cells) > usual or any(row.cells[width:])):
            cause = "put quotes around a cell that holds the delimiter"
            yield row._replace(fault=f"has {len(row.cells)} cells, and the header has {width}; {cause}")
        elif row.fault is None and len(row.cells) == 1 < width:
            yield row._replace(fault=f"has no delimiter in it, and the header has {width} cells")
        else:
            yield row


def _salvaged(line: str, number: int, delimiter: str) -> Line:
    if len(line) > csv.field_size_limit():
        return Line(number, [""], f"has a cell of more than {csv.field_size_limit():,} characters")
    cells = _tidied(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
    return Line(number, cells, "has a quote that is never closed" if line.count('"') % 2 else None)


def _tidied(cells: list[str]) -> list[Cell]:
    return [
        kept[1] if cell.startswith("=") and (kept := _KEPT_AS_TEXT.fullmatch(cell)) else cell
        for cell in map(tidied, cells)
    ]
