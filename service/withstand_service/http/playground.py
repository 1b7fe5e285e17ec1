"""The page at `/`, on which to try a query. It loads nothing, and calls only this service."""

import base64
import hashlib
import json
from importlib.resources import files
from string import Template

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from withstand.contract.version import VERSION
from withstand.queries import QUERIES
from withstand.report.text import json_text


def playground_routes() -> APIRouter:
    folder = files(__package__) / "page"
    markup, style, script = ((folder / name).read_text("utf-8") for name in ("page.html", "page.css", "page.js"))
    page = Template(markup).substitute(version=VERSION, style=style, script=script, examples=_examples())
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    router = APIRouter()

    @router.get("/", include_in_schema=False)
    async def playground() -> HTMLResponse:
        return HTMLResponse(page, headers={"Content-Security-Policy": policy})

    return router


def _examples() -> str:
    """JSON that cannot end the element that holds it."""
    examples = [
        {"query": query.name, "summary": query.summary, "title": title, "body": json_text(body, width=72)}
        for query in QUERIES.values()
        for title, body in query.examples.items()
    ]
    return json.dumps(examples).replace("<", "\\u003c")
