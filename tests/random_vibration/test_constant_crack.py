"""No crack, or one whose inputs are constant."""

import math

import numpy as np
import pytest
from scipy import integrate, special

from tests.support.cases import case_named
from tests.support.passage import by_quadrature, frozen, known_members
from tests.support.passage_models import mixed_model
from tests.support.queries import ask, codes

MAST = {
    "time_unit": "day",
    "resistance": {"type": "lognormal", "mean": 70, "cov": 0.1},
    "process": {"std": 9, "frequency": 0.5, "mean": 10, "bandwidth": 0.3},
    "ageing": {"type": "power", "rate": 0.01},
    "age": 3,
    "times": [1, 5, 12],
}


def curve(body, **changes):
    return ask("first-passage", body, **changes).curve


@pytest.mark.parametrize("seed", [0, 1, 3, 5, 6, 7, 8, 9, 11, 12, 13, 15, 18, 25, 29, 43, 50])
def test_mixed_models_agree_with_brute_force(seed):
    body = mixed_model(seed, "known" if seed % 3 else "none")
    answer = ask("first-passage", body)
    assert answer.accuracy.relative_error < 1e-6
    for name, expected in by_quadrature(body, 1501, 16, (-16, 8)).items():
        floor = 1e-9 if name == "residual_std" else 0
        assert getattr(answer.curve, name) == pytest.approx(expected, rel=1e-6 if name == "pf" else 2e-5, abs=floor)


def test_the_error_estimate_covers_the_error():
    for seed in range(20):
        body = mixed_model(seed, "known")
        rough, exact = ask("first-passage", body, tolerance=1e-3), curve(body, tolerance=1e-9)
        assert rough.curve.pf == pytest.approx(exact.pf, rel=rough.accuracy.relative_error + 1e-9, abs=1e-300)


@pytest.mark.parametrize(
    "body", [MAST, MAST | {"crossing": "vanmarcke", "time_unit": "second"}, *(mixed_model(s, "known") for s in (1, 8))]
)
def test_the_hazard_is_the_slope_of_the_curve(body):
    near = curve(body, times=[4.999, 5, 5.001], tolerance=1e-9)
    before, _, after = np.log1p(-np.array(near.pf))
    assert near.hazard[1] == pytest.approx((before - after) / 0.002, rel=1e-4)


def test_the_load_has_the_moments_of_the_least_resistance_that_lasts():
    x = np.linspace(1e-9, 200, 2001)
    with np.errstate(all="ignore"):
        alive, hazard = known_members(MAST, x).fates(8)
    broken = (1 - alive * np.exp(-hazard)).T
    mean, square = integrate.simpson([broken, 2 * x * broken], x=x)
    std, got = np.sqrt(square - mean**2), curve(MAST)
    assert got.load_mean == pytest.approx(mean, rel=1e-6)
    assert got.load_std == pytest.approx(std, rel=1e-5)
    assert got.beta_normal == pytest.approx((70 - mean) / np.hypot(7, std), rel=1e-4)
    assert got.beta_lognormal == pytest.approx(np.log(70 / mean) / np.hypot(0.1, std / mean), rel=1e-4)


def test_a_resistance_fixed_at_the_mean_or_at_the_offset():
    got = curve(MAST)
    assert got.pf_at_mean == pytest.approx(by_quadrature(MAST | {"resistance": 70})["pf"], rel=1e-6)
    assert got.hazard_at_mean == pytest.approx(curve(MAST, resistance=70).hazard, rel=1e-9)
    for index, offset in enumerate(got.equivalent_offset):
        assert by_quadrature(MAST | {"resistance": 70 - 7 * offset})["pf"][index] == pytest.approx(got.pf[index], 1e-4)


def test_the_survivors_distribution():
    x = np.linspace(30, 150, 6001)
    alive, hazard = known_members(MAST, x).fates(8)
    density = frozen(MAST["resistance"]).pdf(x) * alive[:, 0] * np.exp(-hazard[:, -1])
    below = integrate.cumulative_simpson(density, x=x, initial=0)
    answer = ask("first-passage", MAST, points=(0.85 * x[1500:3000:500]).tolist(), quantiles=[0.001, 0.5])
    assert answer.distribution.pdf == pytest.approx(density[1500:3000:500] / below[-1] / 0.85, rel=1e-5)
    assert answer.distribution.cdf == pytest.approx(below[1500:3000:500] / below[-1], rel=1e-5)
    assert answer.quantiles.x == pytest.approx(0.85 * np.interp([0.001, 0.5], below / below[-1], x), rel=1e-5)


@pytest.mark.parametrize("period", [None, 2.5])
def test_the_target_is_met_exactly_at_target_time(period):
    body = MAST | {
        "resistance": 72,
        "episodes": [{"process": {"std": 4, "frequency": 1}, "seconds": 86400, "start": 6}],
    }
    time = ask("first-passage", body, target={"pf": 0.002, "period": period}).target_time
    start, end = by_quadrature(body | {"times": [time - (period or time - 1e-12), time]})["pf"]
    assert (end - start) / (1 - start) == pytest.approx(0.002, rel=1e-5)


def test_a_brief_episode_between_output_times_still_exceeds_the_target():
    episode = {"process": {"std": 25, "frequency": 1}, "seconds": 20, "start": 7.3}
    answer = ask("first-passage", MAST, resistance=120, episodes=[episode], target={"pf": 1e-4, "period": 0.01})
    assert 7.3 < answer.target_time < 7.3 + 20 / 86400


@pytest.mark.parametrize("age", [0, 3])
def test_an_output_time_of_zero(age):
    answer = ask("first-passage", MAST, age=age, resistance={"type": "normal", "mean": 70, "cov": 0.1}, times=[0, 1])
    assert answer.curve.pf[0] == pytest.approx(0 if age else special.ndtr(-60 / math.hypot(7, 9)), rel=1e-6, abs=0)
    assert "tolerance_not_met" not in codes(answer)


def test_once_ageing_leaves_nothing_failure_is_certain():
    answer = ask("first-passage", MAST, times=[1, 97, 200], points=[50])
    assert answer.curve.pf[1:] == [1, 1]
    assert answer.curve.hazard[1:] == answer.curve.residual_mean[1:] == answer.curve.load_mean[1:] == [None, None]
    assert (answer.beta, answer.distribution.pdf) == (None, [None])


def test_a_long_curve_passes_through_a_short_one():
    long = curve(MAST, times=None, horizon=12, step=0.025)
    assert [long.pf[index] for index in (39, 199, 479)] == pytest.approx(curve(MAST).pf, rel=1e-6)


def test_a_sampled_curve_passes_through_a_short_one_in_every_column():
    body = case_named("passage-m3-25-years")["body"] | {"times": None, "horizon": 25}
    long, short = curve(body, step=25 / 4000), curve(body, step=25 / 8)
    for name, values in short:
        if values is not None:
            wanted = {"abs": 1e-3} if name == "equivalent_offset" else {"rel": 1e-6 if name == "pf" else 2e-5, "abs": 0}
            got, expected = np.array([getattr(long, name)[499::500], values], dtype=float)
            assert got == pytest.approx(expected, nan_ok=True, **wanted), name


def test_many_sea_states():
    states = [{"std": 5 + i / 10, "frequency": 0.3 - i / 300, "mean": i / 5} for i in range(40)]
    body = MAST | {"process": None, "sea_states": [{"fraction": 0.0251, "process": state} for state in states]}
    answer = ask("first-passage", body)
    assert answer.curve.pf == pytest.approx(by_quadrature(body, 401, 4, (-8, 8))["pf"], rel=1e-6)
    assert answer.process is None
