"""The critical load factor, against closed forms and cubic beam elements; and when it is warned of."""

import math

import numpy as np
import pytest
from scipy import linalg, optimize

from tests.support.frames import HELD, chain, collapse, normal, random_frame, variable
from tests.support.queries import codes

SECTION = {"plastic_moment": 40, "ei": 1000}
EULER = math.pi**2 * 1000 / 4**2


def column(supports, loads, pieces=1, **more):
    nodes = {f"n{index}": [0, 4 * index / pieces] for index in range(pieces)} | {"top": [0, 4]}
    return chain(nodes, dict(zip(("n0", "top"), supports, strict=False)), loads, SECTION, **more)


def by_cubic_elements(body, pieces=8):
    """The stiffness method, for nodal loads: a pinned end has a rotation of its own."""
    numbers, elements = {}, []

    def freedoms(place, turn=None):
        keys = (place, "x"), (place, "y"), turn or (place, "rotation")
        return [numbers.setdefault(key, len(numbers)) for key in keys]

    for name, member in body["members"].items():
        (first, second), section = member["nodes"], body["sections"][member["section"]]
        dx, dy = np.subtract(body["nodes"][second], body["nodes"][first]) / pieces
        h, places = math.hypot(dx, dy), [first, *((name, index) for index in range(1, pieces)), second]
        at = [freedoms(place, (name, place) if place in member.get("pinned", []) else None) for place in places]
        turn = np.kron(np.eye(2), [[dx / h, dy / h, 0], [-dy / h, dx / h, 0], [0, 0, h]])
        stretch, bend = turn[3] - turn[0], turn[[1, 2, 4, 5]]
        k = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * section["ei"] / h**3
        g = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / (30 * h)
        axial = section.get("ea", 1e4 * section["ei"]) / h * stretch
        k, g = bend.T @ k @ bend + np.outer(axial, stretch), bend.T @ g @ bend
        elements += [(at[index] + at[index + 1], k, g, axial) for index in range(pieces)]
    (stiffness, geometric), loads = np.zeros((2, len(numbers), len(numbers))), np.zeros(len(numbers))
    for load in body["loads"]:
        loads[freedoms(load["node"])] += [load.get(part, 0) for part in ("fx", "fy", "mz")]
    for at, k, _, _ in elements:
        stiffness[np.ix_(at, at)] += k
    free = [row for (place, way), row in numbers.items() if way not in HELD.get(body["supports"].get(place), ())]
    shifts = np.zeros(len(numbers))
    shifts[free] = np.linalg.solve(stiffness[np.ix_(free, free)], loads[free])
    for at, _, g, axial in elements:
        geometric[np.ix_(at, at)] -= axial @ shifts[at] * g
    return 1 / linalg.eigh(geometric[np.ix_(free, free)], stiffness[np.ix_(free, free)], eigvals_only=True)[-1]


@pytest.mark.parametrize("pieces", [1, 3])
@pytest.mark.parametrize(
    ("supports", "share"),
    [
        (["fixed"], 0.25),
        (["pinned", ["x"]], 1),
        (["fixed", ["x"]], (optimize.brentq(lambda x: math.tan(x) - x, 4, 4.6) / math.pi) ** 2),
        (["fixed", ["x", "rotation"]], 4),
    ],
)
def test_eulers_four_columns(supports, share, pieces):
    answer = collapse(column(supports, [{"node": "top", "fy": -10}], pieces))
    assert answer.critical_load_factor == pytest.approx(share * EULER / 10, rel=1e-5)


def test_a_column_under_its_own_weight():
    """Greenhill's w·L³/EI = 7.837."""
    answer = collapse(column(["fixed"], [{"member": "n0top", "wy": -1}]))
    assert answer.critical_load_factor == pytest.approx(7.837 * 1000 / 4**3, rel=1e-4)


