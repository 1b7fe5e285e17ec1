import json
import uuid
from contextlib import closing

import pytest

from tests.support.jobs import ENDLESS, LIGHT
from tests.support.service import eventually, serving
from withstand.queries import QUERIES
from withstand_service.jobs.database import Database

FIELDS = {"id", "query", "status", "progress", "created_at", "started_at", "finished_at", "result", "error"}
FIELDS |= {"idempotency_key"}


def submit(client, body=LIGHT, query="hazard", **headers):
    return client.post("/jobs", json={"query": query, "body": body}, headers=headers)


def finished(client, response):
    assert response.status_code == 202, response.text
    return client.get(response.headers["location"], params={"wait": 100}).json()


def problem(response):
    assert response.headers["content-type"] == "application/problem+json"
    return response.status_code, response.json()["code"]


@pytest.mark.parametrize("query", QUERIES)
def test_a_job_gives_the_answer_of_its_route(client, query):
    body = next(iter(QUERIES[query].examples.values()))
    job = finished(client, submit(client, body, query))
    direct = client.post(f"/{query}", json=body)
    assert (job["status"], job["progress"], job["error"], job["query"]) == ("succeeded", 1, None, query)
    assert job["result"] == direct.json()
    assert client.get(f"/jobs/{job['id']}/result").content == direct.content


def test_a_job_tells_its_story_in_its_fields_and_in_one_line_of_the_log(service, client):
    accepted = submit(client)
    assert accepted.json().keys() == FIELDS
    assert (accepted.json()["status"], accepted.json()["result"]) == ("queued", None)
    job = finished(client, accepted)
    assert job.keys() == FIELDS
    assert accepted.headers["location"] == f"/jobs/{job['id']}"
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    (line,) = eventually(lambda: [line for line in service.log("job") if line["job_id"] == job["id"]])
    assert (line["status"], line["request_id"]) == ("succeeded", accepted.headers["x-request-id"])


@pytest.mark.parametrize("format", ["csv", "svg", "html"])
def test_a_result_comes_in_the_formats_of_its_route(client, format):
    job = finished(client, submit(client))
    stored = client.get(f"/jobs/{job['id']}/result", params={"format": format})
    direct = client.post("/hazard", json=LIGHT, params={"format": format})
    assert stored.status_code == 200
    assert (stored.headers["content-type"], stored.content) == (direct.headers["content-type"], direct.content)


@pytest.mark.parametrize(
    ("request_", "field", "words"),
    [
        ({"query": "hazzard", "body": LIGHT}, "query", "did you mean 'hazard'"),
        ({"query": "hazard"}, "body", "is required"),
        ({"query": "hazard", "body": []}, "body", "must be an object"),
        ({"query": "hazard", "bdy": LIGHT}, "bdy", "did you mean 'body'"),
        ({"query": "hazard", "body": LIGHT | {"horizon": -1}}, "body.horizon", "greater than 0"),
        ({"query": "hazard", "body": LIGHT | {"horizon": float("nan")}}, "body.horizon", "finite"),
        ([], "", "must be an object"),
    ],
)
def test_a_bad_request_is_refused_at_once(client, request_, field, words):
    response = client.post("/jobs", content=json.dumps(request_))
    assert response.status_code == 422
    assert response.json()["errors"][0]["field"] == field
    assert words in response.json()["errors"][0]["message"]


@pytest.mark.parametrize(
    "ending",
    [
        "?limit=0",
        "?cursor=x",
        f"?cursor={10**19}",
        "?limt=3",
        "/a?wait=nan",
        "/a?wait=-1",
        "?status=done",
        "?query=haz",
    ],
)
def test_a_bad_parameter_is_refused(client, ending):
    assert client.get(f"/jobs{ending}").status_code == 422


def test_what_only_computing_can_refuse_fails_the_job_with_the_routes_reason(client):
    impossible = LIGHT | {"resistance": {"type": "uniform", "lower": 90, "upper": 110}, "history": [500]}
    job = finished(client, submit(client, impossible))
    direct = client.post("/hazard", json=impossible).json()
    assert (job["status"], job["result"], job["error"]["code"]) == ("failed", None, direct["code"])
    assert job["error"]["errors"] == [fault | {"field": f"body.{fault['field']}"} for fault in direct["errors"]]
    assert problem(client.get(f"/jobs/{job['id']}/result")) == (409, "job_failed")


def test_an_idempotency_key_makes_one_job(client):
    key = {"Idempotency-Key": uuid.uuid4().hex}
    job = finished(client, submit(client, **key))
    again = submit(client, dict(reversed(LIGHT.items())), **key)
    assert (again.status_code, again.json()) == (202, job)
    assert problem(submit(client, LIGHT | {"horizon": 6}, **key)) == (409, "idempotency_key_reused")
    assert problem(submit(client, LIGHT, "residual", **key)) == (409, "idempotency_key_reused")


@pytest.mark.parametrize("way", ["cancel", "delete"])
def test_stopping_a_running_job_frees_its_worker(client, way):
    place = submit(client, ENDLESS).headers["location"]
    eventually(lambda: client.get(place).json()["progress"] > 0)
    assert client.get(place, params={"wait": 0.1}).json()["status"] == "running"
    assert problem(client.get(f"{place}/result")) == (409, "job_not_finished")
    if way == "cancel":
        assert client.post(f"{place}/cancel").json()["status"] == "cancelled"
        assert problem(client.get(f"{place}/result")) == (409, "job_cancelled")
    else:
        assert client.delete(place).status_code == 204
        assert problem(client.get(place)) == (404, "job_not_found")
    assert finished(client, submit(client))["status"] == "succeeded"


