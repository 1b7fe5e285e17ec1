"""How time and memory grow along each limit, from a usual size to ten times that."""

from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Row, against, answer, in_turns, megabytes
from tests.support.sizes import GROWTH

GOAL = 15
"""Ten times the work, and half as much again for caches and noise."""


def rows() -> Iterator[Row]:
    for query, body, what, usual in GROWTH.values():
        large, small = (partial(answer, query, body(size)) for size in (10 * usual, usual))
        small()  # to warm up
        times, peaks = in_turns(large, small, budget=0.6), (megabytes(large), megabytes(small))
        measured = f"{against(*times)}; {peaks[0]:.2g} against {peaks[1]:.2g} MB"
        growth = max(times[0] / times[1], peaks[0] / max(peaks[1], 1.0))  # less than a megabyte is no concern
        yield Row(f"`/{query}`, {10 * usual:,} {what}", f"{usual:,}", measured, growth, GOAL, True, peaks[0])
