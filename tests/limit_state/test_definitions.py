"""Derived quantities, tables, random parameters, discrete variables, correlations, sensitivities and targets."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support.limit_states import Φ, either, expectation, lognormal, normal, standard
from tests.support.queries import ask, codes, refusal_of
from withstand import LimitStateRequest, beta
from withstand.queries import QUERIES

GUMBEL = {"type": "gumbel", "mean": 40, "std": 9}
PLAIN = {"variables": {"R": normal(10), "S": normal(4)}, "limit_state": "R - S"}


def discrete(values, probabilities):
    return {"type": "discrete", "values": values, "probabilities": probabilities}


def assert_within_error(answer, pf):
    assert answer.accuracy.relative_error <= 0.05
    assert answer.pf == pytest.approx(pf, rel=2 * answer.accuracy.relative_error + 1e-9, abs=0)


def test_derived_quantities_come_in_any_order_and_keep_a_plane_exact():
    derived = {"margin": "R - load", "load": "k*S", "k": "3/2", "idle": "R^2"}
    answer = ask("beta", PLAIN, derived=derived, limit_state="margin")
    assert (answer.accuracy.method, answer.warnings) == ("exact", [])
    assert answer.beta == pytest.approx(4 / math.sqrt(3.25))
    strength = 10 - 4 / 3.25
    assert answer.form.derived == pytest.approx({"margin": 0, "load": strength, "k": 1.5, "idle": strength**2})


def test_the_main_table_has_derived_quantities_and_sensitivities():
    body = PLAIN | {"derived": {"twice": "2*S"}, "sensitivities": True}
    table = QUERIES["beta"].report(body, ask("beta", body)).main_table()
    strength, _, twice = (dict(zip(table.columns, row, strict=True)) for row in table.rows)
    assert (strength["beta_by_mean"], strength["beta_by_std"]) == pytest.approx((2**-0.5, -6 / 2**1.5))
    assert (twice["variable"], twice["design_point"], twice["alpha"]) == ("twice", pytest.approx(14), None)


def test_a_quantity_that_is_used_twice_at_each_of_many_levels_is_worked_out_once():
    derived = {"d0": "max(x1, -5)"} | {
        f"d{k}": f"(d{k - 1} + d{k - 1}*d{k - 1}/(1e9 + d{k - 1}^2))" for k in range(1, 41)
    }
    answer = ask("beta", {"variables": standard(2), "derived": derived, "limit_state": "3 - d40 + 0*x2"}, method="form")
    assert answer.beta == pytest.approx(3, abs=1e-5)


def test_a_switch_that_is_used_twice_takes_one_branch():
    body = {"variables": standard(2), "derived": {"on": "x2 > 1"}, "limit_state": "4 - x1 - 3*on + 3*on*1"}
    assert ask("beta", body, method="form").beta == pytest.approx(4)


@pytest.mark.parametrize(
    ("derived", "formula", "code"),
    [
        ({"gain": "1/(1 - S/7)"}, "R - gain/100", "divisor_changes_sign"),
        ({"gain": "1/(1 - S/7)"}, "where(S < 7, R - gain/100, -1)", None),
        ({"friction": "tan(9*S)"}, "R - 4 - friction^2/1e9 - S", "angle_in_degrees"),
        ({"phase": "3*pi*S"}, "R - S - sin(phase)", None),
        ({"fails": "R < S"}, "(fails)", "limit_state_is_test"),
        ({"idle": "S"}, "R - 6", "variable_unused"),
    ],
)
def test_warnings_see_through_a_derived_quantity(derived, formula, code):
    found = codes(ask("beta", PLAIN, derived=derived, limit_state=formula, tolerance=0.3)) - {"form_misleading"}
    assert code in found if code else not found


def test_a_table_is_linear_between_its_points_and_flat_beyond():
    table = {"x": [0, 1, 3], "y": [0, 2, 3]}
    answer = ask("beta", {"variables": standard(2), "tables": {"sum": table}, "limit_state": "5.5 - x1 - sum(x2)"})
    assert_within_error(answer, expectation(lambda z: Φ(np.interp(z, table["x"], table["y"]) - 5.5)))


@pytest.mark.parametrize("knot", [0.5, 1.2])
def test_form_finds_a_design_point_on_a_kink_of_a_table(knot):
    body = {"variables": standard(3), "tables": {"t": {"x": [-9, knot, 9], "y": [-9 - knot, 0, 0.05]}}}
    answer = ask("beta", body, limit_state="4 - x1 - t(x2 + 0.05*x1^2) - x3/2", method="form")
    x1, x2 = np.meshgrid(np.linspace(2, 4, 1_500), np.linspace(-1, 1.5, 1_500))
    x3 = 2 * (4 - x1 - np.interp(x2 + 0.05 * x1**2, *body["tables"]["t"].values()))
    assert answer.beta == pytest.approx(np.sqrt(x1**2 + x2**2 + x3**2).min(), abs=1e-3)


def test_a_far_peak_of_a_table_is_found():
    table = {"x": [-1, 4.9, 5, 5.1], "y": [0, 0, 12, 0]}
    answer = ask("beta", {"variables": standard(2), "tables": {"gain": table}, "limit_state": "6 - x1 - gain(x2)"})
    assert_within_error(answer, expectation(lambda z: Φ(np.interp(z, table["x"], table["y"]) - 6)))


def test_a_normal_mean_that_is_normal_adds_its_variance():
    variables = {"X": {"type": "normal", "mean": "2*m", "std": "k"}, "m": normal(5, 2), "k": 3}
    answer = ask("beta", {"variables": variables, "limit_state": "30 - X"}, sensitivities=True)
    assert_within_error(answer, Φ(-4))
    assert answer.form.alpha == pytest.approx({"X": -0.6, "m": -0.8, "k": 0}, abs=1e-5)
    assert answer.form.design_point == pytest.approx({"X": 30, "m": 11.4, "k": 3}, rel=1e-5)
    assert answer.form.partial_factors["X"] == pytest.approx(3)
    assert answer.form.sensitivities["X"].mean is None
    assert answer.form.sensitivities["m"].mean == pytest.approx(-2 / 5, rel=1e-4)
    assert not answer.warnings


def test_the_count_of_a_maximum_may_be_random():
    greatest = {"type": "maximum", "of": {"type": "exponential", "scale": "1 + 0*n"}, "n": "n"}
    answer = ask("beta", {"variables": {"X": greatest, "n": lognormal(50, 0.5)}, "limit_state": "14 - X"})
    assert_within_error(answer, 50 * math.exp(-14))


def test_a_request_with_formulas_for_parameters_survives_being_dumped():
    fractile = {"type": "normal", "fractile": {"p": Φ(-2), "value": "2*k"}, "std": "k/4"}
    request = LimitStateRequest(variables={"R": fractile, "k": 4}, limit_state="R - 7")
    assert beta(request).beta == pytest.approx(3) == beta(request.model_dump()).beta


@pytest.mark.parametrize(
    ("values", "probabilities"), [([0, 9], [1 - 1e-8, 1e-8]), ([-9, 0, 1, 2, 8], [0.3, 0.6, 0.09, 0.01 - 1e-6, 1e-6])]
)
def test_a_rare_value_of_a_discrete_variable_is_found(values, probabilities):
    answer = ask(
        "beta", {"variables": {"z": normal(), "A": discrete(values, probabilities)}, "limit_state": "7 - z - A"}
    )
    assert_within_error(answer, np.dot(probabilities, Φ(np.subtract(values, 7))))
    assert (answer.form, answer.warnings) == (None, [])


def test_discrete_variables_alone_fail_at_a_margin_of_0():
    die = discrete([1, 2, 3, 4, 5, 6], [1 / 6] * 6)
    assert ask("beta", {"variables": {"a": die}, "limit_state": "5 - a"}).pf == pytest.approx(1 / 3)
    assert_within_error(ask("beta", {"variables": {"a": die, "b": die}, "limit_state": "abs(a - b)"}), 1 / 6)
    assert_within_error(ask("beta", {"variables": {"a": die, "b": die}, "limit_state": "a != b"}), 1 / 6)


def test_a_rare_value_is_found_where_it_is_tested_for():
    kinds = dict.fromkeys(("a", "b"), discrete([0, 1, 2], [0.5, 1e-6, 0.5 - 1e-6]))
    body = {"variables": {"z": normal(), **kinds}, "limit_state": "5 - z - 20*(a == 1) - where(b != 1, 0, 20)"}
    assert_within_error(ask("beta", body), either(Φ(-5), 1e-6, 1e-6))


def test_a_rank_correlation_is_spearmans():
    answer = ask("beta", PLAIN, correlation=[{"between": ["R", "S"], "rank": 0.6}])
    r = 1 - (6 / answer.beta) ** 2 / 2
    sample = np.random.default_rng(0).multivariate_normal([0, 0], [[1, r], [r, 1]], 100_000)
    assert stats.spearmanr(sample).statistic == pytest.approx(0.6, abs=0.006)


def test_variables_that_share_a_score_act_as_one():
    correlation = [{"between": ["x3", "x2"], "rho": 0.5}, {"between": ["x1", "x2"], "rank": -1}]
    body = {"variables": standard(3), "correlation": correlation, "limit_state": "9 + 3*x1 + x2 + x3"}
    answer = ask("beta", body)
    assert answer.beta == pytest.approx(9 / math.sqrt(4 + 1 - 2))
    assert list(answer.form.alpha.values()) == pytest.approx(np.array([3, 1, 1]) / math.sqrt(11))


@pytest.mark.parametrize(
    "correlation",
    [
        [],
        [{"between": ["R", "Q"], "rho": 0.5}, {"between": ["G", "Q"], "rank": 0.3}],
        [{"between": ["G", "Q"], "rho": 1}, {"between": ["R", "G"], "rho": -0.4}],
    ],
)
@pytest.mark.parametrize("formula", ["R - G*Q/40", "G*Q/40 - R", "max(R - 2*Q, 50 - G)"])
def test_sensitivities_are_those_of_solving_again(correlation, formula):
    variables = {"R": {"type": "lognormal", "mean": 120, "std": 25, "lower": 30}, "G": normal(40, 4), "Q": GUMBEL}
    body = {"variables": variables, "correlation": correlation, "limit_state": formula, "method": "form"}

    def index(name, moment, change):
        changed = variables[name] | {moment: variables[name][moment] + change}
        return ask("beta", body, variables=variables | {name: changed}).beta

    for name, found in ask("beta", body, sensitivities=True).form.sensitivities.items():
        for moment, slope in dict(found).items():
            assert slope == pytest.approx((index(name, moment, 0.02) - index(name, moment, -0.02)) / 0.04, abs=2e-4)


def test_the_median_stands_in_for_a_missing_mean():
    variables = {"R": normal(1e3), "S": {"type": "student", "location": 5, "scale": 1, "dof": 1}}
    answer = ask("beta", {"variables": variables, "limit_state": "R - S"}, sensitivities=True)
    assert_within_error(answer, stats.cauchy.sf(995))
    assert (codes(answer), answer.form.sensitivities["S"].std) == ({"no_mean"}, None)
    assert answer.form.partial_factors["S"] == pytest.approx(200, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({"target": {"standard": "en1990", "class": "RC2", "period": 50}}, "met"),
        ({"target": {"beta": 4.3}}, "missed"),
        ({"target": {"pf": Φ(-6 / math.sqrt(2))}, "method": "importance"}, "doubt"),
        ({"target": {"beta": 3}, "method": "sorm", "limit_state": "max(R - 7, 7 - S)"}, "doubt"),
    ],
)
def test_a_target_has_a_verdict(changes, verdict):
    answer = ask("beta", PLAIN, **changes)
    assert (answer.target.verdict, answer.target.worst_pf) == (verdict, answer.pf)


def with_s(given):
    return {"variables": {"R": normal(10), "S": given}}


def correlated(*entries):
    return {"correlation": [{"between": list(names), **measure} for names, measure in entries]}


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"derived": {"a": "b", "b": "2*a"}}, "derived.a", "'a' uses 'b' uses 'a'"),
        ({"derived": {"R": "2"}}, "derived.R", "defined twice"),
        ({"derived": {"a": "T"}}, "derived.a", "unknown variable 'T'"),
        ({"derived": {"a": "log(0)"}}, "derived.a", "undefined"),
        ({"derived": {f"d{k}": f"sin(d{k + 1})" for k in range(400)} | {"d400": "R"}}, "derived.d150", "too deeply"),
        ({"tables": {"exp": {"x": [0, 1], "y": [0, 1]}}}, "tables.exp", "name of a function"),
        ({"tables": {"S": {"x": [0, 1], "y": [0, 1]}}}, "tables.S", "defined twice"),
        ({"tables": {"t": {"x": [1, 0], "y": [0, 1]}}}, "tables.t.x.1", "rise"),
        ({"tables": {"t": {"x": [0, 1], "y": [0, 1]}}, "limit_state": "t(R, S)"}, "limit_state", "takes 1 argument"),
        (with_s({"type": "normal", "mean": "S", "std": 1}), "variables.S", "circle"),
        (with_s({"type": "normal", "mean": 4, "std": "5 - R"}), "variables.S.std", "greater than 0"),
        (with_s({"type": "normal", "mean": "R", "sdt": 1}), "variables.S.sdt", "did you mean 'std'"),
        (with_s({"type": "normal", "mean": "1/(R - 10)", "std": 1}), "variables.S.mean", "undefined"),
        (with_s({"type": "normal", "fractile": {"p": 0.9, "value": 4}, "std": "R"}), "variables.S.std", "constants"),
        (with_s({"type": "normal", "mean": 4, "std": "R - 8"}), "limit_state", "undefined"),
        (with_s(discrete([1, 2], [0.5, 0.5])) | {"method": "form"}, "method", "discrete"),
        (with_s(discrete([1, 2], [0.5, 0.5])) | correlated(("RS", {"rank": 1})), "correlation.0.between.1", "discrete"),
        (with_s(normal("R")) | correlated(("RS", {"rho": 0.1})), "correlation.0.between.1", "random parameters"),
        (
            with_s({"type": "student", "location": 0, "scale": 1, "dof": 2}) | correlated(("RS", {"rho": 0.1})),
            "correlation.0.between.1",
            "no variance",
        ),
        (correlated(("RS", {"rho": 0.1, "rank": 0.1})), "correlation.0.rho", "exactly one"),
        (
            {"variables": PLAIN["variables"] | {"T": normal()}}
            | correlated(("RS", {"rho": 1}), ("RT", {"rho": 0.5}), ("ST", {"rho": 0})),
            "correlation.2",
            "contradicts",
        ),
    ],
)
def test_a_fault_is_named(changes, field, cause):
    fault = refusal_of("beta", PLAIN, **changes)
    assert (fault.field, cause in fault.message) == (field, True)
