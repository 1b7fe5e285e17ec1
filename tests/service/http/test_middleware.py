import asyncio
import json
import re

import httpx
import pytest

from tests.support.jobs import LIGHT
from tests.support.service import eventually, problem_of
from withstand.queries import QUERIES
from withstand_service.http.metrics import Metrics
from withstand_service.http.middleware import Middleware
from withstand_service.settings import DEFAULT_SETTINGS


def test_a_request_has_one_line_under_the_id_that_its_answer_repeats(service, client):
    problem = problem_of(client.post("/hazard", json={}, headers={"X-Request-ID": "ours-1.a"}), 422, "invalid_request")
    expected = {"method": "POST", "path": "/hazard", "status": 422, "code": "invalid_request", "owner": None}
    assert problem["request_id"] == "ours-1.a"
    assert service.line_of("ours-1.a").items() >= expected.items()


@pytest.mark.parametrize("offered", [b'a", "status": 200', b"a" * 65, b"\xe9", b"a\tb"])
def test_a_callers_text_forges_neither_a_line_nor_a_header(service, client, offered):
    response = client.get('/x%0D%0A{"event":"forged"}%0A%E2%80%A8', headers={"X-Request-ID": offered})
    assert re.fullmatch("[0-9a-f]{24}", response.headers["x-request-id"])
    assert "\n" in service.line_of(response.headers["x-request-id"])["path"]
    assert service.log("forged") == []


def test_metrics_count_by_query_and_by_warning(service, client):
    def counts():
        return [
            service.metric("withstand_requests_total", query="hazard", status="200"),
            service.metric("withstand_request_seconds_count", query="hazard"),
            service.metric("withstand_warnings_total", code="past_load_not_correlated"),
        ]

    before = counts()
    client.post("/hazard", json=LIGHT | {"history": [50], "load_correlation": 0.5, "tolerance": 0.5})
    client.post("/hazard", json={})
    client.get("/a-path-of-the-callers")
    assert [now - then for now, then in zip(counts(), before, strict=True)] == [1, 2, 1]
    assert "callers" not in client.get("/metrics").text
    eventually(lambda: service.metric("withstand_live_workers") == 1)


def test_metrics_show_the_first_fault_and_the_jobs_that_fail(service, client):
    for route in (*QUERIES, "submit_job", "ready"):
        assert f'withstand_requests_total{{query="{route}",status="500"}} 0.0' in client.get("/metrics").text
    before = service.metric("withstand_jobs_kept", status="failed")
    impossible = LIGHT | {"resistance": {"type": "uniform", "lower": 90, "upper": 110}, "history": [500]}
    client.post("/jobs", json={"query": "hazard", "body": impossible})
    eventually(lambda: service.metric("withstand_jobs_kept", status="failed") == before + 1)


@pytest.mark.parametrize("path", ["/health", "/ready"])
def test_a_probe_answers_head_as_it_does_get(client, path):
    head, get = client.head(path), client.get(path)
    assert (head.status_code, head.content, head.headers["content-length"]) == (200, b"", get.headers["content-length"])


def test_a_fault_is_a_problem_whose_details_stay_in_the_log(capsys):
    async def broken(scope, receive, send):
        raise KeyError("private")

    async def call():
        transport = httpx.ASGITransport(Middleware(broken, DEFAULT_SETTINGS, Metrics()))
        async with httpx.AsyncClient(transport=transport) as client:
            return await client.get("http://localhost/health")

    response = asyncio.run(call())
    line = json.loads(capsys.readouterr().err)
    assert problem_of(response, 500, "internal_error")["request_id"] == line["request_id"]
    assert "private" not in response.text
    assert "private" in line["traceback"]
