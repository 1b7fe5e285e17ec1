"""Jobs as the HTTP process handles them. Every method blocks, and raises `Unavailable` while the database is down."""

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from withstand_service.jobs import records
from withstand_service.jobs.database import Database, lock
from withstand_service.jobs.models import Job, JobError, JobPage, Status
from withstand_service.jobs.outages import Unavailable
from withstand_service.jobs.pooled import Order
from withstand_service.jobs.readiness import Readiness
from withstand_service.jobs.schema import FORMAT, NOBODY, UNFINISHED, Now, jobs, workers
from withstand_service.settings import Settings

_ID = re.compile(r"[0-9a-f]{32}")
_TRIAL_BYTES = 2**18
"""More than a job usually needs, so that the last free pages of a full disk do not pass for its cure."""


class NoSuchJob(Exception):
    """It never was, has been removed, or is another owner's."""


class KeyReused(Exception):
    """The idempotency key belongs to another request."""


class QueueFull(Exception):
    """The owner has as many unfinished jobs as are allowed."""


@dataclass(frozen=True)
class Filters:
    """What the jobs in a list must have."""

    status: Status | None = None
    query: str | None = None
    idempotency_key: str | None = None

    def searches(self, owners: Iterable[str]) -> Iterator[sa.Select[Any]]:
        """One for each owner and each spelling of the key, so that an index answers each and nothing is sorted."""
        wanted = {"status": self.status, "query": self.query}
        search = jobs.select().filter_by(**{name: value for name, value in wanted.items() if value})
        for owner in owners:
            if (key := self.idempotency_key) is None:
                yield search.filter_by(owner=owner).order_by(jobs.c.number.desc())
            elif "\0" not in key:  # no header holds one, and PostgreSQL cannot be asked for it
                for stored in {key, key.encode().decode("latin-1")}:  # a header is stored byte for byte
                    yield search.filter_by(owner=owner, idempotency_key=stored)


_ALL = Filters()


@dataclass(frozen=True, kw_only=True)
class Census:
    queued: int = 0
    running: int = 0
    succeeded: int = 0
    failed: int = 0
    cancelled: int = 0
    workers: int


class JobStore:
    """`owner` is the name of the caller's key, or None where no keys are set."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._database = Database(settings.database_url)
        self._readiness = Readiness(self._try_writing)

    def submit(self, order: Order, owner: str | None, key: str | None = None, request_id: str | None = None) -> Job:
        """Store and queue a job in one transaction, or return the one that its idempotency key already made."""
        try:
            with self._database.transaction() as connection:
                return _job(self._submit(connection, order, owner or NOBODY, key, request_id))
        except Unavailable as outage:
            self._readiness.note(outage)
            raise

    def get(self, job_id: str, owner: str | None) -> Job:
        """The job without its result."""
        if not _ID.fullmatch(job_id):  # PostgreSQL cannot even be asked for some texts
            raise NoSuchJob
        with self._database.transaction() as connection:
            row = connection.execute(jobs.select().where(jobs.c.id == job_id)).first()
        if row is None or row.owner not in _reachable(owner):
            raise NoSuchJob
        return _job(row)

    def document(self, job: Job, name: str) -> bytes:
        """A job's body or result, packed as it was stored."""
        with self._database.transaction() as connection:
            content = records.read(connection, job.id, name)
        if content is None:
            raise NoSuchJob
        return content

    def page(self, owner: str | None, limit: int, before: int | None, wanted: Filters = _ALL) -> JobPage:
        """The newest jobs that came before the one of that number."""
        earlier = sa.true() if before is None else jobs.c.number < before
        searches = [search.where(earlier).limit(limit + 1) for search in wanted.searches(_reachable(owner))]
        with self._database.transaction() as connection:
            rows = [row for search in searches for row in connection.execute(search)]
        rows.sort(key=lambda row: row.number, reverse=True)
        cursor = str(rows[limit - 1].number) if len(rows) > limit else None
        return JobPage(jobs=[_job(row) for row in rows[:limit]], next_cursor=cursor)

    def cancel(self, job_id: str, owner: str | None) -> Job:
        """A job that has already ended stays as it is."""
        self.get(job_id, owner)
        with self._database.transaction() as connection:
            ending = records.end(connection, job_id, "cancelled") if records.hold(connection, job_id) else None
        if ending:
            records.announce(self._database, ending)
        return self.get(job_id, owner)

    def delete(self, job_id: str, owner: str | None) -> None:
        self.cancel(job_id, owner)
        with self._database.transaction() as connection:
            connection.execute(jobs.delete().where(jobs.c.id == job_id))

    def ping(self) -> None:
        """Raises unless a job could be stored."""
        with self._database.transaction() as connection:
            connection.execute(sa.select(workers.c.id).limit(1)).all()
        self._readiness.check()

    def census(self) -> Census:
        """The jobs of all owners, and the live workers on all machines."""
        by_status = sa.select(jobs.c.status, sa.func.count()).group_by(jobs.c.status)
        alive = sa.select(sa.func.count()).where(workers.c.seen_at > Now() - self._settings.worker_timeout_seconds)
        with self._database.transaction() as connection:
            counts = dict(connection.execute(by_status).all())
            return Census(**counts, workers=connection.execute(alive).scalar_one())

    def close(self) -> None:
        self._database.close()

    def _submit(
        self, connection: sa.Connection, order: Order, owner: str, key: str | None, request_id: str | None
    ) -> sa.Row[Any]:
        lock(connection, f"owner {owner}")
        same_key = jobs.select().where(jobs.c.owner == owner, jobs.c.idempotency_key == key)
        if key is not None and (earlier := connection.execute(same_key).first()):
            if earlier.fingerprint != order.fingerprint:
                raise KeyReused
            return earlier
        unfinished = sa.select(sa.func.count()).where(jobs.c.status.in_(UNFINISHED), jobs.c.owner == owner)
        if connection.execute(unfinished).scalar_one() >= self._settings.max_queued_jobs:
            raise QueueFull
        job = _insert(connection, order, owner=owner, idempotency_key=key, request_id=request_id)
        self._database.enqueue(connection, job.id, 0)
        return job

    def _try_writing(self, after_refusal: bool) -> None:
        """Store a job and remove it, in one transaction, so that nobody sees it."""
        body = os.urandom(_TRIAL_BYTES if after_refusal else 0)
        with self._database.transaction() as connection:
            job = _insert(connection, Order("", body, ""), owner=NOBODY)
            connection.execute(jobs.delete().where(jobs.c.id == job.id))


def _insert(connection: sa.Connection, order: Order, **sender: str | None) -> sa.Row[Any]:
    new = jobs.insert().values(
        id=uuid.uuid4().hex,
        format=FORMAT,
        fingerprint=order.fingerprint,
        query=order.query,
        status="queued",
        created_at=Now(),
        **sender,
    )
    job = connection.execute(new.returning(jobs)).one()
    records.write(connection, job.id, records.BODY, order.body)
    records.add_task(connection, job.id, 0, "start", "this job", 1.0)
    return job


def _reachable(owner: str | None) -> set[str]:
    return {NOBODY, owner or NOBODY}


def _job(row: sa.Row[Any]) -> Job:
    error = row.error and JobError.model_validate_json(row.error)
    return Job.model_validate({**row._mapping, "error": error, "idempotency_key": _as_sent(row.idempotency_key)})


def _as_sent(key: str | None) -> str | None:
    """Clients send a header as UTF-8 or as Latin-1."""
    with suppress(UnicodeError):
        return key and key.encode("latin-1").decode()
    return key
