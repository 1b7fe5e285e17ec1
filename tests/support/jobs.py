"""Bodies for jobs, and the processes that compute them."""

import json
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil

from tests.support.service import WITHSTAND, environment, is_running
from withstand_service.jobs.database import Database
from withstand_service.jobs.worker import ledger

LIGHT = {
    "resistance": {"type": "normal", "mean": 100, "cov": 0.1},
    "load": {"type": "gumbel", "mean": 30, "cov": 0.25},
    "deterioration": {"type": "exponential", "c": 0.01},
    "horizon": 5,
}


def slow(loads):
    """A `hazard` body that has to be stepped through load by load: some 20,000 of them take a second."""
    damage, ageing = {"type": "exponential", "c": 0.1 / loads}, {"type": "exponential", "rate": 0.01 / loads}
    return LIGHT | {"deterioration": damage, "ageing": ageing, "horizon": loads, "step": loads // 10}


ENDLESS = slow(10_000_000)


def register(template, count):
    """A `portfolio` body."""
    assets = [{"id": place, "resistance.mean": 100 + place % 7} for place in range(count)]
    return {"query": "hazard", "template": template, "assets": assets}


def plant(service, result):
    """The id of a job with this result, stored past a service that has no workers."""
    url = f"sqlite:///{service.folder}/withstand.sqlite"
    job = service.client.post("/jobs", json={"query": "hazard", "body": LIGHT}).json()["id"]
    with closing(Database(url)) as database:
        ledger.settle(database, ledger.claim(database, job, 0, "nobody"), ledger.Answered(result), 0.0)
    return job


def copied_alone(file):
    """The statuses of the jobs in a copy of a SQLite file, without the files that lie beside it."""
    with tempfile.TemporaryDirectory() as folder, closing(sqlite3.connect(shutil.copy(file, folder))) as connection:
        return [status for (status,) in connection.execute("SELECT status FROM withstand_jobs ORDER BY number")]


def workers_of(process):
    """The live worker processes that a `serve` or a `worker` command supervises."""
    found = []
    for child in psutil.Process(process.pid).children():
        with suppress(psutil.NoSuchProcess):
            if "withstand_service.jobs.worker" in child.cmdline() and is_running(child):
                found.append(child)
    return found


def kill_outright(process):
    """SIGKILL for a command and all that it started. They are frozen first, so that none sees another go."""
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    for end in (psutil.Process.suspend, psutil.Process.kill):
        for member in family:
            end(member)


class Workers:
    """A running `withstand worker`."""

    def __init__(self, process, log_file):
        self.process, self._log_file = process, log_file

    def log(self, event=None):
        lines = [json.loads(line) for line in self._log_file.read_text().split("\n")[:-1]]
        return [line for line in lines if event in (None, line["event"])]


@contextmanager
def working(*arguments, **settings):
    """A `withstand worker`, which may still be starting."""
    command = [WITHSTAND, "worker", *arguments]
    with (
        tempfile.NamedTemporaryFile(suffix=".log") as log,
        subprocess.Popen(command, env=environment(**settings), stdout=log, stderr=log) as process,
    ):
        try:
            yield Workers(process, Path(log.name))
        finally:
            process.terminate()
