"""Tasks run by hand, in this process, so that each unlucky order of events can be had at will."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.jobs import ENDLESS, LIGHT
from tests.support.service import eventually
from withstand_service.jobs.pooled import order_of
from withstand_service.jobs.records import RESULT
from withstand_service.jobs.schema import FORMAT, jobs
from withstand_service.jobs.worker import heartbeats, ledger, runner
from withstand_service.jobs.worker.ledger import Answered
from withstand_service.jobs.worker.maintenance import maintain
from withstand_service.jobs.worker.runner import Runner


def submit(store, body=LIGHT, query="hazard"):
    return store.submit(order_of(query, body), None).id


def test_a_job_that_runs_out_of_time_fails_and_stops(store, database, settings):
    job = submit(store, ENDLESS)
    worker = Runner(settings.model_copy(update={"max_job_seconds": 0.05}), database, "a")
    computing = threading.Thread(target=worker.perform, args=(job, 0), daemon=True)
    computing.start()
    eventually(lambda: worker.oversee() and not computing.is_alive())
    error = store.get(job, None).error
    assert error.code == "time_limit"
    assert "max_job_seconds" in error.detail


def test_a_worker_gives_up_on_a_cancelled_task_that_does_not_stop(store, database, settings, monkeypatch):
    let_go = threading.Event()
    monkeypatch.setattr(runner, "compute", lambda *_: let_go.wait() and Answered(b"1"))
    job, worker = submit(store), Runner(settings, database, "a")
    heartbeats.register(database, "a")
    with ThreadPoolExecutor() as threads:
        threads.submit(worker.perform, job, 0)
        maintenance = threads.submit(maintain, settings, database, worker, "a")
        try:
            eventually(lambda: store.get(job, None).status == "running")
            store.cancel(job, None)
            maintenance.result(60)
        finally:
            let_go.set()
    assert (store.get(job, None).status, store.census().workers) == ("cancelled", 0)


def test_a_fault_of_ours_fails_the_job_and_is_logged(store, database, settings, monkeypatch, capsys):
    monkeypatch.setattr(runner, "compute", lambda *_: {}["a detail"])
    job = submit(store)
    Runner(settings, database, "a").perform(job, 0)
    error = store.get(job, None).error
    assert error.code == "internal_error"
    assert "a detail" not in error.detail
    assert "a detail" in capsys.readouterr().err


def test_a_job_from_a_later_release_is_not_guessed_at(store, database, settings):
    job = submit(store)
    with database.transaction() as connection:
        connection.execute(jobs.update().values(format=FORMAT + 1))
    Runner(settings, database, "a").perform(job, 0)
    assert store.get(job, None).error.code == "unknown_format"


def test_a_task_that_ran_twice_keeps_its_first_outcome(store, database):
    job = submit(store)
    first, second = (ledger.claim(database, job, 0, worker) for worker in "ab")
    ledger.settle(database, second, Answered(b"1"), 0.0)
    ledger.settle(database, first, Answered(b"2"), 0.0)
    assert json.loads(store.document(store.get(job, None), RESULT)) == 1
    assert ledger.claim(database, job, 0, "c") is None


@pytest.mark.parametrize("way", ["cancel", "delete"])
def test_a_stopped_job_takes_no_outcome(store, database, way):
    job = submit(store)
    task = ledger.claim(database, job, 0, "a")
    assert ledger.report(database, task, 0.5)
    getattr(store, way)(job, None)
    assert not ledger.report(database, task, 0.6)
    ledger.settle(database, task, Answered(b"1"), 0.0)
    left = [(job.status, job.progress) for job in store.page(None, 10, None).jobs]
    assert left == ([("cancelled", 0.5)] if way == "cancel" else [])


def test_deaths_count_against_a_task_once_each_and_orderly_stops_never(store, database):
    job, statuses = submit(store), []
    for worker, death in enumerate([None, None, None, "fell", None, "fell again"]):
        ledger.report(database, ledger.claim(database, job, 0, str(worker)), 0.5)
        for _ in range(2):  # two workers may notice the same death
            heartbeats.deregister(database, str(worker), death, max_attempts=2)
        statuses.append(store.get(job, None).status)
    assert statuses == ["queued"] * 5 + ["failed"]
    assert store.get(job, None).error.detail == "this job lost its worker on attempt 2 of 2: the worker fell again"
