"""One route for each row of the table of queries.

They are Starlette's plain routes: the body goes to the pool as bytes, so FastAPI has nothing to validate or convert.
`openapi.py` describes them.
"""

from typing import get_args

from fastapi import Request, Response
from starlette.routing import Route

from withstand.contract.refusal import Refusal, unknown
from withstand.queries import QUERIES
from withstand_service.answering import AnswerFormat, answer_json
from withstand_service.forms import UPLOADED
from withstand_service.http.body import is_upload, read_body
from withstand_service.http.computing import compute
from withstand_service.http.problems import check_parameters
from withstand_service.http.routes.uploads import answer_upload, preview_route
from withstand_service.http.sending import hold, response_of
from withstand_service.render import check_format

FORMATS: tuple[AnswerFormat, ...] = get_args(AnswerFormat)
FORMAT_HELP = (
    "`csv` gives the answer's main table, `svg` its plot, `html` a calculation sheet, and `xlsx` a portfolio's "
    "workbook. This alone chooses the format: the list of media types, which sets `Accept`, does not."
)


def query_routes() -> list[Route]:
    return [*map(_route, QUERIES), preview_route()]


def _route(name: str) -> Route:
    async def answer(request: Request) -> Response:
        noted = request.state.noted
        noted["query"] = name
        check_format(name, format := _format(request))
        if name in UPLOADED and is_upload(request):
            reply = await answer_upload(request, name, format)
        else:
            reply = await compute(request, answer_json, name, await read_body(request), format)
        if reply.warnings:
            noted["warnings"] = reply.warnings
        hold(request, request.state.held, reply.content)
        return response_of(reply.content, media_type=reply.media_type, headers=reply.headers)

    return Route(f"/{name}", answer, methods=["POST"], name=name)


def _format(request: Request) -> AnswerFormat:
    if not request.scope["query_string"]:
        return "json"
    check_parameters(request, ["format"])
    if (wanted := request.query_params.get("format", "json")) not in FORMATS:
        raise Refusal("format", unknown("format", wanted, FORMATS))
    return wanted
