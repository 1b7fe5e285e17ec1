"""Which workers are alive: DBOS itself does not notice a dead one.

A worker is registered from before it takes a task until it stops or dies, and never returns under the same id. So a
workflow that is pending with an unregistered worker can always be queued again.
"""

import sqlalchemy as sa

from withstand_service.jobs.database import Database
from withstand_service.jobs.schema import Now, workers
from withstand_service.jobs.worker import ledger


def register(database: Database, worker: str) -> None:
    with database.transaction() as connection:
        connection.execute(workers.delete().where(workers.c.id == worker))  # an earlier try may have committed unseen
        connection.execute(workers.insert().values(id=worker, seen_at=Now()))


def beat(database: Database, worker: str) -> bool:
    """False if the worker has been deregistered."""
    with database.transaction() as connection:
        return connection.execute(workers.update().where(workers.c.id == worker).values(seen_at=Now())).rowcount > 0


def silences(database: Database) -> dict[str, float]:
    """The registered workers, with the seconds since each one's last heartbeat."""
    with database.transaction() as connection:
        rows = connection.execute(sa.select(workers.c.id, (Now() - workers.c.seen_at).label("silence")))
        return {row.id: row.silence for row in rows}


def deregister(database: Database, worker: str, death: str | None, max_attempts: int) -> None:
    """`death` completes "the worker ...", and counts against the task that it held. None is an orderly stop."""
    ledger.release(database, worker, death, max_attempts)
    with database.transaction() as connection:
        connection.execute(workers.delete().where(workers.c.id == worker))
