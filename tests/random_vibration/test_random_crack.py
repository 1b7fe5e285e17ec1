"""A crack whose inputs are random."""

import math
from itertools import cycle

import numpy as np
import pytest
from scipy import integrate, stats

from tests.support.passage import Histories, at_scores, by_quadrature, by_simulation, frozen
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
        floor = min(1e-9, known.pf[-1])
        assert (getattr(answer.curve, column) or []) == pytest.approx(expected, rel=tolerance, abs=tolerance * floor)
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


@pytest.mark.parametrize(("size", "std", "peak"), [(2, 0.05, (2, 9)), (0.5, 0.3, None)], ids=["precise", "vague"])
def test_a_sizing(size, std, peak):
    body = JOINT | {"inspections": [{"age": 9, "depth": size, "std": std}]}
    exact = exact_pf(lambda depth: np.exp(-(((depth(9) - size) / std) ** 2) / 2), 10, body["times"], peak)
    answer = ask("first-passage", body)
    assert answer.curve.pf == pytest.approx(exact, rel=0.01, abs=1e-11)


def test_a_sized_find_in_a_joint_that_may_be_brittle_at_the_default_times():
    """The reference draws the depth that was sized, solves for c, and steps through each history."""
    crack = JOINT["crack"] | {"stress_factor": {"type": "lognormal", "mean": 1, "cov": 0.15}}
    resistance, sizing = {"type": "weibull", "mean": 2000, "cov": 0.15}, {"age": 10, "depth": 2.5, "std": 0.2}
    body = JOINT | {"crack": crack, "resistance": resistance, "times": [4, 10]}
    scores = stats.norm.ppf(stats.qmc.Sobol(4, seed=0).random_base2(13))
    laws = (resistance, crack["depth"], crack["stress_factor"])
    x, initial, factor = (at_scores(law, scores[:, axis]) for axis, law in enumerate(laws))
    sized = np.maximum(2.5 + 0.2 * scores[:, 3], 1.000001 * initial)
    c = (initial**-0.5 - sized**-0.5) / (SLOWING * factor**3 * 10)
    weights = frozen(crack["c"]).pdf(c) * sized**-1.5 / factor**3
    with np.errstate(all="ignore"):
        expected = Histories(body, *(column[:, None] for column in (x, initial, c, factor))).curve(weights, 1)[0]
    answer = ask("first-passage", body, inspections=[sizing], times=None, horizon=10)
    assert np.interp(body["times"], answer.curve.time, answer.curve.pf) == pytest.approx(expected["pf"], rel=0.03)
    assert answer.warnings == []


def test_the_time_that_a_crack_spends_far_from_fracture_counts():
    """Its barrier starts 200 standard deviations up, beyond any table of rates."""
    body = JOINT | {"resistance": {"type": "normal", "mean": 900, "cov": 0.1}, "age": 0}
    crack = {"depth": 0.02, "c": 2.5e-13, "m": 3}
    life = 0.02**-0.5 / (SLOWING * 2.5e-13)
    body |= {"times": [0.95 * life, 0.97 * life]}
    answer = ask("first-passage", body, crack=crack | {"c": {"type": "lognormal", "mean": 2.5e-13, "cov": 1e-6}})
    assert answer.curve.pf == pytest.approx(by_quadrature(body | {"crack": crack}, 801, 200)["pf"], rel=0.01)


def test_seasonal_ageing_is_followed_at_every_time_and_in_every_window():
    """The crack is hardly random, so the method for constant inputs gives the truth."""
    ages = np.add.outer(np.arange(3), [0, 0.25, 0.5]).ravel().tolist()
    body = {
        **JOINT,
        "resistance": {"type": "normal", "mean": 330, "cov": 0.1},
        "crack": {"depth": 0.3, "c": 2.5e-13, "m": 3},
        "ageing": {"type": "table", "age": ages, "factor": [1, 0.6, 1] * 3},
        "age": 0.7,
        "times": np.linspace(0.11, 2.3, 20).tolist(),
        "target": {"pf": 1e-8, "period": 0.7},
    }
    known = ask("first-passage", body)
    body["crack"] = body["crack"] | {"c": {"type": "lognormal", "mean": 2.5e-13, "cov": 1e-6}}
    answer, sparse = ask("first-passage", body), ask("first-passage", body, times=[2.3])
    assert answer.curve.pf == pytest.approx(known.curve.pf, rel=0.01, abs=1e-11)
    assert answer.curve.hazard == pytest.approx(known.curve.hazard, rel=0.05, abs=0.02 * known.pf)
    for one in (answer, sparse):
        assert one.target_time == pytest.approx(known.target_time, rel=0.002)
        assert one.target.worst_pf == pytest.approx(known.target.worst_pf, rel=0.02)
        assert one.warnings == []


def test_a_target_is_watched_between_the_last_output_time_and_certain_failure():
    body = JOINT | {"age": 0, "crack": JOINT["crack"] | {"c": 2.5e-13}, "ageing": {"type": "power", "rate": 0.025}}
    answer = ask("first-passage", body, times=[5, 50], target={"pf": 1e-3})
    exact = ((-0.11 * math.log(1e-3)) ** -0.5 - 25**-0.5) / (SLOWING * 2.5e-13)
    assert answer.target_time == pytest.approx(exact, rel=0.002)


def test_the_last_pf_keeps_its_digits_under_the_floor():
    """A quiet episode parts the time, so the first part must learn how small the last pf is."""
    lull = [{"process": {"std": 1e-3, "frequency": 0.15}, "seconds": 10, "start": 0.99}]
    crack = JOINT["crack"] | {"c": 2.5e-13}
    body = JOINT | {"age": 0, "resistance": {"type": "normal", "mean": 1e9, "cov": 0.01}, "crack": crack}
    answer = ask("first-passage", body, episodes=lull, times=[0.1, 1])
    assert answer.pf == pytest.approx(math.exp(-((25**-0.5 + SLOWING * 2.5e-13) ** -2) / 0.11), rel=0.01, abs=0)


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
