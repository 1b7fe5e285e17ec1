"""A register uploaded as a multipart form, to /portfolio or to /jobs. It becomes an ordinary body, in the pool."""

import logging
from io import BytesIO
from typing import Any, cast

from fastapi import Request
from python_multipart import FormParser
from python_multipart.multipart import Field, File, parse_options_header

from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand.queries import QUERIES
from withstand_service.answering import AnswerFormat, Reply, reply_of
from withstand_service.http.body import read_body
from withstand_service.http.computing import compute, compute_for_job
from withstand_service.http.routes.schemas import Json, Schemas
from withstand_service.jobs.pooled import Order, order_of
from withstand_service.pool import Work
from withstand_service.registers import RegisterOptions, read_register

PORTFOLIO = QUERIES["portfolio"]

_MOST_PARTS = 20
_PARTS = {
    "template": {"type": "string", "description": "The query's body as JSON, in a text field or a file."},
    "file": {"type": "string", "format": "binary", "description": "CSV or XLSX, whose headers are `id` and paths."},
}

logging.getLogger("python_multipart").setLevel(logging.CRITICAL)  # it logs each fault that it also raises


async def answer_upload(request: Request, format: AnswerFormat) -> Reply:
    data = await read_body(request, "max_upload_bytes")
    return await compute(request, _answer, request.headers["content-type"], data, format)


async def order_upload(request: Request) -> Order:
    data = await read_body(request, "max_upload_bytes")
    return await compute_for_job(request, _order, request.headers["content-type"], data)


def describe_form(schemas: Schemas) -> Json:
    """The form's entry in the `content` of an OpenAPI request body."""
    options = RegisterOptions.model_json_schema()
    fields = {name: _plain(field) for name, field in options["properties"].items()}
    form = {
        "type": "object",
        "description": "A register as a file, ranked as by `/portfolio`. A refusal says when an option is needed.",
        "properties": {"query": fields["query"]} | _PARTS | fields,
        "required": ["query", *_PARTS],
        "additionalProperties": False,
    }
    return {"multipart/form-data": {"schema": schemas.add("RegisterForm", form)}}


def _plain(field: Json) -> Json:
    """A form has no null."""
    kind: Json = field.get("anyOf", [field])[0]
    return {key: value for key, value in kind.items() if key != "title"} | {"description": field["description"]}


def _answer(work: Work, content_type: str, data: bytes, format: AnswerFormat) -> Reply:
    body = _body(work, content_type, data)
    answer = PORTFOLIO.solve(PORTFOLIO.parse(body, work.settings), progress=work.progress)
    return reply_of(PORTFOLIO.name, body, answer, format)


def _order(work: Work, content_type: str, data: bytes) -> Order:
    PORTFOLIO.parse(body := _body(work, content_type, data), work.settings)
    return order_of(PORTFOLIO.name, body)


def _body(work: Work, content_type: str, data: bytes) -> dict[str, Any]:
    parts = _parts(content_type, data)
    fields = {name: part.decode(errors="replace") for name, part in parts.items() if part and name not in _PARTS}
    for name in _PARTS:
        if name not in parts:
            raise Refusal(name, "is required: the form needs `query`, `template` and `file`")
    return read_register(parts["file"], parts["template"], parse(RegisterOptions, fields), work.settings, work.progress)


def _parts(content_type: str, data: bytes) -> dict[str, bytes]:
    """Any part may be sent as text or as a file."""
    parts: dict[str, bytes] = {}
    ended = []

    def keep(part: Field | File) -> None:
        name = (part.field_name or b"")[:200].decode(errors="replace")
        if name in parts:
            raise Refusal(name, "is given twice, so it is unclear which is meant")
        if len(parts) == _MOST_PARTS:
            raise _unreadable(f"has more than {_MOST_PARTS} parts")
        parts[name] = (part.value or b"") if isinstance(part, Field) else cast(BytesIO, part.file_object).getvalue()

    try:
        boundary, in_memory = (
            parse_options_header(content_type)[1].get(b"boundary"),
            {"MAX_MEMORY_FILE_SIZE": len(data)},
        )
        FormParser("multipart/form-data", keep, keep, lambda: ended.append(True), boundary, config=in_memory).write(
            data
        )
    except Refusal:
        raise
    except ValueError:
        raise _unreadable("is not the multipart form that its Content-Type says; let your client set that") from None
    if not ended:
        raise _unreadable("is cut off before the end of its form")
    return parts


def _unreadable(cause: str) -> Refusal:
    return Refusal("", f"the body {cause}", "invalid_form")
