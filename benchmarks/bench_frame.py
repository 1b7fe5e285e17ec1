"""/frame-collapse against one warm-started linear programme for each sample, both to 5 %.

The baseline would take minutes to hours. It is timed on a batch, whose load factors are checked against the product's,
and extrapolated to the 1.96²·(1 - pf)/(0.05²·pf) samples that it needs.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.bench_release import beside_release
from benchmarks.harness import Row, against, answer, check, megabytes, seconds
from tests.support.cases import case_named
from tests.support.frames import PlainAnalysis, building, values_at
from tests.support.hidden_frames import like_spans

QUERY = "frame-collapse"
TOLERANCE = 0.05


def rows() -> Iterator[Row]:
    yield _against_plain("the benchmark portal", "frame-benchmark-portal-five-lognormal-moments", 20_000, 300)
    yield _against_plain("ten storeys by three bays", "frame-ten-storey-three-bay", 1_500, 3_000)
    yield _like_spans()
    yield _large()


def _against_plain(title: str, name: str, batch: int, goal: float) -> Row:
    case = case_named(name)
    body = case["body"] | {"tolerance": TOLERANCE}
    pf = next(expected["value"] for expected in case["expect"] if expected["at"] == "pf")
    check(title, answer(QUERY, body).pf, pf, 2 * TOLERANCE)
    ours = seconds(lambda: answer(QUERY, body), 3.0)
    theirs = _seconds_a_sample(body, batch) * 1.96**2 * (1 - pf) / (TOLERANCE**2 * pf)
    peak = megabytes(lambda: answer(QUERY, body))
    baseline = "one warm LP a sample, extrapolated"
    return Row(f"`/frame-collapse`, {title}", baseline, against(ours, theirs), theirs / ours, goal, megabytes=peak)


def _seconds_a_sample(body: dict[str, Any], batch: int) -> float:
    plain, start = PlainAnalysis(body), time.process_time()
    values = values_at(body, np.random.default_rng(0).standard_normal((len(body["variables"]), batch)))
    factors = plain.load_factors(values, batch)
    spent = time.process_time() - start
    worst = {name: float(value[factors.argmin()]) for name, value in values.items()}
    check("the baseline's load factor", factors.min(), answer(QUERY, body | {"variables": worst}).load_factor, 1e-6)
    return spent / batch


def _like_spans() -> Row:
    body, pf = like_spans(200)
    check("200 like spans", answer(QUERY, body).pf, pf, 2 * TOLERANCE)
    ((ours, theirs),) = beside_release([(f"/{QUERY}", body)])
    return Row("`/frame-collapse`, 200 like spans", "release 0.1.0", against(ours, theirs), ours / theirs, 2, True)


def _large() -> Row:
    """In a process of its own, so that the peak counts the solvers' memory too."""
    run = subprocess.run([sys.executable, "-m", __name__], capture_output=True, text=True, check=True)
    spent, peak = map(float, run.stdout.split())
    measured = f"{peak:.0f} MB resident, in {spent:.3g} s"
    return Row("`/frame-collapse`, 704 members", "1 GB", measured, peak / 1000, 1, at_most=True, megabytes=peak)


if __name__ == "__main__":
    frame, begun = building(32, 7), time.process_time()
    found = answer(QUERY, frame)
    taken = time.process_time() - begun
    means = {name: given["mean"] for name, given in frame["variables"].items()}
    check("704 members", found.load_factor, PlainAnalysis(frame).load_factors(means)[0], 1e-6)
    print(taken, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
