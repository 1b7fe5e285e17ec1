"""Miyawaki's estimate, where its indices and counts have closed forms."""

import math

import pytest
from scipy import stats

from tests.support.frames import building, chain, collapse, mast, normal, portal, rectangle
from tests.support.queries import codes

SPAN, WEIGHT = {"A": [0, 0], "B": [6, 0]}, [{"member": "AB", "wy": "-w"}]
VARIABLES = {"M": normal(100, 10), "w": normal(15, 3)}


def estimate(body, ductility=1, **changes):
    return collapse(body, second_moment={"ductility": ductility}, **changes).second_moment


def test_a_loaded_span_adds_a_section_at_its_hinge():
    found = estimate(chain(SPAN, {"A": "fixed", "B": "roller"}, WEIGHT, "M", variables=VARIABLES))
    z = 2 - math.sqrt(2)
    betas = [(100 - 15 * moment) / math.hypot(10, 3 * moment) for moment in (4.5, 36 * (1 - z) * (z / 2 - 1 / 8))]
    assert [section.node for section in found.sections] == ["A", None]
    assert [section.beta for section in found.sections] == pytest.approx(betas, rel=1e-4)
    assert found.simultaneous.pf == pytest.approx(stats.norm.sf(betas).prod(), rel=1e-3)
    assert found.chain.pf == pytest.approx(stats.norm.sf(betas[1]), rel=1e-3)


def test_correlation_ductility_and_formulas_enter_the_variance():
    body = mast("H**2", "M", H=normal(8, 1), M=normal(100, 10))
    found = estimate(body, normal(2.5, 0.4), correlation=[{"between": ["H", "M"], "rho": 0.5}])
    variance = 20**2 + 16**2 - 2 * 0.5 * 20 * 16 + (100 * 0.4 / 2) ** 2
    assert found.sections[0].beta == pytest.approx((200 - 64) / math.sqrt(variance))


def test_random_dimensions_enter_the_variance():
    found = estimate(mast(150, rectangle(0.1, "d", 2.5e5), d=normal(0.2, 0.01)))
    assert found.sections[0].beta == pytest.approx((250 - 150) / (2 * 250 * 0.05))


def test_twins_count_once_with_the_smaller_index():
    nodes, variables = {"A": [0, 0], "B": [4, 0], "C": [8, 0]}, {"L": normal(100, 5), "R": normal(120, 16)}
    body = chain(nodes, {"A": "pinned", "C": "roller"}, [{"node": "B", "fy": -40}], "L", variables=variables)
    body["sections"]["right"], body["members"]["BC"]["section"] = {"plastic_moment": "R"}, "right"
    assert [(section.node, section.beta) for section in estimate(body).sections] == [("B", pytest.approx(2.5))]


@pytest.mark.parametrize(
    ("body", "sections", "count"),
    [
        (chain(SPAN, {"A": "fixed", "B": "fixed"}, WEIGHT, "M", variables=VARIABLES), 3, 1),
        (portal(10, 20, 100), 5, 3),
        (building(2, 1), 12, 6 + 2 * 2),
        (building(1, 2), 10, 4 + 2 * 1),
    ],
    ids=["a fixed beam, whose axial redundancy does not count", "a portal", "two storeys", "two bays"],
)
def test_the_count_of_modes(body, sections, count):
    found = estimate(body)
    assert (len(found.sections), found.mode_count) == (sections, count)


def test_no_mode_at_the_means_gives_0_and_a_warning():
    answer = collapse(mast("H", 100, H=normal(0, 40)), second_moment={})
    assert (answer.second_moment.chain.pf, codes(answer)) == (0, {"second_moment_too_low"})


def test_no_warning_where_the_estimate_is_exact():
    answer = collapse(mast("H", 100, H=normal(70, 10)), second_moment={})
    assert (answer.second_moment.simultaneous.pf, codes(answer)) == (pytest.approx(stats.norm.sf(3)), set())