def test_a_task_that_is_withdrawn_in_a_workers_hands_is_no_error(service, client):
    """A cancel can fall between the queue's handing a task out and the worker's noting that it has it."""
    job = submit(client, ENDLESS).json()["id"]
    eventually(lambda: client.get(f"/jobs/{job}").json()["progress"] > 0)
    with closing(Database(f"sqlite:///{service.folder}/withstand.sqlite")) as database:
        database.withdraw(job, [0])
    client.post(f"/jobs/{job}/cancel")
    assert finished(client, submit(client))["status"] == "succeeded"
    assert [line for line in service.log("message") if line["logger"] == "dbos"] == []


def test_cancelling_too_late_changes_nothing(client):
    job = finished(client, submit(client))
    assert client.post(f"/jobs/{job['id']}/cancel").json() == job


@pytest.mark.parametrize("name", ["0" * 32, "nothing", "%00"])
def test_an_unknown_job_is_not_found(client, name):
    for method, ending in [("GET", ""), ("GET", "/result"), ("GET", "/request"), ("POST", "/cancel"), ("DELETE", "")]:
        assert problem(client.request(method, f"/jobs/{name}{ending}")) == (404, "job_not_found")


def test_the_list_is_paged(client):
    made = [finished(client, submit(client))["id"] for _ in range(3)]
    first = client.get("/jobs", params={"limit": 2}).json()
    second = client.get("/jobs", params={"limit": 1, "cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == made[::-1]
    assert first["jobs"][0].keys() == FIELDS


def test_a_job_is_found_by_its_key_its_status_and_its_query(client):
    def found(**filters):
        return [job["id"] for job in client.get("/jobs", params=filters).raise_for_status().json()["jobs"]]

    key = f"橋 & {uuid.uuid4().hex}"
    job = finished(client, submit(client, query="residual", **{"Idempotency-Key": key.encode()}))
    later = finished(client, submit(client))
    assert (job["idempotency_key"], later["idempotency_key"]) == (key, None)
    assert found(idempotency_key=key) == found(query="residual", status="succeeded", limit=1) == [job["id"]]
    assert found(status="succeeded", limit=2) == [later["id"], job["id"]]
    assert found(idempotency_key=key, status="failed") == found(idempotency_key="") == []


def test_a_large_request_and_its_result_come_back_whole(client):
    assets = [{"id": place, "resistance.mean": 100 + place, "note": f"{place} " * 300_000} for place in range(3)]
    body = {"query": "hazard", "template": LIGHT, "assets": assets}
    job = finished(client, submit(client, body, "portfolio"))
    assert client.get(f"/jobs/{job['id']}/request").json() == {"query": "portfolio", "body": body}
    assert job["result"] == client.post("/portfolio", json=body).json()
    assert client.get(f"/jobs/{job['id']}/result?format=csv").text.count("2 ") >= 299_999


def test_one_row_of_a_portfolio_is_traced_to_its_own_request(client):
    form = {"query": "hazard", "template": json.dumps(LIGHT)}
    file = b"id,resistance.mean\nA,90\n\nB,120\nC,1,2,3\n"
    job = finished(client, client.post("/jobs", data=form, files={"file": file}))
    place = f"/jobs/{job['id']}/request"
    own = client.get(place, params={"row": 4}).json()
    assert own == {"query": "hazard", "body": LIGHT | {"seed": 0, "resistance": LIGHT["resistance"] | {"mean": 120}}}
    (asset,) = (asset for asset in job["result"]["assets"] if asset["row"] == 4)
    assert client.post("/hazard", json=own["body"]).json()["pf"] == pytest.approx(asset["pf"], rel=2e-6)
    assert finished(client, client.post("/jobs", json=client.get(place).json()))["result"] == job["result"]
    plain = submit(client).headers["location"]
    for ending in (f"{place}?row=3", f"{place}?row=0", f"{place}?row=2&sheet=x", f"{plain}/request?row=1"):
        assert problem(client.get(ending)) == (404, "row_not_found")
    for ending in ("row=5", "row=x", "sheet=x"):
        assert problem(client.get(f"{place}?{ending}")) == (422, "invalid_request")


def test_each_key_has_its_own_jobs_and_its_own_share_of_the_queue():
    keys = {"old": "a" * 24, "new": "b" * 24, "other": "c" * 24}
    old, new, other = ({"Authorization": f"Bearer {key}"} for key in keys.values())
    names = "roads:{old},roads:{new},rail:{other}".format(**keys)
    with serving(api_keys=names, workers=0, max_queued_jobs=1) as service:
        client = service.client
        place = submit(client, **old).headers["location"]
        assert client.get(place, headers=new).status_code == 200
        assert problem(client.get(place, headers=other)) == (404, "job_not_found")
        assert problem(client.get(f"{place}/request", headers=other)) == (404, "job_not_found")
        assert client.get("/jobs", headers=other).json() == {"jobs": [], "next_cursor": None}
        full = submit(client, **new)
        assert problem(full) == (429, "too_many_jobs")
        assert int(full.headers["retry-after"]) > 0
        assert submit(client, **other).status_code == 202
