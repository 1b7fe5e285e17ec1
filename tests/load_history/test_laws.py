"""Discrete loads, laws with corners, and tails too heavy for moments."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import integrate, stats

from tests.support.queries import ask, codes, refusal_of

R = {"type": "normal", "mean": 100, "cov": 0.1}
VALUES, CHANCES = np.array([40.0, 60.0, 85.0]), np.array([0.9, 0.099, 0.001])
DISCRETE = {"type": "discrete", "values": VALUES.tolist(), "probabilities": CHANCES.tolist()}
LIGHT = {"type": "exponential", "mean": 1e-3}
SERVED = [{"type": "service", "duration": 5}]


def heavy(shape):
    return {"type": "gpd", "location": 50, "scale": 10, "shape": shape}


def test_a_discrete_load_that_equals_the_resistance_breaks_it():
    assert ask("hazard", {"resistance": 85, "load": DISCRETE, "horizon": 3}).pf == approx(1 - 0.999**3)
    assert ask("hazard", {"resistance": R, "load": DISCRETE, "horizon": 3, "history": [85]}).pf == 0


def test_discrete_loads_on_an_ageing_member():
    """Survival is a step function of the resistance, so its mean is a sum."""
    levels = VALUES / (1 - 0.01 * np.arange(25))[:, None]
    edges = np.concatenate([[-1e3], np.unique(levels), [1e3]])
    lasts = ((levels[..., None] < (edges[:-1] + edges[1:]) / 2) * CHANCES[:, None]).sum(axis=1).cumprod(axis=0)
    survived = lasts @ np.diff(stats.norm.cdf(edges, 100, 10))
    body = {"resistance": R, "load": DISCRETE, "ageing": {"type": "power", "rate": 0.01}, "history": SERVED}
    assert ask("hazard", body, horizon=20).curve.pf == approx(1 - survived[5:] / survived[4], rel=1e-6)


def test_discrete_loads_on_the_calendar_clock():
    def failed(x):
        exposed = np.clip(20 - np.log(x / VALUES) / 0.02, 0, 20)
        return stats.norm.pdf(x, 100, 10) * -math.expm1(-3 * CHANCES @ exposed)

    exact = integrate.quad(failed, 1, 200, points=[*VALUES, *VALUES * math.exp(0.4)], epsabs=0, limit=200)[0]
    body = {"resistance": R, "load": DISCRETE, "rate": 3, "ageing": {"type": "exponential", "rate": 0.02}}
    assert ask("hazard", body, horizon=20, step=20).pf == approx(exact, rel=1e-6)


@pytest.mark.parametrize("change", [{"deterioration": {"type": "exponential", "c": 0.1}}, {"load_correlation": 0.5}])
@pytest.mark.parametrize("load", [DISCRETE, [R, DISCRETE]])
def test_a_discrete_load_neither_damages_nor_correlates(load, change):
    assert refusal_of("hazard", {"resistance": R, "load": load, "horizon": 2}, **change).field in change


def test_laws_with_corners():
    resistance, load = stats.triang(0.25, 60, 80), stats.triang(0.5, 10, 80)
    exact = integrate.quad(lambda x: resistance.pdf(x) * (1 - load.cdf(x) ** 10), 60, 90, points=[80], epsabs=0)[0]
    body = {
        "resistance": {"type": "triangular", "lower": 60, "mode": 80, "upper": 140},
        "load": {"type": "triangular", "lower": 10, "mode": 50, "upper": 90},
    }
    assert ask("hazard", body, horizon=10).pf == approx(exact, rel=1e-6)


@pytest.mark.parametrize("changes", [{}, {"history": SERVED}, {"horizon": 2}])
@pytest.mark.parametrize("shape", [0.4, 0.7, 1.5])
def test_a_survivor_has_the_moments_that_its_tail_allows(shape, changes):
    exact = stats.genpareto(shape, 50, 10)
    answer = ask("residual", {"resistance": heavy(shape), "load": LIGHT, "quantiles": [0.5]}, **changes)
    assert answer.mean == (approx(exact.mean(), rel=1e-6) if shape < 1 else None)
    assert answer.std == (approx(exact.std(), rel=1e-5) if shape < 0.5 else None)
    assert (answer.quantiles.x, answer.lower_bound) == (approx([exact.median()]), 50)
    assert not codes(answer) & {"no_survivor", "tolerance_not_met"}


def test_a_measurement_gives_a_heavy_tail_its_moments():
    x = np.linspace(50, 110, 6001)
    weights = stats.genpareto.pdf(x, 1.5, 50, 10) * stats.norm.pdf(x, 80, 3)
    history = [{"type": "measurement", "value": 80, "std": 3}]
    answer = ask("residual", {"resistance": heavy(1.5), "load": LIGHT, "history": history})
    assert answer.mean == approx(weights @ x / weights.sum())


@pytest.mark.parametrize("field", ["resistance", "load"])
def test_an_index_that_rests_on_a_missing_moment_is_null(field):
    answer = ask("beta", {"resistance": R, "load": R, field: heavy(1.5), "history": SERVED[: field == "resistance"]})
    assert (answer.indices.normal, answer.indices.lognormal, answer.indices.single_load) == (None, None, None)
    assert answer.indices.rackwitz_fiessler == approx(answer.beta, abs=0.5)


def test_the_median_stands_in_for_a_reference_that_is_missing():
    body = {"resistance": heavy(1.5), "load": 55, "horizon": 2, "deterioration": {"type": "exponential", "c": 0.1}}
    exact, answer = stats.genpareto(1.5, 50, 10), ask("hazard", body)
    assert answer.pf == approx(exact.cdf(55 * math.exp(0.1 * 55 / exact.median())))
    assert "no_mean" in codes(answer)
