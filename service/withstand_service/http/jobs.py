"""The routes of jobs."""

import asyncio
import re
from collections.abc import Callable
from time import monotonic
from typing import Annotated, TypeVar, TypeVarTuple

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from withstand.contract.refusal import Refusal, quote, unknown
from withstand_service.answering import AnswerFormat
from withstand_service.http.body import is_upload, read_body
from withstand_service.http.computing import compute
from withstand_service.http.problems import RETRY_SOON, HttpProblem
from withstand_service.http.uploads import order_upload
from withstand_service.jobs.models import Job, JobPage
from withstand_service.jobs.pooled import order_from_json, render_stored
from withstand_service.jobs.records import BODY, RESULT
from withstand_service.jobs.store import JobStore, KeyReused, NoSuchJob, QueueFull
from withstand_service.render import MEDIA_TYPES

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_LONGEST_WAIT = 300.0
_PAUSES = (0.025, 0.5)
_JSON = "application/json"
_NO_JOB = "there is no such job: it may have been deleted, have expired, or belong to another key"

JobId = Annotated[str, Path(description="The job's `id`.")]


async def _known_parameters(request: Request) -> None:
    known = [parameter.alias for parameter in request.scope["route"].dependant.query_params]
    for name in request.query_params:
        if name not in known:
            raise Refusal(name[:200], unknown("parameter", name, known))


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
        order = await compute(request, order_from_json, await read_body(request))
    job = await _ask(request, JobStore.submit, order, state.owner, idempotency_key, state.request_id)
    state.noted["job_id"] = job.id
    location = f"{request.scope.get('root_path', '')}/jobs/{job.id}"
    return Response(await _with_result(request, job), 202, {"Location": location}, _JSON)


@router.get("", summary="List jobs, the newest first", response_description="A page of jobs.")
async def list_jobs(
    request: Request,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most jobs on the page.")] = 100,
    cursor: Annotated[str, Query(description="The `next_cursor` of the page before.")] = "",
) -> JobPage:
    if not re.fullmatch(r"[0-9]{0,18}", cursor):
        raise Refusal("cursor", f"{quote(cursor)} is not the `next_cursor` of a page")
    return await _ask(request, JobStore.page, request.state.owner, limit, int(cursor) if cursor else None)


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
        if waited >= wait or request.app.state.stopping.is_set() or await request.is_disconnected():
            break
        await asyncio.sleep(min(max(waited / 5, _PAUSES[0]), _PAUSES[1], wait - waited))
    return Response(await _with_result(request, job), media_type=_JSON)


@router.get(
    "/{id}/result",
    summary="Get a job's result alone",
    response_model=dict[str, object],
    responses={
        200: {
            "description": "The query's answer.",
            "content": {kind.split(";")[0]: {"schema": {"type": "string"}} for kind in MEDIA_TYPES.values()},
        },
        409: {"description": "The job has not finished, has failed, or was cancelled."},
    },
)
async def get_job_result(
    request: Request,
    id: JobId,
    format: Annotated[AnswerFormat, Query(description="The table, the plot or a calculation sheet.")] = "json",
) -> Response:
    job = await _ask(request, JobStore.get, id, request.state.owner)
    if job.status != "succeeded":
        raise _no_result(job)
    result = await _ask(request, JobStore.document, job, RESULT)
    if format == "json":
        return Response(result, media_type=_JSON)
    body = await _ask(request, JobStore.document, job, BODY)
    document = await compute(request, render_stored, job.query, body, result, format)
    return Response(document.content, media_type=document.media_type, headers=document.headers)


@router.post("/{id}/cancel", summary="Cancel a job", response_model=Job, response_description="The job.")
async def cancel_job(request: Request, id: JobId) -> Response:
    """A job that has already ended stays as it is."""
    job = await _ask(request, JobStore.cancel, id, request.state.owner)
    return Response(await _with_result(request, job), media_type=_JSON)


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


async def _with_result(request: Request, job: Job) -> bytes:
    """The job as JSON. Its result is set in as stored, unread: it may be large, and of an earlier release."""
    result = await _ask(request, JobStore.document, job, RESULT) if job.status == "succeeded" else b"null"
    return b"".join((job.model_dump_json(exclude={"result"}).encode()[:-1], b',"result":', result, b"}"))


def _no_result(job: Job) -> HttpProblem:
    if job.error:
        return HttpProblem(409, "job_failed", f"the job failed ({job.error.code}): {job.error.detail}")
    if job.finished:
        return HttpProblem(409, "job_cancelled", "the job was cancelled, and has no result")
    detail = f"the job is still {job.status}; /jobs/{job.id}?wait=20 holds on for its end"
    return HttpProblem(409, "job_not_finished", detail, RETRY_SOON)
