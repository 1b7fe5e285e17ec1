import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.jobs import LIGHT
from tests.support.queries import ask
from tests.support.service import problem_of


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", [None, "application/x-www-form-urlencoded", "text/plain; charset=ISO-8859-1"])
def test_the_librarys_answer_however_the_body_is_sent(client, encoding, kind):
    headers = {"Content-Type": kind} if kind else {}
    response = client.post("/hazard", content=json.dumps(LIGHT).encode(encoding), headers=headers)
    assert response.headers["content-type"] == "application/json"
    assert response.json() == ask("hazard", LIGHT).model_dump(mode="json")


def test_a_burst_is_answered_whole(client):
    with ThreadPoolExecutor(64) as threads:
        responses = threads.map(lambda loads: client.post("/hazard", json=LIGHT | {"horizon": loads}), range(1, 65))
        assert [response.json()["curve"]["time"][-1] for response in responses] == list(range(1, 65))


@pytest.mark.parametrize(
    ("content", "code", "field", "cause"),
    [
        (json.dumps(LIGHT | {"horizn": 1}), "invalid_request", "horizn", "did you mean 'horizon'"),
        (json.dumps(LIGHT | {"load": True}), "invalid_request", "load", "boolean"),
        (json.dumps(LIGHT).replace("0.25", "NaN"), "invalid_request", "load.cov", "finite"),
        (json.dumps(LIGHT | {"\ud800": 1}), "invalid_request", "?", "surrogate"),
        (json.dumps(LIGHT)[:-9], "invalid_json", "", "cut off"),
        ("[]", "invalid_request", "", "must be an object"),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(client, content, code, field, cause):
    (error,) = problem_of(client.post("/hazard", content=content), 422, code)["errors"]
    assert error["field"] == field
    assert cause in error["message"]


def test_every_error_is_a_problem(client):
    assert "did you mean /hazard?" in problem_of(client.post("/hazards/", json=LIGHT), 404, "not_found")["detail"]
    problem_of(client.get("/docs/files/nothing.js"), 404, "not_found")
    wrong = client.get("/hazard")
    problem_of(wrong, 405, "method_not_allowed")
    assert wrong.headers["allow"] == "POST"
    zipped = client.post("/hazard", content=gzip.compress(b"{}"), headers={"Content-Encoding": "gzip"})
    problem_of(zipped, 415, "unsupported_encoding")
    for query, field in (("format=pdf", "format"), ("fromat=csv", "fromat")):
        problem = problem_of(client.post(f"/hazard?{query}", json=LIGHT), 422, "invalid_request")
        assert problem["errors"][0]["field"] == field


def test_a_format_is_rendered_and_a_refusal_is_not(client):
    table = client.post("/hazard?format=csv", json=LIGHT)
    assert table.headers["content-type"].startswith("text/csv")
    assert len(table.text.splitlines()) == 1 + LIGHT["horizon"]
    problem_of(client.post("/hazard?format=csv", json={}), 422, "invalid_request")
