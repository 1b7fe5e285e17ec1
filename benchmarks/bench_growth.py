"""Long pasts, lists and tables must cost in proportion to their length."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import Row, against, answer, in_turns, megabytes

MEMBER: dict[str, Any] = {
    "resistance": {"type": "lognormal", "mean": 100, "cov": 0.1},
    "load": {"type": "gumbel", "mean": 30, "cov": 0.2},
    "horizon": 50,
}
GOAL = 6
"""Four times the work, and half as much again for caches and noise."""


def long_past(entries: int) -> dict[str, Any]:
    history = [{"type": kind, "duration": 50 / entries} for kind in ("service", "idle")] * (entries // 2)
    return MEMBER | {"rate": 2, "ageing": {"type": "power", "rate": 0.002}, "history": history}


def long_list(loads: int) -> dict[str, Any]:
    return MEMBER | {"load": [MEMBER["load"] | {"mean": 30 + k / loads} for k in range(loads)], "horizon": loads}


def long_table(points: int) -> dict[str, Any]:
    ages = np.linspace(0, 50, points)
    ageing = {"type": "table", "age": ages.tolist(), "factor": np.exp(-ages / 500).tolist()}
    return MEMBER | {"rate": 2, "ageing": ageing, "deterioration": {"type": "exponential", "c": 0.01}}


def rows() -> Iterator[Row]:
    for body, what, size in (
        (long_past, "entries of service and idleness", 100),
        (long_list, "listed loads", 1_000),
        (long_table, "points of ageing, with damage", 500),
    ):
        large, small = (partial(answer, "hazard", body(count)) for count in (4 * size, size))
        ours, theirs = in_turns(large, small)
        work = f"`/hazard`, {4 * size:,} {what}"
        yield Row(work, f"{size:,}", against(ours, theirs), ours / theirs, GOAL, True, megabytes(large))
