"""/first-passage and /inspection-plan, beside nested quadrature and Monte Carlo."""

import math
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import integrate, special

from benchmarks.harness import Row, against, answer, check, in_turns, megabytes, seconds
from withstand.random_vibration.examples import PASSAGE_EXAMPLES

YEAR = 365.25 * 86400
CYCLES = 0.15 * YEAR
INTENSITY = 2 * 1.1215 * math.sqrt(math.pi)
KNOWN: dict[str, Any] = {
    "time_unit": "year",
    "resistance": {"type": "normal", "mean": 3000, "cov": 0.12},
    "process": {"std": 7, "frequency": 0.15},
    "crack": {"depth": 0.62, "c": 2.5e-13, "m": 3},
    "age": 5,
    "horizon": 20,
}
JOINT = next(iter(PASSAGE_EXAMPLES.values()))
PLAN = {key: value for key, value in JOINT.items() if key not in ("episodes", "age", "inspections")} | {
    "process": {"std": 8, "frequency": 0.15}
}
POD = {"type": "exponential", "mean": 2.0}


def speed(c: Any, std: Any) -> Any:
    return CYCLES * c * (math.sqrt(2) * INTENSITY * std) ** 3 * math.gamma(2.5)


def nested_quad(times: list[float]) -> list[float]:
    """pf alone, to 1e-6. The outer rule is told where the step lies, or it would miss it."""
    slowing = speed(2.5e-13, 7) / 2

    def deviations(age: float) -> float:
        return (0.62**-0.5 - slowing * age) / (INTENSITY * 7)

    def rate(age: float, x: float) -> float:
        u = x * deviations(age)
        return CYCLES * math.exp(-u * u / 2) / (0.5 * math.erfc(-u / math.sqrt(2)))

    def hazard(x: float, start: float, end: float) -> float:
        return integrate.quad(rate, start, end, (x,), epsabs=0, epsrel=1e-6)[0]

    def present(x: float) -> float:
        return math.exp(-(((x - 3000) / 360) ** 2) / 2 - hazard(x, 0, 5))

    def failed(x: float, end: float) -> float:
        return present(x) * -math.expm1(-hazard(x, 5, end))

    def over_toughness(integrand: Any, end: float, *args: float) -> float:
        steps = [6 / deviations(5), 6 / deviations(end)]
        return integrate.quad(integrand, 0, 7000, args, points=steps, epsabs=0, epsrel=1e-6, limit=200)[0]

    alive = over_toughness(present, 5)
    return [over_toughness(failed, 5 + time, 5 + time) / alive for time in times]


@np.errstate(all="ignore")
def monte_carlo(count: int, random: np.random.Generator) -> np.ndarray:
    """The joint's weight now, and what of it has failed by the horizon, stepping through the output times."""

    def lognormal(mean: float, cov: float) -> np.ndarray:
        return mean / math.hypot(1, cov) * random.lognormal(0, math.sqrt(math.log1p(cov**2)), count)

    factor, root = lognormal(1, 0.15), random.exponential(0.11, count) ** -0.5
    slowing, strength = speed(lognormal(2.5e-13, 0.5), 6 * factor) / 2, random.normal(3000, 300, count) / factor
    struck_variance, hazard, weight = 6**2 + 60**2, np.zeros(count), np.zeros(count)
    struck_cycles = 10 * math.sqrt(((6 * 0.15) ** 2 + 60**2) / struck_variance)
    for step in range(140):
        if step == 40:
            weight = np.exp(-hazard - (root - slowing * 8) ** -2 / 2) * (root - slowing * 8 > 30**-0.5)
            hazard = np.zeros(count)
        barrier = strength * np.maximum(root - slowing * 0.2 * (step + 0.5), 0) / INTENSITY
        blow = (
            struck_cycles * np.exp(-(barrier**2) / (2 * struck_variance)) / special.ndtr(barrier / struck_variance**0.5)
        )
        hazard += 0.2 * (CYCLES * np.exp(-np.minimum(barrier**2 / 72, 100)) - 0.02 * np.expm1(-blow))
    return np.array([weight, weight * np.where(root - slowing * 28 > 30**-0.5, -np.expm1(-hazard), 1.0)])


def known_row() -> Row:
    curve = answer("first-passage", KNOWN).curve
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=integrate.IntegrationWarning):  # its answers are checked
        references = nested_quad(curve.time)
    theirs = time.process_time() - start
    for pf, reference in zip(curve.pf, references, strict=True):
        check("constant inputs", pf, reference, 2e-6)
    ours = seconds(lambda: answer("first-passage", KNOWN))
    memory = megabytes(lambda: answer("first-passage", KNOWN))
    work = "`/first-passage`, constant inputs, 100 times"
    return Row(work, "nested `quad`, pf alone", against(ours, theirs), theirs / ours, 1000, megabytes=memory)


