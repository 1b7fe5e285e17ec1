"""Hoshiya (1972): members under one load, and Ang and Amin's factor for judgement."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from tests.load_sharing.reference import frozen, member, variable
from tests.support.queries import ask

LOAD = variable("gumbel", 40, 0.25)
MEMBERS = [member(variable("lognormal", 100, 0.12), 1, 4), member(variable("weibull", 60, 0.1), 0.5, 3)]


def first_failure(load=LOAD, members=MEMBERS, correlation=0):
    return ask(
        "system", {"load": load, "members": members, "behaviour": "series"}, correlation=correlation
    ).first_failure


def test_the_three_approximations_are_his_integrals():
    loads = np.linspace(1, 400, 40_001)
    each = np.array(
        [frozen(one["resistance"]).cdf(one["share"] * loads) for one in MEMBERS for _ in range(one["count"])]
    )

    def expected(chances):
        return integrate.simpson(chances * frozen(LOAD).pdf(loads), x=loads)

    found = first_failure()
    assert found.correlated_strengths == pytest.approx(expected(each.max(axis=0)), rel=1e-5)
    assert found.independent_strengths == pytest.approx(expected(1 - np.prod(1 - each, axis=0)), rel=1e-5)
    assert found.independent_members == pytest.approx(1 - np.prod(1 - expected(each)), rel=1e-5)


def test_correlation_moves_the_exact_value_between_them_in_the_order_of_equation_8():
    bounds = first_failure()
    exact = [first_failure(correlation=correlation).pf for correlation in (1, 0.8, 0.4, 0)]
    assert bounds.correlated_strengths == exact[0] < exact[1] < exact[2] < exact[3] == bounds.independent_strengths
    assert bounds.independent_strengths < 0.7 * bounds.independent_members


def test_members_fail_together_under_a_wide_load_and_apart_under_a_narrow_one():
    wide = first_failure(variable("normal", 50, 0.4), [member(variable("normal", 100, 1e-4), count=10)])
    assert wide.pf == pytest.approx(stats.norm.sf(2.5), rel=3e-3)
    narrow = first_failure(variable("normal", 50, 1e-4), [member(variable("normal", 100, 0.15), count=10)])
    assert narrow.pf == pytest.approx(1 - stats.norm.cdf(50 / 15) ** 10, rel=1e-5)


def test_the_two_factor_product_stays_below_the_exact_value():
    covs = {"resistance": 0.12, "load": 0.25, "judgement": 0.15}
    means = {"resistance": 300, "load": 120, "judgement": 1.05}
    body = {name: variable("lognormal", means[name], covs[name]) for name in means}
    resistance, load, judgement = (math.log(frozen(each).median()) for each in body.values())
    exact = stats.norm.sf((resistance - load - judgement) / math.sqrt(sum(math.log1p(cov**2) for cov in covs.values())))
    answers = [ask("beta", body, two_factor={"nu": nu}) for nu in np.arange(1, 2, 0.1)]
    assert answers[0].pf == pytest.approx(exact, rel=1e-6)
    assert 0.2 < max(answer.two_factor.pf for answer in answers) / exact < 0.3
