"""What is refused, and what is warned of."""

import pytest

from tests.support.frames import chain, collapse, mast, normal, portal, rectangle
from tests.support.queries import codes, refusal_of

PORTAL = portal(50, 40, 135)
SPAN = {"A": [0, 0], "B": [6, 0]}
I_SHAPE = rectangle(0.2, 0.3, 2.5e5) | {"shape": "i", "flange": 0.015, "web": 0.01}


def changed(field, **entries):
    return PORTAL | {field: PORTAL[field] | entries}


def member(*nodes, **more):
    return {"nodes": list(nodes), "section": "s"} | more


REFUSED = [
    (PORTAL | {"supports": {"A": "roller", "E": "roller"}}, "supports", "can move sideways"),
    (PORTAL | {"supports": {"A": "pinned"}}, "supports", "'B', 'C', 'D', 'E' can move in x and y"),
    (
        chain(SPAN | {"C": [9, 0]}, {"A": "pinned", "C": "pinned"}, [], 1)
        | {"members": {"AB": member("A", "B", pinned=["B"]), "BC": member("B", "C")}},
        "supports",
        "the node 'B' can move up and down",
    ),
    (changed("nodes", F=[1, 1]), "nodes.F", "joined to nothing"),
    (
        changed("nodes", F=[1, 1], G=[2, 1]) | {"members": PORTAL["members"] | {"FG": member("F", "G")}},
        "members.FG",
        "joined to nothing",
    ),
    (
        chain(SPAN, {"A": "fixed"}, [{"node": "B", "mz": 1}], 1, members={"AB": member("A", "B", pinned=["B"])}),
        "nodes.B",
        "spins",
    ),
    (changed("nodes", C=[0, 5]), "members.BC.nodes", "'B' and 'C' coincide"),
    (changed("members", BC=member("B", "B")), "members.BC.nodes", "no length"),
    (changed("members", BC=member("B", "c")), "members.BC.nodes.1", "did you mean 'C'"),
    (changed("members", BC=member("B", "C", section="S")), "members.BC.section", "did you mean 's'"),
    (changed("members", BC=member("B", "C", sections=["s", "s"])), "members.BC.section", "exactly one"),
    (changed("members", BC=member("B", "C", pinned=["A"])), "members.BC.pinned.0", "no end of this member"),
    (changed("supports", e="fixed"), "supports.e", "did you mean 'E'"),
    (changed("supports", E="fix"), "supports.E", "did you mean 'fixed'"),
    (PORTAL | {"loads": [{"member": "BCC", "wy": 1}]}, "loads.0.member", "did you mean 'BC'"),
    (PORTAL | {"loads": [{"node": "B", "wy": 1}]}, "loads.0.wy", "unknown field"),
    (PORTAL | {"loads": [{"fx": 1}]}, "loads.0", "either a node"),
    (PORTAL | {"loads": [{"node": "B", "fx": normal(1, 1)}]}, "loads.0.fx", "belongs in `variables`"),
    (mast("Wnd", 1, Wind=1), "loads.0.fx", "did you mean 'Wind'"),
    (mast("1/H", 1, H=normal(0, 1)), "loads.0.fx", "at their means"),
    (mast("sqrt(H)", 100, H=normal(4000, 1000)), "loads.0.fx", "for example at H = -"),
    (mast(1, "M - 2", M=normal(1, 1)), "sections.s.plastic_moment", "is -1 with the variables at their means"),
    (mast(1, {"plastic_momnet": 1}), "sections.s.plastic_momnet", "did you mean 'plastic_moment'"),
    (mast(1, {"plastic_moment": 1, "ea": 1}), "sections.s.ei", "required with ea"),
    (mast(1, I_SHAPE | {"flange": 0.15}), "sections.s.flange", "leave no web"),
    (mast(1, I_SHAPE | {"web": 0.3}), "sections.s.web", "thicker"),
    (mast(1, I_SHAPE | {"depth": 0}), "sections.s.depth", "greater than 0"),
    (mast(1, I_SHAPE | {"shape": "tube"}), "sections.s.shape", "rectangle, i"),
    (
        changed("sections", t=I_SHAPE) | {"members": PORTAL["members"] | {"BC": member("B", "C", section="t")}},
        "sections.s.ei",
        "every section or for none",
    ),
    (PORTAL | {"interaction": "combined"}, "sections.s", "no shape"),
    (PORTAL | {"second_moment": {"ductility": 0.5}}, "second_moment.ductility", "greater than 0.5"),
    (PORTAL | {"loads": [*PORTAL["loads"], {"node": "D", "fy": -1e13}]}, "", "too far apart"),
]


@pytest.mark.parametrize(("body", "field", "words"), REFUSED, ids=[f"{field}: {words}" for _, field, words in REFUSED])
def test_refusal(body, field, words):
    fault = refusal_of("frame-collapse", body)
    assert fault.field == field
    assert words in fault.message


def test_a_long_cantilever_is_not_taken_for_a_mechanism():
    nodes = {f"n{index}": [index, 0] for index in range(1001)}
    assert collapse(chain(nodes, {"n0": "fixed"}, [{"node": "n1000", "fy": 1}], 2000)).load_factor == pytest.approx(2)


@pytest.mark.parametrize(("span", "expected"), [(0.5, {"shear_governs"}), (12, set())])
def test_shear_in_a_short_beam(span, expected):
    body = chain({"A": [0, 0], "B": [span, 0]}, {"A": "fixed", "B": "fixed"}, [{"member": "AB", "wy": -1}], I_SHAPE)
    assert codes(collapse(body, interaction="combined")) == expected
