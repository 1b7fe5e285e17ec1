"""How connections to SQLite and to PostgreSQL are made."""

import sqlite3
import time
from typing import Any

import sqlalchemy as sa

WAIT_SECONDS = 5
_SQLITE_BUSY_SECONDS = 30
_RECONNECT_SECONDS = 0.5
# Without the times, a server that vanishes without closing its sockets holds a caller for a quarter of an hour.
# Without the encoding, a database in SQL_ASCII gives bytes for text.
_POSTGRESQL_DEFAULTS = {
    "connect_timeout": "3",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "tcp_user_timeout": "10000",
    "client_encoding": "utf8",
}


def engine_for(text: str, **pooling: Any) -> sa.Engine:
    url = sa.make_url(text)
    on_sqlite = url.get_backend_name() == "sqlite"
    if not on_sqlite:
        url = url.set(drivername="postgresql+psycopg", query={**_POSTGRESQL_DEFAULTS, **url.query})
    pooling = {"pool_timeout": WAIT_SECONDS} | pooling
    engine = sa.create_engine(url, pool_pre_ping=not on_sqlite, hide_parameters=True, **pooling)
    sa.event.listen(engine, "connect", _configure_sqlite if on_sqlite else _configure_postgresql)
    return engine


def patient_engine(url: str, size: int) -> sa.Engine:
    """An engine that waits for a server that is down.

    It is for DBOS, which doubles its pause after each failure, and would sleep for up to 90 s after a long outage.
    """
    engine = engine_for(url, pool_size=size, max_overflow=0, pool_timeout=None)

    @sa.event.listens_for(engine, "do_connect")
    def connect(dialect: Any, _: object, arguments: Any, parameters: Any) -> Any:
        while True:
            try:
                return dialect.connect(*arguments, **parameters)
            except dialect.loaded_dbapi.OperationalError:
                time.sleep(_RECONNECT_SECONDS)

    return engine


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = "IMMEDIATE"
    for pragma in (f"busy_timeout={_SQLITE_BUSY_SECONDS * 1000}", "foreign_keys=ON", "synchronous=FULL"):
        connection.execute(f"PRAGMA {pragma}")


def _configure_postgresql(connection: Any, _: object) -> None:
    """A process that freezes inside a transaction must not keep its job locked for ever."""
    connection.execute("SET idle_in_transaction_session_timeout = '60s'")
    connection.commit()
