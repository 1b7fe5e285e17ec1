"""An answer in a few lines of plain text, for a terminal."""

from collections.abc import Iterator
from typing import Any

from withstand.report.base import Report
from withstand.report.tables import Table
from withstand.report.text import number, printable, shortened, wrapped
from withstand_service.render.listings import Listing, listings, thinned

_WIDTH = 100
_MOST_ROWS = 10
_LONGEST_CELL = 44


def summary(report: Report[Any]) -> str:
    found, accuracy = report.conclusion(), report.answer.accuracy
    error = accuracy.relative_error
    estimate = "no error estimate" if error is None else f"relative error {number(error, 2)}"
    blocks = [
        shortened(report.title or report.heading, _WIDTH),
        _wrapped(f"{found.heading}. {found.sentence}"),
        *(_wrapped(f"Warning ({warning.code}): {warning.message}") for warning in report.answer.warnings),
        *("\n".join(_lines(part)) for part in _shortened(report.main_table())[:1]),
        _wrapped(f"Method: {accuracy.method}; {estimate}."),
    ]
    return printable("\n\n".join(blocks)) + "\n"


def _shortened(table: Table) -> list[Listing]:
    """Without the columns that only repeat the verdict."""
    if table.repeated:
        table = Table(table.columns[: -table.repeated], [row[: -table.repeated] for row in table.rows])
    if len(table.rows) == 1:
        return listings("", Table(("result", "value"), list(zip(table.columns, table.rows[0], strict=True))))
    if table.columns[0] in ("time", "x") and "age" not in table.columns:
        return thinned("", table, _MOST_ROWS)
    return listings("", table.first(_MOST_ROWS))


def _wrapped(text: str) -> str:
    return "\n".join(wrapped(text, _WIDTH))


def _lines(listing: Listing) -> Iterator[str]:
    rows = [[shortened(cell, _LONGEST_CELL) for cell in row] for row in (listing.columns, *listing.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, widths, listing.numeric, strict=True)
        yield "  ".join(cell.rjust(width) if numeric else cell.ljust(width) for cell, width, numeric in cells).rstrip()
    if listing.note:
        yield listing.note
