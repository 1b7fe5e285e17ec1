"""A crack whose inputs are random."""

import math
from itertools import cycle

import numpy as np
import pytest
from scipy import integrate, stats

from tests.support.passage import by_simulation, frozen
from tests.support.passage_models import mixed_model
from tests.support.queries import ask, codes

JOINT = {
    "time_unit": "year",
    "resistance": 1e9,
    "process": {"std": 8, "frequency": 0.15},
    "crack": {
        "depth": {"type": "exponential", "mean": 0.11},
        "c": {"type": "lognormal", "mean": 2.5e-13, "cov": 0.5},
        "m": 3,
        "critical_depth": 25,
    },
    "age": 10,
    "times": [0.5, 3, 10],
}
# 1/√a falls by this much a year, for c = 1.
SLOWING = 0.15 * 31557600 * (2 * math.sqrt(2 * math.pi) * 8 * 1.1215) ** 3 * math.gamma(2.5) / 2


@pytest.mark.parametrize("seed", [1, 7, 12, 23, 27, 36])
def test_mixed_models_agree_with_simulation(seed):
    body = mixed_model(seed, "random")
    curve = ask("first-passage", body).curve
    expected, _ = by_simulation(body, 13, 4)
    for name, tolerance in (("pf", 0.02), ("residual_mean", 0.002), ("residual_std", 0.02)):
        assert getattr(curve, name) == pytest.approx(expected[name], rel=tolerance, abs=0 if name == "pf" else 1e-9)


@pytest.mark.parametrize(
    ("seed", "name"), list(zip([0, 1, 4, 3, 7, 8, 6, 16, 9, 12], cycle(["depth", "c", "stress_factor"])))
)
def test_a_hardly_random_crack_is_a_known_one(seed, name):
    """The two methods share only the rate of crossings."""
    body = mixed_model(seed, "known") | {"times": [0, 1, 2.05, 2.3, 5, 12]}
    known = ask("first-passage", body).curve
    law = {"type": "lognormal", "mean": body["crack"].get(name, 1), "cov": 1e-6}
    answer = ask("first-passage", body, crack=body["crack"] | {name: law})
    for column, tolerance in (("pf", 0.01), ("pf_if_struck", 0.02), ("residual_mean", 0.001), ("residual_std", 0.01)):
        expected = getattr(known, column) or []
        assert (getattr(answer.curve, column) or []) == pytest.approx(expected, rel=tolerance, abs=1e-299)
    assert answer.curve.hazard[1:] == pytest.approx(known.hazard[1:], rel=0.05, abs=1e-4 * answer.pf)
    assert answer.curve.load_mean is None


def exact_pf(likelihood, age, times, peak=None):
    """With no fracture the crack is a straight line in 1/√a, and pf is a double integral."""
    c = frozen(JOINT["crack"]["c"])
    speeds = c.isf(stats.norm.sf(np.linspace(-7, 9, 1201)))
    weights = stats.norm.pdf(np.linspace(-7, 9, 1201))
    nodes, widths = np.polynomial.legendre.leggauss(400)

    def between(first, last):
        low, high = (25**-0.5 + SLOWING * speeds[:, None] * time for time in (first, last))
        if peak:
            middle = peak[0] ** -0.5 + SLOWING * speeds[:, None] * peak[1]
            low, high = low.clip(middle - 0.2, middle + 0.2), high.clip(middle - 0.2, middle + 0.2)
        depths = high**-2 + (low**-2 - high**-2) * (nodes + 1) / 2
        terms = np.exp(-depths / 0.11) * likelihood(lambda age: (depths**-0.5 - SLOWING * speeds[:, None] * age) ** -2)
        return weights @ (terms @ widths * (low**-2 - high**-2)[:, 0])

    return [between(age, age + time) / between(age, np.inf) for time in times]


