"""A nation's bridges as one job on two cores, from the upload to the last byte of the result, by the wall clock.

It has 20,000 assets unless BENCH_NATION says otherwise. The goal speaks of 620,000, and is scaled to the count.
"""

import json
import os
import random
import time
from collections.abc import Iterator
from typing import Any

from benchmarks.bench_hand_written import BRIDGE, COLUMNS, asset
from benchmarks.bench_http import two_cores
from benchmarks.bench_jobs import ended, peak_megabytes, ready
from benchmarks.harness import Row, answer, check

NATION = 620_000
NATION_SECONDS = 480
COUNT = int(os.environ.get("BENCH_NATION", 20_000))
HEADER = ",".join(["id", *COLUMNS])
CHECKED = 200


def rows() -> Iterator[Row]:
    draw = random.Random(0)
    assets = [asset(draw) for _ in range(COUNT)]
    file = "\n".join([HEADER, *(",".join(map(str, (number, *one))) for number, one in enumerate(assets))])
    form = {"data": {"query": "hazard", "template": json.dumps(BRIDGE)}, "files": {"file": file.encode()}}
    with two_cores(), ready(workers=2) as service:
        began = time.perf_counter()
        job = service.client.post("/jobs", **form).raise_for_status().json()
        content = ended(service, job)
        seconds = time.perf_counter() - began
        peak = peak_megabytes(service)
    _verify(json.loads(content)["result"]["assets"], assets)
    allowed = NATION_SECONDS * COUNT / NATION
    work = f"{COUNT:,} bridges that differ in five inputs, as a job on two cores"
    measured = f"{seconds:,.0f} against {allowed:,.0f} s"
    yield Row(work, f"8 minutes for {NATION:,}", measured, seconds / allowed, 1, at_most=True)
    yield Row("its largest process", "1 GB", f"{peak:.0f} MB", peak / 1000, 1, at_most=True, megabytes=peak)


def _verify(ranked: list[dict[str, Any]], assets: list[tuple[float, ...]]) -> None:
    """A sample of the rows must have the answers that they have alone."""
    pfs = [row["pf"] for row in ranked]
    if len(pfs) != COUNT or None in pfs or pfs != sorted(pfs, reverse=True):
        raise SystemExit("the portfolio is incomplete, or not ranked")
    for row in ranked[:: max(COUNT // CHECKED, 1)]:
        resistance, load, rate, age, proof = assets[int(row["id"])]
        own = {
            "resistance": BRIDGE["resistance"] | {"mean": resistance},
            "load": BRIDGE["load"] | {"mean": load},
            "ageing": BRIDGE["ageing"] | {"rate": rate},
            "history": [{"type": "service", "duration": age}, {"type": "load", "value": proof}],
        }
        check(f"asset {row['id']}", row["pf"], answer("hazard", BRIDGE | own).pf, 2e-6)
