"""Each rule for slips on both sides of its limit, beyond what the reference cases try."""

import pytest

from tests.support.queries import ask
from withstand.contract.slips.search import SLIPS

STRENGTH, LOAD = {"type": "normal", "mean": 100, "std": 12}, {"type": "normal", "mean": 40, "std": 9}
MEMBER = {"resistance": STRENGTH, "load": LOAD, "horizon": 2}
READING = {"type": "measurement", "value": 100, "std": 5}
STRESS = {"std": 12, "frequency": 1}
MAST = {"time_unit": "hour", "resistance": STRENGTH, "process": STRESS, "times": [1]}
QUAKE = {"type": "kanai_tajimi", "s0": 1, "omega_g": 15, "damping": 0.6}
SWAY = {"frequency": 1, "damping": 0.05, "input": "ground"}
LOOK = {"age": 1, "pod": {"type": "log_logistic", "x0": 2, "b": 2}}
JOINT = MAST | {"time_unit": "year", "resistance": STRENGTH | {"mean": 150}, "process": {"std": 6, "frequency": 0.15}}
JOINT |= {"crack": {"depth": 0.5, "c": 2.5e-13, "m": 3}, "age": 2}
MARGIN = {"variables": {"R": STRENGTH, "S": LOAD}, "limit_state": "R - S"}
SYSTEM = {"load": LOAD, "behaviour": "series"}
BEAM = {
    "variables": {"M": STRENGTH, "P": LOAD},
    "nodes": {"A": [0, 0], "B": [1, 0]},
    "supports": {"A": "fixed"},
    "sections": {"s": {"plastic_moment": "M"}},
    "members": {"AB": {"nodes": ["A", "B"], "section": "s"}},
    "loads": [{"node": "B", "fy": "-P"}],
}


def slips(query, body):
    return {warning.code: warning.message for warning in ask(query, body).warnings if warning.code in SLIPS}


def shaken(ground, structure):
    process = {"spectrum": QUAKE | {"damping": ground}, "structure": SWAY | {"damping": structure}, "std": 12}
    return MAST | {"episodes": [{"process": [process], "seconds": 10, "start": 0.5}]}


def aged(start, *history):
    return MEMBER | {"ageing": {"type": "table", "age": [start, 3000], "factor": [1, 0.9]}, "history": list(history)}


