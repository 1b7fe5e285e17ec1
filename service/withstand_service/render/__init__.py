"""An answer as a table, a plot or a calculation sheet. Nothing here computes a result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from withstand.contract.answers import Answer
from withstand.report.base import Json, Report
from withstand_service.render.spreadsheet import spreadsheet

Format = Literal["csv", "svg", "html"]

MEDIA_TYPES: Mapping[Format, str] = {
    "csv": "text/csv; charset=utf-8",
    "svg": "image/svg+xml",
    "html": "text/html; charset=utf-8",
}
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"


@dataclass(frozen=True)
class Document:
    """What a response or a file needs."""

    content: bytes
    media_type: str
    headers: Mapping[str, str]


def render(query: str, body: Json, answer: Answer, format: Format) -> Document:
    """`body` is the request as it was written, which is how a sheet shows it."""
    headers = {
        "Content-Disposition": f'{"attachment" if format == "csv" else "inline"}; filename="{query}.{format}"',
        "Content-Security-Policy": _POLICY,
        "X-Content-Type-Options": "nosniff",
    }
    return Document(_text(Report(query, body, answer), format).encode(), MEDIA_TYPES[format], headers)


def _text(report: Report, format: Format) -> str:
    """Matplotlib and Jinja are slow to import, so they wait until they are needed."""
    if format == "csv":
        return spreadsheet(report)
    if format == "svg":
        from withstand_service.render.plots import plot

        return plot(report, captioned=True)
    from withstand_service.render.sheet import sheet

    return sheet(report, _POLICY)
