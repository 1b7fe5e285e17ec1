"""/hazard against what a capable user would write for the README's bridge: ten lines of NumPy."""

import json
import math
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Row, against, answer, check, in_turns, megabytes

BRIDGE = json.loads(Path("examples/bridge.json").read_text())
RULES = [np.polynomial.legendre.leggauss(order) for order in (32, 48)]
COLUMNS = ("resistance.mean", "load.mean", "ageing.rate", "history.0.duration", "history.1.value")
ASSETS = 2_000


def by_hand(
    resistance: float = 5200, load: float = 2100, rate: float = 0.003, age: int = 45, proof: float = 4000
) -> list[np.ndarray]:
    """The curve of pf at two resolutions, by Gauss-Legendre in the normal score from the proof load's cut up to 7."""
    sigma, scale = math.sqrt(math.log1p(0.18**2)), 0.15 * load * math.sqrt(6) / math.pi
    median, mode = resistance * math.exp(-(sigma**2) / 2), load - np.euler_gamma * scale
    ageing = 1 - rate * np.maximum(np.arange(age + 31) - 20, 0)
    cut, curves = math.log(proof / ageing[age] / median) / sigma, []
    for nodes, weights in RULES:
        scores = cut + (7 - cut) * (nodes + 1) / 2
        hazard = np.exp((mode - ageing[:, None] * (median * np.exp(sigma * scores))) / scale)
        survived = weights * np.exp(-(scores**2) / 2 - hazard[:age].sum(axis=0))
        curves.append(-np.expm1(-hazard[age + 1 :].cumsum(axis=0)) @ survived / survived.sum())
    return curves


def asset(draw: random.Random) -> tuple[Any, ...]:
    """Its resistance, load, ageing rate, age and proof load."""
    resistance, load, rate = draw.randint(4_500, 6_500), draw.randint(1_800, 2_400), draw.randint(100, 400) / 1e5
    return resistance, load, rate, draw.randint(5, 80), draw.randint(3_000, 4_200)


def rows() -> Iterator[Row]:
    baseline = "hand-written quadrature"
    check("the bridge", answer("hazard", BRIDGE).pf, by_hand()[1][-1], 1e-6)
    ours, theirs = in_turns(lambda: answer("hazard", BRIDGE), by_hand)
    peak = megabytes(lambda: answer("hazard", BRIDGE))
    yield Row(
        "the README's bridge, from dict to answer", baseline, against(ours, theirs), ours / theirs, 15, True, peak
    )

    draw = random.Random(0)
    assets = [asset(draw) for _ in range(ASSETS)]
    register = [{"id": number, **dict(zip(COLUMNS, one, strict=True))} for number, one in enumerate(assets)]
    body = {"query": "hazard", "template": BRIDGE, "assets": register}
    for row in answer("portfolio", body).assets:
        check(f"asset {row.id}", row.pf, by_hand(*assets[row.id])[1][-1], 1e-4)
    whole = in_turns(lambda: answer("portfolio", body), lambda: [by_hand(*one) for one in assets], budget=6)
    ours, theirs = (time / ASSETS for time in whole)
    work = f"an asset of {ASSETS:,} that differ in five inputs"
    yield Row(work, baseline, against(ours, theirs), ours / theirs, 10, at_most=True)
