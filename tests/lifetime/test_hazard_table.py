"""The hazard table, through the two topics that read it."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import special, stats

from tests.support.queries import ask, refusal_of

R = {"type": "normal", "mean": 100, "std": 10}
S = {"type": "exponential", "mean": 8}
AGEING = {"type": "exponential", "rate": 0.01}


def test_a_long_past_gives_the_exponential_integral():
    """It serves in the first half of each of 40 years."""
    x = np.linspace(20, 180, 4001)

    def hazard(start, end):
        return 3 / 0.01 * (special.exp1(x / 8 * math.exp(-0.01 * end)) - special.exp1(x / 8 * math.exp(-0.01 * start)))

    weights = stats.norm.pdf(x, 100, 10) * np.exp(-sum(hazard(year, year + 0.5) for year in range(40)))
    history = [{"type": kind, "duration": 0.5} for kind in ("service", "idle")] * 40
    answer = ask("hazard", {"resistance": R, "load": S, "rate": 3, "ageing": AGEING, "history": history, "horizon": 60})
    exact = [weights @ -np.expm1(-hazard(40, 40 + time)) / weights.sum() for time in answer.curve.time]
    assert answer.curve.pf == approx(exact, rel=answer.accuracy.relative_error + 1e-9)


def test_measurements_add_their_precisions():
    readings = [(88, 5), (95, 2), (91, 4)]
    precision = 1 / 10**2 + sum(1 / std**2 for _, std in readings)
    mean = (100 / 10**2 + sum(value / std**2 for value, std in readings)) / precision
    history = [{"type": "measurement", "value": value, "std": std} for value, std in readings]
    load = {"type": "normal", "mean": 50, "std": 3}
    answer = ask("beta", {"resistance": R, "load": load, "history": history})
    assert answer.beta == approx((mean - 50) / math.sqrt(1 / precision + 3**2), rel=1e-8)


@pytest.mark.parametrize("place", [0, 6, 11])
def test_the_entry_that_makes_a_long_past_impossible_is_named(place):
    history = [900 if index == place else 40 for index in range(12)]
    assert refusal_of("hazard", {"resistance": R, "load": S, "horizon": 1}, history=history).field == f"history.{place}"


def test_a_constant_load_that_was_survived_cannot_break_it_later():
    body = {"resistance": R, "load": 70, "history": [{"type": "service", "duration": 3}], "judgement": 1}
    assert ask("beta", body, horizon=5).pf == 0


@pytest.mark.parametrize("load", [{"type": "uniform", "lower": 0, "upper": 70}, 70])
def test_a_bounded_load_reaches_each_resistance_at_its_own_time(load):
    x = np.linspace(20, 70 * math.exp(0.3), 200_001)
    first = np.maximum(np.log(x / 70) / 0.01, 0)
    spared = 0 if load == 70 else x / 70 * (np.exp(-0.01 * first) - math.exp(-0.3)) / 0.01
    exact = np.trapezoid(stats.norm.pdf(x, 100, 10) * -np.expm1(-0.2 * (30 - first - spared)), x)
    answer = ask("hazard", {"resistance": R, "load": load, "rate": 0.2, "ageing": AGEING, "horizon": 30, "step": 10})
    assert answer.pf == approx(exact, rel=1e-6)
