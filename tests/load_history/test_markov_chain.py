"""The Markov chain under many loads, under bounded loads, and where pf is negligible."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import integrate, special, stats

from tests.load_history.simulation import ageing_factor, damage_factor, frozen
from tests.support.queries import ask, codes
from withstand.load_history.markov_chain import layout
from withstand.load_history.markov_chain.panels import SPECIAL, Panels
from withstand.load_history.markov_chain.transition import transition

TRAFFIC = {
    "resistance": {"type": "lognormal", "mean": 100, "cov": 0.1},
    "load": {"type": "lognormal", "mean": 18, "cov": 0.2},
    "horizon": 100,
    "step": 25,
}
PROVED = {
    "resistance": {"type": "normal", "mean": 100, "cov": 0.12},
    "load": {"type": "weibull", "mean": 41, "cov": 0.15},
    "deterioration": {"type": "exponential", "c": 0.013},
    "history": [{"type": "service", "duration": 20}, 88],
}


def random_step(seed):
    rng = np.random.default_rng(seed)
    panels = Panels(np.cumsum(rng.uniform(0.05, 0.3, 9)), 9)
    loads, weights = np.exp(rng.uniform(-1, 1, 200)), rng.dirichlet(np.ones(200))
    return panels, np.maximum(loads - 0.8, 0) * 10 ** rng.uniform(-3, -0.5), weights, loads


@pytest.mark.parametrize("seed", range(8))
def test_no_power_of_a_load_grows(seed):
    panels, *step = random_step(seed)
    matrix = transition(panels, *step).matrix
    own = [matrix[first : first + 9, first : first + 9] for first in range(SPECIAL, panels.size, 9)]
    assert not np.triu(matrix[SPECIAL:, SPECIAL:], 9).any()  # so the eigenvalues are those of the panels' own blocks
    assert np.abs(np.linalg.eigvals(own)).max() <= 1 + 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_a_load_leaves_the_right_mean(seed):
    panels, losses, weights, loads = random_step(seed)
    start, end = panels.edges[-3:-1]
    state = np.zeros(panels.size)
    state[-18] = 1.0  # uniform on that panel
    cuts = np.log(loads).clip(start, end)
    expected = weights @ (np.exp(end - losses) - np.exp(cuts - losses)) / (end - start)
    after = state @ transition(panels, losses, weights, loads).matrix
    assert after @ panels.powers[0] == approx(expected, 1e-10)


@pytest.mark.parametrize(
    ("rate", "ageing"),
    [
        (1e10, {"type": "exponential", "rate": 0}),
        (1e8, {"type": "power", "rate": 0.002, "start": 20}),
        (1e9, {"type": "table", "age": [30, 30.5, 31], "factor": [1, 0.8, 1]}),
    ],
)
def test_billions_of_loads_do_their_mean_damage(rate, ageing):
    body = TRAFFIC | {"rate": rate, "ageing": ageing, "deterioration": {"type": "exponential", "c": 0.005 / rate}}
    answer = ask("hazard", body)
    scores, weights = special.roots_hermitenorm(300)
    resistances, load = 100 / np.sqrt(1.01) * np.exp(np.sqrt(np.log(1.01)) * scores), frozen(body["load"])

    def kills(time):
        return rate * load.sf(resistances * np.exp(-0.005 * 0.18 * time) * ageing_factor(body, time))

    hazard = integrate.quad_vec(lambda time: np.minimum(kills(time), 1e4), 0, 100, points=[20, 30, 30.5, 31])[0]
    assert answer.pf == approx(weights @ -np.expm1(-hazard) / weights.sum(), 2e-6)
    survivors = weights * np.exp(-hazard)
    assert answer.curve.hazard[-1] == approx(survivors @ kills(100) / survivors.sum(), 1e-4)
    assert not answer.warnings


def test_heavy_traffic_under_a_weight_limit():
    """Members sink at the mean speed into the top of a uniform load, and fail at a Rayleigh depth below it."""
    damage, load = {"type": "exponential", "c": 3e-7}, {"type": "uniform", "lower": 5, "upper": 50}
    answer = ask("hazard", TRAFFIC, rate=36_500, load=load, deterioration=damage, times=[100], horizon=None, step=None)
    loss, slope = 3e-7 * 0.275, 50 / 45
    depths = np.sqrt(2 * loss / slope * special.roots_laguerre(60)[0])
    failed = frozen(TRAFFIC["resistance"]).cdf(50 * np.exp(3_650_000 * loss - depths))
    assert answer.pf == approx(special.roots_laguerre(60)[1] @ failed, 2e-4)


def test_splitting_agrees_with_following_each_load(monkeypatch):
    body = TRAFFIC | {
        "rate": 3,
        "load": {"type": "gumbel", "mean": 25, "cov": 0.15},
        "deterioration": {"type": "table", "load": [30, 70], "factor": [1, 0.98]},
        "ageing": {"type": "table", "age": [0, 20, 100], "factor": [0.9, 1, 0.8]},
        "history": [{"type": "service", "duration": 10}],
        "tolerance": 1e-5,
    }
    followed = ask("beta", body)
    monkeypatch.setattr(layout, "_HEAVY_TRAFFIC", -np.inf)
    split = ask("beta", body)
    assert split.curve.pf == approx(followed.curve.pf, 1e-6)
    assert split.curve.pf != followed.curve.pf
    assert split.indices.rackwitz_fiessler == approx(followed.indices.rackwitz_fiessler, 1e-5)


def test_negligible_times_do_not_spoil_the_error():
    answer = ask("hazard", PROVED, horizon=80)
    assert answer.accuracy.relative_error <= 1e-6
    assert "tolerance_not_met" not in codes(answer)
    assert np.all(np.diff(answer.curve.pf) >= 0)


def test_a_last_pf_with_no_digit_is_owned_up_to():
    answer = ask("hazard", PROVED, horizon=2)
    assert answer.accuracy.relative_error > 1e-6
    assert "tolerance_not_met" in codes(answer)


@pytest.mark.parametrize(("load", "c"), [(55.7, 0.26), (62, 0.2)])
def test_under_a_constant_load_the_last_one_decides(load, c):
    body = {
        "resistance": {"type": "uniform", "lower": 84, "upper": 116},
        "load": load,
        "rate": 1.4,
        "deterioration": {"type": "threshold", "xi": 1.08, "c": c},
        "ageing": {"type": "exponential", "rate": 0.005},
        "times": [6, 12],
    }
    answer, before = ask("hazard", body), np.arange(150)[:, None]
    for time, pf in zip(body["times"], answer.curve.pf, strict=True):
        last = np.linspace(0, time, 4_001)
        needed = load / damage_factor(body, load) ** before / ageing_factor(body, last)
        density = 1.4 * stats.poisson.pmf(before, 1.4 * last) * np.exp(-1.4 * (time - last))
        exact = integrate.simpson((density * frozen(body["resistance"]).cdf(needed)).sum(axis=0), x=last)
        assert pf == approx(exact, 1e-6)
    assert answer.accuracy.relative_error <= 1e-6
    nearly = ask("hazard", body, load={"type": "uniform", "lower": load - 1e-4, "upper": load}, tolerance=0.005)
    assert nearly.curve.pf == approx(answer.curve.pf, nearly.accuracy.relative_error, 1e-9)
    assert nearly.curve.hazard == approx(answer.curve.hazard, 0.02)


@pytest.mark.parametrize(
    ("resistance", "law"),
    [
        ({"type": "frechet", "shape": 1.2, "scale": 100}, stats.invweibull(1.2, scale=100)),
        ({"type": "frechet", "shape": 2.2, "scale": 100}, stats.invweibull(2.2, scale=100)),
    ],
)
def test_a_heavy_tail_keeps_its_moments(resistance, law):
    """No load can break it, so the survivor is the new member times an independent factor."""
    body = {"resistance": resistance, "load": {"type": "uniform", "lower": 0, "upper": 1}, "horizon": 3}
    answer = ask("residual", body, deterioration={"type": "exponential", "c": 0.1, "reference": 1})
    first, second = (special.exprel(-0.1 * power) ** 3 for power in (1, 2))
    assert answer.mean == approx(law.mean() * first, 1e-6)
    if resistance["shape"] > 2:
        assert answer.std == approx(np.sqrt(law.moment(2) * second - answer.mean**2), 1e-5)


@pytest.mark.parametrize("correlation", [0, 1e-9])
def test_a_load_with_no_mean(correlation):
    load = {"type": "log_student", "median": 30, "sigma": 0.1, "dof": 2}
    answer = ask("hazard", PROVED, resistance=100, load=load, history=[], horizon=2, load_correlation=correlation)

    def lasts_again(t):
        return stats.t.pdf(t, 2) * stats.t.cdf((np.log(100 / 30) - 0.013 * 0.3 * np.exp(0.1 * t)) / 0.1, 2)

    exact = 1 - integrate.quad(lasts_again, -np.inf, 0)[0] - integrate.quad(lasts_again, 0, np.log(100 / 30) / 0.1)[0]
    assert answer.pf == approx(exact, 1e-5 + 1.5 * answer.accuracy.relative_error)


def test_a_proof_above_every_bounded_load_leaves_no_risk():
    answer = ask("hazard", PROVED, load={"type": "uniform", "lower": 10, "upper": 60}, horizon=20)
    assert answer.pf == 0
    assert not codes(answer) & {"tolerance_not_met", "far_tail_approximate"}
