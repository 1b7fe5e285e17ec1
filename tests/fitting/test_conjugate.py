"""A few tests, against the tables of EN 1990 Annex D and the rules of updating."""

import math

import numpy as np
import pytest

from tests.support.queries import ask, codes, refusal_of

CORES = {"kind": "tests", "data": [34.2, 41.5, 37.0, 29.8, 38.6]}


@pytest.mark.parametrize(
    ("count", "cov", "characteristic", "design"),
    [
        (1, 0.1, 2.31, 4.36),
        (5, 0.1, 1.80, 3.37),
        (4, None, 2.63, 11.40),
        (10, None, 1.92, 4.51),
        (30, None, 1.73, 3.44),
    ],
)
def test_the_factors_of_tables_d1_and_d2(count, cov, characteristic, design):
    answer = ask("fit", CORES, data=list(range(50, 50 + count)), cov=cov, families=["normal"])
    assert (answer.characteristic.k, answer.design.k) == pytest.approx((characteristic, design), abs=0.03)
    assert answer.design.x == pytest.approx(answer.posterior.m - answer.design.k * answer.posterior.s)


def test_results_may_come_one_by_one():
    whole = ask("fit", CORES, quantiles=[0.05])
    prior = ask("fit", CORES, data=CORES["data"][:3]).posterior.model_dump()
    later = ask("fit", CORES, data=CORES["data"][3:], prior=prior)
    assert later.posterior.model_dump() == pytest.approx(whole.posterior.model_dump())
    assert ask("fit", CORES, data=[], prior=whole.posterior.model_dump()).predictive == pytest.approx(whole.predictive)
    assert whole.posterior.s == pytest.approx(np.log(CORES["data"]).std(ddof=1))
    assert whole.quantiles.x == [pytest.approx(whole.characteristic.x)]


def test_a_least_cov_gives_equal_results_a_spread():
    answer = ask("fit", CORES, data=[30.1] * 3, min_cov=0.1)
    assert answer.predictive == pytest.approx(
        {"type": "log_student", "median": 30.1, "sigma": math.sqrt(math.log(1.01) * 4 / 3), "dof": 2}
    )


def test_warnings():
    assert codes(ask("fit", CORES)) == set()
    assert codes(ask("fit", CORES, data=[30, 31, 32])) == {"small_cov"}
    assert codes(ask("fit", CORES, data=[20, 31, 42], families=["normal"])) == {"negative_strength"}
    assert codes(ask("fit", CORES, cov=12)) == {"percent_suspected"}


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"data": [30.1] * 3}, "data", "no scatter"),
        ({"data": [30, 31]}, "data", "needs 3"),
        ({"data": [30, 0, 31]}, "data.1", "positive"),
        ({"cov": 0.1, "min_cov": 0.1}, "min_cov", "at most one"),
        ({"periods": [50]}, "periods", "belongs to"),
        ({"families": ["normal", "lognormal"]}, "families", "exactly one"),
        ({"data": [30], "prior": {"m": 3, "n": 0, "s": 0.1, "dof": 0}}, "data", "no positive"),
        ({"prior": {"m": 400, "n": 3, "s": 20, "dof": 10}}, "prior", "describes ln x"),
    ],
)
def test_refusals(changes, field, cause):
    fault = refusal_of("fit", CORES, **changes)
    assert fault.field == field
    assert cause in fault.message
