"""Discrete loads, heavy tails and targets."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import integrate, stats

from tests.load_sharing.reference import member, variable
from tests.support.queries import ask, refusal_of

LORRIES = {"type": "discrete", "values": [40, 55, 70, 85], "probabilities": [0.7, 0.2, 0.09, 0.01]}
WEIBULL = variable("weibull", 100, 0.15)


@pytest.mark.parametrize(
    ("members", "behaviour", "correlation"),
    [
        ([member(WEIBULL, count=3)], "series", 0.4),
        ([member(WEIBULL, count=3)], "brittle", 0),
        ([member(WEIBULL), member(variable("normal", 90, 0.1))], "brittle", 0),
        ([member(WEIBULL), member(70)], "ductile", 0),
        ([member(WEIBULL, count=3)], "ductile", 1),
        ([member(WEIBULL, count=3)], "ductile", 0),
    ],
)
def test_a_discrete_load_is_a_mixture_of_known_ones(members, behaviour, correlation):
    body = {"members": members, "behaviour": behaviour, "correlation": correlation}
    answer, each = ask("system", body, load=LORRIES), [ask("system", body, load=load) for load in LORRIES["values"]]
    error = answer.accuracy.relative_error + max(known.accuracy.relative_error for known in each)
    assert answer.pf == approx(np.dot(LORRIES["probabilities"], [known.pf for known in each]), 1.5 * error + 1e-12)
    assert not answer.warnings


@pytest.mark.parametrize("behaviour", ["series", "brittle", "ductile"])
def test_a_load_equal_to_the_strength_breaks_it(behaviour):
    assert ask("system", {"load": LORRIES, "members": [member(70, count=2)], "behaviour": behaviour}).pf == approx(0.1)


@pytest.mark.parametrize(
    ("load", "exceeds"),
    [
        ({"type": "frechet", "shape": 0.8, "scale": 0.1}, stats.invweibull(0.8, scale=0.1).sf),
        ({"type": "log_student", "median": 30, "sigma": 0.1, "dof": 3}, lambda x: stats.t.sf(np.log(x / 30) / 0.1, 3)),
        ({"type": "triangular", "lower": 10, "mode": 60, "upper": 70}, stats.triang(5 / 6, 10, 60).sf),
    ],
)
@pytest.mark.parametrize("behaviour", ["series", "brittle", "ductile"])
def test_two_members_with_no_mean(load, exceeds, behaviour):
    strength = {"type": "frechet", "shape": 0.9, "scale": 150}
    answer = ask("system", {"load": load, "members": [member(strength, count=2)], "behaviour": behaviour})
    scores = np.linspace(-6, 6, 801)
    first = stats.invweibull(0.9, scale=150).ppf(stats.norm.cdf(scores))
    weaker, stronger = np.minimum.outer(first, first), np.maximum.outer(first, first)
    capacity = {"series": weaker, "brittle": np.maximum(weaker, stronger / 2), "ductile": (weaker + stronger) / 2}
    weights = np.outer(*[stats.norm.pdf(scores)] * 2)
    exact = integrate.trapezoid(integrate.trapezoid(exceeds(capacity[behaviour]) * weights, scores), scores)
    assert answer.pf == approx(exact, 3e-4 + 1.5 * answer.accuracy.relative_error)


@pytest.mark.parametrize(("beta", "verdict"), [(2.9, "met"), (3.1, "missed")])
def test_a_target_is_judged(beta, verdict):
    body = {"load": 70, "members": [member(variable("normal", 100, 0.1))], "behaviour": "series"}
    target = ask("system", body, target={"beta": beta}).target
    assert (target.verdict, target.worst_pf) == (verdict, approx(stats.norm.cdf(-3)))


def test_a_strength_cannot_be_discrete():
    body = {"load": 70, "members": [member(LORRIES)], "behaviour": "series"}
    assert refusal_of("system", body).field.startswith("members.0.resistance")
