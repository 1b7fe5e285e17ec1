"""Errors as RFC 9457 problems."""

from collections.abc import Iterable, Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response

from withstand.contract.answers import Result
from withstand.contract.refusal import Fault, Refusal


class FieldError(Result):
    """One thing wrong with a request."""

    field: str
    """The dotted path of the field; empty for the body as a whole."""
    message: str
    """The cause."""


class Problem(Result):
    """Why a request has no answer (RFC 9457)."""

    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    code: str
    """A stable name for the kind of problem."""
    detail: str
    """What went wrong, for people."""
    errors: list[FieldError]
    """The fields at fault."""


class HttpProblem(Exception):
    """Raised by a route for any error but a refusal, which is a 422 by itself."""

    def __init__(self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(detail)
        self.status, self.code, self.detail, self.headers = status, code, detail, headers


def problem_response(problem: HttpProblem, faults: Iterable[Fault] = ()) -> Response:
    body = Problem(
        title=HTTPStatus(problem.status).phrase,
        status=problem.status,
        code=problem.code,
        detail=problem.detail,
        errors=[FieldError(field=fault.field, message=fault.message) for fault in faults],
    )
    return Response(body.model_dump_json(), problem.status, problem.headers, "application/problem+json")


def install_handlers(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refused(request: Request, refusal: Refusal) -> Response:
        return problem_response(HttpProblem(422, refusal.code, str(refusal)), refusal.faults)

    @app.exception_handler(HttpProblem)
    async def failed(request: Request, problem: HttpProblem) -> Response:
        return problem_response(problem)
