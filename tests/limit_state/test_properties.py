"""What must not change an answer, and what must move it one way."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.queries import ask
from tests.support.strategies import FAMILIES, scales

FORMULAS = ["R*Z - (G + Q)", "1 - (G/R)^2 - Q/(R*Z)", "min(R*Z - G - Q, 1.4*R - 2.5*Q)"]


@st.composite
def members(draw):
    means = {"R": draw(st.floats(3, 5)), "Z": 1.0, "G": 1.0, "Q": 1.0}
    variables = {
        name: {"type": draw(st.sampled_from(FAMILIES)), "mean": mean, "cov": draw(st.floats(0.05, 0.15))}
        for name, mean in means.items()
    }
    correlation = [{"between": ["G", "Q"], "rho": draw(st.sampled_from([0, 0.4]))}]
    return {"variables": variables, "correlation": correlation, "limit_state": draw(st.sampled_from(FORMULAS))}


def assert_same(body, changed):
    first, second = (ask("beta", each, method="form") for each in (body, changed))
    assert second.beta == pytest.approx(first.beta, abs=1e-6)
    assert {name: second.form.alpha[name] for name in first.form.alpha} == pytest.approx(first.form.alpha, abs=2e-3)
    first, second = (ask("beta", each, tolerance=0.1) for each in (body, changed))
    allowed = 2 * (first.accuracy.relative_error + second.accuracy.relative_error)
    assert second.pf == pytest.approx(first.pf, rel=allowed, abs=0)


@given(members(), scales, scales)
def test_the_units_of_a_variable_and_of_the_formula_change_nothing(body, unit, factor):
    load = body["variables"]["Q"]
    formula = f"{factor}*({body['limit_state'].replace('Q', f'(Q/{unit})')})"
    variables = {**body["variables"], "Q": {**load, "mean": load["mean"] * unit}}
    assert_same(body, {**body, "variables": variables, "limit_state": formula})


@given(members(), st.permutations(["R", "Z", "G", "Q", "idle"]))
def test_the_order_of_the_variables_and_an_unused_one_change_nothing(body, order):
    variables = {**body["variables"], "idle": {"type": "frechet", "mean": 1e9, "cov": 2}}
    assert_same(body, {**body, "variables": {name: variables[name] for name in order}})


@given(members())
def test_the_opposite_margin_swaps_failure_and_survival(body):
    answer = ask("beta", body, tolerance=0.1)
    opposite = ask("beta", body, tolerance=0.1, limit_state=f"-({body['limit_state']})")
    assert opposite.reliability == pytest.approx(answer.pf, rel=0.3, abs=0)
    assert opposite.form.beta == pytest.approx(-answer.form.beta, abs=1e-6)
