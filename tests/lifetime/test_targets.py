import math

import numpy as np
import pytest
from scipy import stats

from tests.support.queries import ask, refusal_of
from withstand.lifetime.targets import Target, check_target

BODY = {"resistance": 100, "load": {"type": "exponential", "mean": 10}, "horizon": 50, "time_unit": "year"}
TIMES = np.linspace(0, 10, 21)[1:]


@pytest.mark.parametrize(
    ("named", "field", "indices"),
    [
        ({"standard": "en1990", "period": 1}, "class", {"RC1": 4.2, "RC2": 4.7, "RC3": 5.2}),
        ({"standard": "en1990", "period": 50}, "class", {"RC1": 3.3, "RC2": 3.8, "RC3": 4.3}),
        ({"standard": "jcss", "cost": "large"}, "consequence", {"minor": 3.1, "moderate": 3.3, "large": 3.7}),
        ({"standard": "jcss", "cost": "normal"}, "consequence", {"minor": 3.7, "moderate": 4.2, "large": 4.4}),
        ({"standard": "jcss", "cost": "small"}, "consequence", {"minor": 4.2, "moderate": 4.4, "large": 4.7}),
    ],
)
def test_a_named_target_repeats_the_number_that_it_used(named, field, indices):
    for name, beta in indices.items():
        used = ask("hazard", BODY, target=named | {field: name}).target
        assert (used.beta, used.period) == (beta, named.get("period", 1))
        assert used.pf == pytest.approx(stats.norm.sf(beta))
        assert used.worst_pf == pytest.approx(1 - (1 - math.exp(-10)) ** used.period)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"target": {}}, "target"),
        ({"target": {"beta": 3, "pf": 0.1}}, "target"),
        ({"target": {"beta": 3, "period": 51}}, "target.period"),
        ({"target": {"beta": 3, "class": "RC1"}}, "target.class"),
        ({"target": {"standard": "en1990", "class": "RC2"}}, "target.period"),
        ({"target": {"standard": "jcss", "cost": "large"}}, "target.consequence"),
        ({"target": {"standard": "en1990", "class": "RC2", "period": 1}, "time_unit": "day"}, "time_unit"),
    ],
)
def test_a_target_that_is_unclear_is_refused(changes, field):
    assert refusal_of("hazard", BODY, **changes).field == field


@pytest.mark.parametrize("power", [0.2, 1, 2, 30])
def test_the_crossing_is_found_between_the_times(power):
    time, _ = check_target(Target(pf=0.01), lambda t: (t / 9) ** power, TIMES)
    assert (time / 9) ** power == pytest.approx(-math.log(0.99), rel=1e-6)


def test_the_crossing_is_found_at_a_jump():
    time, check = check_target(Target(pf=0.01), lambda t: np.where(t >= math.pi, np.inf, 0.0), TIMES)
    assert (time, check.worst_pf) == (pytest.approx(math.pi, rel=1e-8), 1)


def test_a_failure_at_the_first_instant_exceeds_the_target_now():
    assert check_target(Target(pf=0.01), lambda t: 1 + t, TIMES)[0] == 0


def test_the_worst_window_is_found_between_the_times():
    time, check = check_target(Target(pf=0.5, period=1), lambda t: 0.1 * stats.norm.cdf(t, 4.3), TIMES)
    assert time is None
    assert check.worst_pf == pytest.approx(-math.expm1(-0.1 * (1 - 2 * stats.norm.sf(0.5))), rel=1e-8)


def test_a_lower_peak_that_hides_the_first_crossing_or_the_worst_window_is_found():
    """At the times given, a window holds half of the first hump, and all of the second, which is lower."""

    def humps(t):
        return 0.1 * stats.norm.cdf(t, 2.25, 0.1) * (t > 0) + 0.09 * stats.norm.cdf(t, 7.25, 0.01)

    time, check = check_target(Target(pf=-math.expm1(-0.095), period=0.5), humps, np.array([1, 2.25, 4, 7, 10.0]))
    assert time == pytest.approx(2.25 + 0.1 * stats.norm.ppf(0.9504), abs=1e-3)
    assert check.worst_pf == pytest.approx(-math.expm1(-0.1 * (1 - 2 * stats.norm.sf(2.5))), rel=1e-7)


@pytest.mark.parametrize("query", ["hazard", "residual", "beta"])
@pytest.mark.parametrize("heavy", [0, 37, 58])
def test_every_load_of_a_list_is_watched(query, heavy):
    loads = [{"type": "exponential", "mean": 20 if index == heavy else 5} for index in range(60)]
    answer = ask(query, BODY, load=loads, horizon=60, step=60, target={"beta": 3.8, "period": 1})
    assert (answer.target_time, answer.target.worst_pf) == (heavy + 1, pytest.approx(math.exp(-5)))


def test_every_corner_of_a_long_table_is_watched():
    ageing = {"type": "table", "age": list(range(400)), "factor": [0.5 if age == 311 else 1 for age in range(400)]}
    answer = ask("hazard", BODY, ageing=ageing, horizon=400, step=400, target={"pf": 1e-3, "period": 1})
    assert (answer.target_time, answer.target.worst_pf) == (312, pytest.approx(math.exp(-5)))


def test_a_bounded_load_is_seen_to_reach_into_one_early_dip():
    ageing = {"type": "table", "age": [4, 5, 6], "factor": [1, 0.5, 1]}
    resistance = {"type": "uniform", "lower": 99.99, "upper": 200}
    load = {"type": "uniform", "lower": 0, "upper": 50}
    answer = ask("hazard", BODY, resistance=resistance, load=load, ageing=ageing, horizon=1000, step=1000)
    assert answer.pf == pytest.approx(0.01**2 / 2 / 100 / 100.01)


def test_no_target_time_comes_from_after_a_time_at_which_pf_is_null():
    """Nearly equal loads wear down a known resistance, so that pf leaps to 1 too sharply for the chain."""
    load, damage = {"type": "normal", "mean": 50, "cov": 1e-4}, {"type": "exponential", "c": 0.05}
    answer = ask("hazard", BODY, load=load, deterioration=damage, horizon=40, target={"pf": 0.5})
    assert max(answer.curve.pf[: answer.curve.pf.index(None)]) < 0.5 < answer.pf
    assert (answer.target_time, answer.target.worst_pf) == (None, None)
