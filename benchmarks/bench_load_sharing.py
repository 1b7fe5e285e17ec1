"""The sampler of /system, against the same system written as a formula for /beta."""

from collections.abc import Iterator
from typing import Any

from benchmarks.harness import Row, against, answer, check, in_turns

STRENGTH = {"type": "weibull", "mean": 100, "cov": 0.15}
TOLERANCE = 0.01


def ductile(count: int, load: dict[str, Any]) -> Row:
    members = [{"resistance": STRENGTH, "share": 1 / count, "count": count}]
    system = {"load": load, "members": members, "behaviour": "ductile", "tolerance": TOLERANCE}
    names = [f"R{index}" for index in range(count)]
    variables = dict.fromkeys(names, STRENGTH) | {"S": load}
    formula = {"variables": variables, "limit_state": " + ".join(names) + " - S", "tolerance": TOLERANCE}
    check("/system", answer("system", system).pf, answer("beta", formula).pf, 3 * TOLERANCE)
    ours, general = in_turns(lambda: answer("system", system), lambda: answer("beta", formula))
    work = f"`/system`, {count} ductile members under a {load['type']} load, to 1 %"
    return Row(work, "`/beta` on their sum", against(ours, general), general / ours, None)


def rows() -> Iterator[Row]:
    yield ductile(5, {"type": "gumbel", "mean": 200, "cov": 0.15})
    yield ductile(30, {"type": "normal", "mean": 2_200, "cov": 0.06})
