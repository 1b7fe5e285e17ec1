"""The default method: right with no choice made, and honest about its error."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support.limit_states import BENCHMARKS, HARD, Φ, lognormal, normal, numbered, standard, terms
from tests.support.queries import ask, codes
from withstand import beta

SLOW = {"votes", "many-votes", "five-of-twenty", "gamma-sum"}  # left to benchmarks/calibration.py
GUMBEL = {"type": "gumbel", "mean": 100, "std": 20}


@pytest.mark.parametrize("name", [name for name in HARD if name not in SLOW])
def test_a_hard_shape_is_answered_within_its_error(name):
    answer = ask("beta", HARD[name].body)
    assert answer.pf == pytest.approx(HARD[name].reference(), rel=2 * answer.accuracy.relative_error, abs=0)
    assert answer.accuracy.relative_error <= 0.05
    assert codes(answer) <= {"form_misleading", "divisor_changes_sign", "implausibly_safe", "fails_as_given"}


@pytest.mark.parametrize("name", ["rp53", "four-branch", "rp89"])
def test_the_stated_error_covers_the_truth_but_is_not_padded(name):
    truth = BENCHMARKS[name].reference()
    answers = [ask("beta", BENCHMARKS[name].body, seed=seed, tolerance=0.1) for seed in range(80)]
    misses = np.array([(truth / answer.pf - 1) / answer.accuracy.relative_error for answer in answers])
    assert np.mean(abs(misses) <= 1) >= 0.87
    assert misses.std() > 0.35


@pytest.mark.parametrize(("name", "misleads"), [("rp8", False), ("rp111", True), ("rp54", True), ("rp63", True)])
def test_it_says_when_form_alone_would_have_misled(name, misleads):
    assert ("form_misleading" in codes(ask("beta", BENCHMARKS[name].body))) == misleads


def test_the_same_request_gives_the_same_answer_and_another_seed_another():
    body = BENCHMARKS["rp14"].body
    assert ask("beta", body) == ask("beta", body, seed=0) != ask("beta", body, seed=1)


def test_a_tighter_tolerance_is_met():
    answer = ask("beta", BENCHMARKS["rp22"].body, tolerance=0.005)
    assert answer.accuracy.relative_error <= 0.005
    assert answer.pf == pytest.approx(BENCHMARKS["rp22"].reference(), rel=0.01)


def test_a_plane_is_exact_with_correlation_and_beyond_underflow():
    body = {"variables": {"R": normal(500, 4), "S": normal(100, 3)}, "limit_state": "R - S"}
    answer = ask("beta", body, correlation=[{"between": ["R", "S"], "rho": 0.5}])
    assert (answer.accuracy.method, answer.pf) == ("exact", 0)
    assert answer.beta == pytest.approx(400 / math.sqrt(13), rel=1e-13)


@pytest.mark.parametrize(
    ("variable", "formula", "pf"),
    [
        (GUMBEL, "800 - x", stats.gumbel_r.sf(700 / 20 * math.pi / math.sqrt(6) + np.euler_gamma)),
        (normal(), "(x + 4)*(x - 1)*(x - 2)*(x - 5)", Φ(1) - Φ(-4) + Φ(5) - Φ(2)),
        (normal(), "(x - 3)^2 - 1e-10", 2e-5 * stats.norm.pdf(3)),
        (normal(), "where(abs(x) > 6, 0, 1)", 2 * Φ(-6)),
        (normal(), "x^2 - 64", 1 - 2 * Φ(-8)),
    ],
)
def test_one_variable_needs_no_simulation(variable, formula, pf):
    answer = ask("beta", {"variables": {"x": variable}, "limit_state": formula}, tolerance=1e-6)
    assert answer.accuracy.method == "root_finding"
    assert answer.pf == pytest.approx(pf, rel=1e-8, abs=0)
    assert "tolerance_not_met" not in codes(answer)


def test_one_variable_with_too_many_intervals_is_simulated():
    answer = ask("beta", {"variables": standard(1), "limit_state": "sin(1000*x1) + 0.5"})
    assert answer.accuracy.method == "monte_carlo"
    assert answer.pf == pytest.approx(1 / 3, rel=0.1)


def test_beta_is_right_where_failure_is_all_but_certain():
    answer = ask("beta", {"variables": numbered(lognormal(1, 0.1), lognormal(4, 0.1)), "limit_state": "x1 - x2"})
    assert answer.pf == 1
    assert answer.beta == pytest.approx(-math.log(4) / math.sqrt(2 * math.log(1.01)), abs=0.01)


def test_a_branch_too_far_for_floating_point_does_no_harm():
    formula = "min(3 - x1, max(1 - 1e-200*x1, 1 - 1e-200*x2)) + 0*sqrt(x2 + 7)"
    answer = ask("beta", {"variables": standard(2), "limit_state": formula})
    assert answer.pf == pytest.approx(Φ(-3), rel=0.1)


def test_no_failure_is_never_a_bare_zero():
    answer = ask("beta", {"variables": standard(2), "limit_state": "1.5 + sin(x1*x2)"})
    assert (answer.pf, answer.beta, answer.accuracy.relative_error, answer.form) == (0, None, None, None)
    assert 0 < answer.accuracy.pf_upper < 1e-4
    assert codes(answer) == {"no_failure_seen"}


@pytest.mark.parametrize(("formula", "pf"), [("k - 2", 1), ("k - 1", 0), ("x1 - x1", 1)])
def test_a_constant_margin_is_certain(formula, pf):
    answer = ask("beta", {"variables": {"k": 2, **standard(1)}, "limit_state": formula})
    assert (answer.pf, answer.accuracy.method, answer.accuracy.relative_error) == (pf, "exact", 0)


def test_progress_never_falls_and_can_stop_the_work():
    body, seen = {"variables": standard(30), "limit_state": f"85 - ({terms('{}^2', 1, 30)})", "tolerance": 1e-4}, []

    def progress(fraction):
        seen.append(fraction)
        if fraction > 1e-2:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        beta(body, progress=progress)
    assert seen == sorted(seen)
