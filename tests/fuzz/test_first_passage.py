"""Valid but extreme models of /first-passage and /inspection-plan."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.support.passage import SECONDS
from tests.support.strategies import distributions, powers, scales, sound_answer

PATIENCE = 0.25  # seconds for each model, in the quick profile
dampings = powers(-6, 1) | powers(-2, -1)


def structures(inputs):
    return st.fixed_dictionaries({"frequency": powers(-3, 3), "damping": dampings, "input": st.sampled_from(inputs)})


def kind(name, **fields):
    return st.fixed_dictionaries({"type": st.just(name), **fields})


@st.composite
def stresses(draw, std):
    mean = std * draw(st.just(0) | st.integers(-80, 80)) / 4
    if draw(st.integers(0, 2)):
        return {"std": std, "mean": mean, "frequency": draw(powers(-3, 3)), "bandwidth": draw(powers(-4, 0))}
    seas = kind("pierson_moskowitz", wind_speed=powers(-1, 2)) | kind("jonswap", hs=powers(-3, 2), tp=powers(-1, 2))
    seas |= kind("table", frequency=st.just([0, 0.5, 0.5001]), density=st.tuples(powers(-9, 3), st.just(0), scales))
    noises = kind("white", s0=scales) | kind("kanai_tajimi", s0=scales, omega_g=powers(-1, 3), damping=dampings)
    spectrum, structure = draw(
        st.tuples(seas, st.none() | structures(["force", "wave", "ground"]))
        | st.tuples(noises, structures(["force", "ground"]))
    )
    return {"spectrum": spectrum, "structure": structure, "std": std, "mean": mean}


def pods(depth):
    size = powers(-2, 3).map(lambda ratio: ratio * depth)
    steepness = powers(-1.5, 1.5)
    return (
        kind("exponential", mean=size)
        | kind("log_logistic", x0=size, b=steepness)
        | kind("lognormal", median=size, sigma=steepness)
    )


@st.composite
def members(draw, crack):
    std, horizon, unit = draw(scales), draw(powers(-3, 4)), draw(st.sampled_from(list(SECONDS)))
    age = horizon * draw(st.just(0.0) | powers(-6, 1))
    body = {
        "time_unit": unit,
        "age": age,
        "crossing": draw(st.sampled_from(["conditional", "poisson", "vanmarcke"])),
        "barrier": draw(st.sampled_from(["upper", "both"])),
        "times": [horizon * share for share in draw(st.sampled_from([[1], [0, 0.5, 1], [1e-6, 0.1, 0.3, 0.9, 1]]))],
    }
    if draw(st.booleans()):
        body["process"] = draw(stresses(std))
    else:
        states = ((1 - 1e-3, draw(stresses(std))), (1e-3, draw(stresses(std * draw(powers(-3, 1))))))
        body["sea_states"] = [{"fraction": fraction, "process": process} for fraction, process in states]
    body["episodes"] = [
        {"process": draw(stresses(std * draw(powers(-2, 2)))), "seconds": SECONDS[unit] * horizon * draw(powers(-8, 0))}
        | timing
        for timing in ({}, {"start": horizon * draw(st.floats(0, 1.1))}, {"rate": draw(powers(-4, 3)) / horizon})
        if not draw(st.integers(0, 3))
    ]
    rate = powers(-3, 0.5).map(lambda loss: loss / (age + horizon))
    factors = st.tuples(powers(-1, 0.5), st.just(1), st.floats(0, 1).map(lambda factor: round(factor, 3)))
    body["ageing"] = draw(
        st.none()
        | kind("power", rate=rate, exponent=st.sampled_from([1, 0.3, 2]), start=st.sampled_from([0, age, horizon / 2]))
        | kind("exponential", rate=rate)
        | kind("table", age=st.just([0, horizon / 3, horizon]), factor=factors)
    )
    strength = std * draw(powers(0.8, 1.6) | powers(-1, 4))
    if crack:
        depth, m = draw(powers(-6, 3)), draw(st.sampled_from([0.5, 1.999999, 2, 3, 3, 4, 8]))
        c = draw(powers(-3, 1)) * depth ** (1 - m / 2) / ((age + horizon) * SECONDS[unit] * (5.6 * std) ** m)
        inputs = {"depth": depth, "c": min(max(c, 1e-99), 1e99), "stress_factor": 1.0}
        if crack == "random":
            inputs |= {
                name: draw(distributions(inputs[name]))
                for name in sorted(draw(st.sets(st.sampled_from(list(inputs)), min_size=1)))
            }
        critical = draw(st.none() | powers(0.1, 3).map(lambda ratio: ratio * depth))
        criterion = draw(st.sampled_from(["range", "peak"]))
        body["crack"] = {**inputs, "m": m, "critical_depth": critical, "criterion": criterion}
        ages, sizes = st.sampled_from([0, age / 2, age]), powers(-0.5, 1).map(lambda ratio: ratio * depth)
        unsized = st.fixed_dictionaries({"age": ages, "pod": pods(depth), "found": st.booleans()})
        errors = powers(-3, 1).map(lambda ratio: ratio * depth)
        sizings = st.fixed_dictionaries({"age": ages, "depth": sizes, "std": errors})
        body["inspections"] = draw(st.lists(unsized | sizings, max_size=2))
        body["pod"] = draw(pods(depth))
        strength *= 4 * math.sqrt(depth)
    body["resistance"] = draw(distributions(strength))
    body["target"] = {"pf": draw(powers(-12, -0.1)), "period": draw(st.sampled_from([None, horizon / 7, horizon]))}
    if not draw(st.integers(0, 2)):
        body |= {"points": [-strength, strength / 2, strength, 3 * strength], "quantiles": [1e-6, 0.5, 0.99]}
    return body


def check(query, body, tolerance):
    if query == "first-passage":
        body.pop("pod", None)
    if (answer := sound_answer(query, body, tolerance, patience=PATIENCE)) is None:
        return
    curve, horizon = answer.curve, body["times"][-1]
    pf, reliability = np.array(curve.pf), np.array(curve.reliability)
    np.testing.assert_allclose(pf + reliability, 1, rtol=1e-9)
    hazard = np.array(curve.hazard, dtype=float)
    if body["crossing"] == "vanmarcke" and body["age"] == curve.time[0] == 0:
        hazard[:1] = np.nan_to_num(hazard[:1], nan=np.inf)  # h grows like 1/u towards the mean stress: E[h] can diverge
    for column in (hazard, curve.residual_mean, curve.residual_std):
        assert np.all(np.array(column, dtype=float)[reliability > 1e-100] >= 0)
    assert np.all(np.array(curve.pf_if_struck or pf) >= pf)
    assert answer.target_time is None or 0 <= answer.target_time <= horizon
    if query == "inspection-plan":
        is_overdue = any(warning.code == "inspection_overdue" for warning in answer.warnings)
        assert np.all(np.diff([-is_overdue, *answer.inspections.time, horizon]) > 0)
        assert not is_overdue or (answer.inspections.time[0] == 0 and answer.due_age <= body["age"])
    elif body["target"]["period"] is None and answer.accuracy.relative_error < 0.01:
        exceeded = np.array(curve.time) >= (np.inf if answer.target_time is None else answer.target_time)
        assert np.all(np.where(exceeded, pf > 0.97 * body["target"]["pf"], pf < 1.03 * body["target"]["pf"]))
    if answer.distribution and answer.reliability > 1e-100:
        assert np.all(np.diff([0, *answer.distribution.cdf, 1]) >= 0)
        assert np.all(np.diff(answer.quantiles.x) >= 0)


@given(members(None) | members("known"))
def test_known_inputs(body):
    check("first-passage", body, 1e-6)


@given(members("random"))
def test_random_cracks(body):
    check("first-passage", body, 0.01)


@given(members("known") | members("random"))
def test_plans(body):
    is_random = any(isinstance(value, dict) for value in body["crack"].values())
    check("inspection-plan", body, 0.01 if is_random else 1e-6)
