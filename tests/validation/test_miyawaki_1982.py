"""Miyawaki (1982): the findings of his second-moment estimate, on 5 × 5 cm bars of 500 cm, in kgf."""

import itertools

import pytest

from tests.support.frames import chain, collapse, portal, rectangle, variable
from tests.support.queries import codes

BAR = rectangle(5, 5, "fy", 2.1e6)
STEEL = {"fy": variable("normal", 2500, 0.05)}


def beam(load=600, cov=0.2):
    nodes, variables = {"A": [0, 0], "B": [300, 0], "C": [500, 0]}, STEEL | {"P": variable("normal", load, cov)}
    return chain(nodes, {"A": "fixed", "C": "roller"}, [{"node": "B", "fy": "-P"}], BAR, variables=variables)


def frame():
    variables = STEEL | {"H": variable("normal", 320, 0.2), "V": variable("normal", 640, 0.2)}
    return portal("H", "V", BAR, 500, 500, variables=variables)


def answer(body, ductility=1):
    options = {"ductility": variable("normal", ductility, 0.05)}
    return collapse(body, interaction="combined", second_moment=options)


@pytest.mark.parametrize("body", [beam(), frame()], ids=["beam", "portal"])
def test_the_chain_lies_above_the_simultaneous_estimate_and_both_fall_with_ductility(body):
    estimates = [answer(body, ductility).second_moment for ductility in (1, 1.25, 1.5, 2)]
    assert all(estimate.chain.pf > estimate.simultaneous.pf for estimate in estimates)
    for brittle, ductile in itertools.pairwise(estimates):
        assert ductile.chain.pf < brittle.chain.pf
        assert ductile.simultaneous.pf < brittle.simultaneous.pf


def test_loaded_to_collapse_the_beam_barely_responds_to_the_spread_of_its_load():
    collapse_load = 600 * answer(beam()).load_factor
    narrow, wide = (answer(beam(collapse_load, cov)).second_moment for cov in (0.1, 0.4))
    assert narrow.chain.pf == pytest.approx(wide.chain.pf, rel=0.1)
    assert narrow.simultaneous.pf == pytest.approx(wide.simultaneous.pf, rel=0.1)


def test_the_chain_is_right_for_the_beam_which_has_one_mechanism():
    found = answer(beam())
    assert found.second_moment.chain.pf == pytest.approx(found.pf, rel=0.1)


def test_on_the_portal_the_estimates_are_far_too_low():
    found = answer(frame())
    assert found.pf / found.second_moment.chain.pf == pytest.approx(36, rel=0.1)
    assert found.pf / found.second_moment.simultaneous.pf == pytest.approx(9.3e5, rel=0.1)
    assert "second_moment_too_low" in codes(found)
