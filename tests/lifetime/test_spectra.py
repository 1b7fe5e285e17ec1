import math

import numpy as np
import pytest
from scipy import integrate

from tests.support.queries import ask, refusal_of

BODY = {"time_unit": "hour", "resistance": 1e9, "times": [1]}


def statistics(process):
    summary = ask("first-passage", BODY, process=process).process
    return summary.std, summary.frequency, summary.bandwidth


def by_quad(density, peaks):
    edges = np.unique([0, *np.outer(peaks, [0.1, 0.5, 0.9, 0.99, 1, 1.01, 1.1, 2, 10]).ravel(), np.inf])
    l0, l1, l2 = (
        sum(
            integrate.quad(lambda w, k=k: w**k * density(w), *edges[i : i + 2], epsabs=0)[0]
            for i in range(len(edges) - 1)
        )
        for k in range(3)
    )
    return math.sqrt(l0), math.sqrt(l2 / l0) / math.tau, math.sqrt(1 - l1**2 / l0 / l2)


def jonswap_shape(w, peak=math.tau / 9):
    bump = math.exp(-((w / peak - 1) ** 2) / (2 * (0.07 if w < peak else 0.09) ** 2))
    return w**-5 * math.exp(-1.25 * (peak / w) ** 4) * 5**bump


JONSWAP_AREA = by_quad(jonswap_shape, [math.tau / 9])[0] ** 2
SPECTRA = [
    (
        {"type": "pierson_moskowitz", "wind_speed": 12},
        lambda w: 0.0081 * 9.80665**2 * w**-5 * math.exp(-0.74 * (9.80665 / 12 / w) ** 4),
        [0.7],
    ),
    ({"type": "jonswap", "hs": 4, "tp": 9, "gamma": 5}, lambda w: jonswap_shape(w) / JONSWAP_AREA, [math.tau / 9]),
    (
        {"type": "table", "frequency": [0.1, 0.4, 2], "density": [1, 5, 2]},
        lambda w: np.interp(w / math.tau, [0.1, 0.4, 2], [1, 5, 2], 0, 0) / math.tau,
        math.tau * np.array([0.1, 0.4, 2]),
    ),
    (
        {"type": "kanai_tajimi", "s0": 0.01, "omega_g": 15, "damping": 0.3},
        lambda w: 0.02 * (1 + 0.36 * (w / 15) ** 2) / ((1 - (w / 15) ** 2) ** 2 + 0.36 * (w / 15) ** 2),
        [15],
    ),
]


@pytest.mark.parametrize(
    ("spectrum", "density", "peaks", "input_"),
    [(*one, input_) for one in SPECTRA for input_ in ("force", "ground")] + [(*one, "wave") for one in SPECTRA[:3]],
)
def test_moments_through_an_oscillator(spectrum, density, peaks, input_):
    natural = math.tau * 0.8

    def response(w):
        transfer = {"force": 1, "wave": w**2, "ground": natural**-2}[input_]
        return density(w) * abs(3 * transfer / (1 - (w / natural) ** 2 + 0.02j * w / natural)) ** 2

    process = {"spectrum": spectrum, "structure": {"frequency": 0.8, "damping": 0.01, "input": input_}, "gain": 3}
    assert statistics(process) == pytest.approx(by_quad(response, [*peaks, natural]), rel=1e-7)


@pytest.mark.parametrize("damping", [1e-6, 1e-3, 0.7, 1, 40])
def test_white_noise_has_its_closed_form_at_any_damping(damping):
    structure = {"frequency": 2, "damping": damping, "input": "force"}
    std, frequency, _ = statistics({"spectrum": {"type": "white", "s0": 3}, "structure": structure})
    assert (std**2, frequency) == pytest.approx((math.pi * 3 * math.tau * 2 / (2 * damping), 2), rel=1e-8)


def test_parts_add_their_moments():
    parts = [{"std": 3, "frequency": 1, "bandwidth": 0}, {"std": 4, "frequency": 2, "bandwidth": 0.6}]
    expected = 5, math.sqrt(73 / 25), math.sqrt(1 - (9 + 32 * 0.8) ** 2 / (25 * 73))
    assert statistics(parts) == pytest.approx(expected)
    assert statistics([*parts, {"std": 1, "frequency": 1}])[2] is None


@pytest.mark.parametrize("density", [[0.01, 0.04, 0.04, 0.005], [1e-60, 1e20, 1e-40, 1e-40]], ids=["usual", "steep"])
def test_a_table_on_logarithmic_axes_is_a_chain_of_power_laws(density):
    f, d = np.array([20.0, 80, 350, 2000]), np.array(density)
    powers = np.diff(np.log(d)) / np.diff(np.log(f))
    zeroth, second = ((np.diff(d * f ** (k + 1)) / (powers + k + 1)).sum() for k in (0, 2))
    table = {"type": "table", "frequency": f.tolist(), "density": density, "interpolation": "log"}
    assert statistics({"spectrum": table})[:2] == pytest.approx((zeroth**0.5, (second / zeroth) ** 0.5), rel=1e-8)


@pytest.mark.parametrize("interpolation", ["linear", "log"])
def test_a_frequency_given_twice_is_a_step(interpolation):
    table = {"type": "table", "frequency": [1, 2, 2, 3], "density": [1, 1, 4, 4], "interpolation": interpolation}
    assert statistics({"spectrum": table})[:2] == pytest.approx((5**0.5, ((7 + 4 * 19) / 3 / 5) ** 0.5))


@pytest.mark.parametrize("gamma", [1, 3.3])
def test_a_sea_given_by_its_zero_crossing_period_has_that_period(gamma):
    sea = {"type": "jonswap", "hs": 6, "gamma": gamma}
    by_tz = statistics({"spectrum": sea | {"tz": 8}})
    assert by_tz[:2] == pytest.approx((1.5, 1 / 8))
    if gamma == 1:
        assert by_tz == pytest.approx(statistics({"spectrum": sea | {"tp": 8 * (1.25 * math.pi) ** 0.25}}))


@pytest.mark.parametrize(
    ("spectrum", "field"),
    [
        ({"type": "jonswap", "hs": 6}, "tp"),
        ({"type": "jonswap", "hs": 6, "tp": 9, "tz": 7}, "tp"),
        ({"type": "table", "frequency": [1, 2, 2, 2], "density": [1, 1, 2, 3]}, "frequency.3"),
        ({"type": "table", "frequency": [2, 2], "density": [1, 3]}, "density"),
        ({"type": "table", "frequency": [0, 2], "density": [1, 3], "interpolation": "log"}, "frequency.0"),
        ({"type": "table", "frequency": [1, 2], "density": [1, 0], "interpolation": "log"}, "density.1"),
    ],
)
def test_a_spectrum_that_means_nothing_is_refused(spectrum, field):
    assert refusal_of("first-passage", BODY | {"process": {"spectrum": spectrum}}).field == f"process.spectrum.{field}"
