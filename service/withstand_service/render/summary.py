"""An answer in a few lines of plain text, for a terminal."""

import textwrap
from collections.abc import Iterator

from withstand_service.render.listings import Listing, listings
from withstand_service.render.report import Report
from withstand_service.render.tables import Table, main_table
from withstand_service.render.text import number, printable, shortened
from withstand_service.render.topics import TOPICS
from withstand_service.render.verdict import verdict

_WIDTH = 100
_MOST_ROWS = 10
_LONGEST_CELL = 44


def summary(report: Report) -> str:
    found, accuracy, table = verdict(report), report.subject.answer["accuracy"], main_table(report)
    if len(table.rows) == 1:
        table = Table(("result", "value"), list(zip(table.columns, table.rows[0], strict=True)))
    parts = listings("", table, _MOST_ROWS, spread=table.columns[0] in ("time", "x") and "age" not in table.columns)
    error = accuracy["relative_error"]
    estimate = "no error estimate" if error is None else f"relative error {number(error, 2)}"
    blocks = [
        TOPICS[report.kind].title,
        _wrapped(f"{found.heading}. {found.sentence}"),
        *(_wrapped(f"Warning ({warning['code']}): {warning['message']}") for warning in report.warnings),
        *("\n".join(_lines(part)) for part in parts[:1]),
        _wrapped(f"Method: {accuracy['method']}; {estimate}."),
    ]
    return printable("\n\n".join(blocks)) + "\n"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH)


def _lines(listing: Listing) -> Iterator[str]:
    rows = [[shortened(cell, _LONGEST_CELL) for cell in row] for row in (listing.columns, *listing.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, widths, listing.numeric, strict=True)
        yield "  ".join(cell.rjust(width) if numeric else cell.ljust(width) for cell, width, numeric in cells).rstrip()
    if listing.note:
        yield listing.note