def test_a_finely_cut_column_loses_no_digits():
    answer = collapse(column(["fixed"], [{"node": "top", "fy": -10}], 1000))
    assert answer.critical_load_factor == pytest.approx(EULER / 40, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_random_frames_match_cubic_elements(seed):
    """Odd seeds have axial strain, and a brace so slender that its tension would swamp a plain search."""
    body = random_frame(seed)
    for member in body["members"].values():
        member.setdefault("section", member.pop("sections", "a")[0])
    if seed % 2:
        body["sections"] = {name: section | {"ea": 20 * section["ei"]} for name, section in body["sections"].items()}
        body["sections"]["rod"] = {"plastic_moment": 1, "ei": 1e-2, "ea": 1e5}
        body["members"]["rod"] = {"nodes": ["n00", "n11"], "section": "rod", "pinned": ["n00", "n11"]}
    assert collapse(body).critical_load_factor == pytest.approx(by_cubic_elements(body), rel=2e-3)


@pytest.mark.parametrize("tip", [[3, 4], [7, 1 / 3], [5, 0]])
@pytest.mark.parametrize("far_end", [{}, {"C": "fixed"}])
def test_nothing_buckles_without_a_thrust(tip, far_end):
    nodes = {"A": [0, 0], "B": [0.3 * tip[0], 0.3 * tip[1]], "C": tip}
    beam = chain(nodes, {"A": "fixed"} | far_end, [{"node": "B", "fx": tip[1], "fy": -tip[0]}], SECTION)
    assert collapse(beam).critical_load_factor is None


def test_nothing_buckles_in_tension_or_without_a_stiffness():
    assert collapse(column(["fixed"], [{"node": "top", "fy": 10}])).critical_load_factor is None
    bare = column(["fixed"], [{"node": "top", "fy": -10}], sections={"s": {"plastic_moment": 40}})
    assert collapse(bare).critical_load_factor is None


@pytest.mark.parametrize(("factor", "expected"), [(9.9, {"near_buckling"}), (10.1, set())])
def test_the_factor_at_collapse_is_held_to_ten(factor, expected):
    """The load factor is 2."""
    assert codes(collapse(column(["fixed"], [{"node": "top", "fx": 5, "fy": -EULER / 8 / factor}]))) == expected


@pytest.mark.parametrize(("factor", "warns"), [(3.9, True), (4.1, False)])
@pytest.mark.parametrize("count", [1, 25])
def test_the_factor_within_reach_is_held_to_four(count, factor, warns):
    """The index is 3. Loads of mean 0, which do no work in the mechanism, add up to a thrust at that distance."""
    variables = {f"P{index}": normal(0, EULER / 4 / factor / 3 / count**0.5) for index in range(count)}
    loads = [{"node": "top", "fx": "H"}, *({"node": "top", "fy": name} for name in variables)]
    answer = collapse(column(["fixed"], loads, variables=variables | {"H": normal(7, 1)}), tolerance=0.02)
    assert ("near_buckling" in codes(answer)) == warns


@pytest.mark.parametrize(("factor", "warns"), [(3.7, True), (4.3, False)])
def test_thrusts_that_never_come_together_are_no_cause(factor, warns):
    """A mast's lower part has the thrust P + Q, and its upper part Q alone. With P = -2·Q, one is always in tension."""
    body = column(["fixed"], [{"node": "top", "fy": -1}, {"node": "n1", "fy": 2}], 2)
    size = by_cubic_elements(body) / factor / 3
    body["loads"] = [{"node": "top", "fy": "-Q", "fx": "H"}, {"node": "n1", "fy": "2*Q"}]
    answer = collapse(body, variables={"Q": normal(0, size), "H": normal(7, 1)})
    assert ("near_buckling" in codes(answer)) == warns


def test_the_warning_names_the_member_that_buckles():
    nodes = {"A": [0, 0], "B": [0, 4], "C": [6, 4], "D": [6, 0]}
    loads = [{"node": "B", "fx": 5}, {"node": "C", "fy": "-P"}]
    body = chain(nodes, {"A": "pinned", "D": "pinned"}, loads, SECTION, variables={"P": variable("lognormal", 30, 0.1)})
    assert "'CD'" in next(one.message for one in collapse(body).warnings if one.code == "near_buckling")
