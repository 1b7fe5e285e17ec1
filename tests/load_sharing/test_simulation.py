"""The simulation's stated error, on systems that are also integrated, or that have a closed form."""

import numpy as np
import pytest
from scipy import stats

from tests.load_sharing.reference import member, variable
from tests.support.queries import ask, codes

NORMAL = variable("normal", 100, 0.12)


def deviations(body, exact, seeds, tolerance=0.05):
    """Each run's true error over its stated one."""
    answers = [ask("system", body, seed=seed, tolerance=tolerance) for seed in range(seeds)]
    assert all(answer.accuracy.method == "importance" for answer in answers)
    assert not any(codes(answer) & {"tolerance_not_met", "no_failure_seen", "tail_not_explored"} for answer in answers)
    return np.array([abs(answer.pf / exact - 1) / answer.accuracy.relative_error for answer in answers])


def test_the_stated_error_covers_the_truth():
    """A sum of exponential strengths is a gamma variable."""
    body = {"load": 5, "members": [member({"type": "exponential", "mean": 100}, count=6)], "behaviour": "ductile"}
    found = deviations(body, stats.gamma.cdf(0.3, 6), 60)
    assert np.mean(found <= 1) >= 0.88
    assert np.median(found) > 0.2


@pytest.mark.parametrize(
    ("load", "correlation"),
    [
        (40, 0.3),
        (variable("gumbel", 20, 0.2), 0.3),
        (variable("frechet", 70, 0.012), 0),
        (variable("normal", 120, 0.1), 0),
    ],
    ids=["weak members", "freak load", "both at once", "likely failure"],
)
def test_a_ductile_system_far_in_the_tail(load, correlation):
    """A truncation at 75 standard deviations changes nothing but the method."""
    body = {"load": load, "members": [member(NORMAL, count=8)], "behaviour": "ductile", "correlation": correlation}
    simulated = body | {"members": [member(NORMAL | {"upper": 1000}, count=8)]}
    assert deviations(simulated, ask("system", body).pf, 2).max() < 1.7


@pytest.mark.parametrize(
    ("load", "kinds", "count", "correlation"),
    [(variable("gumbel", 20, 0.1), 12, 1, 0), (variable("normal", 40, 0.1), 30, 1, 0.3), (62, 2, 50, 0)],
)
def test_a_brittle_system_far_in_the_tail(load, kinds, count, correlation):
    """Shares that differ in the twelfth digit change nothing but the method."""
    strength = variable("weibull", 100, 0.2)
    body = {"load": load, "behaviour": "brittle", "correlation": correlation}
    exact = ask("system", body, members=[member(strength, count=kinds * count)]).pf
    unlike = [member(strength, 1 + kind * 1e-12, count) for kind in range(kinds)]
    assert deviations(body | {"members": unlike}, exact, 1).max() < 1.7


def test_the_same_seed_gives_the_same_answer():
    body = {"load": 80, "members": [member(variable("weibull", 100, 0.2), count=3)], "behaviour": "ductile"}
    assert ask("system", body, seed=1) == ask("system", body, seed=1) != ask("system", body, seed=2)
