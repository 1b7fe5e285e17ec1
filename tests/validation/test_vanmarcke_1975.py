"""The crossing rules against an oscillator under white noise, simulated in the time domain."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import linalg, signal

from tests.support.queries import ask

STEPS_A_CYCLE, CYCLES, LEVEL = 32, 150_000, 3


@cache
def response(damping):
    """The exact discrete form of the oscillator, with unit variance and a frequency of 1 Hz."""
    omega = math.tau
    step = linalg.expm(np.array([[0, omega], [-omega, -2 * damping * omega]]) / STEPS_A_CYCLE)
    noise = np.linalg.cholesky(np.eye(2) - step @ step.T)
    kicks = noise @ np.random.default_rng(1).standard_normal((2, STEPS_A_CYCLE * CYCLES), dtype=np.float32)
    poles = np.poly(step)
    return signal.lfilter([1, -step[1, 1]], poles, kicks[0]) + signal.lfilter([0, step[0, 1]], poles, kicks[1])


def simulated_rate(damping, barrier):
    """Beyond the length of a clump, the wait for the next crossing is exponential."""
    stress = response(damping)
    waits = np.diff(np.flatnonzero((np.abs(stress) if barrier == "both" else stress) > LEVEL)) / STEPS_A_CYCLE
    clump = 1.5 + 0.5 / damping
    return 1 / (waits[waits > clump] - clump).mean()


def predicted_rate(damping, barrier, crossing):
    structure = {"frequency": 1, "damping": damping, "input": "force"}
    process = {"spectrum": {"type": "white", "s0": 1}, "structure": structure, "std": 1}
    body = {"time_unit": "second", "resistance": LEVEL, "process": process, "times": [100]}
    return ask("first-passage", body, barrier=barrier, crossing=crossing).curve.hazard[0]


@pytest.mark.parametrize("barrier", ["upper", "both"])
@pytest.mark.parametrize(("damping", "low", "high"), [(0.01, 1.2, 1.8), (0.05, 0.9, 1.2), (0.2, 0.8, 1.1)])
def test_vanmarckes_rule_follows_the_clumps(damping, low, high, barrier):
    assert low < predicted_rate(damping, barrier, "vanmarcke") / simulated_rate(damping, barrier) < high


@pytest.mark.parametrize("crossing", ["conditional", "poisson"])
@pytest.mark.parametrize(
    ("damping", "barrier", "excess"),
    [(0.01, "upper", 3.6), (0.01, "both", 6.3), (0.05, "upper", 1.4), (0.05, "both", 2.0), (0.2, "upper", 1.0)],
)
def test_independent_crossings_err_on_the_safe_side(damping, barrier, excess, crossing):
    ratio = predicted_rate(damping, barrier, crossing) / simulated_rate(damping, barrier)
    assert ratio == pytest.approx(excess, rel=0.15)
