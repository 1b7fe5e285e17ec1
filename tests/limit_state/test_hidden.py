"""Failures toward which the margin does not fall, and formulas that hide a failure themselves."""

import re

import pytest

from tests.support.hidden_failures import HIDDEN
from tests.support.limit_states import Φ, normal, standard
from tests.support.queries import ask, codes
from withstand.limit_state.hidden import switches

COLUMN = {"R": normal(100, 10), "P": normal(400, 200), "U": normal()}


@pytest.mark.parametrize("name", HIDDEN)
def test_a_rare_switch_or_a_narrow_peak_is_found(name):
    answer = ask("beta", HIDDEN[name].body, tolerance=0.1)
    assert answer.pf == pytest.approx(HIDDEN[name].reference(), rel=2 * answer.accuracy.relative_error + 1e-6, abs=0)
    assert answer.accuracy.relative_error <= 0.1


@pytest.mark.parametrize("name", ["twelve-accidents", "bell"])
@pytest.mark.parametrize("method", ["form", "subset"])
def test_a_method_that_misses_them_says_so(name, method):
    answer = ask(
        "beta",
        HIDDEN[name].body,
        method=method,
        **({"tolerance": 0.3, "max_samples": 300_000} if method == "subset" else {}),
    )
    is_right = answer.pf == pytest.approx(HIDDEN[name].reference(), rel=0.5)
    assert is_right or codes(answer) & {"form_misleading", "methods_disagree"}


def test_searches_left_undone_show_in_the_error(monkeypatch):
    monkeypatch.setattr(switches, "_MOST_COMBINED", 5)
    problem = HIDDEN["two-accidents-together"]
    answer = ask("beta", problem.body, tolerance=0.02, max_samples=20_000)
    assert answer.accuracy.relative_error > 61 * 2e-4**2 / answer.pf
    assert "tolerance_not_met" in codes(answer)


@pytest.mark.parametrize(
    ("formula", "past"),
    [
        ("R - 3/(1 - P/1000)", Φ(-3)),
        ("R - 3*(1 - P/1000)^-1", Φ(-3)),
        ("R - where(U > 1, 3/(R*(1 - P/1000)), 0)", Φ(-3) * Φ(-1)),
        ("where(P < 1000, R - 3/(1 - P/1000), -1)", None),
        ("R - 3/(1 - P/1000)^2", None),
        ("min(R - 3/(1 - P/1000), 1000 - P)", None),
        ("R - 80 - 3/(1 - P/1000)", None),  # slight beside pf
    ],
)
def test_a_margin_that_is_safe_again_past_a_pole_is_flagged(formula, past):
    answer = ask("beta", {"variables": COLUMN, "limit_state": formula}, tolerance=0.2)
    messages = [warning.message for warning in answer.warnings if warning.code == "divisor_changes_sign"]
    assert len(messages) == bool(past)
    if past:
        assert "(1 - P/1000)" in messages[0]
        assert float(re.search(r"about (\S+),", messages[0])[1]) == pytest.approx(past, rel=0.2)


def test_a_pole_is_harmless_where_another_limit_state_fails_past_it():
    margins = {"bending": "R - 3/(1 - P/1000)", "buckling": "1000 - P"}
    answer = ask("beta", {"variables": COLUMN, "limit_states": margins, "system": "series"}, tolerance=0.2)
    assert "divisor_changes_sign" not in codes(answer)


def test_an_arcsine_out_of_its_range_is_refused():
    with pytest.raises(ValueError, match=r"about [67]e-05"):
        ask("beta", {"variables": standard(2), "limit_state": "5 - x1 + asin(x2/4)"})
