"""The connection to the database, made when it is first needed and again after every outage."""

import logging
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions, WorkflowStatus
from dbos import error as dbos_error
from sqlalchemy import exc

from withstand_service.jobs.engines import WAIT_SECONDS, engine_for
from withstand_service.jobs.outages import Cause, Unavailable, reporting_outages
from withstand_service.jobs.schema import APPLICATION, APPLICATION_VERSION, METADATA, QUEUE, WORKFLOW, jobs

_LETTING_GO = timedelta(minutes=1)
FIRST = 1
"""The priority of every task but a chunk. The lowest runs first."""

# Left alone, DBOS writes plain text, and warns several times a second of an outage that we report once.
logging.getLogger("dbos").addHandler(logging.NullHandler())
logging.getLogger("dbos").setLevel(logging.ERROR)
# It also reports an error when a task is withdrawn just as a worker takes it, though that worker finds nothing to do.
logging.getLogger("dbos").addFilter(
    lambda record: not (record.exc_info and record.exc_info[0] is dbos_error.DBOSAwaitedWorkflowCancelledError)
)


class Database:
    """Safe to share between threads."""

    def __init__(self, url: str) -> None:
        self._engine = engine_for(url)
        self.url = self._engine.url.render_as_string(hide_password=False)
        self._client = DBOSClient(
            system_database_engine=self._engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )
        self._migrated = threading.Event()
        self._migrating = threading.Lock()

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        """On SQLite the transaction begins with the first write, so one that reads in order to write locks first."""
        try:
            with reporting_outages():
                self._migrate()
                with self._engine.begin() as connection:
                    yield connection
        except Unavailable as outage:
            # The server may have come back with an empty database, and a file that is replaced must be opened anew.
            if isinstance(outage.__cause__, exc.ProgrammingError) or outage.cause is Cause.DAMAGED:
                self._migrated.clear()
            if outage.cause in (Cause.DAMAGED, Cause.READ_ONLY):
                self._engine.dispose()
            raise

    def enqueue(self, connection: sa.Connection, job_id: str, task: int, priority: int = FIRST) -> None:
        """Queue a task if and when the transaction commits."""
        options = EnqueueOptions(
            workflow_name=WORKFLOW,
            queue_name=QUEUE,
            workflow_id=_workflow_id(job_id, task),
            app_version=APPLICATION_VERSION,
            priority=priority,
        )
        self._client.enqueue_in_transaction(connection, options, job_id, task)

    def withdraw(self, job_id: str, tasks: Iterable[int]) -> None:
        """Take tasks off the queue."""
        if workflows := [_workflow_id(job_id, task) for task in tasks]:
            with reporting_outages():
                self._client.cancel_workflows(workflows)

    def busy_workers(self) -> set[str]:
        """The workers to which DBOS has handed a task that is not finished."""
        return {workflow.executor_id for workflow in self._workflows(status="PENDING") if workflow.executor_id}

    def next_turn(self) -> int:
        """The priority of the chunk that runs next."""
        waiting = (workflow.priority or FIRST for workflow in self._workflows(status="ENQUEUED"))
        return min((priority for priority in waiting if priority > FIRST), default=FIRST + 1)

    def forget_finished(self, limit: int) -> None:
        """Remove DBOS's records of finished tasks, which nothing reads once their workers have let go of them."""
        before = (datetime.now(UTC) - _LETTING_GO).isoformat()
        if finished := self._workflows(status=["SUCCESS", "CANCELLED"], completed_before=before, limit=limit):
            with reporting_outages():
                self._client.delete_workflows([workflow.workflow_id for workflow in finished])

    def checkpoint(self) -> None:
        """Move what SQLite's write-ahead log holds into the file itself, so that a copy of that alone is whole."""
        if self._engine.dialect.name == "sqlite" and os.path.exists(f"{self._engine.url.database}-wal"):
            with reporting_outages(), self._engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        self._client.destroy()
        self._engine.dispose()

    def _workflows(self, **filters: Any) -> list[WorkflowStatus]:
        with reporting_outages():
            return self._client.list_workflows(**filters, load_input=False, load_output=False)

    def _migrate(self) -> None:
        if self._migrated.is_set():
            return
        if not self._migrating.acquire(timeout=WAIT_SECONDS):
            raise Unavailable("the database is still being opened")
        try:
            if not self._migrated.is_set():
                self._create_tables()
                self._migrated.set()
        finally:
            self._migrating.release()

    def _create_tables(self) -> None:
        if self._engine.dialect.name == "sqlite":
            with self._engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode=wal")
        DBOS.migrate(self.url)
        with self._engine.begin() as connection:
            lock(connection, "tables")
            METADATA.create_all(connection)
            for index in jobs.indexes:  # an earlier release's table lacks some
                index.create(connection, checkfirst=True)


def lock(connection: sa.Connection, name: str) -> None:
    """Wait for every other transaction that holds this name. It must be the first thing that a transaction does."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(f"{APPLICATION} {name}"))))


def _workflow_id(job_id: str, task: int) -> str:
    return f"{job_id}.{task}"
