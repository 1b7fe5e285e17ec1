"""Jobs through a real service on SQLite, by the wall clock: run it on a quiet machine with at least two cores.

The large portfolio has 10,000 assets unless BENCH_ASSETS says otherwise; the goals speak of 100,000.
"""

import json
import os
import random
import re
import statistics
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from benchmarks.harness import Row, against, answer, check
from tests.support.jobs import LIGHT
from tests.support.service import Service, eventually, serving
from withstand_service.jobs.database import Database
from withstand_service.jobs.schema import documents, jobs

LARGE = int(os.environ.get("BENCH_ASSETS", 10_000))
SMALL = LARGE // 10
STORED = 100_000
TEMPLATE = LIGHT | {"horizon": 50}
FILTERS = [
    {"status": "succeeded"},
    {"status": "cancelled"},
    {"query": "residual"},
    {"status": "succeeded", "query": "residual"},
    {"status": "cancelled", "query": "hazard"},
    {"idempotency_key": "first"},
    {"idempotency_key": "first", "status": "succeeded", "query": "hazard"},
]


def rows() -> Iterator[Row]:
    with ready(workers=1) as service:
        yield _light_job(service)
        small, _ = _portfolio(service, SMALL)
        large, pfs = _portfolio(service, LARGE)
        peak = peak_megabytes(service)
        bare = _bare_library(pfs)
        yield _one_row(service)
        yield from _polling(service)
    with ready(workers=2) as service:
        shared, shared_pfs = _portfolio(service, LARGE)
        peak = max(peak, peak_megabytes(service))
    if shared_pfs != pfs:
        raise SystemExit("two workers did not give the answer of one")
    work = f"{LARGE:,} `hazard` assets as one job"
    yield Row(f"{work}, an asset", "the bare library", against(large, bare), bare / large, 0.8)
    yield Row(f"{work}, two workers", "one worker", against(shared * LARGE, large * LARGE), large / shared, 1.7)
    yield Row(f"{work}, an asset", f"{SMALL:,} assets", against(large, small), large / small, 1.1, at_most=True)
    yield Row(f"{work}, the largest process", "1 GB", f"{peak:.0f} MB", peak / 1000, 1, at_most=True, megabytes=peak)


@contextmanager
def ready(workers: int) -> Iterator[Service]:
    with serving(workers=workers) as service:
        eventually(lambda: len(service.log("worker_started")) == workers)
        _run(service, "hazard", LIGHT)
        yield service


def _run(service: Service, query: str, body: dict[str, Any]) -> tuple[float, dict[str, Any]]:
    """The time from sending a job to holding its result, and the job."""
    began = time.perf_counter()
    job = service.client.post("/jobs", json={"query": query, "body": body}).raise_for_status().json()
    content = ended(service, job)
    return time.perf_counter() - began, json.loads(content)


def ended(service: Service, job: dict[str, Any]) -> bytes:
    """The job once it has succeeded, as JSON that is left unread. Its status comes before its result."""
    while True:
        content = service.client.get(f"/jobs/{job['id']}", params={"wait": 60}).raise_for_status().content
        status = re.search(rb'"status":"(\w+)"', content)[1]
        if status == b"succeeded":
            return content
        if status not in (b"queued", b"running"):
            raise SystemExit(f"a job did not succeed: {content!r}")


def _light_job(service: Service) -> Row:
    reference, pauses, times = answer("hazard", LIGHT).pf, random.Random(0), []
    for _ in range(30):
        time.sleep(pauses.uniform(0.1, 0.4))  # to meet an idle worker at any point between two polls
        seconds, job = _run(service, "hazard", LIGHT)
        check("a light job", job["result"]["pf"], reference, 1e-12)
        times.append(seconds)
    measured = f"{max(times) * 1e3:.0f} ms; the median is {statistics.median(times) * 1e3:.0f} ms"
    return Row("a light job, the slowest of 30", "0.5 s", measured, max(times) / 0.5, 1, at_most=True)


def _strength(asset: int) -> float:
    """Spread evenly from 80 to 140, in no order."""
    return 80 + 60 * (asset * 0.6180339887 % 1)


