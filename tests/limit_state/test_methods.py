"""The methods that are asked for by name."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from tests.support.limit_states import BENCHMARKS, Φ, lognormal, normal, standard
from tests.support.queries import ask, codes

SIMULATIONS = ["monte_carlo", "importance", "subset"]
APART = {
    "variables": {"R": {"type": "uniform", "lower": 5, "upper": 6}, "S": {"type": "uniform", "lower": 1, "upper": 2}},
    "limit_state": "R - S",
}


@pytest.mark.parametrize("load", [100, 400])
def test_form_describes_the_design_point_of_two_lognormals(load):
    variables = {"R": lognormal(300, 0.1), "S": lognormal(load, 0.3), "k": 2, "idle": normal()}
    answer = ask("beta", {"variables": variables, "limit_state": "k*R - 2*S", "method": "form"})
    zetas = np.sqrt(np.log1p([0.01, 0.09]))
    log_medians, alphas = np.log([300, load]) - zetas**2 / 2, zetas * [1, -1] / np.hypot(*zetas)
    beta = (log_medians[0] - log_medians[1]) / np.hypot(*zetas)
    value = math.exp(log_medians[0] - alphas[0] * beta * zetas[0])
    assert answer.beta == pytest.approx(beta, abs=1e-9) == answer.form.beta
    assert answer.form.alpha == pytest.approx({"R": alphas[0], "S": alphas[1], "k": 0, "idle": 0}, abs=1e-5)
    assert answer.form.design_point == pytest.approx({"R": value, "S": value, "k": 2, "idle": 0}, rel=1e-5)
    *factors, of_a_zero_mean = answer.form.partial_factors.values()
    assert (factors, of_a_zero_mean) == (pytest.approx([value / 300, value / load, 1], rel=1e-5), None)
    assert (answer.accuracy.relative_error, codes(answer)) == (None, {"variable_unused"})


@pytest.mark.parametrize(
    ("formula", "x2_on_the_surface"),
    [
        ("3 - x2 + 2*(x1 - 1)^2", lambda x1: 3 + 2 * (x1 - 1) ** 2),  # the plain iteration cycles
        ("5 - x2 - x1^2/2", lambda x1: 5 - x1**2 / 2),  # the search from the origin ends at a saddle
        ("3 - x1*x2", lambda x1: 3 / x1),  # no gradient at the origin
        ("min(8 - x1^2 - x2, 6 - x1/5 - x2)", lambda x1: np.minimum(8 - x1**2, 6 - x1 / 5)),  # the far branch is lower
        ("max(x1^2 - 8*x2 + 16, 4 - x1 - x2)", lambda x1: np.maximum(x1**2 / 8 + 2, 4 - x1)),  # a corner
        ("exp(9 - x1 - 2*x2) - 1", lambda x1: (9 - x1) / 2),
    ],
)
def test_form_finds_the_nearest_design_point(formula, x2_on_the_surface):
    x1 = np.linspace(-6, 6, 200_000)
    answer = ask("beta", {"variables": standard(2), "limit_state": formula, "method": "form"})
    assert answer.beta == pytest.approx(np.hypot(x1, x2_on_the_surface(x1)).min(), abs=1e-4)


def test_form_agrees_with_a_general_optimiser_in_the_variables_own_space():
    variables = {"a": {"type": "gamma", "mean": 8, "std": 4}, "b": {"type": "exponential", "mean": 2}}
    answer = ask("beta", {"variables": variables, "limit_state": "150 - a*b", "method": "form"})

    def distance(a):
        return math.hypot(special.ndtri(stats.gamma.sf(a, 4, scale=2)), special.ndtri(math.exp(-75 / a)))

    best = optimize.minimize_scalar(distance, bounds=(5, 40), options={"xatol": 1e-8})
    assert answer.beta == pytest.approx(best.fun, rel=1e-9)
    assert answer.form.design_point["a"] == pytest.approx(best.x, rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_sorm_corrects_for_each_curvature_on_either_side(sign):
    formula = f"{sign}*(3 - x1 + 0.1*(x2 + x3)^2 - 0.02*(x2 - x3)^2)"
    answer = ask("beta", {"variables": standard(3), "limit_state": formula, "method": "sorm"})
    psi = stats.norm.pdf(3) / Φ(-3)
    rarer = Φ(-3) / math.sqrt((1 + 0.4 * psi) * (1 - 0.08 * psi))
    assert (answer.pf if sign > 0 else answer.reliability) == pytest.approx(rarer, rel=1e-6)
    assert answer.form.beta == pytest.approx(3 * sign)


@pytest.mark.parametrize("name", ["rp111", "rp54", "rp31", "rp25", "rp63"])
def test_form_warns_where_it_is_far_off(name):
    answer = ask("beta", BENCHMARKS[name].body, method="form")
    assert abs(math.log(answer.pf / BENCHMARKS[name].reference())) > math.log(1.5)
    assert codes(answer) - {"fails_as_given"} == {"form_misleading"}


@pytest.mark.parametrize(
    ("body", "method"),
    [
        *((APART, method) for method in ("form", "sorm", "importance", "subset")),
        ({"variables": standard(2), "limit_state": "max(3 - x1, 3 - x2)"}, "sorm"),
        ({"variables": standard(2), "limit_state": "6 - x1 - x2", "max_samples": 1_000}, "subset"),
    ],
)
def test_an_unconverged_method_gives_no_number(body, method):
    answer = ask("beta", body, method=method)
    assert (answer.pf, answer.reliability, answer.beta, codes(answer)) == (None, None, None, {"not_converged"})


@pytest.mark.parametrize("name", ["four-branch", "rp55", "short-column", "rp57"])
@pytest.mark.parametrize("method", SIMULATIONS)
def test_each_simulation_meets_its_tolerance(name, method):
    answer = ask("beta", BENCHMARKS[name].body, method=method)
    assert (answer.accuracy.method, codes(answer) - {"form_misleading"}) == (method, set())
    assert answer.accuracy.relative_error <= 0.05
    assert answer.pf == pytest.approx(BENCHMARKS[name].reference(), rel=0.1)


@pytest.mark.parametrize(
    ("name", "seed"), [("rp77", 0), ("rp110", 0), ("rp110", 1), ("rp111", 0), ("late-cliff", 0), ("indicator", 0)]
)
def test_subset_simulation_does_not_pass_by_a_region(name, seed):
    answer = ask("beta", BENCHMARKS[name].body, method="subset", tolerance=0.15, seed=seed)
    assert answer.pf == pytest.approx(BENCHMARKS[name].reference(), rel=2 * answer.accuracy.relative_error)


@pytest.mark.parametrize("method", ["auto", *SIMULATIONS])
def test_too_few_samples_are_owned_up_to(method):
    answer = ask("beta", BENCHMARKS["rp22"].body, method=method, tolerance=0.001, max_samples=30_000)
    assert answer.accuracy.samples <= 30_000
    assert "tolerance_not_met" in codes(answer)
    assert answer.pf == pytest.approx(BENCHMARKS["rp22"].reference(), rel=2 * answer.accuracy.relative_error)


def test_monte_carlo_that_sees_nothing_gives_a_bound():
    answer = ask("beta", BENCHMARKS["rp107"].body, method="monte_carlo", max_samples=3_000)
    assert (answer.pf, answer.beta, codes(answer)) == (0, None, {"no_failure_seen"})
    assert answer.accuracy.pf_upper == pytest.approx(1e-3, rel=0.01)
