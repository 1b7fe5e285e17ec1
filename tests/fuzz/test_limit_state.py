"""Valid but extreme limit states: each is refused with its cause, or answered soundly."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.strategies import FAMILIES, distributions, powers, scales, sound_answer

TOLERANCE = 0.2
METHODS = ["auto", "auto", "form", "sorm", "monte_carlo", "importance", "subset"]
SYSTEMS = ["series", "parallel", {"at_least_failed": 2}, {"cut_sets": [["a", "b"], ["c"]]}]
FUNCTIONS = ["sqrt", "exp", "log", "tan", "cos", "abs", "floor", "asin", "cosh", "normal_quantile", "gain"]
SHAPES = ["R - S", "R/S - 1", "R - S - T", "R^2 - S*T", "log(R/S)", "min(R - S, R - T)", "R - abs(S - T)", "R - T"]


def _grown(parts):
    return (
        st.builds("({} {} {})".format, parts, st.sampled_from([*"+-*/^<", "-", "=="]), parts)
        | st.builds("{}({})".format, st.sampled_from(FUNCTIONS), parts)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), parts, parts)
        | st.builds("where({}, {}, {})".format, parts, parts, parts)
    )


formulas = st.sampled_from(SHAPES) | st.recursive(st.sampled_from([*"RSTRSTD012"]), _grown, max_leaves=6)


@st.composite
def bodies(draw):
    scale, ratio = draw(st.just(1.0) | scales), draw(powers(-1, 1) | powers(-6, 6))
    means = {"R": scale * ratio, "S": scale, "T": scale / 2}
    body = {"variables": {name: draw(distributions(mean)) for name, mean in means.items()}}
    body |= {"derived": {"D": draw(st.sampled_from(SHAPES))}, "tables": {"gain": {"x": [0, 1, 2], "y": [1, 3, -1]}}}
    body["sensitivities"] = draw(st.booleans())
    match draw(st.integers(0, 5)):
        case 3:
            measure = draw(st.sampled_from(["rho", "rank"]))
            body["correlation"] = [{"between": ["S", "T"], measure: draw(st.floats(-1, 1))}]
        case 4:
            body["variables"]["S"] = {"type": draw(st.sampled_from(FAMILIES)), "mean": "2*T", "cov": 0.2}
        case 5:
            rare, values = draw(powers(-12, -0.1)), [scale, 3 * scale]
            body["variables"]["S"] = {"type": "discrete", "values": values, "probabilities": [1 - rare, rare]}
    body["method"] = draw(st.sampled_from(METHODS))
    if body["method"] not in ("form", "sorm"):
        body |= {"tolerance": TOLERANCE, "max_samples": draw(st.sampled_from([100, 40_000]))}
    return body


def checked(body):
    """A pf of null or of 0 must come with its reason."""
    answer = sound_answer("beta", body, TOLERANCE, patience=0.5)
    if answer is None:
        return None
    codes = {warning.code for warning in answer.warnings}
    assert (answer.pf is None) == ("not_converged" in codes)
    if answer.pf == 0 and answer.beta is None:
        assert "no_failure_seen" in codes or answer.accuracy.method == "exact"
    if answer.pf is not None:
        assert answer.pf + answer.reliability == pytest.approx(1)
    if answer.form:
        assert sum(alpha**2 for alpha in answer.form.alpha.values()) == pytest.approx(1)
    return answer


@given(bodies(), formulas)
def test_a_limit_state(body, formula):
    checked({**body, "limit_state": formula})


@given(bodies(), st.fixed_dictionaries(dict.fromkeys("abc", formulas)), st.sampled_from(SYSTEMS))
def test_a_system(body, margins, system):
    answer = checked({**body, "limit_states": margins, "system": system})
    if answer and answer.bounds:
        assert answer.bounds.simple == sorted(answer.bounds.simple)
        assert answer.bounds.ditlevsen == sorted(answer.bounds.ditlevsen)
