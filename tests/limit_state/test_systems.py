import math

import numpy as np
import pytest
from scipy import stats

from tests.support.limit_states import Φ, either, expectation, lognormal, numbered, scipy_lognormal, standard
from tests.support.queries import ask, codes
from withstand.rare_events.bounds import both_fail, ditlevsen_bounds

MEMBERS = {
    "variables": {**numbered(*[lognormal(3, 0.15)] * 4), "S": lognormal(1, 0.3)},
    "limit_states": {name: f"x{index} - S" for index, name in enumerate("dcba", 1)},
}
GIVEN_ONE_MEMBERS_CHANCE = [
    ("series", lambda p: 1 - (1 - p) ** 4),
    ("parallel", lambda p: p**4),
    ({"at_least_failed": 2}, lambda p: stats.binom.sf(1, 4, p)),
    ({"cut_sets": [["a", "b"], ["a", "c", "d"]]}, lambda p: p**2 + p**3 - p**4),
]


def over_the_load(chance):
    return expectation(lambda z: chance(scipy_lognormal(3, 0.15).cdf(scipy_lognormal(1, 0.3).isf(Φ(-z)))))


def both(first, second, rho):
    return expectation(lambda z: Φ((rho * z - second) / math.sqrt(1 - rho**2)), first, first + 8)


@pytest.mark.parametrize(("method", "rel"), [("auto", 0.1), ("form", 0.02)])  # each margin is a plane in the logarithms
@pytest.mark.parametrize(("system", "chance"), GIVEN_ONE_MEMBERS_CHANCE)
def test_members_under_one_load(system, chance, method, rel):
    answer = ask("beta", MEMBERS, system=system, method=method)
    assert answer.pf == pytest.approx(over_the_load(chance), rel=rel)
    assert [component.name for component in answer.components] == list("dcba")
    assert [component.pf for component in answer.components] == pytest.approx([over_the_load(lambda p: p)] * 4, rel=rel)
    assert (answer.bounds is None) == (system != "series")
    assert codes(answer) <= ({"form_misleading"} if method == "auto" else set())


@pytest.mark.parametrize("method", ["auto", "form", "importance"])
def test_the_bounds_of_a_series_hold_the_truth(method):
    bounds = ask("beta", MEMBERS, system="series", method=method).bounds
    truth = over_the_load(GIVEN_ONE_MEMBERS_CHANCE[0][1])
    assert bounds.simple[0] <= bounds.ditlevsen[0] < truth < bounds.ditlevsen[1] <= bounds.simple[1]


@pytest.mark.parametrize("method", ["auto", "form"])
def test_two_planes_have_bounds_that_meet_at_the_answer(method):
    margins = {"a": "3 - x1", "b": "3.2 - 0.8*x1 - 0.6*x2"}
    answer = ask("beta", {"variables": standard(2), "limit_states": margins, "system": "series", "method": method})
    truth = Φ(-3) + Φ(-3.2) - both(3, 3.2, 0.8)
    assert [answer.pf, *answer.bounds.ditlevsen] == pytest.approx([truth] * 3, rel=1e-6)
    assert answer.bounds.simple == pytest.approx([Φ(-3), Φ(-3) + Φ(-3.2)])


def test_a_long_series_of_planes_is_within_its_error():
    margins = {f"g{index}": f"4.5 - 0.8*x1 - 0.6*x{index}" for index in range(2, 42)}
    answer = ask("beta", {"variables": standard(41), "limit_states": margins, "system": "series"})
    truth = expectation(lambda z: 1 - Φ((4.5 - 0.8 * z) / 0.6) ** 40)
    assert answer.pf == pytest.approx(truth, rel=2 * answer.accuracy.relative_error)
    assert answer.accuracy.relative_error < 0.02


def test_a_component_that_is_no_plane_gets_the_widest_bounds():
    margins = {"both sides": "9 - x1^2", "one side": "3 + x1 + 0*x2^2", "other": "3 - x2"}
    answer = ask("beta", {"variables": standard(2), "limit_states": margins, "system": "series"})
    assert answer.bounds.ditlevsen[0] <= either(2 * Φ(-3), Φ(-3)) <= answer.bounds.ditlevsen[1]


def test_a_component_that_cannot_fail_is_named_and_does_no_harm():
    margins = {"real": "3 - x1", "never": "2 + sin(x2)"}
    answer = ask("beta", {"variables": standard(2), "limit_states": margins, "system": "series"})
    assert answer.pf == pytest.approx(Φ(-3), rel=0.1)
    assert [warning.code for warning in answer.warnings if "'never'" in warning.message] == ["component_uncertain"]


def test_a_component_undefined_where_only_its_own_pf_matters_has_none():
    margins = {"real": "2 - x1", "remote": "sqrt(x2 + 6) - 0.1"}
    answer = ask("beta", {"variables": standard(2), "limit_states": margins, "system": "series"})
    assert answer.pf == pytest.approx(Φ(-2), rel=0.1)
    assert (answer.components[1].pf, codes(answer)) == (None, {"component_uncertain"})


def test_form_warns_where_a_systems_planes_mislead():
    margins = {"a": "2 - x1 + x2^2/4", "b": "2 - x2"}
    assert "form_misleading" in codes(
        ask("beta", {"variables": standard(2), "limit_states": margins, "system": "parallel", "method": "form"})
    )


@pytest.mark.parametrize(("first", "second", "rho"), [(3, 2, 0.5), (6, 5.5, 0.95), (1, -1, -0.7), (4, 4, 0.999)])
def test_the_chance_that_two_planes_both_fail(first, second, rho):
    assert both_fail(first, np.array([second]), np.array([rho]))[0] == pytest.approx(both(first, second, rho), rel=1e-6)


def test_ditlevsens_bounds_for_independent_margins():
    p, q, r = Φ(-np.array([1.0, 1.5, 2]))
    lower, upper = ditlevsen_bounds(np.array([2, 1, 1.5]), np.eye(3))
    assert (lower, upper) == pytest.approx((p + q * (1 - p) + r * (1 - p - q), p + (q + r) * (1 - p)))
