"""An answer as a table, a plot, a calculation sheet or a workbook. Nothing here computes a result."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal
from urllib.parse import quote

from withstand.contract.answers import Answer
from withstand.contract.limits import Limits
from withstand.contract.progress import Progress, silent
from withstand.contract.refusal import Refusal
from withstand.queries import QUERIES
from withstand.report.base import Json, Report
from withstand_service.render.spreadsheet import as_csv, spreadsheet

Format = Literal["csv", "svg", "html"]

MEDIA_TYPES: Mapping[Format, str] = {
    "csv": "text/csv; charset=utf-8",
    "svg": "image/svg+xml",
    "html": "text/html; charset=utf-8",
}
WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_LONGEST_FILE_NAME = 80  # letters of three bytes, within the usual 255
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"


@dataclass(frozen=True)
class Document:
    """What a response or a file needs."""

    content: bytes
    media_type: str
    headers: Mapping[str, str]


def render(query: str, body: Json, answer: Answer, format: Format) -> Document:
    """`body` is the request as it was written, which is how a sheet shows it."""
    report = QUERIES[query].report(body, answer)
    return Document(_content(report, format), MEDIA_TYPES[format], _headers(query, report.title, format))


def render_ranking(
    body: dict[str, Any],
    result: Callable[[], Iterable[bytes]],
    format: Literal[Format, "xlsx"],
    limits: Limits,
    progress: Progress = silent,
) -> Document:
    """Of a portfolio, whose answer `result` gives as blocks of JSON: it may be too large to hold in any other form."""
    from withstand_service.registers import results

    headers = _headers("portfolio", body.get("title"), format)
    if format == "xlsx":
        from withstand_service.registers.workbooks.writer import workbook

        return Document(workbook(body, result(), limits, progress), WORKBOOK, headers)
    if format == "csv":
        return Document(as_csv(*results.table_of(result, progress)), MEDIA_TYPES[format], headers)
    return render("portfolio", body, results.abridged(result(), progress), format)


def check_format(query: str, format: str) -> None:
    if format == "xlsx" and query != "portfolio":
        raise Refusal("format", f"xlsx is for a portfolio; {query} gives its table as csv")


def _headers(query: str, title: str | None, suffix: str) -> dict[str, str]:
    disposition = "attachment" if suffix in ("csv", "xlsx") else "inline"
    return {
        "Content-Disposition": f"{disposition}; {_file_name(query, title, suffix)}",
        "Content-Security-Policy": _POLICY,
        "X-Content-Type-Options": "nosniff",
    }


def _file_name(query: str, title: str | None, suffix: str) -> str:
    """The title, as far as every file system takes it; in ASCII, and by RFC 6266 in full."""
    name = " ".join(re.findall(r"[\w()+,'#&-]+(?:\.\w+)*", title or ""))[:_LONGEST_FILE_NAME].strip(" .")
    if not name or name.isascii():
        return f'filename="{name or query}.{suffix}"'
    return f"filename=\"{query}.{suffix}\"; filename*=UTF-8''{quote(name)}.{suffix}"


def _content(report: Report[Any], format: Format) -> bytes:
    """Matplotlib and Jinja are slow to import, so they wait until they are needed."""
    if format == "csv":
        return spreadsheet(report)
    if format == "svg":
        from withstand_service.render.plots import plot

        return plot(report, captioned=True).encode()
    from withstand_service.render.sheet import sheet

    return sheet(report, _POLICY).encode()
