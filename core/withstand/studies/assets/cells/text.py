"""What both kinds of file are read into."""

import re
import unicodedata
from typing import NamedTuple

Cell = str | float
"""Text, which is empty for a blank; or a number that a workbook stores as one."""

_UNSEEN = re.compile(r"[\x00\x1a\u00ad\u200b\u200e\u200f\u2060\ufeff]")


class Line(NamedTuple):
    """A row that is not blank."""

    number: int
    cells: list[Cell]
    fault: str | None = None
    """Why its cells cannot be trusted."""


def tidied(text: str) -> str:
    """Without the spaces around it and the characters that do not show, and with accents joined to their letters."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _UNSEEN.sub("", text)).replace("\u00a0", " ").replace("\r\n", "\n")
    return text.strip()


def as_text(cell: Cell) -> str:
    """A number to the fifteen digits that a spreadsheet shows."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def column_letters(index: int) -> str:
    """A spreadsheet's name for a column that is counted from 0."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
