"""The page at `/` and its files. It calls only this service, and learns the queries from their table."""

import hashlib
import json
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import PurePath
from string import Template

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import HTMLResponse

from withstand.contract.version import VERSION
from withstand.queries import QUERIES
from withstand.report.text import json_text
from withstand_service.http.access import PAGE_FILES

_FOLDER = files(__package__) / "page"
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}
"""Not left to `mimetypes`: on Windows it may call a script plain text, which no browser runs as a module."""
_EDITOR_LETTERS = 60
_PAGE_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
}
_FILE_HEADERS = {"Cache-Control": "max-age=31536000, immutable"}


def playground_routes() -> APIRouter:
    router = APIRouter(include_in_schema=False)

    @router.get("/")
    def playground() -> HTMLResponse:
        return HTMLResponse(_markup(), headers=_PAGE_HEADERS)

    @router.get(PAGE_FILES + "/{edition}/{path:path}")
    async def page_file(edition: str, path: str) -> Response:
        if edition != _edition() or path not in _files():
            raise HTTPException(404)
        return Response(_files()[path], headers=_FILE_HEADERS, media_type=_MEDIA_TYPES[PurePath(path).suffix])

    return router


@cache
def _markup() -> str:
    markup = Template((_FOLDER / "index.html").read_text("utf-8"))
    return markup.substitute(version=VERSION, queries=_queries(), files=f".{PAGE_FILES}/{_edition()}")


def _queries() -> str:
    """JSON that cannot end the element that holds it."""
    queries = [
        {
            "name": query.name,
            "summary": query.summary,
            "hasPf": query.has_pf,
            "examples": [
                {"title": title, "text": json_text(body, width=_EDITOR_LETTERS)}
                for title, body in query.examples.items()
            ],
        }
        for query in QUERIES.values()
    ]
    return json.dumps(queries).replace("<", "\\u003c")


@cache
def _files() -> dict[str, bytes]:
    """The scripts and styles, by their path in the folder. A caller's path is looked up here, never on the disk."""
    return dict(_walk(_FOLDER, ""))


@cache
def _edition() -> str:
    """A digest of the files, which stands in their address: a browser may keep them, yet never mixes two releases."""
    return hashlib.sha256(b"".join(content for _, content in sorted(_files().items()))).hexdigest()[:12]


def _walk(folder: Traversable, prefix: str) -> Iterator[tuple[str, bytes]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _walk(entry, f"{prefix}{entry.name}/")
        elif PurePath(entry.name).suffix in _MEDIA_TYPES:
            yield prefix + entry.name, entry.read_bytes()
