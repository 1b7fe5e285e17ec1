"""An answer's main table as CSV."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from withstand.report.base import Report
from withstand.report.tables import warning_codes
from withstand.report.text import phrase, printable

_WITH_MARK = "utf-8-sig"  # without a byte-order mark, Excel does not read the file as UTF-8
# Where a formula could begin: at the start of a cell, and after whatever another locale takes for the end of one.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\n]))(?=[^\S\t\n]*"*[-+=@－＋＝＠])""")
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")


def spreadsheet(report: Report[Any]) -> bytes:
    """Warnings go with the numbers, in a last column; a portfolio's rows have their own."""
    table, codes = report.main_table(), warning_codes(report.answer.warnings)
    if codes and "warnings" not in table.columns:
        table = table.beside(warnings=codes)
    return as_csv(table.columns, table.rows)


def as_csv(columns: Iterable[str], rows: Iterable[Iterable[Any]]) -> bytes:
    with io.TextIOWrapper(file := io.BytesIO(), _WITH_MARK, newline="") as text:
        writer = csv.writer(text)
        writer.writerow(map(_cell, columns))
        writer.writerows(map(_cell, row) for row in rows)
        text.flush()
        return file.getvalue()


def _cell(value: Any) -> Any:
    """An apostrophe makes a spreadsheet read what follows as text."""
    if value is None or isinstance(value, float | int):
        return value
    text = printable(phrase(value, exact=True))
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub("'", text)
