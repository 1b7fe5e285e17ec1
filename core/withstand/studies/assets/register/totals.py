"""Rows of totals, which would pass for assets."""

import re
from collections.abc import Iterable
from typing import Any

_TOTAL = re.compile(r"(?:(sub[- ]?total)|total|totals|grand total|sum|average|summe|gesamt|totaal|totale|合計)\b", re.I)

LAST_ROW_OF_TOTALS = "is taken for a row of totals; if it is an asset, give it another id"


def is_total(name: Any, cells: Iterable[Any]) -> bool:
    """Whether its id, or with no id any cell, is a word for a total and no more."""
    labels = [name] if name else cells
    found = (_TOTAL.fullmatch(label.rstrip(":")) for label in labels if isinstance(label, str))
    return any(match and not match[1] for match in found)


def may_be_total(name: Any, cells: Iterable[Any]) -> bool:
    """Whether its id, or with no id its first text, starts with such a word."""
    label = name or next((cell for cell in cells if isinstance(cell, str) and any(map(str.isalpha, cell))), None)
    return isinstance(label, str) and _TOTAL.match(label) is not None
