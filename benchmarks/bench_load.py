"""A minute of mixed traffic from 64 clients on loopback, with processes killed half way. Run it on a quiet machine.

A wrong answer, an error or a lost job ends the run. A 503 that asks for a retry is counted, and obeyed. The rows of
`overload.py` come first.
"""

import asyncio
import json
import statistics
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic, perf_counter
from typing import Any

import psutil
import uvloop

from benchmarks import overload
from benchmarks.bench_http import DAMAGING, DAMAGING_PF, two_cores
from benchmarks.harness import Row, answer, check
from benchmarks.traffic import Connection, connect, request
from tests.support.jobs import slow, workers_of
from tests.support.service import Service, eventually, serving

SECONDS = 60.0
LIGHT_CLIENTS, HEAVY_CLIENTS, JOB_CLIENTS = 52, 6, 6
HEAVY = slow(10_000)


@dataclass
class Tally:
    """What the clients saw until `end`."""

    end: float
    counts: Counter[str] = field(default_factory=Counter)
    health_seconds: list[float] = field(default_factory=list)
    megabytes: list[float] = field(default_factory=list)

    @property
    def open(self) -> bool:
        return monotonic() < self.end


def rows() -> Iterator[Row]:
    yield from overload.rows()
    yield from _mixed_rows()


def _mixed_rows() -> Iterator[Row]:
    heavy_pf = answer("hazard", HEAVY).pf
    with two_cores(), serving("--workers", "2") as service:
        eventually(lambda: service.metric("withstand_live_workers") == 2)
        tally = uvloop.run(asyncio.wait_for(_traffic(service, heavy_pf), SECONDS + 240))
        if errors := [line for line in service.log() if line["level"] == "error"]:
            raise SystemExit(f"the service logged an error: {errors[0]}")
    counts, memory = tally.counts, tally.megabytes
    worst = statistics.quantiles(tally.health_seconds, n=100)[-1] * 1e3
    served = ", ".join(f"{counts[kind]:,} {kind}" for kind in ("light", "heavy", "jobs", "told to retry"))
    measured = f"{worst:.3g} ms; {served}; no 500, no job lost"
    yield Row("`/health` among 64 clients, 99th percentile", "100 ms", measured, worst / 100, 1, at_most=True)
    quarter = len(memory) // 4
    early, late = statistics.median(memory[quarter : 2 * quarter]), statistics.median(memory[-quarter:])
    measured = f"{late:.0f} against {early:.0f} MB"
    yield Row(
        "all its processes' memory, last quarter", "second quarter", measured, late / early, 1.1, True, max(memory)
    )


async def _traffic(service: Service, heavy_pf: float) -> Tally:
    tally, url = Tally(monotonic() + SECONDS), service.url
    await asyncio.gather(
        *(_ask(url, tally, "light", DAMAGING, DAMAGING_PF) for _ in range(LIGHT_CLIENTS)),
        *(_ask(url, tally, "heavy", HEAVY, heavy_pf) for _ in range(HEAVY_CLIENTS)),
        *(_run_jobs(url, tally, heavy_pf) for _ in range(JOB_CLIENTS)),
        _probe(url, tally),
        _weigh(service, tally),
        _kill_half_way(service),
    )
    return tally


async def _insist(connection: Connection, message: bytes, tally: Tally) -> Any:
    """The answer, after as many tries as the service asks for."""
    while True:
        status, body = await connection.send(message)
        if status in (200, 202):
            return json.loads(body)
        if status != 503 or json.loads(body)["code"] != "busy":
            raise SystemExit(f"status {status}: {body[:300]!r}")
        tally.counts["told to retry"] += 1
        await asyncio.sleep(2)


async def _ask(url: str, tally: Tally, kind: str, body: object, pf: float) -> None:
    message = request("POST", "/hazard", body)
    async with connect(url) as connection:
        while tally.open:
            check(kind, (await _insist(connection, message, tally))["pf"], pf, 1e-6)
            tally.counts[kind] += 1


async def _run_jobs(url: str, tally: Tally, pf: float) -> None:
    message = request("POST", "/jobs", {"query": "hazard", "body": HEAVY})
    async with connect(url) as connection:
        while tally.open:
            job = await _insist(connection, message, tally)
            while not job["finished_at"]:
                job = await _insist(connection, request("GET", f"/jobs/{job['id']}?wait=20"), tally)
            if job["status"] != "succeeded":
                raise SystemExit(f"a job was lost: {job}")
            check("job", job["result"]["pf"], pf, 1e-6)
            tally.counts["jobs"] += 1


async def _probe(url: str, tally: Tally) -> None:
    async with connect(url) as connection:
        while tally.open:
            start = perf_counter()
            await _insist(connection, request("GET", "/health"), tally)
            tally.health_seconds.append(perf_counter() - start)
            await asyncio.sleep(0.05)


async def _weigh(service: Service, tally: Tally) -> None:
    def megabytes() -> float:
        """A page that several processes share counts once."""
        total = 0
        for process in (psutil.Process(service.process.pid), *service.descendants()):
            with suppress(psutil.NoSuchProcess):
                memory = process.memory_full_info()
                total += getattr(memory, "pss", memory.uss)
        return total / 1e6

    while tally.open:
        tally.megabytes.append(await asyncio.to_thread(megabytes))
        await asyncio.sleep(1)


async def _kill_half_way(service: Service) -> None:
    """A job worker, and a process of the pool: those are the server's grandchildren."""
    await asyncio.sleep(SECONDS / 2)
    workers_of(service.process)[0].kill()
    next(process for process in service.descendants() if process.ppid() != service.process.pid).kill()
