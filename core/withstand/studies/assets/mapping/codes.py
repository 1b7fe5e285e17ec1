"""The codes of look-ups and filters. They match in any case, or as equal numbers: 07 is 7."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, Self

from withstand.contract.refusal import Refusal, quote
from withstand.studies.assets.cells.text import Cell, as_text, folded, standing_in

UNLISTED = object()

_NUMBER = re.compile(r"[-+]?[0-9]{1,50}(?:[.,][0-9]{1,50})?")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|DIV/0!|[A-Z]{3,7}[!?])")


class Codes:
    def __init__(self, values: Mapping[str, Any]) -> None:
        self._by_text: dict[str, Any] = {}
        self._by_number: dict[Decimal, Any] = {}
        for code, value in values.items():
            if self._by_text.setdefault(text := folded(code), value) != value:
                raise Refusal("", f"has the code {quote(code)} twice, with two values; codes match in any case")
            # Sections 1.1 and 1.10 are two codes, and each then matches only as it is written.
            if (number := _number(text)) is not None and self._by_number.setdefault(number, value) != value:
                self._by_number[number] = UNLISTED

    @classmethod
    def of(cls, codes: Iterable[str]) -> Self:
        return cls(dict.fromkeys(codes, True))

    def __contains__(self, cell: Cell) -> bool:
        return self.value_of(cell) is not UNLISTED

    def value_of(self, cell: Cell) -> Any:
        """`UNLISTED` if it has none."""
        if (text := folded(as_text(cell))) in self._by_text:
            return self._by_text[text]
        number = _number(text) if self._by_number else None
        return UNLISTED if number is None else self._by_number.get(number, UNLISTED)


def no_code(cell: Cell) -> str | None:
    """What to say of a cell whose code cannot be known, so that it must not pass for "any other"."""
    if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell):
        return f"holds the spreadsheet error {quote(cell)}"
    return standing_in(cell)


def _number(text: str) -> Decimal | None:
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
