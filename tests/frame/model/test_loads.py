"""Forces within members, partial and varying loads, inclined rollers, and a strength for each sense."""

import math

import numpy as np
import pytest

from tests.support.frames import chain, collapse, normal, random_frame, rectangle
from tests.support.queries import codes, refusal_of
from tests.support.statics import static_load_factor

SPAN = {"A": [0, 0], "B": [8, 0]}
SIMPLE, CLAMPED = {"A": "pinned", "B": "roller"}, {"A": "fixed", "B": "fixed"}
CONCRETE = {"sagging": 100, "hogging": 160}


def beam(supports, section, *loads, **more):
    return chain(SPAN, supports, [{"member": "AB"} | load for load in loads], section, **more)


def varied_frame(seed, *, shapes=False):
    random, body = np.random.default_rng(seed), random_frame(seed, spans=True, shapes=shapes)
    for section in () if shapes else body["sections"].values():
        section |= dict(zip(CONCRETE, section.pop("plastic_moment") * random.uniform(0.4, 1.6, 2), strict=True))
    for name, member in body["members"].items():
        if random.random() < 0.5:
            member["nodes"].reverse()
        if random.random() < 0.5:
            body["loads"].append({"member": name, "position": random.random(), "fy": random.uniform(-80, 30), "fx": 9})
        if random.random() < 0.6:
            wx, wy = random.uniform(-60, 60, (2, 2)).tolist()
            between = sorted(random.random(2)) if random.random() < 0.5 else [0, 1]
            body["loads"].append({"member": name, "wx": wx, "wy": wy, "between": between})
    body["supports"]["n01"] = {"type": "roller", "degrees": random.uniform(-90, 90)}
    return body


@pytest.mark.parametrize("seed", range(10))
def test_random_frames_match_the_static_theorem_at_many_points(seed):
    answer = collapse(body := varied_frame(seed))
    assert answer.load_factor == pytest.approx(static_load_factor(body), rel=5e-5)
    assert "hinge_order_incomplete" not in codes(answer)


@pytest.mark.parametrize("seed", range(3))
def test_a_varying_load_is_the_limit_of_many_uniform_ones_under_combined_forces(seed):
    random, section = np.random.default_rng(seed), rectangle(0.05, 0.3, 2.5e5)
    wx, wy = random.uniform(-900, 900, 2), random.uniform(-60, 60, 2)
    steps = [
        {"wx": np.interp(start + 1 / 80, (0, 1), wx), "wy": np.interp(start + 1 / 80, (0, 1), wy)}
        | {"between": [start, start + 1 / 40]}
        for start in np.arange(40) / 40
    ]
    supports, load = {"A": "fixed", "B": "pinned"}, {"wx": wx.tolist(), "wy": wy.tolist()}
    smooth, stepped = (collapse(beam(supports, section, *loads), interaction="combined") for loads in ([load], steps))
    assert smooth.load_factor == pytest.approx(stepped.load_factor, rel=3e-3)
    assert smooth.hinges[0].load_factor == pytest.approx(stepped.hinges[0].load_factor, rel=3e-3)
    assert smooth.critical_load_factor == pytest.approx(stepped.critical_load_factor, rel=5e-3)


def test_a_load_that_changes_its_sign_has_a_peak_in_each_sense():
    """M = w·L²/(36·√3), at z = ½ ∓ 1/(2·√3); the sagging strength is the lesser."""
    for wy, side in ([-10, 10], -1), ([10, -10], 1):
        answer = collapse(beam(SIMPLE, CONCRETE, {"wy": wy}))
        assert answer.load_factor == pytest.approx(100 * 36 * math.sqrt(3) / 640)
        assert [(hinge.position, hinge.sense) for hinge in answer.hinges] == [
            (pytest.approx(0.5 + side / math.sqrt(12), abs=1e-4), "sagging")
        ]


def test_a_triangular_load_first_yields_a_clamped_beam_at_its_heavy_end():
    """Under w·L²/20."""
    first = collapse(beam(CLAMPED, CONCRETE, {"wy": [0, -10]})).hinges[0]
    assert (first.node, first.sense, first.load_factor) == ("B", "hogging", pytest.approx(160 * 20 / 640))


