"""What must hold of any model, tried on seeded random ones."""

import copy

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from tests.load_history.simulation import Fleet, random_model
from tests.support.queries import ask

SEEDS = range(20)
STRESSES = {"mean", "std", "lower", "upper", "value", "load", "resistance", "history"}
FLEET = 30_000


def scaled(value, factor, is_stress=False):
    if isinstance(value, dict):
        return {key: scaled(part, factor, key in STRESSES) for key, part in value.items()}
    if isinstance(value, list):
        return [scaled(part, factor, is_stress) for part in value]
    return value * factor if is_stress else value


def agrees(value, sampled):
    mean, error = sampled
    return abs(value - mean) <= 4.5 * error + 1e-6 * abs(mean)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_simulated_fleet_agrees(seed):
    body = random_model(seed)
    fleet, answer = Fleet(body, FLEET), ask("hazard", body)
    assert np.all(np.diff(answer.curve.pf) >= 0)
    assert agrees(answer.pf, fleet.mean(fleet.failed)) or answer.pf < 5 / FLEET > fleet.mean(fleet.failed)[0]
    assert agrees(ask("residual", body).mean, fleet.mean(fleet.resistance(), among=~fleet.failed))


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_a_simulated_fleet_agrees_under_judgement_and_correlation(seed):
    body = random_model(seed) | {"judgement": {"type": "lognormal", "mean": 1.2, "cov": 0.2}}
    body |= {"ageing": None} if "rate" in body else {"load_correlation": 0.7, "tolerance": 0.02}
    body = {field: value for field, value in body.items() if value is not None}
    fleet, answer = Fleet(body, FLEET), ask("beta", body)
    pf, error = fleet.mean(fleet.failed)
    assert agrees(answer.pf, (pf, np.hypot(error, answer.pf * answer.accuracy.relative_error / 2)))


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_unit_of_stress_does_not_matter(seed):
    body = random_model(seed)
    assert ask("hazard", scaled(body, 10.0 ** (9 - 3 * seed % 18))).pf == approx(ask("hazard", body).pf, 2e-6, 0)


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_a_survived_proof_load_never_raises_pf(seed):
    body = random_model(seed) | {"deterioration": None, "ageing": None}
    proved = ask("hazard", body, history=[*body["history"], 85])
    assert np.all(np.array(proved.curve.pf) <= np.array(ask("hazard", body).curve.pf) * (1 + 2e-6))


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_service_is_a_forecast_that_was_survived(seed):
    body = random_model(seed)
    forecast = ask("hazard", body, horizon=None, times=[3, 8])
    first, whole = forecast.curve.reliability
    later = copy.deepcopy(body)
    later["history"].append({"type": "service", "duration": 3})
    survived = ask("hazard", later, horizon=5)
    stated = survived.accuracy.relative_error + forecast.accuracy.relative_error
    assert survived.pf == approx(1 - whole / first, max(stated, 1e-5), 1e-14)


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_stated_error_covers_a_finer_answer(seed):
    body = random_model(seed)
    rough, fine = (ask("hazard", body, tolerance=tolerance) for tolerance in (1e-3, 1e-8))
    assert rough.curve.pf == approx(fine.curve.pf, rough.accuracy.relative_error + fine.accuracy.relative_error, 0)
