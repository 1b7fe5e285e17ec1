"""The connection to the database, made when it is first needed and again after every outage."""

import logging
import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions, WorkflowStatus
from dbos import error as dbos_error
from sqlalchemy import exc

from withstand_service.jobs.schema import APPLICATION, APPLICATION_VERSION, METADATA, QUEUE, WORKFLOW, jobs

_WAIT_SECONDS = 5
_SQLITE_BUSY_SECONDS = 30
_LETTING_GO = timedelta(minutes=1)
# Without these, a server that vanishes without closing its sockets holds a caller for a quarter of an hour.
_POSTGRESQL_DEFAULTS = {
    "connect_timeout": "3",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "tcp_user_timeout": "10000",
}

# Left alone, DBOS writes plain text, and warns several times a second of an outage that we report once.
logging.getLogger("dbos").addHandler(logging.NullHandler())
logging.getLogger("dbos").setLevel(logging.ERROR)
# It also reports an error when a task is withdrawn just as a worker takes it, though that worker finds nothing to do.
logging.getLogger("dbos").addFilter(
    lambda record: not (record.exc_info and record.exc_info[0] is dbos_error.DBOSAwaitedWorkflowCancelledError)
)


class Unavailable(Exception):
    """The database cannot be used just now. The message is the driver's: for the log, and not for a client."""


class Database:
    """Safe to share between threads."""

    def __init__(self, url: str) -> None:
        self._engine = _engine(sa.make_url(url))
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
        with _reporting_outages():
            self._migrate()
            try:
                with self._engine.begin() as connection:
                    yield connection
            except exc.ProgrammingError:
                self._migrated.clear()  # the tables are gone: the server has come back with an empty database
                raise

    def enqueue(self, connection: sa.Connection, job_id: str, task: int, priority: int = 1) -> None:
        """Queue a task if and when the transaction commits. The lowest priority runs first."""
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
            with _reporting_outages():
                self._client.cancel_workflows(workflows)

    def busy_workers(self) -> set[str]:
        """The workers to which DBOS has handed a task that is not finished."""
        return {workflow.executor_id for workflow in self._workflows(status="PENDING") if workflow.executor_id}

    def forget_finished(self, limit: int) -> None:
        """Remove DBOS's records of finished tasks, which nothing reads once their workers have let go of them."""
        before = (datetime.now(UTC) - _LETTING_GO).isoformat()
        if finished := self._workflows(status=["SUCCESS", "CANCELLED"], completed_before=before, limit=limit):
            with _reporting_outages():
                self._client.delete_workflows([workflow.workflow_id for workflow in finished])

    def close(self) -> None:
        self._client.destroy()
        self._engine.dispose()

    def _workflows(self, **filters: Any) -> list[WorkflowStatus]:
        with _reporting_outages():
            return self._client.list_workflows(**filters, load_input=False, load_output=False)

    def _migrate(self) -> None:
        if self._migrated.is_set():
            return
        if not self._migrating.acquire(timeout=_WAIT_SECONDS):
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


def _engine(url: sa.URL) -> sa.Engine:
    on_sqlite = url.get_backend_name() == "sqlite"
    if not on_sqlite:
        url = url.set(drivername="postgresql+psycopg", query={**_POSTGRESQL_DEFAULTS, **url.query})
    engine = sa.create_engine(url, pool_pre_ping=not on_sqlite, pool_timeout=_WAIT_SECONDS, hide_parameters=True)
    sa.event.listen(engine, "connect", _configure_sqlite if on_sqlite else _configure_postgresql)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = "IMMEDIATE"
    for pragma in (f"busy_timeout={_SQLITE_BUSY_SECONDS * 1000}", "foreign_keys=ON", "synchronous=FULL"):
        connection.execute(f"PRAGMA {pragma}")


def _configure_postgresql(connection: Any, _: object) -> None:
    """A process that freezes inside a transaction must not keep its job locked for ever."""
    connection.execute("SET idle_in_transaction_session_timeout = '60s'")
    connection.commit()


@contextmanager
def _reporting_outages() -> Iterator[None]:
    try:
        yield
    except (exc.IntegrityError, exc.DataError):
        raise  # these are about what was written, and trying again would not help
    except exc.DBAPIError as error:
        raise Unavailable(str(error.orig)) from error
    except (exc.TimeoutError, dbos_error.DBOSInitializationError) as error:
        raise Unavailable(str(error)) from error
