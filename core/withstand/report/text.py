"""Numbers and callers' text, as people read them."""

import json
import re
import textwrap
from functools import partial
from typing import Any
from unicodedata import east_asian_width

NULL = "–"

# Control characters, which XML forbids and terminals obey; marks that reorder the text after them; lone surrogates.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """`text`, with what cannot be shown spelled as JSON spells it."""
    return _UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def shortened(text: str, most: int) -> str:
    """One printable line of at most `most` characters. The middle goes, since names often differ at their ends."""
    line = " ".join(printable(text).split())
    return line if len(line) <= most else f"{line[: most - 1 - most // 3]}…{line[-(most // 3) :]}"


def wrapped(text: str, width: int) -> list[str]:
    """Lines that break neither an equation nor a number."""
    joined = re.sub(" ([=≈≤≥±]) ", "\xa0\\1\xa0", text)
    return [line.replace("\xa0", " ") for line in textwrap.wrap(joined, width, break_on_hyphens=False)]


def breadth(text: str) -> float:
    """How much room it takes, in ordinary letters."""
    return sum(1.6 if east_asian_width(letter) in "WF" or letter in "MWmw@%…" else 1 for letter in text)


def fitted(text: str, most: int) -> str:
    """Shortened to the room of about `most` ordinary letters."""
    lines = (shortened(text, letters) for letters in range(most, 2, -1))
    return next(line for line in lines if breadth(line) <= most + 1)


def number(value: float | None, digits: int = 4, *, padded: bool = False) -> str:
    """Rounded to significant digits. A `padded` number keeps its last zeros, to line up in a column."""
    if value is None:
        return NULL
    if value == 0:
        return "0"
    if abs(value) < 1e7 and (value == round(value) or abs(value) >= 10 ** (digits - 1)):
        return f"{value:.0f}"
    style = f"#.{digits}g" if 0.01 <= abs(value) < 1e7 else f".{digits - 1}e"
    mantissa, _, exponent = f"{value:{style}}".partition("e")
    return (mantissa if padded else mantissa.rstrip("0")).rstrip(".") + (exponent and f"e{int(exponent)}")


def index(beta: float | None, decimals: int = 2) -> str:
    if beta is None or abs(beta) >= 1000:
        return number(beta)
    return f"{beta:z.{decimals}f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def phrase(value: Any, *, exact: bool = False) -> str:
    """Any JSON value on one line, such as "normal, mean 100, cov 0.1". Inputs are `exact`; results are rounded."""
    match value:
        case None:
            return NULL
        case bool():
            return "yes" if value else "no"
        case int() | float():
            return repr(value).removesuffix(".0") if exact else number(value, padded=True)
        case list():
            nested = any(isinstance(item, dict | list) for item in value)
            return ("; " if nested else ", ").join(phrase(item, exact=exact) for item in value) or "none"
        case dict():
            return ", ".join(_entry(key, item, exact) for key, item in value.items()) or "none"
    return str(value)


def _entry(key: str, value: Any, exact: bool) -> str:
    text = phrase(value, exact=exact)
    if isinstance(value, dict | list):
        return f"{key} ({text})"
    return text if key == "type" else f"{key} {text}"


def json_text(value: Any, *, width: int = 110, indent: str = "", taken: int = 0) -> str:
    """JSON to read and edit: whatever fits on a line, of which a key has `taken` some, stays on one."""
    line = printable(json.dumps(value, ensure_ascii=False))
    if not (isinstance(value, dict | list) and value) or len(indent) + taken + len(line) <= width:
        return line
    inner = indent + "  "
    nested = partial(json_text, width=width, indent=inner)
    if isinstance(value, dict):
        keys = [f"{json_text(key)}: " for key in value]
        lines = [key + nested(item, taken=len(key)) for key, item in zip(keys, value.values(), strict=True)]
    elif all(isinstance(item, int | float) for item in value):
        lines = [row.removesuffix(",") for row in textwrap.wrap(line[1:-1], width - 12, break_long_words=False)]
    else:
        lines = [nested(item) for item in value]
    return f"{line[0]}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{line[-1]}"
