"""What every worker does beside computing: its heartbeat, taking over from the dead, and removing old jobs."""

import logging
import time
from itertools import count

import sqlalchemy as sa
from dbos import DBOS

from withstand_service.jobs.database import Database
from withstand_service.jobs.outages import Unavailable, patiently
from withstand_service.jobs.schema import Now, jobs
from withstand_service.jobs.worker import heartbeats
from withstand_service.jobs.worker.runner import Runner
from withstand_service.logs import log
from withstand_service.settings import Settings

_TICK_SECONDS = 0.3
_TICKS_A_BEAT = 3
_GRACE_SHARE = 1 / 6
_BATCH = 200


def maintain(settings: Settings, database: Database, runner: Runner, worker: str) -> None:
    """Returns when the process must end: it has been deregistered, or its task does not stop when told to."""
    timeout = settings.worker_timeout_seconds
    grace = max(timeout * _GRACE_SHARE, 2 * _TICK_SECONDS * _TICKS_A_BEAT)
    connected = time.monotonic()
    for tick in count():
        began = time.monotonic()
        try:
            if not runner.oversee():
                log("worker_stuck", logging.WARNING, worker=worker)
                heartbeats.deregister(database, worker, None, settings.max_job_attempts)
                return
            if tick % _TICKS_A_BEAT == 0:
                if not heartbeats.beat(database, worker):
                    return
                # An outage silences everyone, so the others first get some time to be heard again.
                if time.monotonic() - began > grace:
                    connected = time.monotonic()
                if time.monotonic() - connected > grace:
                    _deregister_the_silent(settings, database)
                _recover_orphans(database)
                remove_old(database, settings.job_retention_days)
        except Unavailable:
            patiently(lambda: heartbeats.beat(database, worker))
            connected = time.monotonic()
        time.sleep(_TICK_SECONDS)


def _deregister_the_silent(settings: Settings, database: Database) -> None:
    for worker, silence in heartbeats.silences(database).items():
        if silence > settings.worker_timeout_seconds:
            death = f"gave no sign of life for {silence:.0f} s"
            log("worker_died", logging.WARNING, worker=worker, cause=death)
            heartbeats.deregister(database, worker, death, settings.max_job_attempts)


def _recover_orphans(database: Database) -> None:
    """The heartbeats are read second, so that they have every live worker that the first reading names."""
    busy = database.busy_workers()
    if gone := busy - heartbeats.silences(database).keys():
        DBOS.recover_workflows(sorted(gone))


def remove_old(database: Database, retention_days: float) -> None:
    database.forget_finished(_BATCH)
    with database.transaction() as connection:
        cutoff = connection.execute(sa.select(Now())).scalar_one() - retention_days * 86_400
        if old := connection.scalars(sa.select(jobs.c.id).where(jobs.c.finished_at < cutoff).limit(_BATCH)).all():
            connection.execute(jobs.delete().where(jobs.c.id.in_(old)))
