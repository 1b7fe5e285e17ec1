"""The changes to a job's rows that both its owner and its workers make, inside a transaction of theirs."""

import json
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from withstand_service.jobs.database import Database
from withstand_service.jobs.models import JobError, Status
from withstand_service.jobs.schema import UNFINISHED, Kind, Now, documents, jobs, tasks
from withstand_service.logs import log

BODY = "body"
RESULT = "result"


@dataclass(frozen=True)
class Ending:
    """A job that has just ended, and the tasks that it leaves in the queue."""

    job: sa.Row[Any]
    waiting: list[int]


def read(connection: sa.Connection, job_id: str, name: str) -> bytes | None:
    named = (documents.c.job_id == job_id) & (documents.c.name == name)
    content: bytes | None = connection.scalar(sa.select(documents.c.content).where(named))
    return content


def write(connection: sa.Connection, job_id: str, name: str, content: bytes) -> None:
    connection.execute(documents.insert(), {"job_id": job_id, "name": name, "content": content})


def add_task(connection: sa.Connection, job_id: str, number: int, kind: Kind, subject: str, share: float) -> None:
    connection.execute(
        tasks.insert(), {"job_id": job_id, "number": number, "kind": kind, "subject": subject, "share": share}
    )


def hold(connection: sa.Connection, job_id: str) -> sa.Row[Any] | None:
    """Lock an unfinished job, as every change to it or its tasks must begin by doing. None if it has ended."""
    unfinished = (jobs.c.id == job_id) & jobs.c.status.in_(UNFINISHED)
    return connection.execute(jobs.update().where(unfinished).values(status=jobs.c.status).returning(jobs)).first()


def end(connection: sa.Connection, job_id: str, status: Status, error: JobError | None = None) -> Ending:
    """Give a held job its final status. A worker that finds its task gone stops computing."""
    dropped = connection.execute(tasks.delete().where(tasks.c.job_id == job_id).returning(tasks)).all()
    connection.execute(documents.delete().where(documents.c.job_id == job_id, documents.c.name.not_in((BODY, RESULT))))
    final = jobs.update().where(jobs.c.id == job_id)
    final = final.values(status=status, finished_at=Now(), error=error and error.model_dump_json())
    if status == "succeeded":
        final = final.values(progress=1.0)
    waiting = [task.number for task in dropped if not task.done and task.worker is None]
    return Ending(connection.execute(final.returning(jobs)).one(), waiting)


def announce(database: Database, ending: Ending) -> None:
    """What follows the commit of an ending: the job's one line in the log, and tidying the queue."""
    job = ending.job
    log(
        "job",
        job_id=job.id,
        request_id=job.request_id,
        owner=job.owner or None,
        query=job.query,
        status=job.status,
        code=job.error and json.loads(job.error)["code"],
        queued_seconds=round((job.started_at or job.finished_at) - job.created_at, 3),
        running_seconds=job.started_at and round(job.finished_at - job.started_at, 3),
    )
    database.withdraw(job.id, ending.waiting)
