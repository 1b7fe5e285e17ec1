import math

import numpy as np
import pytest
from scipy import special

from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand.probability.joint.nataf import Nataf
from withstand.probability.joint.variables import VariablesRequest

MARGINALS = {
    **{kind: {"type": kind, "mean": 5, "cov": 0.3} for kind in ("normal", "lognormal", "gamma", "gumbel")},
    **{kind: {"type": kind, "mean": 2, "cov": 0.4} for kind in ("gumbel_min", "weibull", "frechet")},
    "exponential": {"type": "exponential", "mean": 3},
    "uniform": {"type": "uniform", "lower": -1, "upper": 4},
    "beta": {"type": "beta", "mean": 1, "std": 0.6, "lower": 0, "upper": 3},
    "truncated": {"type": "gumbel", "mean": 1, "std": 1, "lower": 0.5, "upper": 4},
}


def request_of(variables, *pairs):
    correlation = [{"between": [first, second], "rho": rho} for first, second, rho in pairs]
    return parse(VariablesRequest, {"variables": variables, "correlation": correlation})


def space_of(variables, *pairs, used=None):
    return Nataf.of(request_of(variables, *pairs), used or variables)


@pytest.mark.parametrize("rho", [-0.5, 0.7])
@pytest.mark.parametrize("first", MARGINALS)
def test_any_pair_gets_the_pearson_correlation_asked_for(first, rho):
    z, weights = special.roots_hermitenorm(48)
    u, weights = np.array(np.meshgrid(z, z)).reshape(2, -1), np.outer(weights, weights).ravel()
    for second in MARGINALS.values():
        x = space_of({"a": MARGINALS[first], "b": second}, ("a", "b", rho)).values(u)
        (variance, covariance), (_, other) = np.cov(x, aweights=weights, ddof=0)
        assert covariance / math.sqrt(variance * other) == pytest.approx(rho, abs=1e-6)


@pytest.mark.parametrize("score", [-36, -29, -8, -0.3, 0, 2, 9, 29, 36])
@np.errstate(all="ignore")
def test_a_point_and_a_sample_both_follow_each_law(score):
    space = space_of(MARGINALS)
    u = np.full(space.dimension, float(score))
    expected = [float(law.from_score(float(score))) for law in space.laws.values()]
    for x in (space.values(u), space.values(u[:, None])[:, 0], space.linearise(u[:, None])[0][:, 0]):
        assert x == pytest.approx(expected, rel=1e-12)
    differences = (space.values(u + 1e-5) - space.values(u - 1e-5)) / 2e-5
    for slopes in (space.linearise(u)[1], space.linearise(u[:, None])[1][:, 0]):
        assert slopes == pytest.approx(differences, rel=1e-5, abs=1e-9)


def test_the_gradient_passes_through_the_correlation():
    request = request_of(MARGINALS, ("gumbel", "weibull", 0.5), ("weibull", "beta", -0.3))
    formula = request.formula("gumbel*beta - sqrt(weibull)/uniform", "")
    space, u = Nataf.of(request, formula.names), np.array([0.4, -1.2, 0.8, 1.5])
    differences = [(space.margin(formula, u + h)[0] - space.margin(formula, u - h)[0]) / 2e-6 for h in 1e-6 * np.eye(4)]
    assert space.margin(formula, u)[1] == pytest.approx(differences, rel=1e-7)
    assert space.differentiate([formula], u)[1][0] == pytest.approx(differences, rel=1e-7)


def test_an_unused_variable_follows_the_one_it_is_correlated_with():
    variables = dict.fromkeys("abc", MARGINALS["normal"]) | {"k": 7}
    space = space_of(variables, ("a", "b", 0.6), used={"b"})
    assert space.point(np.array([2.0])) == pytest.approx({"a": 5 + 0.6 * 3, "b": 8, "c": 5, "k": 7})


@pytest.mark.parametrize(
    ("pairs", "field", "cause"),
    [
        ([("a", "b", 0.9), ("b", "c", 0.9)], "correlation", "not positive definite"),
        ([("a", "b", 0.1), ("a", "wide", 0.9)], "correlation.1.rho", f"{math.sqrt(math.log(5)) / 2:.4g}"),
        ([("a", "a", 0.5)], "correlation.0.between", "two different"),
        ([("a", "b", 0.5), ("b", "a", 0.5)], "correlation.1.between", "already"),
        ([("a", "k", 0.5)], "correlation.0.between.1", "constant"),
        ([("wider", "a", 0.5)], "correlation.0.between.0", "did you mean 'wide'"),
    ],
)
def test_a_correlation_that_cannot_be_is_refused(pairs, field, cause):
    variables = dict.fromkeys("abc", MARGINALS["normal"]) | {"k": 7, "wide": {"type": "lognormal", "mean": 1, "cov": 2}}
    with pytest.raises(Refusal) as caught:
        space_of(variables, *pairs, used={"a"})
    assert caught.value.faults[0].field == field
    assert cause in caught.value.faults[0].message
