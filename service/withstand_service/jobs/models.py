"""A job, as its owner asks for it and sees it."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from withstand.contract.answers import Result
from withstand.contract.refusal import Fault, Refusal
from withstand.contract.requests import Model

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class JobRequest(Model):
    """A query to answer in the background."""

    query: Annotated[str, Field(strict=True)]
    """The name of the query's route, without the slash."""
    body: dict[str, Any]
    """What that route takes."""


class JobError(Result):
    """Why a job failed."""

    code: str
    """A stable name: that of a refusal, or `time_limit`, `worker_died`, `unknown_format` or `internal_error`."""
    detail: str
    """What went wrong, for people."""
    errors: list[Fault] = Field(default_factory=list)
    """The fields at fault."""

    @classmethod
    def of(cls, refusal: Refusal) -> Self:
        return cls(code=refusal.code, detail=str(refusal), errors=list(refusal.faults))


class Job(Result):
    """A query that is answered in the background."""

    id: str
    """The job's name in `/jobs/{id}`."""
    query: str
    """The query that it answers."""
    idempotency_key: str | None = None
    """The `Idempotency-Key` that it was sent with."""
    status: Status
    """`succeeded`, `failed` and `cancelled` are final."""
    progress: float
    """The fraction done, from 0 to 1. It falls back by the work that is lost with a worker."""
    created_at: datetime
    """When it was stored."""
    started_at: datetime | None
    """When a worker first took it."""
    finished_at: datetime | None
    """When it reached its final status."""
    error: JobError | None
    """Why it failed."""
    result: dict[str, Any] | None = None
    """The query's answer, once the job has succeeded. Null in a list of jobs."""

    @property
    def finished(self) -> bool:
        return self.finished_at is not None


class JobPage(Result):
    """A page of jobs."""

    jobs: list[Job]
    """The newest first, without their results."""
    next_cursor: str | None
    """The `cursor` of the next page; null on the last."""
