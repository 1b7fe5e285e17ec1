"""`axial_governs`, against the statics of ties and columns."""

import pytest

from tests.support.frames import chain, collapse, normal, rectangle
from tests.support.queries import codes


def message(body, **changes):
    return next((one.message for one in collapse(body, **changes).warnings if one.code == "axial_governs"), None)


def hanger(section, loads, pieces=1, **more):
    nodes = {f"n{index}": [0, -4 * index / pieces] for index in range(pieces)} | {"tip": [0, -4]}
    return chain(nodes, {"n0": "fixed"}, loads, section, **more)


@pytest.mark.parametrize("pieces", [1, 5])
@pytest.mark.parametrize(("share", "warns"), [(0.89, True), (0.91, False)])
def test_a_section_without_a_shape_carries_100_moments_over_its_run(share, warns, pieces):
    """Bending gives a load factor of 2, and the limit on the tension is 1,000."""
    found = message(hanger(40, [{"node": "tip", "fx": 5, "fy": -500 / share}], pieces))
    assert (found is not None) == warns
    assert not warns or "from 2 to 1.78 " in found


def test_a_load_along_a_member_counts_at_its_worse_end():
    assert "is 2.5 " in message(hanger(40, [{"member": "n0tip", "wy": -100}]))


def test_shapes_are_checked_by_the_combined_rule():
    """With m = 0.4 and n = 0.4 a unit of load, m + n² = 1 at a factor of 1.545."""
    found = message(hanger(rectangle(0.1, 0.2, 2.5e5), [{"node": "tip", "mz": 100, "fy": -2000}]))
    assert "from 2.5 to 1.55 " in found
    assert "`combined`" in found


def test_a_shape_among_bare_sections_has_its_squash_load_and_is_named():
    body = hanger({"plastic_moment": 400, "ei": 1e4}, [{"node": "tip", "fy": -10}], 2)
    body["sections"]["rod"], body["members"]["n1tip"]["section"] = rectangle(0.01, 0.01, 2.5e5), "rod"
    assert "is 2.5 once axial forces are limited, above all in 'n1tip'" in message(body)


def test_the_design_point_is_checked_too():
    """At the means the tension is 0; at the design point it is 1,500, where 1,000 is the limit."""
    loads = [{"node": "tip", "fx": "7 + H", "fy": "-500*H"}]
    found = message(hanger(40, loads, variables={"H": normal(0, 1)}))
    assert "design point" in found
    assert "from 1 to 0.667 " in found


@pytest.mark.parametrize(("share", "warns"), [(1.05, True), (0.95, False)])
def test_many_loads_together_reach_the_squash_load(share, warns):
    """The index is 3, and the squash load 5,000."""
    variables = {f"P{index}": normal(0, share * 5000 / 3 / 4) for index in range(16)}
    loads = [{"node": "tip", "mz": "H"}, *({"node": "tip", "fy": name} for name in variables)]
    body = hanger(rectangle(0.1, 0.2, 2.5e5), loads, variables=variables | {"H": normal(220, 10)})
    assert ("axial_governs" in codes(collapse(body))) == warns


def test_a_tie_under_a_load_of_mean_0_is_not_called_safe():
    answer = collapse(hanger(40, [{"node": "tip", "fy": "P"}], variables={"P": normal(0, 400)}))
    assert answer.pf == 0
    assert "axial_governs" in codes(answer)


@pytest.mark.parametrize("section", [40, rectangle(0.1, 0.2, 2.5e5)])
@pytest.mark.parametrize("variables", [{"P": 1}, {"P": normal(1, 0.1)}])
def test_a_load_on_a_support_strains_nothing(section, variables):
    answer = collapse(hanger(section, [{"node": "n0", "fy": "P"}], variables=variables))
    assert (answer.load_factor, answer.critical_load_factor, codes(answer)) == (None, None, set())
