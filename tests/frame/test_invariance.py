"""Ways to write the same frame, none of which may change its answer."""

import copy

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from tests.support.frames import collapse, likely_to_collapse
from withstand.frame.elastic import forces
from withstand.frame.examples import FRAME_EXAMPLES

POWERS = {"fx": (1, 0), "fy": (1, 0), "mz": (1, 1), "wx": (1, -1), "wy": (1, -1), "plastic_moment": (1, 1)}
POWERS |= {"ei": (1, 2), "yield_stress": (1, -2), "elastic_modulus": (1, -2)}
POWERS |= dict.fromkeys(("width", "depth", "flange", "web"), (0, 1))


def in_other_units(body):
    force, length = 1e3, 1e3
    body["nodes"] = {name: [length * x, length * y] for name, (x, y) in body["nodes"].items()}
    for part in (*body["sections"].values(), *body["loads"]):
        for field in part.keys() & POWERS.keys():
            part[field] = f"({part[field]})*{force ** POWERS[field][0] * length ** POWERS[field][1]}"


def in_reverse_order(body):
    for field in ("members", "nodes", "variables"):
        body[field] = dict(reversed(body[field].items()))


def with_members_turned(body):
    for member in list(body["members"].values())[::2]:
        member["nodes"].reverse()
        member.get("sections", []).reverse()


def with_members_split(body):
    for name, member in list(body["members"].items()):
        if "section" not in member:
            continue
        first, second = member["nodes"]
        body["nodes"][name] = np.average([body["nodes"][first], body["nodes"][second]], 0, [0.7, 0.3]).tolist()
        body["members"][name] = member | {"nodes": [first, name], "pinned": []}
        body["members"][name + "'"] = member | {"nodes": [name, second]}
        body["loads"] += [load | {"member": name + "'"} for load in body["loads"] if load.get("member") == name]


@pytest.fixture(scope="module", params=[(0, {}), (7, {}), (4, {"spans": True}), (1, {"spans": True, "shapes": True})])
def original(request):
    body = likely_to_collapse(request.param[0], 2.2, **request.param[1])
    return body, collapse(body)


@pytest.mark.parametrize("rewrite", [in_other_units, in_reverse_order, with_members_turned, with_members_split])
def test_the_answer_does_not_change(original, rewrite):
    body, before = copy.deepcopy(original[0]), original[1]
    rewrite(body)
    after = collapse(body)
    assert after.load_factor == pytest.approx(before.load_factor, rel=1e-6)
    assert after.hinges[0].load_factor == pytest.approx(before.hinges[0].load_factor, rel=1e-6)
    assert after.mechanisms[0].beta == pytest.approx(before.mechanisms[0].beta, abs=2e-3)
    assert after.pf == pytest.approx(before.pf, rel=0.07)


@pytest.mark.parametrize("body", FRAME_EXAMPLES.values(), ids=FRAME_EXAMPLES)
def test_the_number_of_threads_changes_no_digit(body):
    answers = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            answers.append(collapse(body))
    assert answers[0] == answers[1]


def test_ties_in_a_symmetric_frame_are_not_broken_by_rounding(monkeypatch):
    shed, exact = list(FRAME_EXAMPLES.values())[1] | {"supports": {"A": "pinned", "E": "pinned"}}, forces.solver
    before, random = collapse(shed), np.random.default_rng(0)

    def noisy(*matrix):
        return lambda known: exact(*matrix)(known) * random.normal(1, 1e-15, known.shape)

    monkeypatch.setattr(forces, "solver", noisy)
    for after in (collapse(shed) for _ in range(3)):
        assert (after.pf, after.mechanisms) == (before.pf, before.mechanisms)
