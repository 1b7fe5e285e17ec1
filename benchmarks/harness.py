"""Timing, and the row that every benchmark reports."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from withstand.queries import QUERIES


@dataclass(frozen=True)
class Row:
    """`ratio` is held against `goal`: from below if `at_most`, else from above."""

    work: str
    baseline: str
    measured: str
    """Both sides, in words: "1.6 ms against 5.1 s"."""
    ratio: float
    goal: float | None
    at_most: bool = False
    megabytes: float | None = None

    def __str__(self) -> str:
        goal = ""
        if self.goal is not None:
            met = self.ratio <= self.goal if self.at_most else self.ratio >= self.goal
            goal = f"{'≤' if self.at_most else '≥'} {self.goal:,g}: {'met' if met else '**missed**'}"
        ratio = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.3g}"
        memory = "" if self.megabytes is None else f"{self.megabytes:.0f}" if self.megabytes >= 1 else "< 1"
        return f"| {self.work} | {self.baseline} | {self.measured} | {ratio} | {goal} | {memory} |"


def answer(query: str, body: dict[str, Any]) -> Any:
    """Validate and solve, as a request would."""
    row = QUERIES[query]
    return row.solve(row.parse(body))


def in_turns(*works: Callable[[], object], budget: float = 2.0) -> list[float]:
    """The median processor time of each, over as many runs as fit the budget.

    They take turns of a tenth of a second, so that a machine whose speed drifts favours none.
    """
    runs: list[list[float]] = [[] for _ in works]
    while sum(map(sum, runs)) < budget:
        for work, times in zip(works, runs, strict=True):
            end = time.process_time() + 0.1
            while (start := time.process_time()) < end:
                work()
                times.append(time.process_time() - start)
    return [statistics.median(times) for times in runs]


def seconds(work: Callable[[], object], budget: float = 1.0) -> float:
    return in_turns(work, budget=budget)[0]


def megabytes(work: Callable[[], object]) -> float:
    """The peak that Python and NumPy allocate during one run."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def against(ours: float, theirs: float) -> str:
    return " against ".join(f"{time * 1e3:.3g} ms" if time < 1 else f"{time:,.4g} s" for time in (ours, theirs))


def check(what: str, got: float, reference: float, tolerance: float) -> None:
    """A fast wrong answer ends the run."""
    if not abs(got / reference - 1) <= tolerance:
        raise SystemExit(f"{what}: {got:.7g} is not within {tolerance:g} of {reference:.7g}")