@pytest.mark.parametrize(
    ("tip", "push", "sense"),
    [([4, 0], "fy", "sagging"), ([-4, 0], "fy", "sagging"), ([0, 4], "fx", "hogging"), ([0, -4], "fx", "hogging")],
)
@pytest.mark.parametrize("order", ["AB", "BA"])
def test_the_sense_is_that_of_the_underside_or_the_right_face(tip, push, sense, order):
    body = chain({"A": [0, 0], "B": tip}, {"A": "fixed"}, [{"node": "B", push: 10}], CONCRETE)
    body["members"]["AB"]["nodes"] = list(order)
    answer = collapse(body)
    assert (answer.load_factor, answer.hinges[0].sense) == (pytest.approx(CONCRETE[sense] / 40), sense)


@pytest.mark.parametrize(("load", "member", "strength"), [(-10, "AB", 100), (10, "CB", 90)])
def test_the_weaker_end_at_a_joint_depends_on_the_sense(load, member, strength):
    body = chain(SPAN | {"C": [16, 0]}, {"A": "pinned", "C": "roller"}, [{"node": "B", "fy": load}], CONCRETE)
    body["sections"]["other"] = {"sagging": 130, "hogging": 90}
    body["members"] = {"AB": body["members"]["AB"], "CB": {"nodes": ["C", "B"], "section": "other"}}
    answer = collapse(body)
    assert (answer.load_factor, [hinge.member for hinge in answer.hinges]) == (pytest.approx(strength / 40), [member])


def test_a_load_of_either_sign_has_a_mechanism_for_each_strength():
    """P·a·b/L = 1.5·P against 100 or 160."""
    answer = collapse(beam(SIMPLE, CONCRETE, {"position": 0.25, "fy": "P"}, variables={"P": normal(0, 20)}))
    found = [(one.beta, *(tuple(dict(hinge).values()) for hinge in one.hinges)) for one in answer.mechanisms]
    assert found == [
        (pytest.approx(100 / 30), ("AB", None, 0.25, "sagging")),
        (pytest.approx(160 / 30), ("AB", None, 0.25, "hogging")),
    ]


@pytest.mark.parametrize("positions", [[0.5, 0.5 + 1e-9], [0.5, 0.5 + 2e-6], [0.5, 0.5, 0, 1]])
def test_forces_at_or_near_one_place(positions):
    loads = [{"position": position, "fy": -10} for position in positions]
    assert collapse(beam(SIMPLE, 100, *loads)).load_factor == pytest.approx(2.5, rel=1e-5)


def test_a_strut_on_an_inclined_roller_buckles_under_the_rollers_thrust():
    """It is P·tan 30°."""
    supports = {"A": "pinned", "B": {"type": "roller", "degrees": 30}}
    answer = collapse(chain(SPAN, supports, [{"node": "B", "fy": -10}], {"plastic_moment": 100, "ei": 1000}))
    assert answer.critical_load_factor == pytest.approx(math.pi**2 * 1000 / 64 / (10 * math.tan(math.pi / 6)))


REFUSED = [
    (beam(SIMPLE, 1, {"fy": 1}), "loads.0.position", "required"),
    (beam(SIMPLE, 1, {"position": 2, "fy": 1}), "loads.0.position", "1"),
    (beam(SIMPLE, 1, {"wy": 1, "between": [0.6, 0.4]}), "loads.0.between", "beyond the first"),
    (beam(SIMPLE, 1, {"wy": [1, 2, 3]}), "loads.0.wy", "2"),
    (beam(SIMPLE, 1, {"wy": [1, "q"]}), "loads.0.wy.1", "'q'"),
    (beam(SIMPLE, {"hogging": 1}), "sections.s.sagging", "required"),
    (beam(SIMPLE, {"sagging": 1, "hogging": -1}), "sections.s.hogging", "greater than 0"),
    (beam(SIMPLE, CONCRETE, second_moment={}), "second_moment", "sagging and hogging"),
    (beam(SIMPLE, CONCRETE, interaction="combined"), "sections.s", "no shape"),
    (beam({"A": "pinned", "B": {"type": "roller", "degrees": 90}}, 1), "supports", "'B' can move up and down"),
    (beam(SIMPLE, 1, target={"beta": 3}), "target", "no random variable"),
    (beam(SIMPLE, 1, *({"position": index / 5002} for index in range(5002))), "loads", "pieces"),
]


@pytest.mark.parametrize(("body", "field", "words"), REFUSED, ids=[f"{field}: {words}" for _, field, words in REFUSED])
def test_refusal(body, field, words):
    fault = refusal_of("frame-collapse", body)
    assert (fault.field, words in fault.message) == (field, True), fault.message
