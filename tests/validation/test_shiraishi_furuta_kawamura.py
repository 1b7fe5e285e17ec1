"""Shiraishi, Furuta and Kawamura: the safety index of a member that has survived a proof load."""

import math

import pytest

from tests.support.queries import ask


def member(load, **more):
    resistance = {"type": "normal", "mean": 2100, "std": 210}
    return ask("beta", {"resistance": resistance, "load": {"type": "normal", "mean": load, "cov": 0.2}, **more})


@pytest.mark.parametrize("load", [760, 950, 1140])
def test_the_index_of_a_single_load_is_exact_for_a_new_member(load):
    answer, index = member(load), (2100 - load) / math.hypot(210, 0.2 * load)
    assert (answer.beta, answer.indices.single_load) == pytest.approx((index, index))


def test_transforming_both_variables_stays_on_the_safe_side():
    """Transforming the resistance alone, as the paper does, gives 8.49."""
    answer = member(950, history=[2100], horizon=50)
    assert (answer.beta, answer.indices.rackwitz_fiessler) == pytest.approx((5.770, 5.687), abs=1e-3)


@pytest.mark.parametrize("load", [760, 950, 1140])
@pytest.mark.parametrize("proof", [1700, 2000, 2300])
def test_the_first_order_index_lies_a_little_below_the_exact_one(load, proof):
    answer = member(load, history=[proof], horizon=50)
    assert 0.045 < answer.beta - answer.indices.rackwitz_fiessler < 0.125
