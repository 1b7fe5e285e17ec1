"""The routes' part in a register's upload and its preview, and their description."""

from fastapi import Request, Response
from starlette.routing import Route

from withstand.studies.assets.preview import PortfolioPreview
from withstand_service.answering import AnswerFormat, Reply
from withstand_service.forms import answer_form, order_from_form, preview_of_form, preview_of_json
from withstand_service.http.body import is_upload, read_body
from withstand_service.http.computing import compute, compute_for_job
from withstand_service.http.problems import check_parameters
from withstand_service.http.routes.schemas import Json, Schemas
from withstand_service.http.sending import hold, response_of
from withstand_service.jobs.pooled import Order
from withstand_service.registers.options import RegisterOptions

PREVIEW = "/portfolio/preview"

_PARTS = {
    "template": {"type": "string", "description": "The query's body as JSON, in a text field or a file."},
    "file": {"type": "string", "format": "binary", "description": "The register: CSV, XLSX or ODS."},
    "mapping": {"type": "string", "description": "A `RegisterMapping` as JSON, unless the headers are `id` and paths."},
}


async def answer_upload(request: Request, format: AnswerFormat) -> Reply:
    data = await read_body(request, "max_upload_bytes")
    return await compute(request, answer_form, request.headers["content-type"], data, format)


async def order_upload(request: Request) -> Order:
    data = await read_body(request, "max_upload_bytes")
    return await compute_for_job(request, order_from_form, request.headers["content-type"], data)


def preview_route() -> Route:
    async def answer(request: Request) -> Response:
        """Only its size bounds a register that a job would take, so its preview has no time limit either."""
        check_parameters(request, [])
        if is_upload(request):
            data = await read_body(request, "max_upload_bytes")
            content = await compute_for_job(request, preview_of_form, request.headers["content-type"], data)
        else:
            content = await compute_for_job(request, preview_of_json, await read_body(request))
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
