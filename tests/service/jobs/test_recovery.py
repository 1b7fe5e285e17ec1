"""Real processes, really killed."""

import json
import math
from contextlib import ExitStack, closing

import pytest

from tests.support.jobs import ENDLESS, LIGHT, copied_alone, kill_outright, slow, workers_of, working
from tests.support.queries import ask
from tests.support.service import eventually, is_running, serving
from withstand_service.jobs.pooled import order_of
from withstand_service.jobs.records import RESULT
from withstand_service.jobs.store import Census, JobStore
from withstand_service.settings import Settings

SLOW = slow(20_000)


def post(service, body):
    response = service.client.post("/jobs", json={"query": "hazard", "body": body})
    assert response.status_code == 202, response.text
    return response.headers["location"]


def under_way(read):
    eventually(lambda: (job := read())["status"] == "running" and job["progress"] > 0)


def test_jobs_survive_sigkill_of_the_whole_service(database_url, store):
    with serving(database_url=database_url) as service:
        places = [post(service, SLOW), post(service, LIGHT)]
        under_way(lambda: service.client.get(places[0]).json())
        kill_outright(service.process)
    running, queued = (place.removeprefix("/jobs/") for place in places)
    assert [store.get(job, None).status for job in (running, queued)] == ["running", "queued"]
    with working(database_url=database_url, worker_timeout_seconds=3):
        for job, body in ((running, SLOW), (queued, LIGHT)):
            eventually(lambda job=job: store.get(job, None).finished, 120)
            assert json.loads(store.document(store.get(job, None), RESULT))["pf"] == ask("hazard", body).pf


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)  # `test_compose` kills one on PostgreSQL
def test_a_job_that_keeps_killing_its_worker_fails_and_the_queue_moves_on(database_url, store):
    killer, next_job = (store.submit(order_of("hazard", body), None).id for body in (ENDLESS, LIGHT))
    with working(database_url=database_url, max_job_attempts=2, worker_timeout_seconds=600) as workers:
        for death in range(2):
            eventually(lambda death=death: len(workers.log("worker_started")) > death, 120)
            under_way(lambda: store.get(killer, None).model_dump())
            workers_of(workers.process)[0].kill()
        eventually(lambda: store.get(next_job, None).status == "succeeded", 120)
        error = eventually(lambda: store.get(killer, None).error)
    assert copied_alone(database_url.removeprefix("sqlite:///")) == ["failed", "succeeded"]
    assert error.code == "worker_died"
    assert "SIGKILL" in error.detail


def test_sigterm_and_the_loss_of_its_supervisor_hand_a_job_back_without_a_crash(tmp_path):
    settings = {"folder": tmp_path, "max_job_attempts": 1, "worker_timeout_seconds": 600}
    with serving(**settings) as service:
        place = post(service, ENDLESS)
        under_way(lambda: service.client.get(place).json())
        (worker,) = workers_of(service.process)
        service.process.terminate()
        assert service.process.wait() == 0
        assert not is_running(worker)
    with serving(**settings) as service:
        under_way(lambda: service.client.get(place).json())
        (worker,) = workers_of(service.process)
        service.process.kill()
        eventually(lambda: not is_running(worker))
    with closing(JobStore(Settings(database_url=f"sqlite:///{tmp_path}/withstand.sqlite"))) as store:
        assert store.census() == Census(queued=1, running=0, workers=0)


def test_jobs_survive_a_crash_of_the_database_and_queries_do_not_need_it(postgres):
    def check_outage():
        for response in (
            client.get("/ready"),
            client.get("/jobs"),
            client.post("/jobs", json={"query": "hazard", "body": LIGHT}),
        ):
            assert (response.status_code, response.json()["code"]) == (503, "database_unavailable")
        assert client.post("/hazard", json=LIGHT).status_code == 200
        assert math.isnan(service.metric("withstand_jobs_kept", status="failed"))

    url = postgres.new_database()
    with postgres.down(), ExitStack() as starting:
        service = starting.enter_context(serving(database_url=url, max_job_attempts=1))
        client = service.client
        check_outage()
        running = starting.pop_all()
    with running:
        places = [post(service, SLOW), post(service, LIGHT)]
        under_way(lambda: client.get(places[0]).json())
        with postgres.down():
            check_outage()
        assert client.get("/ready").status_code == 200
        jobs = [client.get(place, params={"wait": 100}).json() for place in places]
        assert [job["status"] for job in jobs] == ["succeeded"] * 2
        assert len(service.log("worker_started")) == 1