def test_the_error_estimate_is_honest_after_a_no_find():
    body = JOINT | {"inspections": [{"age": 9, "pod": {"type": "exponential", "mean": 2}}]}
    exact = exact_pf(lambda depth: np.exp(-depth(9) / 2), 10, body["times"])
    answers = [ask("first-passage", body, seed=seed) for seed in range(20)]
    errors = [np.abs(np.divide(answer.curve.pf, exact) - 1).max() for answer in answers]
    estimates = [answer.accuracy.relative_error for answer in answers]
    assert max(errors + estimates) < 0.01
    assert np.count_nonzero(np.greater(errors, estimates)) <= 2
    assert ask("first-passage", body, tolerance=2e-4).curve.pf == pytest.approx(exact, rel=2e-4)


def test_a_sizing():
    body = JOINT | {"inspections": [{"age": 9, "depth": 2, "std": 0.05}]}
    exact = exact_pf(lambda depth: np.exp(-(((depth(9) - 2) / 0.05) ** 2) / 2), 10, body["times"], (2, 9))
    answer = ask("first-passage", body)
    assert answer.curve.pf == pytest.approx(exact, rel=answer.accuracy.relative_error + 1e-4)


def test_two_precise_sizings_leave_one_known_crack():
    slowing = SLOWING * 3e-13
    depths = {age: (0.2**-0.5 - slowing * age) ** -2 for age in (5, 10)}
    inspections = [{"age": age, "depth": depth, "std": 1e-3 * depth} for age, depth in depths.items()]
    life = (0.2**-0.5 - 25**-0.5) / slowing - 10
    answer = ask("first-passage", JOINT, inspections=inspections, times=[0.98 * life, 1.02 * life], target={"pf": 0.5})
    assert answer.target_time == pytest.approx(life, rel=1e-3)
    assert answer.curve.pf[0] < 1e-6 < 1 - 1e-6 < answer.curve.pf[1]


def test_a_far_tail():
    body = JOINT | {"age": 0, "crack": JOINT["crack"] | {"c": 2.5e-13}, "times": [0.2, 1, 5]}
    depths = (25**-0.5 + SLOWING * 2.5e-13 * np.array(body["times"])) ** -2
    curve = ask("first-passage", body).curve
    assert curve.pf == pytest.approx(np.exp(-depths / 0.11), rel=0.01, abs=0)
    assert curve.hazard == pytest.approx(curve.pf * depths**1.5 * 2 * SLOWING * 2.5e-13 / 0.11, rel=0.02, abs=0)


def test_a_pf_too_small_to_compute_is_flagged():
    crack = JOINT["crack"] | {"depth": {"type": "uniform", "lower": 0.1, "upper": 0.2}, "c": 2.5e-13}
    answer = ask("first-passage", JOINT, crack=crack, times=[1, 25])
    critical = (25**-0.5 + SLOWING * 2.5e-13 * 35) ** -2
    assert answer.curve.pf == pytest.approx([0, (0.2 - critical) / 0.1], rel=0.01)
    assert "beta_capped" in codes(answer)


def test_the_survivors_distribution_has_the_survivors_moments():
    x = np.linspace(100, 1900, 181)
    body = JOINT | {"resistance": {"type": "normal", "mean": 700, "cov": 0.2}, "times": [25]}
    answer = ask("first-passage", body, points=x.tolist(), quantiles=[0.1])
    pdf, expected = np.array(answer.distribution.pdf), by_simulation(body, 13, 4)[0]
    mean = integrate.simpson(x * pdf, x=x)
    assert mean == pytest.approx(expected["residual_mean"][0], rel=2e-3)
    assert integrate.simpson((x - mean) ** 2 * pdf, x=x) ** 0.5 == pytest.approx(expected["residual_std"][0], rel=0.01)
    assert answer.distribution.cdf == pytest.approx(integrate.cumulative_simpson(pdf, x=x, initial=0), abs=1e-3)
    assert np.interp(answer.quantiles.x[0], x, answer.distribution.cdf) == pytest.approx(0.1, rel=0.01)
