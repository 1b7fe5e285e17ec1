"""What a worker records of a task.

A task may run more than once, and even twice at a time, when a worker is wrongly taken for dead. So every change here
is one transaction that first checks that the task is still open, and the first outcome to arrive is the one kept.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from withstand_service.jobs import records
from withstand_service.jobs.database import FIRST, Database
from withstand_service.jobs.models import JobError
from withstand_service.jobs.packing import unpack
from withstand_service.jobs.schema import Kind, Now, jobs, tasks

COMMON = "chunks"
"""The document of what a job's chunks have in common."""
_RANK_SHARE = 0.01


@dataclass(frozen=True)
class Task:
    job_id: str
    number: int
    kind: Kind
    format: int
    query: str
    spent: float
    """The seconds that the job's finished tasks had taken when this one began."""


@dataclass(frozen=True)
class Answered:
    result: bytes
    """Packed."""


@dataclass(frozen=True)
class Part:
    """What is stored of one chunk."""

    subject: str
    share: float
    content: bytes


@dataclass(frozen=True)
class Divided:
    """The job goes on as chunks, which become tasks 1, 2, 3 and so on."""

    common: bytes
    parts: Sequence[Part]


@dataclass(frozen=True)
class Assessed:
    """One chunk is done."""

    rows: bytes


Outcome = Answered | Divided | Assessed | JobError


def chunk_name(number: int) -> str:
    return f"chunk.{number}"


def rows_name(number: int) -> str:
    return f"rows.{number}"


def claim(database: Database, job_id: str, number: int, worker: str) -> Task | None:
    """Note that a worker has begun a task. None if there is nothing left to do."""
    with _open(database, job_id, number) as (connection, job):
        if job is None:
            return None
        mine = tasks.update().where(_is(job_id, number)).values(worker=worker)
        kind = connection.execute(mine.returning(tasks.c.kind)).scalar_one()
        started = sa.func.coalesce(jobs.c.started_at, Now())
        connection.execute(jobs.update().where(jobs.c.id == job_id).values(status="running", started_at=started))
    return Task(job_id, number, kind, job.format, job.query, job.seconds)


def report(database: Database, task: Task, progress: float) -> bool:
    """Record a task's progress, and say whether it is still wanted."""
    with _open(database, task.job_id, task.number) as (connection, job):
        if job is not None:
            held = _is(task.job_id, task.number) & tasks.c.worker.is_not(None)
            connection.execute(tasks.update().where(held).values(progress=progress))
            _add_up_progress(connection, task.job_id)
    return job is not None


def settle(database: Database, task: Task, outcome: Outcome, seconds: float) -> None:
    """Record a task's outcome, together with whatever follows from it."""
    ending, turn = None, database.next_turn() if isinstance(outcome, Divided) else FIRST
    with _open(database, task.job_id, task.number) as (connection, job):
        if job is None:
            return
        done = tasks.update().where(_is(task.job_id, task.number)).values(done=True, progress=1.0, worker=None)
        connection.execute(done.values(share=0.0) if isinstance(outcome, Divided) else done)
        connection.execute(jobs.update().where(jobs.c.id == task.job_id).values(seconds=job.seconds + seconds))
        match outcome:
            case Answered():
                # The server that stored a job in format 1 may still be running, and reads only plain JSON.
                result = outcome.result if task.format > 1 else unpack(outcome.result)
                records.write(connection, task.job_id, records.RESULT, result)
                ending = records.end(connection, task.job_id, "succeeded")
            case JobError():
                ending = records.end(connection, task.job_id, "failed", outcome)
            case Divided():
                _add_chunks(database, connection, task.job_id, outcome, turn)
            case Assessed():
                records.write(connection, task.job_id, rows_name(task.number), outcome.rows)
                _add_up_progress(connection, task.job_id)
                _rank_if_last(database, connection, task.job_id)
    if ending:
        records.announce(database, ending)


def release(database: Database, worker: str, death: str | None, max_attempts: int) -> None:
    """Free the task of a worker that is gone. `death` says how it died; a worker that was told to stop has none."""
    with database.transaction() as connection:
        held = connection.execute(sa.select(tasks.c.job_id, tasks.c.number).where(tasks.c.worker == worker)).all()
    for job_id, number in held:
        with _open(database, job_id, number) as (connection, job):
            freed = tasks.update().where(_is(job_id, number), tasks.c.worker == worker)
            freed = freed.values(worker=None, progress=0.0, crashes=tasks.c.crashes + (1 if death else 0))
            if job is None or (task := connection.execute(freed.returning(tasks)).first()) is None:
                continue
            if not death or task.crashes < max_attempts:
                _add_up_progress(connection, job_id)
                if task.kind == "start":
                    connection.execute(jobs.update().where(jobs.c.id == job_id).values(status="queued"))
                continue
            detail = f"{task.subject} lost its worker on attempt {task.crashes} of {max_attempts}: the worker {death}"
            ending = records.end(connection, job_id, "failed", JobError(code="worker_died", detail=detail))
        records.announce(database, ending)


@contextmanager
def _open(database: Database, job_id: str, number: int) -> Iterator[tuple[sa.Connection, sa.Row[Any] | None]]:
    """A transaction that holds the job, which is None unless this task of it is still to be done."""
    with database.transaction() as connection:
        job = records.hold(connection, job_id)
        is_open = job and connection.scalar(sa.select(~tasks.c.done).where(_is(job_id, number)))
        yield connection, job if is_open else None


def _is(job_id: str, number: int) -> sa.ColumnElement[bool]:
    return (tasks.c.job_id == job_id) & (tasks.c.number == number)


def _add_up_progress(connection: sa.Connection, job_id: str) -> None:
    total = sa.select(sa.func.sum(tasks.c.share * tasks.c.progress)).where(tasks.c.job_id == job_id)
    progress = min(connection.execute(total).scalar_one(), 1.0)
    connection.execute(jobs.update().where(jobs.c.id == job_id).values(progress=progress))


def _add_chunks(database: Database, connection: sa.Connection, job_id: str, division: Divided, turn: int) -> None:
    """The chunks' priorities count on from the present turn: other jobs go first, and portfolios take turns."""
    records.write(connection, job_id, COMMON, division.common)
    for number, part in enumerate(division.parts, 1):
        records.write(connection, job_id, chunk_name(number), part.content)
        records.add_task(connection, job_id, number, "chunk", part.subject, part.share * (1 - _RANK_SHARE))
        database.enqueue(connection, job_id, number, priority=turn + number - 1)


def _rank_if_last(database: Database, connection: sa.Connection, job_id: str) -> None:
    counts = sa.select(sa.func.count(), sa.func.count().filter(tasks.c.done)).where(tasks.c.job_id == job_id)
    total, done = connection.execute(counts).one()
    if done == total:
        records.add_task(connection, job_id, total, "rank", "the ranking of the assets", _RANK_SHARE)
        database.enqueue(connection, job_id, total)
