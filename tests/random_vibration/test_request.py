"""Refusals and warnings."""

import re

import pytest

from tests.support.queries import ask, codes, refusal_of

STRESS = {"std": 7, "frequency": 0.15}
CRACK = {"depth": 0.5, "c": 2.5e-13, "m": 3}
RANDOM = CRACK | {"depth": {"type": "lognormal", "mean": 0.3, "cov": 0.2}, "critical_depth": 30}
BODY = {"time_unit": "year", "resistance": 3000, "process": STRESS, "crack": CRACK, "times": [5]}
POD = {"type": "exponential", "mean": 2}
QUAKE = {"process": {"std": 60, "frequency": 1}, "seconds": 10}
SOIL = {"type": "kanai_tajimi", "s0": 1, "omega_g": 15, "damping": 0.6}


def through(spectrum, **structure):
    return {"spectrum": spectrum, "structure": {"frequency": 1, "damping": 0.05, "input": "force"} | structure}


def sized(*results, crack=RANDOM):
    return {"crack": crack, "age": 10, "inspections": [{"age": a, "depth": d, "std": s} for a, d, s in results]}


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"process": {"spectrum": {"type": "white", "s0": 1}}}, "process.structure", "diverge"),
        ({"process": [STRESS, through(SOIL, input="wave")]}, "process.1.structure.input", "diverge"),
        ({"process": through(SOIL, damping=0)}, "process.structure.damping", "zero damping"),
        ({"process": through(SOIL | {"damping": 0})}, "process.spectrum.damping", "zero damping"),
        ({"process": through(SOIL) | {"gain": 2, "std": 3}}, "process.gain", "no effect"),
        ({"process": None}, "process", "exactly one"),
        ({"process": None, "sea_states": [{"fraction": 0.9, "process": STRESS}]}, "sea_states", "add to 0.9"),
        ({"crossing": "vanmarcke"}, "process.bandwidth", "vanmarcke"),
        ({"crossing": "vanmarcke", "process": STRESS | {"bandwidth": 0}}, "crossing", "greater than 0"),
        (
            {"crossing": "vanmarcke", "process": STRESS | {"bandwidth": 0.2}, "episodes": [QUAKE]},
            "episodes.0.process.bandwidth",
            "vanmarcke",
        ),
        ({"process": STRESS | {"mean": 5}}, "crack.criterion", "mean stress"),
        ({"episodes": [QUAKE | {"process": STRESS | {"mean": 5}}]}, "crack.criterion", "episodes.0.process"),
        ({"episodes": [QUAKE, QUAKE]}, "episodes.1", "one what-if"),
        ({"episodes": [QUAKE | {"start": 1, "rate": 1}]}, "episodes.0.rate", "give one"),
        ({"crack": CRACK | {"critical_depth": 0.5}}, "crack.critical_depth", "certain"),
        ({"crack": CRACK | {"c": -1}}, "crack.c", "greater than 0"),
        ({"resistance": -5}, "resistance", "greater than 0"),
        ({"age": 5, "inspections": [{"age": 6, "pod": POD}]}, "inspections.0.age", "future"),
        ({"crack": None, "inspections": [{"age": 0, "pod": POD}]}, "inspections", "crack"),
        ({"age": 60}, "age", "life ends at the age of 29.49"),
        ({"age": 20, "ageing": {"type": "power", "rate": 0.1}}, "age", "life ends at the age of 10"),
        ({"age": 60, "crack": CRACK | {"depth": {"type": "uniform", "lower": 0.5, "upper": 1}}}, "age", "survived"),
        (sized((5, 3, 0.05), (10, 1, 0.05)), "inspections", "contradict"),
        (sized((0, 20, 0.1)), "inspections", "contradict"),
        (sized((10, 5, 0.1), crack=CRACK), "inspections", "contradict"),
        (
            sized() | {"inspections": [{"age": 10, "pod": {"type": "lognormal", "median": 1e-3, "sigma": 0.1}}]},
            "inspections",
            "contradict",
        ),
    ],
)
def test_refusals_name_the_field_and_the_cause(changes, field, cause):
    fault = refusal_of("first-passage", BODY, **changes)
    assert fault.field == field
    assert cause in fault.message


def test_a_plan_refuses_an_interval_shorter_than_the_period():
    fault = refusal_of("inspection-plan", BODY, pod=POD, target={"pf": 1e-3, "period": 1}, min_interval=0.5)
    assert fault.field == "min_interval"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, set()),
        ({"process": STRESS | {"bandwidth": 0.05}}, {"clumping_ignored"}),
        ({"process": STRESS | {"bandwidth": 0.05}, "crossing": "vanmarcke"}, set()),
        ({"process": STRESS | {"bandwidth": 0.6}}, set()),
        ({"process": STRESS | {"mean": 5}, "crack": CRACK | {"criterion": "range"}}, {"mean_stress_ignored"}),
        ({"process": STRESS | {"mean": 5}, "crack": CRACK | {"criterion": "peak"}}, set()),
        ({"time_unit": "second", "crack": CRACK | {"c": 1e-7}, "times": [500]}, {"few_cycles"}),
        ({"time_unit": "second"}, {"few_cycles"}),
        (sized((10, 1.1, 0.1), crack=CRACK), {"crack_not_random"}),
        (sized((10, 0.5, 0.1)) | {"times": [20]}, set()),
        (sized((10, 3, 0.1)), {"inspections_surprising"}),
        ({"resistance": 150, "tolerance": 1e-15}, {"tolerance_not_met"}),
    ],
)
def test_warnings(changes, expected):
    assert codes(ask("first-passage", BODY, **changes)) - {"implausibly_safe"} == expected


@pytest.mark.parametrize("barrier", ["upper", "both"])
def test_the_clumping_warning_gives_vanmarckes_factor(barrier):
    body = BODY | {"crack": None, "resistance": 49, "process": STRESS | {"bandwidth": 0.05}, "barrier": barrier}
    answer = ask("first-passage", body)
    factor = float(re.search(r"by (\d+\.\d+)", answer.warnings[0].message)[1])
    assert factor == pytest.approx(answer.pf / ask("first-passage", body, crossing="vanmarcke").pf, rel=0.02)


def test_an_annual_standard_warns_that_its_window_restarts():
    target = {"standard": "en1990", "class": "RC2", "period": 1}
    assert "window_restarts" in codes(ask("inspection-plan", BODY, crack=RANDOM, pod=POD, target=target))
