"""How often the stated 95 % error of /frame-collapse covers the truth: `python -m benchmarks.frame_calibration`.

The truth comes from one linear programme for each sample, in code that shares nothing with the product. Its own
error is not allowed for, so the coverage shown errs on the low side.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from tests.support.cases import case_named
from tests.support.frames import PlainAnalysis, collapse, likely_to_collapse, portal, variable

SEEDS = 100
SAMPLES = 2**17
GOAL = 0.9


def frames() -> Iterator[tuple[str, dict[str, Any], int]]:
    """Each with the number of stations at which the plain analysis checks a member."""
    yield "the benchmark portal", case_named("frame-benchmark-portal-five-lognormal-moments")["body"], 2
    yield "a portal with wind from either side", case_named("frame-load-reverses-sign")["body"], 2
    yield "a pinned portal, Gumbel loads", case_named("frame-pinned-base-portal-gumbel-loads")["body"], 2
    gusty = {"M": variable("lognormal", 135, 0.1), "U": {"type": "normal", "mean": 0.5, "std": 4}}
    yield "a portal under a squared wind speed", portal("U**2", 40, "M", variables=gusty), 2
    weak = {"M": variable("normal", 135, 0.4), "H": variable("gumbel", 20, 0.3)}
    yield "a portal whose strength can be 0", portal("H", 20, "M", variables=weak), 2
    for seed in (0, 3):
        yield f"random frame {seed}, nodal loads", likely_to_collapse(seed, 1.8), 2
    for seed in (0, 4):
        yield f"random frame {seed}, uniform loads", likely_to_collapse(seed, 1.8, spans=True), 41


def main() -> int:
    print("| frame | true pf | its error | covered | mean error | stated error |\n" + "| --- " * 6 + "|")
    worst = 1.0
    for title, body, stations in frames():
        truth, error = PlainAnalysis(body, stations).pf(SAMPLES if stations == 2 else SAMPLES // 4)
        answers = [collapse(body, seed=seed, tolerance=0.05) for seed in range(SEEDS)]
        pf, stated = np.array([(answer.pf, answer.accuracy.relative_error) for answer in answers]).T
        worst = min(worst, covered := np.mean(np.abs(pf - truth) <= stated * pf))
        figures = f"{error:.1%} | {covered:.1%} | {pf.mean() / truth - 1:+.1%} | {stated.mean():.1%}"
        print(f"| {title} | {truth:.3g} | {figures} |", flush=True)
    return int(worst < GOAL)


if __name__ == "__main__":
    sys.exit(main())
