"""Rounded coordinates and members that overlap."""

import math

import numpy as np
import pytest

from tests.support.frames import chain, collapse
from tests.support.queries import codes

PINNED = {"n0": "pinned", "end": "pinned"}


def message(body):
    return next((one.message for one in collapse(body).warnings if one.code == "members_overlap"), None)


def beam(nodes, pairs, supports):
    members = {pair: {"nodes": list(pair), "section": "s"} for pair in pairs.split()}
    return chain(nodes, dict.fromkeys(supports, "fixed"), [{"node": "B", "fy": -1}], 10, members=members)


@pytest.mark.parametrize("seed", range(12))
def test_a_rounded_rafter_collapses_as_a_straight_one(seed):
    """λ = 8·Mp/(w·L·span), at any slope, however its members are turned, and far from the origin."""
    random = np.random.default_rng(seed)
    angle, count, corner = random.uniform(-1.2, 1.2), random.integers(2, 9), random.choice([0, 5e5])
    points = corner + np.outer(np.linspace(0, 12, count + 1), [math.cos(angle), math.sin(angle)])
    points[1:-1] = points[1:-1].round(random.choice([3, 6]))
    body = chain(
        dict(zip([*(f"n{index}" for index in range(count)), "end"], points.tolist(), strict=True)), PINNED, [], 90
    )
    for name, member in body["members"].items():
        member["nodes"] = random.permutation(member["nodes"]).tolist()
        body["loads"].append({"member": name, "wy": -2})
    assert collapse(body).load_factor == pytest.approx(8 * 90 / (2 * 12 * 12 * math.cos(angle)), rel=1e-6)


@pytest.mark.parametrize(("rise", "straightened"), [(1 / 510, True), (1 / 490, False)])
def test_a_finely_cut_arch_is_judged_as_a_whole(rise, straightened):
    nodes = {f"n{index}": [index, 4 * rise * index * (1 - index / 20)] for index in range(20)} | {"end": [20, 0]}
    answer = collapse(chain(nodes, PINNED, [{"node": "n10", "fy": -1}], 100))
    assert (answer.load_factor == pytest.approx(20)) == ("nodes_straightened" in codes(answer)) == straightened


@pytest.mark.parametrize(("offset", "expected"), [(1e-7, set()), (1e-3, {"nodes_straightened"})])
def test_only_a_move_that_shows_is_warned_of(offset, expected):
    answer = collapse(chain({"n0": [0, 0], "B": [2, offset], "end": [4, 0]}, PINNED, [{"node": "B", "fy": -50}], 100))
    assert (answer.load_factor, codes(answer)) == (pytest.approx(2), expected)
    assert all("'B'" in warning.message for warning in answer.warnings)


def test_a_ring_has_no_chord_and_stays():
    """Between a fixed point and a load opposite, four hinges give P·R = 4·Mp."""
    angles = np.linspace(0, math.tau, 700, endpoint=False)
    nodes = {f"n{index}": [math.sin(angle), -math.cos(angle)] for index, angle in enumerate(angles)}
    body = chain(nodes, {"n0": "fixed"}, [{"node": "n350", "fy": -1}], 1)
    body["members"]["last"] = {"nodes": ["n699", "n0"], "section": "s"}
    assert collapse(body).load_factor == pytest.approx(4)


@pytest.mark.parametrize(("gap", "warns"), [(0.0059, True), (0.0061, False)])
def test_a_node_beside_a_member(gap, warns):
    found = message(beam({"A": [0, 0], "B": [6, 0], "C": [1, gap], "D": [1, 2]}, "AB CD", "AD"))
    assert (found is not None) == warns
    assert not warns or "'C' lies on the member 'AB'" in found


def test_a_node_just_past_an_end_names_that_end_unless_a_short_member_joins_them():
    nodes = {"A": [0, 0], "B": [6, 0], "C": [6.005, 0], "D": [8, 0]}
    assert "'C' lies at the end 'B' of the member 'AB'" in message(beam(nodes, "AB CD", "AD"))
    assert message(beam(nodes, "AB BC CD", "AD")) is None


def test_nodes_sent_at_one_place_are_found_though_one_is_moved():
    nodes = {"A": [0, 0], "B": [3, 0.011], "C": [6, 0], "D": [3, 0.011], "E": [3, 2]}
    assert "'D'" in message(beam(nodes, "AB BC DE", "ACE"))


def test_twin_members_are_both_named():
    assert "'AB' and 'BA'" in message(beam({"A": [0, 0], "B": [6, 0]}, "AB BA", "A"))
