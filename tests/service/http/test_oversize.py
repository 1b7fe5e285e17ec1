"""Requests past the default limits, sent to a service whose processes are short of memory and time."""

import psutil
import pytest

from tests.support.jobs import LIGHT
from tests.support.service import eventually, problem_of, serving
from tests.support.sizes import GROWTH
from withstand.contract.limits import Limits
from withstand_service.settings import DEFAULT_SETTINGS

SPARE_BYTES = 2**30
SPARE_SECONDS = 30


@pytest.fixture(scope="module")
def capped():
    """A process that passes either cap dies or fails, and the answer is then another problem."""
    if not hasattr(psutil.Process, "rlimit"):
        pytest.skip("this system cannot cap another process")
    with serving("--workers", "0", max_computing=1, max_route_seconds=600) as service:
        eventually(lambda: service.metric("withstand_pool_processes"))
        for process in (psutil.Process(service.process.pid), *service.descendants()):
            process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + SPARE_BYTES,) * 2)
            process.rlimit(psutil.RLIMIT_CPU, (round(sum(process.cpu_times()[:2])) + SPARE_SECONDS,) * 2)
        yield service
        assert service.log("process_ended") == []


def check_refused(response, limit):
    assert limit in problem_of(response, 422, "limit_exceeded")["detail"]


def past(limit):
    most = getattr(DEFAULT_SETTINGS, limit)
    if limit == "max_assets":  # empty ones, to keep the test quick
        return GROWTH[limit].body(1) | {"assets": [{}] * (most + 1)}
    return GROWTH[limit].body(most + most // 10)


@pytest.mark.parametrize("limit", Limits.model_fields)
def test_each_limit_is_named(capped, limit):
    check_refused(capped.client.post(f"/{GROWTH[limit].query}", json=past(limit)), limit)


@pytest.mark.parametrize(
    ("limit", "content"),
    [("max_json_depth", lambda: b"[" * 1_000_000), ("max_json_values", lambda: b"[" + b"{}," * 20_000_000)],
    ids=["deep", "wide"],
)
def test_json_that_would_swell(capped, limit, content):
    check_refused(capped.client.post("/hazard", content=content()), limit)


def test_a_few_bytes_that_ask_for_a_great_deal(capped):
    check_refused(capped.client.post("/hazard", json=LIGHT | {"horizon": 10**15}), "max_times")
    bundle = {"load": 30, "members": [{"resistance": LIGHT["resistance"], "count": 10**15}], "behaviour": "brittle"}
    check_refused(capped.client.post("/system", json=bundle), "max_members")


def test_a_study_or_a_job_is_no_way_round_a_limit(capped):
    body = past("max_history")
    design = {"query": "hazard", "body": body, "vary": "resistance.mean", "between": [50, 200], "target": {"beta": 3}}
    for path, request in (
        ("/design", design),
        ("/portfolio", {"query": "hazard", "template": body, "assets": [{"id": 1}]}),
        ("/jobs", {"query": "design", "body": design}),
    ):
        check_refused(capped.client.post(path, json=request), "max_history")
    in_a_cell = {"query": "hazard", "template": LIGHT, "assets": [{"id": 1, "history": body["history"]}]}
    assert "max_history" in capped.client.post("/portfolio", json=in_a_cell).json()["assets"][0]["error"]
