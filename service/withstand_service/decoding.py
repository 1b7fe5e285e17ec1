"""From the bytes of a body or a file to a JSON value."""

import json
import sys
from collections import Counter
from typing import Any

from withstand.contract.refusal import Refusal, quote
from withstand_service.settings import DEFAULT_SETTINGS, Settings

_LARGEST = sys.float_info.max
_LONGEST_NAME = 200


class _Repeated(str):
    """Stands for an object that has this name twice, until its path is known."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any] | _Repeated:
    members = dict(pairs)
    if len(members) == len(pairs):
        return members
    return _Repeated(Counter(name for name, _ in pairs).most_common(1)[0][0])


_decode = json.JSONDecoder(object_pairs_hook=_object).decode


def decode_json(data: bytes, settings: Settings = DEFAULT_SETTINGS) -> Any:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.

    What comes out can be written as JSON again and means the same to every reader: no name is repeated, every number
    is finite, and every text is Unicode.
    """
    text = _text(data)
    if len(text) > settings.max_json_values:  # else it cannot hold that many
        settings.check("max_json_values", sum(map(text.count, ",[{")), "", "values")
    try:
        value = _decode(text)
    except json.JSONDecodeError as error:
        raise _unreadable(_diagnose(text, error)) from None
    except ValueError:
        raise _unreadable("the body holds a whole number with thousands of digits") from None
    except RecursionError:
        raise _too_deep(settings.max_json_depth) from None
    _check(value, 0, settings.max_json_depth)
    return value


def _text(data: bytes) -> str:
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if error.end >= len(error.object) and error.reason.startswith(("truncated", "unexpected end")):
            raise _unreadable("the body is cut off in the middle of a character") from None
        name = encoding[:6].rstrip("-").upper()
        raise _unreadable(f"the body is not {name} text (byte {error.start:,}); save or send it as UTF-8") from None


def _diagnose(text: str, error: json.JSONDecodeError) -> str:
    start = text.lstrip()[:1]
    if not start:
        return "the body is empty; send a JSON object"
    if start == "'":
        return "the body starts with a single quote, which Windows' cmd does not remove; send a file: curl -d @FILE"
    if error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated string"):
        return f"the body is cut off: its JSON is still open where it ends, after {len(text):,} characters"
    cause = error.msg.removesuffix(" at")
    place = f"line {error.lineno}, column {error.colno}, before {quote(text[error.pos : error.pos + 20])}"
    return f"the body is not JSON: {cause[0].lower()}{cause[1:]} at {place}"


def _check(value: Any, depth: int, deepest: int) -> None:
    kind = type(value)
    if kind is float or kind is int:
        if not -_LARGEST <= value <= _LARGEST:
            raise Refusal("", "must be a finite number, not NaN or infinity")
    elif kind is str:
        _check_text(value)
    elif kind is _Repeated:
        raise Refusal(_printable(value), "is given twice, so it is unclear which is meant")
    elif kind is dict or kind is list:
        if depth == deepest:
            raise _too_deep(deepest)
        if kind is list and _are_finite(value):
            return
        for key, item in value.items() if kind is dict else enumerate(value):
            try:
                if isinstance(key, str):
                    _check_text(key)
                _check(item, depth + 1, deepest)
            except Refusal as refusal:
                raise refusal.under(_printable(str(key))) from None


def _are_finite(items: list[Any]) -> bool:
    """Whether they are all finite numbers, found with no call for each. False may only mean that their sum is not."""
    try:
        return bool(sum(map(abs, items)) <= _LARGEST)
    except (TypeError, OverflowError):
        return False


def _check_text(text: str) -> None:
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError:
            raise Refusal("", "holds half of a surrogate pair, which is no character") from None


def _printable(name: str) -> str:
    return name[:_LONGEST_NAME].encode(errors="replace").decode()


def _unreadable(cause: str) -> Refusal:
    return Refusal("", cause, "invalid_json")


def _too_deep(deepest: int) -> Refusal:
    return Refusal("", f"is nested deeper than the {deepest} levels allowed (max_json_depth)", "limit_exceeded")
