"""Runs the tasks that DBOS hands to this process, one at a time."""

import logging
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from withstand.contract.refusal import Refusal
from withstand_service.jobs import ledger, records
from withstand_service.jobs.database import Database, Unavailable
from withstand_service.jobs.ledger import Outcome, Task
from withstand_service.jobs.models import JobError
from withstand_service.jobs.work import compute
from withstand_service.logs import log
from withstand_service.settings import Settings

T = TypeVar("T")

_RETRY_SECONDS = 0.5


class _Unwanted(BaseException):
    """The job has ended. No `Exception`, so that nothing on the way up takes it for the fault of one asset."""


class _OutOfTime(BaseException):
    """The job has used up its time."""


@dataclass
class _Attempt:
    """The computing thread's progress callback. It leaves the database to the main thread, and so never waits."""

    task: Task
    deadline: float
    progress: float = 0.0
    wanted: bool = True

    def __call__(self, fraction: float) -> None:
        if not self.wanted:
            raise _Unwanted
        if time.monotonic() > self.deadline:
            raise _OutOfTime
        self.progress = max(self.progress, min(float(fraction), 1.0))


class Runner:
    def __init__(self, settings: Settings, database: Database, worker: str) -> None:
        self._settings, self._database, self._worker = settings, database, worker
        self._attempt: _Attempt | None = None

    def perform(self, job_id: str, number: int) -> None:
        """Returns only once the task is settled or its job has ended, for DBOS will not run it again."""
        task = patiently(lambda: ledger.claim(self._database, job_id, number, self._worker))
        if task is None:
            return
        began = time.monotonic()
        self._attempt = _Attempt(task, began + self._settings.max_job_seconds - task.spent)
        try:
            self._settle(task, self._outcome(self._attempt), began)
        except _Unwanted:
            pass
        except Exception as error:
            log("job_error", logging.ERROR, job_id=job_id, traceback=traceback.format_exc())
            detail = f"the worker met an unexpected {type(error).__name__}; its log has the details"
            self._settle(task, JobError(code="internal_error", detail=detail), began)
        finally:
            self._attempt = None

    def report(self) -> None:
        """Store the running task's progress, and stop it if its job has ended."""
        if attempt := self._attempt:
            attempt.wanted = ledger.report(self._database, attempt.task, attempt.progress)

    def _outcome(self, attempt: _Attempt) -> Outcome:
        def read(name: str) -> bytes:
            content = patiently(lambda: self._read(attempt.task.job_id, name))
            if content is None:
                raise _Unwanted
            return content

        try:
            return compute(attempt.task, read, self._settings, attempt)
        except Refusal as refusal:
            return JobError.of(refusal.under("body"))
        except _OutOfTime:
            allowed = f"{self._settings.max_job_seconds:g} s allowed (max_job_seconds)"
            return JobError(code="time_limit", detail=f"the job computed for longer than the {allowed}")

    def _read(self, job_id: str, name: str) -> bytes | None:
        with self._database.transaction() as connection:
            return records.read(connection, job_id, name)

    def _settle(self, task: Task, outcome: Outcome, began: float) -> None:
        seconds = time.monotonic() - began
        patiently(lambda: ledger.settle(self._database, task, outcome, seconds))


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
