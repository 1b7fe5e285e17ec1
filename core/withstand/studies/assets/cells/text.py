"""A cell's text, and a row as one line of it.

A register of a million rows is kept as such lines, which take a quarter of the memory of separate cells. Tabs stand
between the cells, and two characters that no cell keeps serve as marks: one stands for a tab within a cell, and the
other goes before a number that a workbook stores as one, so that no decimal mark is applied to it.
"""

import json
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

Cell = str | float
"""Text, which is empty for a blank; or a number that a workbook stores as one."""

UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula that was saved without its value."""
DITTO = '"'
STORED, INNER_TAB = "\0", "\x1a"
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""From the full-width forms of Japanese and Chinese keyboards to ASCII."""

_UNSEEN = re.compile(r"[\x00\x1a\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_SEEN = re.compile(r"[^\s\x00\x1a\u00ad\u200b\u200e\u200f\u2060\ufeff]")


def tidied(text: str) -> str:
    """Without the spaces around it and the characters that do not show, and with accents joined to their letters."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _UNSEEN.sub("", text)).replace("\u00a0", " ").replace("\r\n", "\n")
    return text.strip()


def is_blank(line: str) -> bool:
    return _SEEN.search(line) is None


def folded(text: str) -> str:
    """What headers and codes are matched by: any case or width, and any run of spaces and line breaks."""
    return " ".join(tidied(text).translate(NARROW).split()).casefold()


def as_text(cell: Cell) -> str:
    """A number to the fifteen digits that a spreadsheet shows."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def unmarked(text: str) -> str:
    return text.replace(STORED, "").replace(INNER_TAB, "")


def packed(value: Any) -> str:
    """A cell, or any value of a JSON record, as it stands in a line. NaN is how pandas writes a blank."""
    if isinstance(value, str):
        return unmarked(value).replace("\t", INNER_TAB)
    if isinstance(value, float):
        return "" if math.isnan(value) else STORED + repr(float(value))
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "" if value is None else str(value).upper() if isinstance(value, bool) else str(value)


def unpacked(text: str) -> Cell:
    if text.isprintable():
        return tidied(text)
    if text.startswith(STORED):
        try:
            return number if math.isfinite(number := float(text[1:])) else text[1:]
        except ValueError:
            pass
    return tidied(text.replace(INNER_TAB, "\t"))


def line_of(cells: Iterable[Any]) -> str:
    return "\t".join(map(packed, cells))


def texts_in(line: str) -> list[str]:
    return [as_text(unpacked(cell)) for cell in line.split("\t")]


def standing_in(cell: Cell) -> str | None:
    """What to say of a cell that only stands in for a value."""
    if cell == UNCALCULATED:
        return "holds a formula with no saved value; open the file in a spreadsheet, recalculate it and save it"
    return 'holds a ditto mark ("); write the value out' if cell == DITTO else None


def column_letters(index: int) -> str:
    """A spreadsheet's name for a column that is counted from 0."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
