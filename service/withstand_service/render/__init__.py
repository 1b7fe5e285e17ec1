"""An answer as a table, a plot or a calculation sheet. Nothing here computes a result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Format = Literal["csv", "svg", "html"]

MEDIA_TYPES: Mapping[Format, str] = {
    "csv": "text/csv; charset=utf-8",
    "svg": "image/svg+xml",
    "html": "text/html; charset=utf-8",
}


@dataclass(frozen=True)
class Document:
    """What a response or a file needs."""

    content: bytes
    media_type: str
    headers: Mapping[str, str]


def render(query: str, body: Mapping[str, Any], answer: Mapping[str, Any], format: Format) -> Document:
    """`body` and `answer` are plain JSON values, so that a stored result is shown as it was stored."""
    raise NotImplementedError(format)
