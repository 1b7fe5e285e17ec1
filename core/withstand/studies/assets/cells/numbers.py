"""Numbers written as text: with a decimal point or comma, grouped thousands, an exponent or a percent sign."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from withstand.contract.refusal import Refusal, quote
from withstand.studies.assets.cells.text import NARROW

Mark = Literal["point", "comma"]

_SIGNS: dict[Mark, str] = {"point": ".", "comma": ","}
_OTHER: dict[Mark, Mark] = {"point": "comma", "comma": "point"}
_PLAIN = NARROW | str.maketrans("−\u202f\u2009’", "-  '")
_LONGEST = 60


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other} '])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    digits = rf"(?=[{mark}]?[0-9])(?P<whole>{whole})(?:[{mark}](?P<part>[0-9]*))?"
    return re.compile(rf"(?P<sign>[+-]?){digits}(?:[eE](?P<power>[+-]?[0-9]+))?(?P<percent> ?%)?")


_GRAMMARS = {mark: _grammar(sign, _SIGNS[_OTHER[mark]]) for mark, sign in _SIGNS.items()}
_USUAL = {mark: re.compile(rf"[0-9]{{1,20}}(?:[{sign}][0-9]{{1,20}})?") for mark, sign in _SIGNS.items()}
_LEADING_ZERO = re.compile(r"0(?<![0-9]0)")
_ANY_DIGIT = str.maketrans("0123456789", "1" * 10)


class Written(NamedTuple):
    """A text in a column of numbers or dates."""

    row: int
    """The first that has it."""
    header: str
    text: str
    times: int = 1

    def __str__(self) -> str:
        return f"{quote(self.text)} (row {self.row}, column {quote(self.header)})"


def number_in(text: str, mark: Mark) -> float | None:
    if _USUAL[mark].fullmatch(text):
        return float(text.replace(",", "."))
    found = (
        _GRAMMARS[mark].fullmatch(text if text.isascii() else text.translate(_PLAIN)) if len(text) < _LONGEST else None
    )
    if not found or (found["gap"] and found["power"]):
        return None
    whole = found["whole"].replace(found["gap"] or " ", "")
    power = int(found["power"] or 0) - (2 if found["percent"] else 0)
    value = float(f"{found['sign']}{whole}.{found['part'] or 0}e{power}")
    return value if math.isfinite(value) else None


def decimal_mark(cells: Iterable[Written], usual: Mark | None) -> Mark | None:
    """The mark that the cells show, or else the `usual` one of their kind of file; None if nothing tells.

    1,234 may be either of two numbers, a thousand times apart. It is read as a decimal where the file's other numbers
    all have that mark. It is read as thousands only where another is plainly grouped, such as 1,234.5.
    """
    votes, doubtful, grouped = Counter[Mark](), dict[Mark, Written](), False
    examples: dict[Mark, Written] = {}
    for cell in cells:
        text = cell.text if cell.text.isascii() else cell.text.translate(_PLAIN)
        if len(marks := _marks_of(text)) == 2:
            doubtful.setdefault("point" if "." in text else "comma", cell)
        elif marks:
            votes[mark := marks[0]] += cell.times
            examples.setdefault(mark, cell)
            grouped |= _SIGNS[_OTHER[mark]] in text
    if len(votes) == 2 and (doubtful or max(votes.values()) < 2 * min(votes.values())):
        both = " and ".join(map(str, examples.values()))
        raise Refusal(
            "decimal", f"the file mixes decimal points and commas, as in {both}; set `decimal` to one of them"
        )
    chosen = max(votes, key=votes.__getitem__) if votes else usual
    for mark, cell in doubtful.items():
        if mark != chosen and not grouped:
            values = " or ".join(f"{number_in(cell.text, each):g}" for each in (mark, _OTHER[mark]))
            raise Refusal("decimal", f"{cell} is ambiguous: it may be {values}; set `decimal` to point or comma")
    return chosen


def shapes_of(texts: Sequence[str]) -> list[str]:
    """Texts of one shape show the same decimal mark: their digits do not matter, but for a zero that leads."""
    return _LEADING_ZERO.sub("\x01", "\t".join(texts)).translate(_ANY_DIGIT).split("\t")


def _marks_of(text: str) -> list[Mark]:
    """Those under which it is a number, if they make any difference."""
    if "." not in text and "," not in text:
        return []
    readings = {mark: number_in(text, mark) for mark in _SIGNS}
    return [mark for mark in _SIGNS if readings[mark] is not None] if readings["point"] != readings["comma"] else []