def _portfolio(service: Service, count: int) -> tuple[float, dict[str, float]]:
    """The time an asset, and each one's pf."""
    assets = [{"id": str(asset), "resistance.mean": _strength(asset)} for asset in range(count)]
    seconds, job = _run(service, "portfolio", {"query": "hazard", "template": TEMPLATE, "assets": assets})
    pfs = {row["id"]: row["pf"] for row in job["result"]["assets"]}
    if len(pfs) != count or list(pfs.values()) != sorted(pfs.values(), reverse=True):
        raise SystemExit("the portfolio is incomplete, or not ranked")
    return seconds / count, pfs


def _bare_library(pfs: dict[str, float]) -> float:
    """The time an asset of a plain loop, over a sample from all of the register."""
    sample = range(0, LARGE, max(LARGE // 2_000, 1))
    began = time.perf_counter()
    for asset in sample:
        resistance = TEMPLATE["resistance"] | {"mean": _strength(asset)}
        check(f"asset {asset}", pfs[str(asset)], answer("hazard", TEMPLATE | {"resistance": resistance}).pf, 2e-6)
    return (time.perf_counter() - began) / len(sample)


def peak_megabytes(service: Service) -> float:
    """The most that any one process of the service has had resident, as Linux reports it."""
    pids = [service.process.pid, *(process.pid for process in service.descendants())]
    reports = "".join(Path(f"/proc/{pid}/status").read_text() for pid in pids)
    return max(map(int, re.findall(r"VmHWM:\s+(\d+) kB", reports))) * 1024 / 1e6


def _one_row(service: Service) -> Row:
    """A row's request needs no result, so the job is cancelled."""
    assets = [{"id": str(asset), "resistance.mean": _strength(asset)} for asset in range(STORED)]
    body = {"query": "hazard", "template": TEMPLATE, "assets": assets}
    place = service.client.post("/jobs", json={"query": "portfolio", "body": body}).headers["location"]
    service.client.post(f"{place}/cancel").raise_for_status()

    def trace() -> None:
        own = service.client.get(f"{place}/request", params={"row": STORED}).raise_for_status().json()
        check("the last row", own["body"]["resistance"]["mean"], _strength(STORED - 1), 0)

    seconds = _median_seconds(trace, 5)
    return Row(f"one row's request, from a job of {STORED:,} assets", "1 s", f"{seconds:.2f} s", seconds, 1, True)


def _polling(service: Service) -> Iterator[Row]:
    """What a filter finds, if anything, is mostly older than all the copies: a scan would read every one."""

    def poll() -> None:
        service.client.get(f"/jobs/{job['id']}").raise_for_status()
        service.client.get("/jobs", params={"limit": 20}).raise_for_status()

    def search() -> None:
        for wanted in FILTERS:
            service.client.get("/jobs", params={"limit": 1} | wanted).raise_for_status()

    service.client.post("/jobs", json={"query": "residual", "body": LIGHT}, headers={"Idempotency-Key": "first"})
    _, job = _run(service, "hazard", LIGHT)
    works = {"a poll and a page of the list": poll, "the list by each of its filters": search}
    few = [_median_seconds(work) for work in works.values()]
    _store_copies(service, job["id"])
    for (name, work), before in zip(works.items(), few, strict=True):
        many = _median_seconds(work)
        yield Row(f"{name}, with {STORED:,} stored jobs", "a few", against(many, before), many / before, 1.5, True)


def _median_seconds(work: Callable[[], None], runs: int = 200) -> float:
    times = []
    for _ in range(runs):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def _store_copies(service: Service, job_id: str) -> None:
    """Copy a finished job with its body and result: sending so many would take an hour."""
    names = [uuid.uuid4().hex for _ in range(STORED)]
    url = f"sqlite:///{service.folder / 'withstand.sqlite'}"
    with closing(Database(url)) as database, database.transaction() as connection:
        job = connection.execute(jobs.select().where(jobs.c.id == job_id)).one()._asdict()
        connection.execute(jobs.insert(), [job | {"number": None, "id": name} for name in names])
        for document in connection.execute(documents.select().where(documents.c.job_id == job_id)).all():
            connection.execute(documents.insert(), [document._asdict() | {"job_id": name} for name in names])
