"""Keeps a number of worker processes running."""

import logging
import pickle
import signal
import subprocess
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from withstand_service.jobs.database import Database
from withstand_service.jobs.outages import Unavailable
from withstand_service.jobs.worker import heartbeats
from withstand_service.logs import log
from withstand_service.settings import Settings

_CHECK_SECONDS = 0.1
_RESTART_SECONDS = 0.5
_STOP_SECONDS = 8.0


@contextmanager
def supervising(settings: Settings, count: int) -> Iterator[None]:
    """Run `count` workers, and replace any that dies.

    They stop, and hand back their tasks, on leaving the block, or when this process ends in any other way.
    """
    stopping = threading.Event()
    with closing(Database(settings.database_url)) as database:
        keepers = [threading.Thread(target=_keep_one, args=(settings, database, stopping)) for _ in range(count)]
        try:
            for keeper in keepers:
                keeper.start()
            yield
        finally:
            stopping.set()
            for keeper in keepers:
                keeper.join()
            try:
                database.checkpoint()  # a worker cannot close its connections in order
            except Unavailable as outage:
                log("database_unavailable", logging.WARNING, cause=str(outage))


def _keep_one(settings: Settings, database: Database, stopping: threading.Event) -> None:
    while not stopping.is_set():
        worker = uuid.uuid4().hex
        try:
            status = _run(settings, worker, stopping)
        except OSError as error:
            log("worker_not_started", logging.ERROR, cause=str(error))
        else:
            if status != 0:
                _deregister(settings, database, worker, None if stopping.is_set() else _death(status))
        stopping.wait(_RESTART_SECONDS)


def _run(settings: Settings, worker: str, stopping: threading.Event) -> int:
    """Run a worker until it ends or is no longer wanted. It stops when its standard input closes."""
    command = [sys.executable, "-P", "-m", "withstand_service.jobs.worker", worker]
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as process:
        assert process.stdin is not None
        with process.stdin, suppress(BrokenPipeError):
            process.stdin.write(pickle.dumps(settings))
            while process.poll() is None and not stopping.wait(_CHECK_SECONDS):
                pass
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
    return process.returncode


def _deregister(settings: Settings, database: Database, worker: str, death: str | None) -> None:
    if death:
        log("worker_died", logging.WARNING, worker=worker, cause=death)
    with suppress(Unavailable):  # the other workers will then miss its heartbeat
        heartbeats.deregister(database, worker, death, settings.max_job_attempts)


def _death(status: int) -> str | None:
    if status > 0:
        return f"exited with status {status}"
    if -status in (signal.SIGTERM, signal.SIGINT):
        return None
    if -status == signal.SIGKILL:
        return "was killed (SIGKILL), as happens when memory runs out"
    return f"ended on signal {-status} ({signal.strsignal(-status)})"
