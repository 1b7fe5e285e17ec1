"""Limit analysis, against closed forms and a plain programme."""

import math

import numpy as np
import pytest
from scipy import optimize

from tests.support.frames import PlainAnalysis, chain, collapse, portal, random_frame, rectangle
from tests.support.queries import codes

SPAN = {"A": [0, 0], "B": [6, 0]}
WEIGHT = [{"member": "AB", "wy": -10}]


@pytest.mark.parametrize("seed", range(25))
def test_nodal_loads_match_the_plain_programme(seed):
    body = random_frame(seed)
    assert collapse(body).load_factor == pytest.approx(PlainAnalysis(body).load_factors()[0], rel=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_uniform_loads_lie_just_below_a_programme_that_checks_stations(seed):
    body = random_frame(seed, spans=True)
    assert -1e-7 < PlainAnalysis(body, 101).load_factors()[0] / collapse(body).load_factor - 1 < 3e-4


def test_a_tapered_beam_hinges_towards_its_weak_end():
    body = chain(SPAN, {"A": "pinned", "B": "roller"}, WEIGHT, 0)
    body["sections"] = {"a": {"plastic_moment": 400}, "b": {"plastic_moment": 100}}
    answer = collapse(body, members={"AB": {"nodes": ["A", "B"], "sections": ["a", "b"]}})
    assert answer.load_factor == pytest.approx((20 + 10) ** 2 / 180)
    assert answer.hinges[0].position == pytest.approx(2 / 3, abs=1e-4)


def test_a_load_is_per_unit_of_an_inclined_member():
    body = chain({"A": [0, 0], "B": [4, 3]}, {"A": "fixed"}, [{"member": "AB", "wx": 2, "wy": -3}], 90)
    assert collapse(body).load_factor == pytest.approx(90 / (5 * (2 * 1.5 + 3 * 2)))


def test_a_couple_turns_counter_clockwise():
    body = chain(SPAN, {"A": "fixed"}, [{"node": "B", "fy": -10, "mz": 45}], 90)
    answer = collapse(body)
    assert (answer.load_factor, answer.hinges[0].node) == (pytest.approx(2), "B")


def test_a_couple_makes_two_hinges_at_one_joint():
    body = chain(SPAN | {"C": [12, 0]}, {"A": "fixed", "B": "pinned", "C": "fixed"}, [{"node": "B", "mz": 50}], 100)
    answer = collapse(body)
    assert answer.load_factor == pytest.approx(4)
    assert [(hinge.member, hinge.node) for hinge in answer.hinges] == [("AB", "B"), ("BC", "B")]


def test_a_custom_support_slides_without_turning():
    body = chain(SPAN, {"A": "fixed", "B": ["x", "rotation"]}, [{"node": "B", "fy": -10}], 90)
    assert collapse(body).load_factor == pytest.approx(2 * 90 / 60)


@pytest.mark.parametrize("strength", [1e6, 1e12, 1e40])
def test_a_beam_made_rigid_by_a_huge_strength(strength):
    body = portal(50, 40, 135)
    body["sections"]["rigid"] = {"plastic_moment": strength}
    body["members"]["BC"]["section"] = body["members"]["CD"]["section"] = "rigid"
    assert collapse(body).load_factor == pytest.approx(4 * 135 / 250)


@pytest.mark.parametrize("scale", [1e-30, 1e-9, 1e9, 1e30])
def test_the_size_of_the_loads_does_not_matter(scale):
    assert collapse(portal(50 * scale, 40 * scale, 135)).load_factor * scale == pytest.approx(1.8)


def test_a_truss_collapses_only_under_combined_forces():
    members = {name: {"nodes": list(name), "section": "s", "pinned": list(name)} for name in ("AB", "BC", "CA")}
    nodes, loads = {"A": [0, 0], "B": [4, 0], "C": [2, 2]}, [{"node": "C", "fy": -600}]
    body = chain(nodes, {"A": "pinned", "B": "roller"}, loads, rectangle(0.05, 0.05, 2.5e5), members=members)
    assert collapse(body).load_factor is None
    assert collapse(body, interaction="combined").load_factor == pytest.approx(625 * math.sqrt(2) / 600)


def test_combined_yield_in_a_span_where_the_thrust_varies():
    """A determinate beam, so the load factor is that of its worst section: m·(1 - q²) + n² = (1 - q²)²."""

    def factor_at(z):
        m, n, q = 3000 * 36 * z * (1 - z) / 2 / 250, 30000 * 6 * (1 - z) / 5000, 3000 * 3 * (1 - 2 * z) / 5000
        return optimize.brentq(lambda f: f * m * (1 - (f * q) ** 2) + (f * n) ** 2 - (1 - (f * q) ** 2) ** 2, 0, 0.1)

    worst = optimize.minimize_scalar(factor_at, bounds=(0.1, 0.6), options={"xatol": 1e-7})
    loads = [{"member": "AB", "wx": -30000, "wy": -3000}]
    answer = collapse(
        chain(SPAN, {"A": "pinned", "B": "roller"}, loads, rectangle(0.1, 0.2, 2.5e5)), interaction="combined"
    )
    assert answer.load_factor == pytest.approx(worst.fun, rel=1e-6)
    assert [hinge.position for hinge in answer.hinges] == [pytest.approx(worst.x, abs=1e-3)]


@pytest.mark.parametrize("seed", range(6))
def test_combined_forces_only_lower_the_load_factor(seed):
    body = random_frame(seed, shapes=True, spans=seed % 2)
    answer = collapse(body)
    assert 0.85 < answer.load_factor / collapse(body, interaction="moment").load_factor < 1
    assert answer.accuracy.relative_error < 1e-6
    assert "hinge_order_incomplete" not in codes(answer)


@pytest.mark.parametrize("seed", range(12))
def test_a_stronger_section_never_lowers_the_load_factor(seed):
    body = random_frame(seed, spans=seed % 2, shapes=seed % 3 == 0)
    before, section = collapse(body).load_factor, body["sections"]["abc"[seed % 3]]
    section["width" if "shape" in section else "plastic_moment"] *= np.random.default_rng(seed).uniform(1, 2)
    assert collapse(body).load_factor >= before * (1 - 1e-7)
