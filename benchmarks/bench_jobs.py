"""Jobs through a real service on SQLite, by the wall clock: run it on a quiet machine with at least two cores.

The large portfolio has 10,000 assets unless BENCH_ASSETS says otherwise; the goals speak of 100,000.
"""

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


def rows() -> Iterator[Row]:
    with _ready(workers=1) as service:
        yield _light_job(service)
        small, _ = _portfolio(service, SMALL)
        large, pfs = _portfolio(service, LARGE)
        peak = _peak_megabytes(service)
        bare = _bare_library(pfs)
        yield _polling(service)
    with _ready(workers=2) as service:
        shared, shared_pfs = _portfolio(service, LARGE)
        peak = max(peak, _peak_megabytes(service))
    if shared_pfs != pfs:
        raise SystemExit("two workers did not give the answer of one")
    work = f"{LARGE:,} `hazard` assets as one job"
    yield Row(f"{work}, an asset", "the bare library", against(large, bare), bare / large, 0.8)
    yield Row(f"{work}, two workers", "one worker", against(shared * LARGE, large * LARGE), large / shared, 1.7)
    yield Row(f"{work}, an asset", f"{SMALL:,} assets", against(large, small), large / small, 1.1, at_most=True)
    yield Row(f"{work}, the largest process", "1 GB", f"{peak:.0f} MB", peak / 1000, 1, at_most=True, megabytes=peak)


@contextmanager
def _ready(workers: int) -> Iterator[Service]:
    with serving(workers=workers) as service:
        eventually(lambda: len(service.log("worker_started")) == workers)
        _run(service, "hazard", LIGHT)
        yield service


def _run(service: Service, query: str, body: dict[str, Any]) -> tuple[float, dict[str, Any]]:
    """The time from sending a job to holding its result, and the job."""
    began = time.perf_counter()
    job = service.client.post("/jobs", json={"query": query, "body": body}).raise_for_status().json()
    while job["status"] in ("queued", "running"):
        job = service.client.get(f"/jobs/{job['id']}", params={"wait": 60}).json()
    if job["status"] != "succeeded":
        raise SystemExit(f"a job ended as {job['status']}: {job['error']}")
    return time.perf_counter() - began, job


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
        check(f"asset {asset}", pfs[str(asset)], answer("hazard", TEMPLATE | {"resistance": resistance}).pf, 1e-12)
    return (time.perf_counter() - began) / len(sample)


def _peak_megabytes(service: Service) -> float:
    """The most that any one process of the service has had resident, as Linux reports it."""
    pids = [service.process.pid, *(process.pid for process in service.descendants())]
    reports = "".join(Path(f"/proc/{pid}/status").read_text() for pid in pids)
    return max(map(int, re.findall(r"VmHWM:\s+(\d+) kB", reports))) * 1024 / 1e6


def _polling(service: Service) -> Row:
    def poll() -> None:
        service.client.get(f"/jobs/{job['id']}").raise_for_status()
        service.client.get("/jobs", params={"limit": 20}).raise_for_status()

    _, job = _run(service, "hazard", LIGHT)
    few = _median_seconds(poll)
    _store_copies(service, job["id"])
    many = _median_seconds(poll)
    work = f"a poll and a page of the list, with {STORED:,} stored jobs"
    return Row(work, "a few stored jobs", against(many, few), many / few, 1.5, at_most=True)


def _median_seconds(work: Callable[[], None]) -> float:
    times = []
    for _ in range(300):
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
