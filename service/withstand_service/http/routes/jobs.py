"""The routes of jobs."""

import asyncio
import re
from collections.abc import Callable
from contextlib import ExitStack
from time import monotonic
from typing import Annotated, TypeVar, TypeVarTuple

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from withstand.contract.refusal import Refusal, quote
from withstand.queries import QUERIES, query_named
from withstand_service.answering import AnswerFormat
from withstand_service.http.body import is_upload, read_body
from withstand_service.http.buffers import Buffers
from withstand_service.http.computing import compute_for_job
from withstand_service.http.problems import RETRY_SOON, HttpProblem, check_parameters
from withstand_service.http.routes.queries import FORMAT_HELP
from withstand_service.http.routes.uploads import order_upload
from withstand_service.http.sending import hold, response_of
from withstand_service.jobs.models import Job, JobPage, JobRequest, Status
from withstand_service.jobs.pooled import order_from_json, render_stored, request_of_row
from withstand_service.jobs.records import BODY, RESULT
from withstand_service.jobs.store import Filters, JobStore, KeyReused, NoSuchJob, QueueFull
from withstand_service.render import MEDIA_TYPES, WORKBOOK, Document, check_format

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_LONGEST_WAIT = 300.0
_PAUSES = (0.025, 0.5)
_POLLS_A_SECOND = 500
"""What all long polls together may ask of the database."""
_NO_JOB = "there is no such job: it may have been deleted, have expired, or belong to another key"

JobId = Annotated[str, Path(description="The job's `id`.")]


async def _known_parameters(request: Request) -> None:
    check_parameters(request, [parameter.alias for parameter in request.scope["route"].dependant.query_params])


router = APIRouter(prefix="/jobs", tags=["jobs"], dependencies=[Depends(_known_parameters)])


@router.post(
    "",
    summary="Store a query, to be answered in the background",
    status_code=202,
    response_model=Job,
    response_description="The job is stored. `Location` is where to poll it.",
    responses={
        409: {"description": "The `Idempotency-Key` was used for another request."},
        429: {"description": "This key has too many unfinished jobs."},
    },
)
async def submit_job(
    request: Request,
    idempotency_key: Annotated[
        str | None,
        Header(min_length=1, max_length=255, description="Sending the same request with it again gives the same job."),
    ] = None,
) -> Response:
    """The body is validated at once. A register is uploaded as the same form that `/portfolio` takes."""
    state = request.state
    if is_upload(request):
        order = await order_upload(request)
    else:
        order = await compute_for_job(request, order_from_json, await read_body(request))
    job = await _ask(request, JobStore.submit, order, state.owner, idempotency_key, state.request_id)
    state.noted["job_id"] = job.id
    location = f"{request.scope.get('root_path', '')}/jobs/{job.id}"
    return response_of(*await _with_result(request, job), status=202, headers={"Location": location})


@router.get("", summary="List jobs, the newest first", response_description="A page of jobs.")
async def list_jobs(
    request: Request,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most jobs on the page.")] = 100,
    cursor: Annotated[str, Query(description="The `next_cursor` of the page before.")] = "",
    status: Annotated[Status | None, Query(description="Only jobs with this status.")] = None,
    query: Annotated[
        str | None, Query(description="Only jobs of this query.", json_schema_extra={"enum": [*QUERIES]})
    ] = None,
    idempotency_key: Annotated[str | None, Query(description="Only the job that was sent with this key.")] = None,
) -> JobPage:
    if not re.fullmatch(r"[0-9]{0,18}", cursor):
        raise Refusal("cursor", f"{quote(cursor)} is not the `next_cursor` of a page")
    wanted = Filters(status, None if query is None else query_named(query).name, idempotency_key)
    return await _ask(request, JobStore.page, request.state.owner, limit, int(cursor) if cursor else None, wanted)


@router.get("/{id}", summary="Poll a job", response_model=Job, response_description="The job.")
async def get_job(
    request: Request,
    id: JobId,
    wait: Annotated[
        float,
        Query(ge=0, allow_inf_nan=False, description="Hold on until the job ends, for at most this many seconds."),
    ] = 0,
) -> Response:
    """A wait ends after 300 s, and when the server shuts down, so check `status`."""
    began, wait = monotonic(), min(wait, _LONGEST_WAIT)
    while not (job := await _ask(request, JobStore.get, id, request.state.owner)).finished:
        waited = monotonic() - began
        if waited >= wait or request.app.state.stopping.is_set():
            break
        pause = max(min(waited / 5, _PAUSES[1]), _PAUSES[0], request.state.in_flight / _POLLS_A_SECOND)
        with request.state.client:
            await asyncio.sleep(min(pause, wait - waited))
    return response_of(*await _with_result(request, job))