def random_row() -> Row:
    """The simulation is timed on a part of the samples that it needs."""
    random, start = np.random.default_rng(0), time.process_time()
    weight, failed = np.hstack([monte_carlo(10_000, random) for _ in range(40)])
    pf = failed.sum() / weight.sum()
    error = 1.96 * np.linalg.norm(failed - pf * weight) / failed.sum()
    theirs = (time.process_time() - start) * (error / 0.01) ** 2
    check("the offshore joint", answer("first-passage", JOINT).pf, pf, 2 * error)
    ours = seconds(lambda: answer("first-passage", JOINT), 2)
    memory = megabytes(lambda: answer("first-passage", JOINT))
    work, baseline = "the offshore joint, to 1 % at every time", "NumPy Monte Carlo, to 1 % at the last time alone"
    return Row(work, baseline, against(ours, theirs), theirs / ours, None, megabytes=memory)


def sized_row() -> Row:
    """Before the first year pf is far below the floor, and must cost little."""
    sized = PLAN | {"age": 15, "inspections": [{"age": 15, "depth": 0.83, "std": 0.1}], "horizon": 5, "target": None}
    check("a sized find", answer("first-passage", sized).pf, answer("first-passage", sized | {"step": 5}).pf, 0.02)
    ours, theirs = in_turns(lambda: answer("first-passage", sized), lambda: answer("first-passage", JOINT))
    work, baseline = "a joint with a sized find, at the default times", "the offshore joint"
    return Row(work, baseline, against(ours, theirs), ours / theirs, 2, at_most=True)


def plan_row() -> Row:
    plan = answer("inspection-plan", PLAN | {"pod": POD})
    check("the first inspection", plan.inspections.time[0], answer("first-passage", PLAN).target_time, 0.01)
    ours, theirs = in_turns(
        lambda: answer("inspection-plan", PLAN | {"pod": POD}), lambda: answer("first-passage", PLAN), budget=6
    )
    memory = megabytes(lambda: answer("inspection-plan", PLAN | {"pod": POD}))
    work, baseline = f"a 20-year plan of {len(plan.inspections.time)} inspections", "one `/first-passage`"
    return Row(work, baseline, against(ours, theirs), ours / theirs, 4, at_most=True, megabytes=memory)


def due_row() -> Row:
    """A blind inspection now leaves the crack as it is, and gives the first window nothing to reach back to."""
    due = PLAN | {"pod": POD, "age": 3}
    fresh = due | {"inspections": [{"age": 3, "pod": POD | {"mean": 1e9}}]}
    check("the due age", answer("inspection-plan", due).due_age, answer("first-passage", PLAN).target_time, 0.005)
    ours, theirs = in_turns(lambda: answer("inspection-plan", due), lambda: answer("inspection-plan", fresh), budget=4)
    work, baseline = "a plan whose windows reach back before now", "one whose windows do not"
    return Row(work, baseline, against(ours, theirs), ours / theirs, 1.3, at_most=True)


def growth_row(work: str, baseline: str, large: dict[str, Any], small: dict[str, Any], times: float) -> Row:
    """The two bodies have the same pf."""
    check(work, answer("first-passage", large).pf, answer("first-passage", small).pf, 0.02)
    ours, theirs = in_turns(lambda: answer("first-passage", large), lambda: answer("first-passage", small))
    memory = megabytes(lambda: answer("first-passage", large))
    return Row(work, baseline, against(ours, theirs), ours / theirs, times, at_most=True, megabytes=memory)


def in_sea_states(copies: int) -> dict[str, Any]:
    states = [{"std": std, "frequency": 0.15} for std in np.linspace(4, 8, 50).tolist()] * copies
    return KNOWN | {"process": None, "sea_states": [{"fraction": 1 / len(states), "process": one} for one in states]}


def rows() -> Iterator[Row]:
    yield known_row()
    yield random_row()
    yield sized_row()
    yield plan_row()
    yield due_row()
    yield growth_row(
        "`/first-passage`, constant inputs, 10,000 times", "100 times", KNOWN | {"step": 0.002}, KNOWN, 100
    )
    yield growth_row("the offshore joint, 10,000 times", "100 times", JOINT | {"step": 0.002}, JOINT, 100)
    yield growth_row("500 sea states", "50 sea states", in_sea_states(10), in_sea_states(1), 10)
