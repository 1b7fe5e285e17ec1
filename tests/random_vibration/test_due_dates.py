"""A due date stays put, and passes."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import optimize

from tests.support.passage import by_quadrature
from tests.support.queries import ask, codes, refusal_of

POD = {"type": "exponential", "mean": 2}
KNOWN = {
    "time_unit": "year",
    "resistance": {"type": "normal", "mean": 900, "cov": 0.1},
    "process": {"std": 8, "frequency": 0.15},
    "crack": {"depth": 0.3, "c": 2.5e-13, "m": 3},
    "target": {"pf": 1e-3, "period": 2},
    "pod": POD,
}
# 1/√a falls by this much a year.
FALL = 0.15 * 31557600 * 2.5e-13 * (2 * math.sqrt(2 * math.pi) * 8 * 1.1215) ** 3 * math.gamma(2.5) / 2
RANDOM = KNOWN | {
    "resistance": 1e9,
    "crack": {"depth": {"type": "exponential", "mean": 0.11}, "c": 2.5e-13, "m": 3, "critical_depth": 25},
}


def plan(body, age, horizon=3, **changes):
    return ask("inspection-plan", body, age=age, times=[horizon], **changes)


def test_a_known_cracks_due_age_is_that_of_brute_force_on_any_day():
    def window(end):
        return by_quadrature(KNOWN | {"age": end - 2, "times": [2]}, 401, 8)["pf"][0]

    due = optimize.brentq(lambda end: math.log(window(end) / 1e-3), 15, 23, xtol=1e-5)
    for late in (-2.5, -0.9, -0.01, 0.01, 2.5):
        answer = plan(KNOWN, due + late)
        assert answer.due_age == pytest.approx(due, rel=1e-5)
        assert answer.inspections.time[0] == pytest.approx(max(-late, 0), abs=1e-4)
        assert ("inspection_overdue" in codes(answer)) == (late > 0)
    assert answer.target.verdict == "missed"
    assert plan(KNOWN, due + 1, 0.01).target.worst_pf == pytest.approx(window(due + 1), rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_with_no_new_evidence_the_due_age_is_the_same_on_whichever_day_it_is_asked(seed):
    random = np.random.default_rng(seed)
    scatter = {"type": "lognormal", "mean": 2.5e-13, "cov": random.uniform(0.2, 0.6)}
    body = RANDOM | {
        "crack": RANDOM["crack"] | {"c": scatter},
        "inspections": [{"age": 3, "pod": POD, "found": seed == 3}][: seed % 2],
        "target": {"pf": 10 ** random.uniform(-3.5, -2.5), "period": random.choice([0.5, 1, 3])},
    }
    due = plan(body, 3, 20, min_interval=20).due_age
    for age in (random.uniform(3, due), due - 0.1, due + 0.1, 1.5 * due):
        answer = plan(body, age, max(due - age, 0) + 0.3)
        assert answer.due_age == pytest.approx(due, rel=0.005)
        assert ("inspection_overdue" in codes(answer)) == (age > due)


def test_the_first_window_opens_at_the_last_inspection():
    """The initial depth alone is random, so the weight that has failed by an age is exp(-depth/0.11)."""
    blind = [{"age": 14, "pod": POD | {"mean": 1e9}}]
    failed = math.exp(-((25**-0.5 + FALL * 14) ** -2) / 0.11)
    due = ((-0.11 * math.log(failed + 1e-3 * (1 - failed))) ** -0.5 - 25**-0.5) / FALL
    for age in (14, 14.2, 15.5, 17):
        assert plan(RANDOM, age, inspections=blind).due_age == pytest.approx(due, rel=1e-3)


def test_an_excess_that_has_passed_is_not_overdue_and_a_later_one_dates_from_its_own_start():
    dips = {"type": "table", "age": [2, 2.1, 2.2, 6, 6.1, 6.2], "factor": [1, 0.11, 1, 1, 0.11, 1]}
    assert plan(KNOWN, 2.5, ageing=dips).due_age == pytest.approx(2.05, abs=0.05)
    between = plan(KNOWN, 5, ageing=dips)
    assert between.due_age == pytest.approx(6.05, abs=0.05)
    assert "inspection_overdue" not in codes(between)
    assert plan(KNOWN, 7, ageing=dips).due_age == pytest.approx(between.due_age, rel=1e-5)


def test_without_a_period_there_is_no_due_age_and_the_date_is_said_to_recede():
    answer = plan(RANDOM, 12, target={"pf": 1e-3})
    assert (answer.due_age, answer.target.verdict) == (None, "met")
    assert "interval_counts_from_now" in codes(answer)
    just_seen = plan(RANDOM, 12, target={"pf": 1e-3}, inspections=[{"age": 12, "pod": POD}])
    assert "interval_counts_from_now" not in codes(just_seen)


def test_dates_count_whole_days_from_as_of():
    answer = plan(RANDOM, 15, as_of="2026-03-01")
    assert answer.inspections.date[0] == answer.as_of == date(2026, 3, 1)
    assert answer.due_date == date(2026, 3, 1) + timedelta(math.floor((answer.due_age - 15) * 365.25)) < answer.as_of
    assert type(answer).model_validate_json(answer.model_dump_json()) == answer
    assert plan(RANDOM, 15).inspections.date is None


@pytest.mark.parametrize("day", [2026, "1.3.2026", "2026-02-30", "2026-03-01T00:00:00", 0])
def test_as_of_is_a_date_and_nothing_else(day):
    assert refusal_of("inspection-plan", RANDOM | {"horizon": 3, "as_of": day}).field == "as_of"


def test_a_find_and_a_miss_share_out_the_uninspected_pf():
    body = {key: value for key, value in RANDOM.items() if key not in ("pod", "target")} | {"age": 0, "times": [15]}
    found, missed = (
        ask("first-passage", body, inspections=[{"age": 0, "pod": POD, "found": found}]).pf for found in (True, False)
    )
    chance = 0.11 / (0.11 + 2)  # of a find: E[1 - exp(-a/2)]
    exact = math.exp(-((25**-0.5 + FALL * 15) ** -2) / 0.11)
    assert found > exact > missed
    assert chance * found + (1 - chance) * missed == pytest.approx(exact, rel=0.01)