@router.get(
    "/{id}/request",
    summary="Get a job's request",
    response_model=JobRequest,
    response_description="The query and its body.",
)
async def get_job_request(
    request: Request,
    id: JobId,
    row: Annotated[int | None, Query(description="For a portfolio: the `row` of one asset.")] = None,
    sheet: Annotated[str | None, Query(description="That asset's `sheet`, where several were read.")] = None,
) -> Response:
    """As stored: sent to `/jobs` again, it gives the same result. With `row`, that asset's own query and body."""
    if row is None and sheet is not None:
        raise Refusal("row", "is required with `sheet`")
    job = await _ask(request, JobStore.get, id, request.state.owner)
    if row is not None and job.query != "portfolio":
        raise HttpProblem(404, "row_not_found", f"only a portfolio has rows, and this job is of {job.query}")
    body = await _document(request, job, BODY)
    if row is None:
        return response_of(f'{{"query":"{job.query}","body":'.encode(), body, b"}")
    if (own := await compute_for_job(request, request_of_row, body, row, sheet)) is None:
        place = f"row {row}" if sheet is None else f"row {row} of the sheet {quote(sheet)}"
        raise HttpProblem(404, "row_not_found", f"the job has no asset in {place}")
    hold(request, request.state.held, own)
    return response_of(own)


@router.get(
    "/{id}/result",
    summary="Get a job's result alone",
    response_model=dict[str, object],
    responses={
        200: {
            "description": "The query's answer.",
            "content": {kind.split(";")[0]: {"schema": {"type": "string"}} for kind in MEDIA_TYPES.values()}
            | {WORKBOOK: {"schema": {"type": "string", "format": "binary"}}},
        },
        409: {"description": "The job has not finished, has failed, or was cancelled."},
    },
)
async def get_job_result(
    request: Request,
    id: JobId,
    format: Annotated[AnswerFormat, Query(description=FORMAT_HELP)] = "json",
) -> Response:
    job = await _ask(request, JobStore.get, id, request.state.owner)
    check_format(job.query, format)
    if job.status != "succeeded":
        raise _no_result(job)
    if format == "json":
        return response_of(await _document(request, job, RESULT))

    async def draw(held: ExitStack) -> Document:
        body, result = await _document(request, job, BODY), await _document(request, job, RESULT)
        document = await compute_for_job(request, render_stored, job.query, body, result, format)
        hold(request, held, document.content)
        return document

    document = await request.state.buffers.share(request.state.held, (job.id, format), draw)
    return response_of(document.content, media_type=document.media_type, headers=document.headers)


@router.post("/{id}/cancel", summary="Cancel a job", response_model=Job, response_description="The job.")
async def cancel_job(request: Request, id: JobId) -> Response:
    """A job that has already ended stays as it is."""
    job = await _ask(request, JobStore.cancel, id, request.state.owner)
    return response_of(*await _with_result(request, job))


@router.delete("/{id}", summary="Delete a job", status_code=204, response_description="The job is gone.")
async def delete_job(request: Request, id: JobId) -> None:
    """An unfinished job is cancelled first."""
    await _ask(request, JobStore.delete, id, request.state.owner)


async def _ask(request: Request, method: Callable[[JobStore, *Arguments], T], *arguments: *Arguments) -> T:
    """Call the store off the event loop, and turn what it declines into problems."""
    try:
        return await run_in_threadpool(lambda: method(request.state.store, *arguments))
    except NoSuchJob:
        raise HttpProblem(404, "job_not_found", _NO_JOB) from None
    except KeyReused:
        detail = "this Idempotency-Key belongs to a job with another query or body; use a new key"
        raise HttpProblem(409, "idempotency_key_reused", detail) from None
    except QueueFull:
        allowed = f"{request.state.settings.max_queued_jobs:,} unfinished jobs allowed (max_queued_jobs)"
        detail = f"you already have the {allowed}; wait for one to end, or cancel one"
        raise HttpProblem(429, "too_many_jobs", detail, RETRY_SOON) from None


async def _document(request: Request, job: Job, name: str) -> bytes:
    """A job's body or result, packed. However many read it at once, the server holds one copy."""

    async def read(held: ExitStack) -> bytes:
        stored = await _ask(request, JobStore.document, job, name)
        hold(request, held, stored)
        return stored

    buffers: Buffers = request.state.buffers
    return await buffers.share(request.state.held, (job.id, name), read)


async def _with_result(request: Request, job: Job) -> tuple[bytes, ...]:
    """The parts of a job's JSON. Its result is set in as stored, unread: it may be large, and of an earlier release."""
    result = await _document(request, job, RESULT) if job.status == "succeeded" else b"null"
    return job.model_dump_json(exclude={"result"}).encode()[:-1], b',"result":', result, b"}"


def _no_result(job: Job) -> HttpProblem:
    if job.error:
        return HttpProblem(409, "job_failed", f"the job failed ({job.error.code}): {job.error.detail}")
    if job.finished:
        return HttpProblem(409, "job_cancelled", "the job was cancelled, and has no result")
    detail = f"the job is still {job.status}; /jobs/{job.id}?wait=20 holds on for its end"
    return HttpProblem(409, "job_not_finished", detail, RETRY_SOON)
