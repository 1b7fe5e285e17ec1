"""What must not change an answer, and what plans must achieve."""

import numpy as np
import pytest

from tests.support.queries import ask, codes
from withstand.queries import QUERIES

KNOWN = {
    "time_unit": "year",
    "resistance": {"type": "normal", "mean": 900, "cov": 0.1},
    "process": {"std": 8, "frequency": 0.15},
    "crack": {"depth": 0.3, "c": 2.5e-13, "m": 3, "critical_depth": 30},
    "age": 4,
    "times": [3, 9, 15],
}
SCATTER = {"depth": {"type": "exponential", "mean": 0.11}, "c": {"type": "lognormal", "mean": 2.5e-13, "cov": 0.5}}
RANDOM = KNOWN | {"resistance": 3000, "crack": KNOWN["crack"] | SCATTER}
POD = {"type": "exponential", "mean": 2}
both_methods = pytest.mark.parametrize(("body", "tolerance"), [(KNOWN, 2e-6), (RANDOM, 0.01)], ids=["known", "random"])


def pf(body, **changes):
    return ask("first-passage", body, **changes).curve.pf


@both_methods
def test_an_inspection_that_can_see_nothing_changes_nothing(body, tolerance):
    blind = [{"age": 3, "pod": {"type": "lognormal", "median": 1e9, "sigma": 0.5}}, {"age": 4, "depth": 1, "std": 1e9}]
    assert pf(body, inspections=blind) == pytest.approx(pf(body), rel=tolerance)


@both_methods
def test_the_time_unit_changes_nothing(body, tolerance):
    def in_units(unit, k):
        quake = {"process": {"std": 30, "frequency": 1}, "seconds": 10}
        return ask(
            "first-passage",
            body,
            time_unit=unit,
            age=4 * k,
            times=[3 * k, 9 * k, 15 * k],
            ageing={"type": "exponential", "rate": 0.01 / k},
            episodes=[quake | {"rate": 0.1 / k}, quake | {"start": 5 * k}],
            inspections=[{"age": 2 * k, "pod": POD}],
            target={"pf": 1e-3, "period": k},
        )

    years, hours = in_units("year", 1), in_units("hour", 8766)
    assert hours.curve.pf == pytest.approx(years.curve.pf, rel=tolerance)
    assert np.multiply(hours.curve.hazard, 8766) == pytest.approx(years.curve.hazard, rel=3 * tolerance)
    assert hours.target_time / 8766 == pytest.approx(years.target_time, rel=tolerance)
    assert hours.fatigue_life / 8766 == pytest.approx(years.fatigue_life)


@both_methods
@pytest.mark.parametrize("copies", [1, 8])
def test_equal_sea_states_are_one_process(body, tolerance, copies):
    states = [{"fraction": 1 / copies, "process": body["process"]}] * copies
    assert pf(body, process=None, sea_states=states) == pytest.approx(pf(body), rel=tolerance)


@both_methods
def test_age_is_conditioning_on_survival(body, tolerance):
    until_now, later = pf(body, age=0, times=[13, 19])
    assert pf(body, age=13, times=[6])[0] == pytest.approx((later - until_now) / (1 - until_now), rel=tolerance)


@both_methods
def test_a_what_if_is_an_episode_at_that_time(body, tolerance):
    quake = {"process": {"std": 90, "frequency": 1}, "seconds": 10}
    what_if = ask("first-passage", body, episodes=[quake]).curve
    assert what_if.pf == pytest.approx(pf(body), rel=tolerance)
    struck = pf(body, episodes=[quake | {"start": 9}], times=[9 + 10 / 31557600])[0]
    assert what_if.pf_if_struck[1] == pytest.approx(struck, rel=2 * tolerance)


def test_the_same_request_gives_the_same_answer():
    assert pf(RANDOM) == pf(RANDOM) != pf(RANDOM, seed=1)


@pytest.mark.parametrize("target", [{"pf": 2e-4, "period": 1}, {"beta": 3.3}])
def test_a_plan_fed_back_as_inspections_meets_its_target(target):
    plan = ask("inspection-plan", RANDOM, pod=POD, target=target)
    ages, reliability = [4, *plan.inspections.age, 19], 1.0
    assert len(ages) > 3
    assert plan.inspections.age == pytest.approx(np.add(plan.inspections.time, 4))
    for done in range(len(ages) - 1):
        made, interval = [{"age": age, "pod": POD} for age in ages[1 : done + 1]], ages[done + 1] - ages[done]
        times = [interval, max(1.1 * interval, 1)]
        leg = ask("first-passage", RANDOM, age=ages[done], inspections=made, times=times, target=target)
        if done < len(ages) - 2:
            assert leg.target_time == pytest.approx(interval, rel=0.005)
        else:
            assert (leg.target_time or np.inf) > interval
        reliability *= leg.curve.reliability[0]
    assert plan.pf == pytest.approx(1 - reliability, rel=0.01)
    assert plan.target_time is None


def test_a_member_that_holds_its_target_needs_no_inspection():
    plan = ask("inspection-plan", RANDOM, pod=POD, target={"pf": 0.05, "period": 1})
    assert (plan.inspections.time, plan.target_time, plan.due_age, plan.warnings) == ([], None, None, [])
    assert plan.curve.pf == pytest.approx(pf(RANDOM), rel=0.01)


def test_a_plan_stops_where_inspections_cannot_help():
    plan = ask("inspection-plan", RANDOM, pod=POD | {"mean": 1e9}, target={"pf": 1e-4, "period": 1})
    assert "target_unreachable" in codes(plan)
    assert len(plan.inspections.time) == 1
    assert 0 < plan.target_time - plan.inspections.time[0] < 1
    assert plan.curve.pf == pytest.approx(pf(RANDOM), rel=0.01)
    assert plan.target.worst_pf > 1e-4


def test_a_plan_for_a_known_crack_only_restarts_the_target():
    plan = ask("inspection-plan", KNOWN, times=[20], pod=POD, target={"pf": 1e-3}, min_interval=0.05)
    steps = np.arange(1, len(plan.inspections.time) + 1)
    assert pf(KNOWN, times=plan.inspections.time) == pytest.approx(1 - 0.999**steps, rel=1e-5)
    assert "crack_not_random" in codes(plan)


@pytest.mark.parametrize(
    ("query", "body"),
    [("first-passage", KNOWN), ("inspection-plan", RANDOM | {"pod": POD, "target": {"pf": 1e-3}})],
)
def test_progress_rises_to_one_and_can_stop_the_work(query, body):
    row, seen = QUERIES[query], []
    row.solve(row.parse(body), progress=seen.append)
    assert seen == sorted(seen)
    assert seen[0] >= 0
    assert seen[-1] == 1
    assert len(seen) > 10

    def stop(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        row.solve(row.parse(body), progress=stop)
