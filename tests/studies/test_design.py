"""/design, against values that closed forms give."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from tests.support.queries import ask, codes, refusal_of
from withstand.contract.limits import Limits
from withstand.contract.refusal import Refusal
from withstand.queries import QUERIES

LOAD = {"type": "normal", "mean": 50, "std": 10}
MEMBER = {"resistance": {"type": "normal", "mean": 100, "cov": 0.1}, "load": LOAD}
KNOWN = {"resistance": 100, "load": LOAD, "horizon": 20}


def study(body=MEMBER, vary="resistance.mean", between=(60, 200), target=None, query="beta"):
    return {"query": query, "body": body, "vary": vary, "between": list(between), "target": target or {"beta": 3}}


def margin(formula, **options):
    return {"variables": {"S": LOAD, "d": 1}, "limit_state": formula, **options}


@pytest.mark.parametrize(
    ("vary", "between", "value"),
    [
        ("resistance.mean", (60, 200), optimize.brentq(lambda m: m - 50 - 3 * math.hypot(m / 10, 10), 60, 200)),
        ("resistance.mean", (1e-3, 1e9), optimize.brentq(lambda m: m - 50 - 3 * math.hypot(m / 10, 10), 60, 200)),
        ("load.mean", (-100, 500), 100 - 3 * math.sqrt(200)),
        ("resistance.std", (1, 40), math.sqrt((50 / 3) ** 2 - 100)),
    ],
)
def test_finds_the_value_on_the_safe_side_within_its_stated_error(vary, between, value):
    answer = ask("design", study(vary=vary, between=between))
    assert abs(answer.value - value) <= 3 * answer.value_error < 1e-5 * value
    assert 3 <= answer.result.beta < 3 + 1e-6
    assert answer.warnings == []
    assert answer.curve.value == sorted(answer.curve.value)
    assert len(answer.curve.value) <= 14


def test_copes_with_a_pf_of_0_and_1_at_the_ends():
    body = {"resistance": 1, "load": {"type": "uniform", "lower": 10, "upper": 20}}
    answer = ask("design", study(body, "resistance", (5, 90), {"pf": 1e-3}))
    assert answer.value == pytest.approx(19.99, abs=1e-6)
    assert (answer.curve.pf[0], answer.curve.pf[-1], answer.curve.beta[0]) == (1, 0, None)


@pytest.mark.parametrize(
    "target", [{"beta": 4.7, "period": 1}, {"standard": "en1990", "class": "RC2", "period": 1}], ids=["beta", "named"]
)
def test_the_worst_window_meets_a_target_with_a_period(target):
    """The resistance dips to 0.8 of itself in the middle of the life."""
    ageing = {"type": "table", "age": [0, 10, 19], "factor": [1, 0.8, 1]}
    body = {**KNOWN, "ageing": ageing, "time_unit": "year"}
    answer = ask("design", study(body, "resistance", (60, 200), target, "hazard"))
    assert answer.value == pytest.approx((50 + 47) / 0.8, rel=1e-6)
    assert answer.result.target_time is None
    assert answer.target.worst_beta == pytest.approx(4.7, abs=1e-5)


def test_a_target_of_the_body_with_another_period_is_replaced_with_a_warning():
    body = {**KNOWN, "target": {"beta": 2}}
    answer = ask("design", study(body, "resistance", target={"beta": 3, "period": 1}, query="hazard"))
    assert answer.value == pytest.approx(80, rel=1e-6)
    assert codes(answer) == {"target_replaced"}


def test_in_a_query_with_no_clock_a_period_only_picks_the_standards_index():
    target = {"standard": "en1990", "class": "RC2", "period": 50}
    answer = ask("design", study(margin("d - S", method="form"), "variables.d", target=target))
    assert answer.value == pytest.approx(50 + 38, rel=1e-6)


def test_a_count_of_loads_comes_out_whole():
    answer = ask("design", study(KNOWN | {"resistance": 90}, "horizon", (1, 500), query="hazard"))
    assert answer.value == math.floor(stats.norm.logcdf(3) / stats.norm.logcdf(4))
    assert answer.warnings == []


def test_a_jump_across_the_target_is_reported():
    answer = ask("design", study(margin("where(d > 2, 95, 60) - S", method="form"), "variables.d", (0, 5.5)))
    assert answer.value == pytest.approx(2, rel=1e-6)
    assert answer.result.beta == pytest.approx(4.5)
    assert "pf_jumps" in codes(answer)


def test_a_pf_that_turns_back_is_reported():
    answer = ask("design", study(margin("120 - (d - 6)^2 * 2 - S", method="form"), "variables.d", (0.5, 10.3)))
    assert answer.value == pytest.approx(6 - math.sqrt(20), rel=1e-6)
    assert "not_monotonic" in codes(answer)


def test_a_target_met_only_between_the_ends_gives_the_lowest_crossing():
    answer = ask("design", study(margin("120 - (d - 6)^2 * 2 - S", method="form"), "variables.d", (0, 14)))
    assert answer.value == pytest.approx(6 - math.sqrt(20), rel=1e-6)
    assert codes(answer) == {"not_monotonic"}


def test_a_range_with_no_crossing_is_refused_with_the_best_value():
    fault = refusal_of("design", study(margin("70 - (d - 6)^2 - S", method="form"), "variables.d", (0, 16)))
    assert "is 6, with beta 2" in fault.message


def test_values_with_an_impossible_history_are_left_out():
    answer = ask("design", study(KNOWN | {"history": [40], "horizon": 1}, "resistance", (10, 175), query="hazard"))
    assert answer.value == pytest.approx(80, rel=1e-6)
    assert codes(answer) == {"range_narrowed"}


@pytest.mark.parametrize(("vary", "between"), [("age", (0, 160)), ("crack.critical_depth", (0.1, 3))])
def test_values_at_which_a_crack_has_ended_its_life_are_left_out(vary, between):
    """Nothing but the critical depth breaks this member, so pf jumps where its life ends at the horizon."""
    fall = 0.15 * 31557600 * 2.5e-13 * (2 * math.sqrt(2 * math.pi) * 8 * 1.1215) ** 3 * math.gamma(2.5) / 2  # of 1/√a
    crack = {"depth": 0.3, "c": 2.5e-13, "m": 3, "critical_depth": 30}
    body = {"time_unit": "year", "resistance": 1e9, "process": {"std": 8, "frequency": 0.15}, "crack": crack}
    answer = ask("design", study(body | {"times": [15]}, vary, between, query="first-passage"))
    exact = (0.3**-0.5 - 30**-0.5) / fall - 15 if vary == "age" else (0.3**-0.5 - 15 * fall) ** -2
    assert answer.value == pytest.approx(exact, rel=1e-6)
    assert "range_narrowed" in codes(answer)


def test_a_simulated_pf_gives_a_value_within_its_stated_error():
    body = study(margin("d - S", method="monte_carlo", tolerance=0.1), "variables.d", (55, 80), {"beta": 2})
    answers = [ask("design", body, seed=seed) for seed in range(20)]
    assert np.mean([abs(answer.value - 70) <= answer.value_error < 1 for answer in answers]) >= 0.85
    assert not any(answer.warnings for answer in answers)
    assert len({answer.value for answer in answers}) > 10
    assert ask("design", body, seed=3) == answers[3]


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"between": (60, 70)}, "between", "missed at both ends"),
        ({"between": (150, 200)}, "between", "try lower values"),
        ({"between": (200, 60)}, "between", "least value"),
        ({"vary": "resistance.cov", "between": (0, 1)}, "between", "greater than 0"),
        ({"vary": "resistance.maen"}, "vary", "did you mean 'mean'"),
        ({"vary": "resistance"}, "vary", "such as resistance.mean"),
        ({"vary": "resistance.type"}, "vary", "not a number"),
        ({"vary": "seed"}, "vary", "no part of the model"),
        ({"body": {**MEMBER, "lod": 1}}, "body.lod", "unknown field"),
        ({"body": margin("99 - S", method="form"), "vary": "variables.d"}, "between", "has a bearing"),
        ({"query": "residual"}, "query", "has no pf"),
        ({"query": "design"}, "query", "another study"),
        ({"query": "portfolio"}, "query", "another study"),
    ],
)
def test_refusals_name_their_cause(changes, field, cause):
    fault = refusal_of("design", study(**changes))
    assert fault.field == field
    assert cause in fault.message


def test_seeing_no_failure_does_not_pass_for_meeting_the_target():
    body = margin("d - S", method="monte_carlo", max_samples=1000)
    assert "no sample failed" in refusal_of("design", study(body, "variables.d", (60, 120), {"beta": 4})).message


def test_the_limits_bind_every_run():
    with pytest.raises(Refusal, match="max_times") as caught:
        QUERIES["design"].parse(study(KNOWN, "horizon", (1, 500), query="hazard"), Limits(max_times=100))
    assert caught.value.code == "limit_exceeded"
