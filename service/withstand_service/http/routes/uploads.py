"""A register uploaded as a multipart form, which becomes an ordinary body in the pool; and its preview."""

import logging
from io import BytesIO
from typing import cast

from fastapi import Request, Response
from python_multipart import FormParser
from python_multipart.multipart import Field, File, parse_options_header
from starlette.routing import Route

from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand.queries import QUERIES
from withstand.studies.assets import PortfolioRequest
from withstand.studies.assets.preview import PortfolioPreview, preview
from withstand_service.answering import AnswerFormat, Reply, reply_of
from withstand_service.decoding import decode_json
from withstand_service.http.body import is_upload, read_body
from withstand_service.http.computing import compute, compute_for_job
from withstand_service.http.problems import check_parameters
from withstand_service.http.routes.schemas import Json, Schemas
from withstand_service.http.sending import hold, response_of
from withstand_service.jobs.pooled import Order, order_of
from withstand_service.pool import Work
from withstand_service.registers.options import FileOptions, RegisterOptions
from withstand_service.registers.register import Upload, preview_file, read_register

PORTFOLIO = QUERIES["portfolio"]
PREVIEW = "/portfolio/preview"

_MOST_PARTS = 20
_FINGERPRINTED = ("rows", "unread", "notes")
_PARTS = {
    "template": {"type": "string", "description": "The query's body as JSON, in a text field or a file."},
    "file": {"type": "string", "format": "binary", "description": "The register: CSV, XLSX or ODS."},
    "mapping": {"type": "string", "description": "A `RegisterMapping` as JSON, unless the headers are `id` and paths."},
}

logging.getLogger("python_multipart").setLevel(logging.CRITICAL)  # it logs each fault that it also raises


async def answer_upload(request: Request, format: AnswerFormat) -> Reply:
    data = await read_body(request, "max_upload_bytes")
    return await compute(request, _answer, request.headers["content-type"], data, format)


async def order_upload(request: Request) -> Order:
    data = await read_body(request, "max_upload_bytes")
    return await compute_for_job(request, _order, request.headers["content-type"], data)


def preview_route() -> Route:
    async def answer(request: Request) -> Response:
        """Only its size bounds a register that a job would take, so its preview has no time limit either."""
        check_parameters(request, [])
        if is_upload(request):
            data = await read_body(request, "max_upload_bytes")
            content = await compute_for_job(request, _preview_of_form, request.headers["content-type"], data)
        else:
            content = await compute_for_job(request, _preview_of_json, await read_body(request))
        hold(request, request.state.held, encoded := content.encode())
        return response_of(encoded, media_type="application/json")

    return Route(PREVIEW, answer, methods=["POST"], name="portfolio_preview")


def describe_preview(json_body: Json, schemas: Schemas) -> Json:
    """The route's operation, from the request body of /portfolio in JSON."""
    answer = {"application/json": {"schema": schemas.of_answer(PortfolioPreview, "PortfolioPreview")}}
    return {
        "tags": ["queries"],
        "summary": "How a register would be read, with no pf computed",
        "description": "It takes what `/portfolio` does. A form with no query, template or mapping gives the headers.",
        "operationId": "portfolio_preview",
        "requestBody": json_body | {"content": json_body["content"] | _form(schemas, "PreviewForm", ["file"])},
        "responses": {"200": {"description": "The preview.", "content": answer}},
    }


def describe_form(schemas: Schemas) -> Json:
    """The form's entry in the `content` of an OpenAPI request body."""
    return _form(schemas, "RegisterForm", ["query", "template", "file"])


def _form(schemas: Schemas, name: str, required: list[str]) -> Json:
    options = RegisterOptions.model_json_schema()
    fields = {name: _plain(field) for name, field in options["properties"].items()}
    form = {
        "type": "object",
        "description": "A register as a file, ranked as by `/portfolio`. A refusal says when an option is needed.",
        "properties": {"query": fields["query"]} | _PARTS | fields,
        "required": required,
        "additionalProperties": False,
    }
    return {"multipart/form-data": {"schema": schemas.add(name, form)}}


def _plain(field: Json) -> Json:
    """A form has no null."""
    kind: Json = field.get("anyOf", [field])[0]
    return {key: value for key, value in kind.items() if key != "title"} | {"description": field["description"]}


def _answer(work: Work, content_type: str, data: bytes, format: AnswerFormat) -> Reply:
    body = _upload(work, _parts(content_type, data)).body
    answer = PORTFOLIO.solve(PORTFOLIO.parse(body, work.settings), progress=work.progress)
    return reply_of(work, PORTFOLIO.name, body, answer, format)


def _order(work: Work, content_type: str, data: bytes) -> Order:
    """With no mapping, the fingerprint covers what format 1 stores of a file, so that a retry finds such a job."""
    PORTFOLIO.parse(body := _upload(work, _parts(content_type, data)).body, work.settings)
    same = body if "mapping" in body else body | {"source": {name: body["source"][name] for name in _FINGERPRINTED}}
    return order_of(PORTFOLIO.name, body, same)


def _preview_of_json(work: Work, data: bytes) -> str:
    request = parse(PortfolioRequest, decode_json(data, work.settings), work.settings)
    return preview(request, work.progress).model_dump_json()


def _preview_of_form(work: Work, content_type: str, data: bytes) -> str:
    parts = _parts(content_type, data)
    if "file" not in parts or any(parts.get(name) for name in ("query", "template", "mapping")):
        return _upload(work, parts).preview(work.settings, work.progress).model_dump_json()
    later = RegisterOptions.model_fields.keys() - FileOptions.model_fields.keys()
    options = parse(FileOptions, {name: text for name, text in _fields(parts).items() if name not in later})
    return preview_file(parts["file"], options, work.settings, work.progress).model_dump_json()


def _upload(work: Work, parts: dict[str, bytes]) -> Upload:
    for name in ("template", "file"):
        if name not in parts:
            raise Refusal(name, "is required: the form needs `query`, `template` and `file`")
    options, mapping = parse(RegisterOptions, _fields(parts)), parts.get("mapping") or None
    return read_register(parts["file"], parts["template"], mapping, options, work.settings, work.progress)


def _fields(parts: dict[str, bytes]) -> dict[str, str]:
    return {name: part.decode(errors="replace") for name, part in parts.items() if part and name not in _PARTS}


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
