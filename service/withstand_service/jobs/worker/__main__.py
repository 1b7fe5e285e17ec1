"""A worker process, as the supervisor starts it: its id is the argument, and its settings come on standard input.

DBOS's threads take tasks and compute them. One of ours reports on them and does the maintenance. The main thread only
waits for the word to stop, so that neither a long task nor a silent database keeps the process alive.
"""

import logging
import os
import pickle
import signal
import sys
import threading
import traceback
from contextlib import suppress
from typing import NoReturn

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer

from withstand_service.jobs.database import Database
from withstand_service.jobs.engines import patient_engine
from withstand_service.jobs.outages import Unavailable, patiently
from withstand_service.jobs.schema import APPLICATION, APPLICATION_VERSION, QUEUE, STEP, WORKFLOW
from withstand_service.jobs.worker import heartbeats
from withstand_service.jobs.worker.maintenance import maintain
from withstand_service.jobs.worker.runner import Runner
from withstand_service.logs import configure_logging, log
from withstand_service.settings import Settings

_CONNECTIONS = 4
_POLL_SECONDS = 0.15
_WAKE_SECONDS = 0.02
_HAND_BACK_SECONDS = 5.0
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


def main() -> NoReturn:
    worker: str = sys.argv[1]
    settings: Settings = pickle.load(sys.stdin.buffer)
    configure_logging(settings.log_level)
    database = Database(settings.database_url)
    with suppress(KeyboardInterrupt):
        for number in _STOP_SIGNALS:
            signal.signal(number, _interrupt_once)
        threading.Thread(target=_work, args=(settings, database, worker), daemon=True).start()
        sys.stdin.buffer.read()
        _ignore_signals()
    threading.Timer(_HAND_BACK_SECONDS, os._exit, [0]).start()
    with suppress(Unavailable):
        heartbeats.deregister(database, worker, None, settings.max_job_attempts)
    os._exit(0)  # an orderly exit would wait for the computing thread


def _interrupt_once(*_: object) -> NoReturn:
    _ignore_signals()
    raise KeyboardInterrupt


def _ignore_signals() -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _work(settings: Settings, database: Database, worker: str) -> NoReturn:
    try:
        runner = Runner(settings, database, worker)
        patiently(lambda: heartbeats.register(database, worker))
        _launch(database, runner, worker)
        log("worker_started", worker=worker, pid=os.getpid())
        maintain(settings, database, runner, worker)
    except Exception:
        log("worker_error", logging.ERROR, worker=worker, traceback=traceback.format_exc())
        os._exit(1)
    os._exit(0)


def _launch(database: Database, runner: Runner, worker: str) -> None:
    config = DBOSConfig(
        name=APPLICATION,
        application_version=APPLICATION_VERSION,
        executor_id=worker,
        system_database_url=database.url,
        sys_db_pool_size=_CONNECTIONS,
        serializer=DBOSPortableJSONSerializer(),
        run_migrations=False,
        log_level="ERROR",
    )
    if not database.url.startswith("sqlite"):
        config["system_database_engine"] = patient_engine(database.url, _CONNECTIONS)
    DBOS(config=config)

    @DBOS.step(name=STEP)
    def perform(job_id: str, number: int) -> None:
        runner.perform(job_id, number)

    # The ledger counts a task's crashes, since DBOS would count an orderly stop as one too.
    @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=None)
    def task(job_id: str, number: int) -> None:
        perform(job_id, number)
        threading.Timer(_WAKE_SECONDS, DBOS.wake_queue, [QUEUE]).start()  # by then this task has left its slot

    DBOS.launch()
    DBOS.register_queue(QUEUE, worker_concurrency=1, polling_interval_sec=_POLL_SECONDS)


if __name__ == "__main__":
    main()
