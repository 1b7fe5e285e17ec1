"""The routes' part in a file's upload and a register's preview, and their description."""

from fastapi import Request, Response
from pydantic import BaseModel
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
from withstand_service.registers.options import RegisterOptions, SampleOptions

PREVIEW = "/portfolio/preview"

_FILES = {
    "template": {"type": "string", "description": "The query's body as JSON, in a text field or a file."},
    "file": {"type": "string", "format": "binary", "description": "CSV, XLSX or ODS."},
}
_MAPPING = {"type": "string", "description": "A `RegisterMapping` as JSON, unless the headers are `id` and paths."}


async def answer_upload(request: Request, name: str, format: AnswerFormat) -> Reply:
    data = await read_body(request, "max_upload_bytes")
    return await compute(request, answer_form, name, request.headers["content-type"], data, format)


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
        "requestBody": json_body | {"content": dict(json_body["content"])},
        "responses": {"200": {"description": "The preview.", "content": answer}},
    }


def describe_forms(schemas: Schemas) -> dict[str, Json]:
    """By route, the form's entry in the `content` of its request body."""
    register, sample = _described(RegisterOptions) | {"mapping": _MAPPING}, _described(SampleOptions)
    queries = register["query"] | {"enum": [*register["query"]["enum"], "fit"]}
    queries["description"] = "The query to ask of every asset of a register, or `fit`."
    forms = {
        "/portfolio": ("RegisterForm", "A register to rank.", register, ["query", "template", "file"]),
        "/portfolio/preview": ("PreviewForm", "A register to preview.", register, ["file"]),
        "/fit": ("FitForm", "Data to fit; `template` is the body without `data`.", sample, ["file"]),
        "/jobs": (
            "JobForm",
            "That of `/portfolio` or `/fit`.",
            sample | register | {"query": queries},
            ["query", "file"],
        ),
    }
    return {path: _form(schemas, *form) for path, form in forms.items()}


def _form(schemas: Schemas, name: str, description: str, fields: Json, required: list[str]) -> Json:
    form = {
        "type": "object",
        "description": f"{description} A refusal says when an option is needed.",
        "properties": {"query": fields["query"]} | _FILES | fields,
        "required": required,
        "additionalProperties": False,
    }
    return {"multipart/form-data": {"schema": schemas.add(name, form)}}


def _described(options: type[BaseModel]) -> Json:
    return {name: _plain(field) for name, field in options.model_json_schema()["properties"].items()}


def _plain(field: Json) -> Json:
    """A form has no null."""
    kind: Json = field.get("anyOf", [field])[0]
    return {key: value for key, value in kind.items() if key != "title"} | {"description": field["description"]}
