"""Koike (1978): an offshore platform whose crack grows under waves and an earthquake.

His figures follow when the earthquake acts throughout, and Paris's c is set to give his life of 25,018 cycles.
"""

import numpy as np
import pytest

from tests.support.queries import ask

WAVE = {
    "spectrum": {"type": "pierson_moskowitz", "wind_speed": 15.3},
    "structure": {"frequency": 1, "damping": 0.05, "input": "wave"},
    "std": 15,
}
EARTHQUAKE = {
    "spectrum": {"type": "kanai_tajimi", "s0": 0.00048, "omega_g": 15.5, "damping": 0.642},
    "structure": {"frequency": 1, "damping": 0.05, "input": "ground"},
    "std": 25,
}
PLATFORM = {
    "time_unit": "second",
    "resistance": {"type": "normal", "mean": 200, "cov": 0.1},
    "process": [WAVE, EARTHQUAKE],
    "crack": {"depth": 0.1, "c": 2.6237e-13, "m": 4},
    "horizon": 13356,
}


@pytest.mark.parametrize(("family", "published"), [("normal", 0.065), ("weibull", 0.053), ("gumbel_min", 0.050)])
def test_the_survivors_scatter_at_half_life(family, published):
    answer = ask("first-passage", PLATFORM, resistance={"type": family, "mean": 200, "cov": 0.1})
    assert answer.fatigue_life == pytest.approx(2 * 13356, rel=1e-4)
    assert answer.curve.residual_cov[-1] == pytest.approx(published, abs=0.003)


def test_the_loads_scatter_is_least_near_a_tenth_of_the_life():
    answer = ask("first-passage", PLATFORM)
    assert answer.curve.time[np.argmin(answer.curve.load_std)] / answer.fatigue_life == pytest.approx(0.1, abs=0.05)


def test_his_own_inputs_give_a_life_of_988_cycles():
    """Paris's law, stepped cycle by cycle over Rayleigh ranges, agrees; its last few cycles lag the smooth crack."""
    answer = ask("first-passage", PLATFORM, process=WAVE, crack={"depth": 0.1, "c": 1e-10, "m": 4}, horizon=100)
    assert answer.fatigue_life * answer.process.frequency == pytest.approx(988, abs=0.5)
    random, depths, lives = np.random.default_rng(0), np.full(400, 0.1), np.zeros(400)
    while (growing := depths < 1e3).any():
        depths[growing] += (
            1e-10 * (1.1215 * 2 * random.rayleigh(15, growing.sum())) ** 4 * (np.pi * depths[growing]) ** 2
        )
        lives += growing
    assert lives.mean() == pytest.approx(988, rel=0.05)
