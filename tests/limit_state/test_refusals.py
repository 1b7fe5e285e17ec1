import re

import pytest

from tests.support.limit_states import Φ, expectation, normal, standard, terms
from tests.support.queries import ask, refusal_of

ONE = {"variables": {"R": normal(4), "S": normal(1)}, "limit_state": "R - S"}
TWO = {"variables": ONE["variables"], "limit_states": {"bending": "R - S", "shear": "R - 2*S"}, "system": "series"}


@pytest.mark.parametrize(
    ("body", "changes", "field", "cause"),
    [
        (ONE, {"limit_state": "R - Q"}, "limit_state", "unknown variable 'Q'"),
        (ONE, {"limit_state": None}, "limit_state", "exactly one"),
        (ONE, {"limit_state": "1/0"}, "limit_state", "undefined"),
        (ONE, {"system": "series"}, "system", "needs limit_states"),
        (ONE, {"method": "FORM"}, "method", "did you mean 'form'"),
        (ONE, {"method": "form", "tolerance": 0.01}, "tolerance", "would ignore it"),
        (ONE, {"method": "sorm", "max_samples": 1_000}, "max_samples", "would ignore it"),
        (ONE, {"max_samples": 10**12}, "max_samples", "allowed"),
        (TWO, {"limit_state": "R"}, "limit_state", "exactly one"),
        (TWO, {"system": None}, "system", "is required"),
        (TWO, {"system": 2}, "system", '"series", "parallel"'),
        (TWO, {"system": {"at_least_failed": 3}}, "system.at_least_failed", "cannot exceed"),
        (TWO, {"system": {"cut_sets": [["shear", "bend"]]}}, "system.cut_sets.0.1", "did you mean 'bending'"),
        (TWO, {"system": {"cut_sets": [["shear", "shear"]]}}, "system.cut_sets.0.1", "already"),
        (TWO, {"limit_states": {"a": "R", "b": "R -"}}, "limit_states.b", "ends"),
        (TWO, {"limit_states": {"a": "R", "b": "R - log(S)"}}, "limit_states.b", "undefined"),
    ],
)
def test_a_fault_is_named(body, changes, field, cause):
    fault = refusal_of("beta", body, **changes)
    assert fault.field == field
    assert cause in fault.message


@pytest.mark.parametrize("method", ["auto", "form", "sorm", "monte_carlo", "importance", "subset"])
def test_an_undefined_formula_is_refused_with_a_point_where_it_is(method):
    body = {"variables": {"R": normal(4, 2), "S": normal(1, 0.1)}, "limit_state": "sqrt(R) - S", "method": method}
    message = refusal_of("beta", body).message
    assert float(re.search(r"R = ([^,]+),", message)[1]) < 0
    assert "about 0.02" in message


@pytest.mark.parametrize("method", ["auto", "form"])
@pytest.mark.parametrize(
    "formula",
    [
        f"5 - x1 + sqrt(15 - {terms('{}', 3, 12, ' - ')})/1000",  # as rare as failure, and far from it
        "3 - x1 + exp(200*x2)/1e300",
        "sqrt(-1 - x1^2)",
        "3 - x1^1.5",
    ],
)
def test_a_formula_undefined_where_it_matters_is_refused(formula, method):
    fault = refusal_of("beta", {"variables": standard(12), "limit_state": formula, "method": method})
    assert "undefined or overflows" in fault.message


@pytest.mark.parametrize(("formula", "mean"), [("sqrt(R) - S", 10), ("where(R > 0, sqrt(R), 0) - S", 4)])
def test_a_formula_undefined_only_where_it_does_not_matter_is_answered(formula, mean):
    answer = ask("beta", {"variables": {"R": normal(mean, 2), "S": normal(2, 0.1)}, "limit_state": formula})
    assert answer.pf == pytest.approx(expectation(lambda z: Φ(((2 + z / 10) ** 2 - mean) / 2)), rel=0.1)
