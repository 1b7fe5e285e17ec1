"""Errors as RFC 9457 problems."""

import asyncio
import traceback
from collections.abc import Collection, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from withstand.contract.answers import Result
from withstand.contract.refusal import Fault, Refusal, join, nearest, quote, unknown
from withstand.queries import QUERIES
from withstand_service.jobs.outages import Unavailable
from withstand_service.pool import Busy

MEDIA_TYPE = "application/problem+json"
RETRY_SOON = {"Retry-After": "2"}


class Problem(Result):
    """Why a request has no answer (RFC 9457)."""

    type: str = "about:blank"
    """Always `about:blank`: `code` tells problems apart."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    code: str
    """A stable name for the kind of problem."""
    detail: str
    """What went wrong, for people."""
    errors: list[Fault]
    """The fields at fault."""
    request_id: str | None = None
    """The id of the request, as in its `X-Request-ID` header and its line in the log."""


class HttpProblem(Exception):
    """Raised by a route for any error but a `Refusal`, `Busy` or `Unavailable`, which have their statuses."""

    def __init__(self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(detail)
        self.status, self.code, self.detail, self.headers = status, code, detail, headers


def _problem_in(error: BaseException, noted: dict[str, Any]) -> HttpProblem:
    """What the client is told of an error. What only the log may have goes into `noted`."""
    match error:
        case HttpProblem():
            return error
        case Refusal():
            return HttpProblem(422, error.code, str(error))
        case Busy():
            return HttpProblem(503, "busy", str(error), RETRY_SOON)
        case asyncio.CancelledError():
            return HttpProblem(503, "busy", "the server is stopping; send the request again", RETRY_SOON)
        case Unavailable():
            noted["cause"] = str(error)
            detail = f"the database of jobs {error.cause.value}; plain queries still work"
            return HttpProblem(503, "database_unavailable", detail, RETRY_SOON)
    noted["traceback"] = "".join(traceback.format_exception(error))
    return HttpProblem(500, "internal_error", "a fault in Withstand; the log has it under this request id")


def problem_response(request: Request, error: BaseException) -> Response:
    problem = _problem_in(error, request.state.noted)
    request.state.noted["code"] = problem.code
    body = Problem(
        title=HTTPStatus(problem.status).phrase,
        status=problem.status,
        code=problem.code,
        detail=problem.detail,
        errors=list(error.faults) if isinstance(error, Refusal) else [],
        request_id=request.state.request_id,
    )
    return Response(body.model_dump_json(), problem.status, problem.headers, MEDIA_TYPE)


def check_parameters(request: Request, known: Collection[str]) -> None:
    for name in request.query_params:
        if name not in known:
            raise Refusal(name[:200], unknown("parameter", name, known))


def install_handlers(app: FastAPI) -> None:
    """For the errors that FastAPI would answer in a form of its own. All others reach the middleware."""

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(request: Request, error: RequestValidationError) -> Response:
        faults = (Fault(join(*each["loc"][1:]), each["msg"].replace("Input should", "must")) for each in error.errors())
        return problem_response(request, Refusal.of(faults))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "_")
        return problem_response(request, HttpProblem(error.status_code, code, _explain(request, error), error.headers))


def _explain(request: Request, error: HTTPException) -> str:
    path = request.scope["path"]
    if error.status_code == HTTPStatus.NOT_FOUND:
        meant = nearest(path, (f"/{name}" for name in (*QUERIES, "jobs", "docs", "health", "ready", "metrics")))
        return f"there is nothing at {quote(path)}; " + (
            f"did you mean {meant}?" if meant else "/docs lists the routes"
        )
    if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
        return f"{quote(path)} does not take {request.method}; use {(error.headers or {}).get('Allow', 'GET')}"
    return error.detail
