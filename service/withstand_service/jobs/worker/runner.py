"""Runs the tasks that DBOS hands to this process, one at a time."""

import logging
import time
import traceback
from dataclasses import dataclass
from functools import partial

from withstand.contract.refusal import Refusal
from withstand_service.jobs import records
from withstand_service.jobs.database import Database
from withstand_service.jobs.models import JobError
from withstand_service.jobs.outages import patiently
from withstand_service.jobs.worker import ledger
from withstand_service.jobs.worker.ledger import Outcome, Task
from withstand_service.jobs.worker.work import compute
from withstand_service.logs import log
from withstand_service.settings import Settings

_STOP_SECONDS = 1.5


class _Unwanted(BaseException):
    """The job has ended. No `Exception`, so that nothing on the way up takes it for the fault of one asset."""


@dataclass
class _Attempt:
    """The computing thread's progress callback. It leaves the database to another thread, and so never waits."""

    task: Task
    began: float
    progress: float = 0.0
    unwanted_since: float | None = None

    def __call__(self, fraction: float) -> None:
        if self.unwanted_since is not None:
            raise _Unwanted
        self.progress = max(self.progress, min(float(fraction), 1.0))


class Runner:
    """One thread performs a task, while another oversees it."""

    def __init__(self, settings: Settings, database: Database, worker: str) -> None:
        self._settings, self._database, self._worker = settings, database, worker
        self._attempt: _Attempt | None = None

    def perform(self, job_id: str, number: int) -> None:
        """Returns only once the task is settled or its job has ended, for DBOS will not run it again."""
        task = patiently(lambda: ledger.claim(self._database, job_id, number, self._worker))
        if task is None:
            return
        attempt = _Attempt(task, time.monotonic())
        try:
            self._settle(attempt, self._outcome(attempt))
        except _Unwanted:
            pass
        except Exception as error:
            log("job_error", logging.ERROR, job_id=job_id, traceback=traceback.format_exc())
            detail = f"the worker met an unexpected {type(error).__name__}; its log has the details"
            self._settle(attempt, JobError(code="internal_error", detail=detail))

    def oversee(self) -> bool:
        """Store the task's progress, and stop it if its job has ended or is out of time. False if it will not stop."""
        if (attempt := self._attempt) is None:
            return True
        if attempt.unwanted_since is not None:
            return time.monotonic() - attempt.unwanted_since < _STOP_SECONDS
        if attempt.task.spent + time.monotonic() - attempt.began > self._settings.max_job_seconds:
            detail = (
                f"the job computed for more than the {self._settings.max_job_seconds:g} s allowed (max_job_seconds)"
            )
            self._settle(attempt, JobError(code="time_limit", detail=detail))
        if not ledger.report(self._database, attempt.task, attempt.progress):
            attempt.unwanted_since = time.monotonic()
        return True

    def _outcome(self, attempt: _Attempt) -> Outcome:
        self._attempt = attempt
        try:
            return compute(attempt.task, partial(self._read, attempt.task.job_id), self._settings, attempt)
        except Refusal as refusal:
            return JobError.of(refusal.under("body"))
        finally:
            self._attempt = None

    def _read(self, job_id: str, name: str) -> bytes:
        def read() -> bytes | None:
            with self._database.transaction() as connection:
                return records.read(connection, job_id, name)

        if (content := patiently(read)) is None:
            raise _Unwanted
        return content

    def _settle(self, attempt: _Attempt, outcome: Outcome) -> None:
        seconds = time.monotonic() - attempt.began
        patiently(lambda: ledger.settle(self._database, attempt.task, outcome, seconds))
