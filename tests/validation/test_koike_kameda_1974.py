"""Koike and Kameda (1974): the findings that independent calculation confirms.

The resistance is normal with cov 0.1, and loads have cov 0.4. ν is the mean resistance over the mean load.
"""

import numpy as np
import pytest
from scipy import stats

from tests.support.queries import ask

A = {"type": "exponential", "c": 0.1}
B = {"type": "threshold", "xi": 1, "c": 0.1}


def member(damage, nu=2, family="lognormal", horizon=3):
    return {
        "resistance": {"type": "normal", "mean": 1, "cov": 0.1},
        "load": {"type": family, "mean": 1 / nu, "cov": 0.4},
        "deterioration": damage,
        "horizon": horizon,
    }


@pytest.mark.parametrize(("damage", "pf", "growth"), [(None, 0.08061, 0.975), (A, 0.1066, 1.654), (B, 0.09203, 1.234)])
def test_three_loads(damage, pf, growth):
    answer = ask("hazard", member(damage))
    assert answer.pf == pytest.approx(pf, rel=5e-4)
    assert answer.curve.hazard[2] / answer.curve.hazard[0] == pytest.approx(growth, abs=5e-4)


@pytest.mark.parametrize(("damage", "mean", "cov"), [(A, 0.912, 0.998), (B, 0.986, 1.177)])
def test_survivors_of_two_loads(damage, mean, cov):
    answer = ask("residual", member(damage, horizon=2))
    assert (answer.mean, answer.cov / 0.1) == pytest.approx((mean, cov), abs=5e-4)


@pytest.mark.parametrize("nu", [1.2, 2, 3, 4])
def test_the_hazard_falls_without_damage_and_rises_with_it(nu):
    assert np.all(np.diff(ask("hazard", member(None, nu)).curve.hazard) < 0)
    assert np.all(np.diff(ask("hazard", member(A, nu)).curve.hazard) > 0)


def test_exponential_damage_keeps_the_resistance_normal_and_a_threshold_fattens_its_tail():
    def beside_normal(damage):
        answer = ask("residual", member(damage, horizon=2), points=[0.6, 0.8])
        return np.array(answer.distribution.cdf) / stats.norm.cdf([0.6, 0.8], answer.mean, answer.std)

    assert beside_normal(A)[1] == pytest.approx(1, abs=0.05)
    assert beside_normal(B)[0] > 10


@pytest.mark.parametrize("nu", [2, 3, 4])
def test_exponential_damage_resembles_ageing(nu):
    aged = ask("hazard", member(None, nu), ageing={"type": "exponential", "rate": 0.1 / nu})
    assert ask("hazard", member(A, nu)).pf == pytest.approx(aged.pf, rel=0.015)


def test_lognormal_and_gumbel_loads_nearly_agree_and_normal_ones_are_kinder():
    lognormal, gumbel, normal = (ask("hazard", member(A, 2, family)).pf for family in ("lognormal", "gumbel", "normal"))
    assert gumbel == pytest.approx(lognormal, rel=0.05)
    assert normal < 0.7 * gumbel


@pytest.mark.parametrize(("damage", "after"), [(A, 0.037), (B, 0.028)])
def test_one_past_load_of_mean_size(damage, after):
    assert ask("hazard", member(damage, horizon=1)).pf == pytest.approx(0.028, abs=5e-4)
    assert ask("hazard", member(damage, horizon=1), history=[0.5]).pf == pytest.approx(after, abs=5e-4)
