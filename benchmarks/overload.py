"""What clients can cost the service by hanging up, crowding it, stalling, and sending bodies full of faults.

On loopback, bounded in count and time, and by the wall clock: run it on a quiet machine.
"""

import asyncio
import json
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack, ExitStack, closing, suppress
from typing import Any

import psutil
import uvloop

from benchmarks.bench_http import DAMAGING, DAMAGING_PF, two_cores
from benchmarks.harness import Row, against, answer, check, in_turns, megabytes, seconds
from benchmarks.traffic import connect, request
from tests.support.jobs import ENDLESS, LIGHT, plant, register, slow
from tests.support.service import Service, eventually, serving
from withstand.contract.refusal import Refusal
from withstand.queries import QUERIES
from withstand_service.decoding import decode_json

CROWD = 200
READERS = 60
RESULT_BYTES = 28_000_000
ASSETS = 300_000
BODY_BYTES = 4_000_000


def rows() -> Iterator[Row]:
    with two_cores(), serving("--workers", "0") as service:
        yield _stalled_readers(service)
        yield from _crowd(service)
        yield from uvloop.run(asyncio.wait_for(_beside_heavy_work(service), 120))
    yield from _faulty_bodies()


def _light_seconds(service: Service) -> float:
    began = time.perf_counter()
    check("a light request", service.client.post("/hazard", json=DAMAGING).json()["pf"], DAMAGING_PF, 1e-6)
    return time.perf_counter() - began


def _crowd(service: Service) -> Iterator[Row]:
    with ExitStack() as stack:
        for _ in range(CROWD):
            stack.enter_context(closing(service.begin("/hazard", json.dumps(ENDLESS))))
        eventually(lambda: service.metric("withstand_requests_waiting") > 0.9 * CROWD)
        among = _light_seconds(service)
    after = _light_seconds(service)
    yield Row(f"a light request, among {CROWD} heavy ones", "1 s", f"{among * 1e3:.0f} ms", among, None)
    work = f"a light request, once {CROWD} heavy clients have hung up"
    yield Row(work, "1 s", f"{after * 1e3:.0f} ms", after, 1, at_most=True)


async def _beside_heavy_work(service: Service) -> list[Row]:
    """The goal is an answer before the wait for a place, of 20 s, would have ended."""

    async def keep_asking(body: object) -> None:
        async with connect(service.url) as connection:
            while True:
                await connection.send(request("POST", "/hazard", body))

    async def timed(message: bytes) -> float:
        async with connect(service.url) as connection:
            began = time.perf_counter()
            status, body = await connection.send(message)
        if status not in (200, 202):
            raise SystemExit(f"status {status}: {body[:300]!r}")
        return time.perf_counter() - began

    trial = 20_000
    middling = slow(1_000 * round(trial / seconds(lambda: answer("hazard", slow(trial)), 0.1) / 1_000))
    job = {"query": "portfolio", "body": register(LIGHT, ASSETS)}
    messages = {
        "a request of a second": request("POST", "/hazard", middling),
        f"`POST /jobs` with {ASSETS:,} assets": request("POST", "/jobs", job),
    }
    alone = {work: await timed(message) for work, message in messages.items()}
    async with AsyncExitStack() as stack:
        for body in (ENDLESS, ENDLESS, DAMAGING, DAMAGING, DAMAGING, DAMAGING):
            stack.callback(asyncio.create_task(keep_asking(body)).cancel)
        await asyncio.sleep(1)
        beside = {work: await timed(message) for work, message in messages.items()}
    found = []
    for work, took in beside.items():
        measured = f"{took:.1f} s; {alone[work]:.1f} s alone"
        found.append(Row(f"{work}, beside two heavy and four light clients", "20 s", measured, took / 20, 1, True))
    return found


def _stalled_readers(service: Service) -> Row:
    """The result is stored plain, as release 0.1.0 stored it: packed, it would cost less."""
    job, server = plant(service, b'"%s"' % (b"x" * RESULT_BYTES)), psutil.Process(service.process.pid)
    before = server.memory_info().rss
    with ExitStack() as stack:
        for _ in range(READERS):
            reader = stack.enter_context(closing(service.begin(f"/jobs/{job}/result", b"", method="GET")))
            if stack.enter_context(reader.getresponse()).status != 200:
                raise SystemExit("a reader was refused")
        time.sleep(1)
        added = (server.memory_info().rss - before) / 1e6
    work = f"the memory that {READERS} stalled readers of a {RESULT_BYTES / 1e6:.0f} MB result add"
    return Row(work, "300 MB", f"{added:.0f} MB", added / 300, 1, at_most=True)


def _faulty_bodies() -> Iterator[Row]:
    """Each has a list of numbers where the sound body, of as many bytes, has lists of names or objects."""
    names, sets = [f"g{number:02}" for number in range(66)], BODY_BYTES // 400
    margins = {"variables": {"R": LIGHT["resistance"]}, "limit_states": dict.fromkeys(names, "R - 50")}
    pairs = {
        "beta": [margins | {"system": {"cut_sets": [cut] * sets}} for cut in ([1] * 198, names)],
        "portfolio": [register(LIGHT, 1) | {"assets": assets} for assets in ([1] * 999_000, [{"id": 1}] * 222_000)],
    }
    for query, bodies in pairs.items():
        faulty, sound = (_reader(query, body) for body in bodies)
        if faulty() or not sound():
            raise SystemExit(f"/{query}: the faulty body must be refused, and the sound one read")
        times, sizes = in_turns(faulty, sound), (megabytes(faulty), megabytes(sound))
        measured = f"{against(*times)}; {sizes[0]:.0f} against {sizes[1]:.0f} MB"
        worse = max(times[0] / times[1], sizes[0] / sizes[1])
        yield Row(f"refusing a `/{query}` body full of faults", "reading a sound one", measured, worse, 2, at_most=True)


def _reader(query: str, body: object) -> Any:
    data = json.dumps(body, separators=(",", ":")).encode()

    def read() -> object:
        with suppress(Refusal):
            return QUERIES[query].parse(decode_json(data))

    return read
