"""Valid but extreme frames: degenerate geometry, any supports and pins, and numbers far apart."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.strategies import distributions, powers, scales, sound_answer

SUPPORTS = st.sampled_from(["fixed", "fixed", "pinned", "roller", ["x"], ["rotation"], ["x", "rotation"]])
SUPPORTS |= st.sampled_from([30, 90, 1e-7, -135]).map(lambda degrees: {"type": "roller", "degrees": degrees})
POSITIONS = st.sampled_from([0, 0.3, 0.3 + 2e-6, 0.5, 1 - 1e-5, 1])
FORMULAS = st.sampled_from(
    [
        "P",
        "-P",
        "Q",
        "P - Q",
        "-(P + Q)",
        "1",
        "0",
        "P*Q",
        "Q**2",
        "max(P, Q)",
        "sqrt(Q)",
        "where(Q > 2, P, 0)",
        "1/(Q - 2)",
    ]
)
NUDGES = st.sampled_from([0.0, 0.0, 0.0, 0.3]) | powers(-14, -1)
RATIOS = st.just(1.0) | powers(-1, 1) | powers(-9, 9)


@st.composite
def sections(draw, kind, force, length):
    strength = f"{draw(st.sampled_from(['R', 'R', '1', 'R*S', 'S']))}*{draw(RATIOS) * force!r}"
    if kind != "shape":
        section = {"plastic_moment": f"{strength}*{length!r}"}
        if draw(st.integers(0, 3)) == 3:
            section = {"sagging": section["plastic_moment"], "hogging": draw(RATIOS) * force * length}
        if kind == "stiff":
            section["ei"] = draw(RATIOS) * force * length**2
            section |= {"ea": draw(RATIOS) * force} if draw(st.booleans()) else {}
        return section
    depth = length * draw(powers(-3, 0.5))
    section = {"shape": "rectangle", "width": depth, "depth": draw(st.sampled_from([depth, f"S*{depth!r}"]))}
    if draw(st.booleans()):
        section |= {"shape": "i", "flange": depth * draw(powers(-6, -0.31)), "web": depth * draw(powers(-6, 0))}
    return section | {"yield_stress": f"{strength}*{4 * length / depth**3!r}", "elastic_modulus": force / depth**2}


@st.composite
def frames(draw):
    force, length, kind = draw(scales), draw(powers(-6, 6)), draw(st.sampled_from(["plain", "stiff", "shape"]))
    places = draw(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2)), min_size=2, max_size=7, unique=True))
    nodes = {f"n{at}": [(x + draw(NUDGES)) * length, (y + draw(NUDGES)) * length] for at, (x, y) in enumerate(places)}
    names = list(nodes)
    pairs = [[draw(st.sampled_from(names[:at])), names[at]] for at in range(1, len(names))]
    pairs += draw(st.lists(st.lists(st.sampled_from(names), min_size=2, max_size=2, unique=True), max_size=4))
    members = {
        f"m{at}": {
            "nodes": pair,
            "sections": list(draw(st.sampled_from(["aa", "aa", "bb", "ab"]))),
            "pinned": [node for node in pair if draw(st.integers(0, 9)) == 9],
        }
        for at, pair in enumerate(pairs)
    }
    loads = []
    for part in draw(st.lists(st.sampled_from(["fx", "fy", "mz", "wx", "wy"]), min_size=1, max_size=5)):
        size = draw(RATIOS) * force * {"f": 0.2, "m": 0.2 * length, "w": 0.5 / length}[part[0]]
        where, among = ("member", list(members)) if part[0] == "w" else ("node", names[::-1])
        loads.append({where: draw(st.sampled_from(among)), part: f"({draw(FORMULAS)})*{size!r}"})
        if part[0] == "w" and draw(st.booleans()):
            loads[-1][part] = [loads[-1][part], draw(st.sampled_from([0, size, -size]))]
            loads[-1]["between"] = sorted(draw(st.lists(POSITIONS, min_size=2, max_size=2, unique=True)))
        elif part[0] == "f" and draw(st.booleans()):
            loads[-1] = {
                "member": draw(st.sampled_from(list(members))),
                "position": draw(POSITIONS),
                part: loads[-1][part],
            }
    return {
        "variables": {name: draw(distributions(1.0)) for name in "RSPQ"},
        "nodes": nodes,
        "supports": {"n0": "fixed"} | draw(st.dictionaries(st.sampled_from(names), SUPPORTS, max_size=3)),
        "sections": {name: draw(sections(kind, force, length)) for name in "ab"},
        "members": members,
        "loads": loads,
        "interaction": "combined" if kind == "shape" and draw(st.booleans()) else "moment",
        "second_moment": draw(st.none() | st.just({"ductility": 1.5})),
    }


@given(frames())
def test_any_frame_is_answered_soundly_or_refused(body):
    if (answer := sound_answer("frame-collapse", body, 0.05, patience=1.0)) is None:
        return
    assert answer.critical_load_factor is None or answer.critical_load_factor > 0
    factors = [hinge.load_factor for hinge in answer.hinges]
    assert factors == sorted(factors)
    assert bool(factors) == (answer.load_factor is not None)
    assert all(0 <= factor <= answer.load_factor for factor in factors)
    assert all(0 <= hinge.position <= 1 for hinge in answer.hinges)
    if answer.pf is not None:
        chances = [mechanism.pf for mechanism in answer.mechanisms]
        assert chances == sorted(chances, reverse=True)
        assert answer.bounds.ditlevsen[0] <= answer.bounds.ditlevsen[1]
        assert answer.pf + answer.reliability == pytest.approx(1)
