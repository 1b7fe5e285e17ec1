"""Why the database cannot be used, from what its drivers raise."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum
from typing import TypeVar

from dbos import error as dbos_error
from sqlalchemy import exc

from withstand_service.logs import log

T = TypeVar("T")

_RETRY_SECONDS = 0.5


class Cause(Enum):
    """Each completes "the database of jobs ...", for a client. Only the first may pass by itself."""

    UNREACHABLE = "cannot be reached just now"
    FULL = "cannot grow: its disk or its quota is full"
    READ_ONLY = "is read-only"
    DAMAGED = "is damaged, and must be restored from a backup"


# By the start of SQLite's name for an error, or of PostgreSQL's SQLSTATE.
_CAUSES = {
    Cause.FULL: ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE", "SQLITE_IOERR_TRUNCATE", "53100"),
    Cause.READ_ONLY: ("SQLITE_READONLY", "25006", "42501"),
    Cause.DAMAGED: ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_IOERR_READ", "XX001", "XX002"),
}


class Unavailable(Exception):
    """The database cannot be used. The message is the driver's: for the log, and not for a client."""

    def __init__(self, message: str, cause: Cause = Cause.UNREACHABLE) -> None:
        super().__init__(message)
        self.cause = cause


@contextmanager
def reporting_outages() -> Iterator[None]:
    try:
        yield
    except (exc.IntegrityError, exc.DataError):
        raise  # these are about what was written, and trying again would not help
    except exc.DBAPIError as error:
        raise Unavailable(str(error.orig), _cause_of(error)) from error
    except (exc.TimeoutError, dbos_error.DBOSInitializationError) as error:
        raise Unavailable(str(error), _cause_of(error)) from error


def patiently(action: Callable[[], T]) -> T:
    """Try until the database is back."""
    logged = False
    while True:
        try:
            return action()
        except Unavailable as outage:
            if not logged:
                log("database_unavailable", logging.WARNING, cause=str(outage))
                logged = True
            time.sleep(_RETRY_SECONDS)


def _cause_of(error: BaseException | None) -> Cause:
    """The driver's error lies under those of SQLAlchemy and DBOS."""
    while error:
        code = getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""
        for cause, codes in _CAUSES.items():
            if code.startswith(codes):
                return cause
        error = error.__cause__ or error.__context__
    return Cause.UNREACHABLE