@pytest.mark.parametrize(
    ("code", "path", "query", "model", "slip", "sound"),
    [
        (
            "percent_suspected",
            "load.1.cov",
            "hazard",
            lambda x: MEMBER | {"load": [LOAD, x]},
            {"type": "gamma", "mean": 9, "cov": 2},
            {"type": "gamma", "mean": 9, "cov": 1.9},
        ),
        (
            "percent_suspected",
            "judgement.mean",
            "beta",
            lambda x: MEMBER | {"judgement": LOAD | x},
            {"mean": 10},
            {"mean": 9.9},
        ),
        (
            "percent_suspected",
            "episodes.0.process.0.spectrum.damping",
            "first-passage",
            lambda x: shaken(x, 0.05),
            2,
            1.9,
        ),
        (
            "percent_suspected",
            "episodes.0.process.0.structure.damping",
            "first-passage",
            lambda x: shaken(0.6, x),
            0.5,
            0.4,
        ),
        (
            "percent_suspected",
            "ageing.rate",
            "hazard",
            lambda x: MEMBER | {"time_unit": "year", "ageing": {"type": "power", "rate": 0.1, "exponent": x}},
            1,
            0.5,
        ),
        (
            "cov_suspected",
            "members.1.resistance.std",
            "system",
            lambda x: SYSTEM | {"members": [{"resistance": STRENGTH}, {"resistance": STRENGTH | {"std": x}}]},
            0.9,
            1,
        ),
        (
            "year_suspected",
            "times.1",
            "hazard",
            lambda x: MEMBER | {"horizon": None, "times": [1, 2050], "time_unit": x},
            "year",
            "day",
        ),
        (
            "year_suspected",
            "ageing.age.0",
            "hazard",
            lambda x: aged(1900, {"type": "idle", "duration": 1898}, *x),
            [],
            [50],
        ),
        (
            "load_negative",
            "history.0.value",
            "residual",
            lambda x: MEMBER | {"history": [{"type": "load", "value": x}]},
            -60,
            0,
        ),
        ("load_negative", "load.0", "hazard", lambda x: MEMBER | {"load": [-40, x]}, -40, 40),
        (
            "limit_state_is_test",
            "limit_states.b",
            "beta",
            lambda x: {"variables": MARGIN["variables"], "limit_states": {"a": "R - S", "b": x}, "system": "parallel"},
            "((R > S))",
            "R - S*(S > 0)",
        ),
        ("evidence_repeated", "history.1", "hazard", lambda x: MEMBER | {"history": [READING, *x, READING]}, [], [50]),
        (
            "evidence_repeated",
            "inspections.2",
            "first-passage",
            lambda x: JOINT | {"inspections": [LOOK, LOOK | {"age": 2}, LOOK | {"age": x}]},
            1,
            1.5,
        ),
        (
            "variable_unused",
            "variables.Q",
            "beta",
            lambda x: MARGIN | {"variables": MARGIN["variables"] | {"Q": LOAD}, "limit_state": x},
            "R - S",
            "R - S - 0*Q",
        ),
        (
            "variable_unused",
            "variables.N",
            "frame-collapse",
            lambda x: (
                BEAM
                | {
                    "variables": BEAM["variables"] | {"N": x},
                    "sections": BEAM["sections"] | {"spare": {"plastic_moment": "N"}},
                }
            ),
            STRENGTH,
            100,
        ),
        (
            "scales_differ",
            "members.0.resistance",
            "system",
            lambda x: (
                SYSTEM | {"members": [{"resistance": STRENGTH, "share": 0.09}, {"resistance": STRENGTH, "share": x}]}
            ),
            0.099,
            0.1,
        ),
        (
            "scales_differ",
            "resistance",
            "hazard",
            lambda x: MEMBER | {"load": [1, {"type": "uniform", "lower": 0, "upper": x}]},
            4.8,
            4.9,
        ),
        (
            "scales_differ",
            "resistance",
            "first-passage",
            lambda x: MAST | {"process": [{"std": 1, "frequency": 1, "mean": x}]},
            -3.6,
            -3.7,
        ),
        (
            "scales_differ",
            "inspections.0.pod.x0",
            "first-passage",
            lambda x: JOINT | {"inspections": [LOOK | {"pod": LOOK["pod"] | {"x0": x}}]},
            0.04,
            0.06,
        ),
        ("fails_as_given", "load", "hazard", lambda x: MEMBER | {"load": [200, x]}, 100, 99),
        (
            "fails_as_given",
            "pf",
            "system",
            lambda x: SYSTEM | {"members": [{"resistance": STRENGTH, "share": x}]},
            50,
            3,
        ),
    ],
)
def test_a_rule_names_its_field_and_lets_a_sound_model_be(code, path, query, model, slip, sound):
    assert slips(query, model(slip))[code].startswith((f"{path}: ", f"{path}, "))
    assert code not in slips(query, model(sound))


def test_a_cov_is_found_inside_a_maximum_and_beside_a_formula():
    load = {"type": "maximum", "n": 50, "of": {"type": "gumbel", "fractile": {"period": 50, "value": 60}, "cov": 30}}
    assert slips("hazard", MEMBER | {"load": load})["percent_suspected"].startswith("load.of.cov: 30 ")
    variables = {"R": STRENGTH, "S": {"type": "gamma", "mean": "R/3", "cov": 18}}
    assert slips("beta", MARGIN | {"variables": variables})["percent_suspected"].startswith("variables.S.cov: 18 ")


def test_a_code_comes_once_with_its_first_five_fields():
    loads = [{"type": "gamma", "mean": 9, "cov": 5}] * 7
    message = slips("hazard", MEMBER | {"load": loads, "horizon": 7})["percent_suspected"]
    assert message.startswith("load.0.cov, load.1.cov, load.2.cov, load.3.cov, load.4.cov: 5 means 500 %")
    assert message.endswith("2 more")


def test_a_design_looks_at_its_own_target_and_repeats_no_code():
    body = MEMBER | {"target": {"pf": 0.9}}
    design = {"query": "hazard", "body": body, "vary": "load.mean", "between": [40, 99], "target": {"beta": 0.001}}
    answer = ask("design", design)
    (warning,) = [warning for warning in answer.warnings if warning.code == "target_lax"]
    assert warning.message.startswith("target.beta: ")
    assert answer.target.verdict == "doubt"


def test_no_target_is_met_beside_a_slip():
    body = MEMBER | {"target": {"beta": 3}}
    assert ask("hazard", body).target.verdict == "met"
    assert ask("hazard", body, resistance=STRENGTH | {"std": 0.12}).target.verdict == "doubt"
    assert ask("hazard", body, load=STRENGTH).target.verdict == "missed"
