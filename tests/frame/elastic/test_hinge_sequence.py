"""The order in which hinges form."""

import math

import pytest

from tests.support.frames import PlainAnalysis, chain, collapse, portal, random_frame
from withstand.frame.elastic import hinge_sequence

PROPPED = {"A": "fixed", "C": "roller"}
BEAM = {"A": [0, 0], "B": [4, 0], "C": [8, 0]}


def order(answer):
    return [(hinge.member, hinge.node, pytest.approx(hinge.load_factor)) for hinge in answer.hinges]


@pytest.mark.parametrize("seed", range(40))
def test_the_elastic_steps_alone_make_a_mechanism_at_the_load_factor(seed, monkeypatch):
    """The steps are told of a load factor 10 % too high, and must still come to a halt at the true one."""
    body, paths = random_frame(seed), []
    true_factor, start = PlainAnalysis(body).load_factors()[0], hinge_sequence._LoadPath.__init__

    def overreach(path, elastic, load_factor):
        start(path, elastic, 1.1 * load_factor)
        while path.flows.max() < 1e9 and path.reached < 1:
            paths.append(1.1 * load_factor * path.reached)
            path.advance()
        start(path, elastic, load_factor)

    monkeypatch.setattr(hinge_sequence._LoadPath, "__init__", overreach)
    factors = [hinge.load_factor for hinge in collapse(body).hinges]
    assert factors == sorted(factors)
    assert paths[-1] == pytest.approx(true_factor, rel=1e-5)
    assert factors[-1] == pytest.approx(true_factor, rel=1e-9)


def test_twin_ends_hinge_in_the_weaker_and_else_in_the_first():
    body = chain(BEAM, PROPPED, [{"node": "B", "fy": -50}], 120)
    assert order(collapse(body)) == [("AB", "A", 1.6), ("AB", "B", 1.8)]
    body["sections"]["weak"], body["members"]["BC"]["section"] = {"plastic_moment": 110}, "weak"
    assert order(collapse(body)) == [("AB", "A", 1.6), ("BC", "B", 1.7)]


def test_stiffness_moves_the_first_hinge_but_not_the_collapse():
    """With EI of 1 and 1/9, the prop takes ∫M₀·m/EI over ∫m²/EI = 5/32 of the load."""
    body = chain(BEAM, PROPPED, [{"node": "B", "fy": -50}], {"plastic_moment": 120, "ei": 9})
    body["sections"]["soft"], body["members"]["BC"]["section"] = {"plastic_moment": 120, "ei": 1}, "soft"
    assert order(collapse(body)) == [("AB", "A", 120 / (200 - 400 * 5 / 32)), ("AB", "B", 1.8)]


def test_axial_strain_softens_a_prop():
    """A prop as flexible as the cantilever's tip takes half of the rigid prop's 5/16."""
    body = chain(BEAM | {"D": [8, -3]}, {"A": "fixed", "D": "pinned"}, [{"node": "B", "fy": -50}], 0)
    body["sections"] = {"s": {"plastic_moment": 120, "ei": 512}, "prop": {"plastic_moment": 1, "ei": 1e6, "ea": 9}}
    body["members"]["CD"] |= {"section": "prop", "pinned": ["C"]}
    assert collapse(body).hinges[0].load_factor == pytest.approx(120 / (200 - 400 * 5 / 32))


def test_a_span_hinge_that_forms_first_travels_to_its_place_at_collapse():
    """A propped beam that tapers to its prop yields first in the span."""
    body = chain({"A": [0, 0], "B": [6, 0]}, {"A": "fixed", "B": "roller"}, [{"member": "AB", "wy": -10}], 0)
    body["sections"] = {"a": {"plastic_moment": 400}, "b": {"plastic_moment": 10}}
    span, end = collapse(body, members={"AB": {"nodes": ["A", "B"], "sections": ["a", "b"]}}).hinges
    z = [step / 1e5 for step in range(25_001, 100_000)]
    first = min((400 - 390 * at) / (360 * (1 - at) * (at / 2 - 1 / 8)) for at in z)
    root = math.sqrt(800), math.sqrt(10)
    assert (span.node, span.load_factor) == (None, pytest.approx(first))
    assert span.position == pytest.approx(root[0] / sum(root), abs=1e-4)
    assert (end.node, end.load_factor) == ("A", pytest.approx(sum(root) ** 2 / 180, rel=1e-3))


def test_hinges_that_form_together_go_in_the_order_of_the_members():
    body = portal(0, 40, 100)
    assert [hinge.node for hinge in collapse(body).hinges] == ["C", "B", "D"]
    reversed_members = dict(reversed(body["members"].items()))
    assert [hinge.node for hinge in collapse(body, members=reversed_members).hinges] == ["C", "D", "B"]
