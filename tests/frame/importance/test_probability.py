"""The probability of collapse and its mechanisms, against closed forms and one programme for each sample."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from tests.support.frames import (
    PlainAnalysis,
    chain,
    collapse,
    likely_to_collapse,
    masked_sway,
    mast,
    normal,
    portal,
    rectangle,
    variable,
)
from tests.support.queries import codes
from withstand import frame_collapse
from withstand.contract.limits import Limits
from withstand.frame.importance import search
from withstand.queries import QUERIES

tail = stats.norm.sf
PORTAL = portal("H", "V", "M", variables={"M": normal(135, 13.5), "H": normal(50, 15), "V": normal(40, 12)})
STANDARD = normal(0, 1)


def uniform(lower, upper):
    return {"type": "uniform", "lower": lower, "upper": upper}


KNOWN = {
    "no load at the means": (mast("H", 100, H=normal(0, 25)), 2 * tail(4)),
    "hidden behind a mast that never fails": (masked_sway(60), 2 * tail(8 / 3)),
    "a squared wind": (mast("H**2", 100, H=normal(0, 2.5)), 2 * tail(4)),
    "a product with four design points": (
        mast("a*b", 12.5, a=STANDARD, b=STANDARD),
        4 * integrate.quad(lambda a: stats.norm.pdf(a) * tail(12.5 / a), 0, 12)[0],
    ),
    "a step": (mast("where(H > 3, 200, 10)", "M", H=STANDARD, M=normal(100, 10)), tail(3)),
    "a step in two": (
        mast("where(min(G, H) > 2, 200, 10)", "M", G=STANDARD, H=STANDARD, M=normal(100, 10)),
        tail(2) ** 2,
    ),
    "the weaker of two": (mast(50, "min(G, H)", G=normal(80, 10), H=normal(110, 20)), 1 - (1 - tail(3)) ** 2),
    "a strength that falls to 0": (mast(1e-6, "M", M=normal(100, 30)), tail(10 / 3)),
    "the corner of two ranges": (mast("H", "M", H=uniform(0, 60.1), M=uniform(60, 100)), 0.005 / 60.1 / 40),
    "far in the tail": (mast("H", 100, H=normal(70, 1)), tail(30)),
    "a tiny spread": (mast("H", 100, H=normal(100 - 3e-7, 1e-7)), tail(3)),
    "even odds": (mast("H", 100, H=normal(100, 10)), 0.5),
    "correlated": (
        mast("H", "M", H=normal(60, 12), M=normal(100, 10)) | {"correlation": [{"between": ["H", "M"], "rho": 0.6}]},
        tail(4),
    ),
}


@pytest.mark.parametrize(("body", "pf"), KNOWN.values(), ids=KNOWN)
def test_known_probabilities(body, pf):
    answer = collapse(body)
    assert answer.pf == pytest.approx(pf, rel=0.075, abs=0)
    assert answer.accuracy.relative_error <= 0.05


@pytest.mark.parametrize(("seed", "stations"), [(3, 2), (7, 2), (4, 13)])
def test_random_frames_match_one_programme_for_each_sample(seed, stations):
    body = likely_to_collapse(seed, 1.4, spans=stations > 2)
    pf, error = PlainAnalysis(body, stations).pf(2048, widen=1.0)
    assert error < 0.15
    assert collapse(body, tolerance=0.02).pf == pytest.approx(pf, rel=error + 0.03)


def test_the_stated_error_covers_the_truth():
    """The three margins of the portal are normal, and its reverse mechanisms are beyond β = 6."""
    factors = np.array([[6, -5, -5], [4, -5, 0], [4, 0, -5]])
    margins = stats.multivariate_normal(
        -factors @ [135, 50, 40], factors * [13.5**2, 225, 144] @ factors.T, True, seed=0
    )
    truth, answers = 1 - margins.cdf(np.zeros(3)), [collapse(PORTAL, seed=seed) for seed in range(30)]
    assert sum(abs(answer.pf - truth) <= answer.accuracy.relative_error * answer.pf for answer in answers) >= 27


def test_audits_make_up_for_a_search_that_finds_one_mechanism(monkeypatch):
    """The combined mechanism governs at the means, but the sway is more than twice as likely."""
    monkeypatch.setattr(search.MechanismSearch, "explore", lambda self, *_: self.look_at_medians())
    answer = collapse(portal("H", 35, 100, variables={"H": normal(30, 18)}))
    assert answer.pf == pytest.approx(tail(50 / 18), rel=0.075)
    assert [mechanism.beta for mechanism in answer.mechanisms[:2]] == pytest.approx([50 / 18, 55 / 18])


def test_random_dimensions_under_combined_forces():
    """A stub column fails where its depth is below the root of m + n² = 1; its shear is negligible."""
    loads, section = [{"node": "B", "fy": -2000, "mz": 100}], rectangle(0.1, "d", 2.5e5)
    body = chain({"A": [0, 0], "B": [0, 1]}, {"A": "fixed"}, loads, section, variables={"d": normal(0.2, 0.015)})
    beta = (0.2 - math.sqrt(4 * 100 / 25e3 + (2000 / 25e3) ** 2)) / 0.015
    answer = collapse(body, interaction="combined")
    assert answer.pf == pytest.approx(tail(beta), rel=0.05)
    assert answer.mechanisms[0].beta == pytest.approx(beta, abs=1e-3)


def test_mechanisms_have_their_hinges_index_and_sensitivities():
    combined, sway, *_ = collapse(PORTAL).mechanisms
    assert [(hinge.member, hinge.node) for hinge in combined.hinges] == [
        ("AB", "A"),
        ("BC", "C"),
        ("CD", "D"),
        ("DE", "E"),
    ]
    assert [hinge.node for hinge in sway.hinges] == ["A", "B", "D", "E"]
    spread = math.hypot(81, 75, 60)
    assert (combined.beta, combined.pf) == pytest.approx((360 / spread, tail(360 / spread)))
    assert combined.alpha == pytest.approx({"M": 81 / spread, "H": -75 / spread, "V": -60 / spread})


def test_a_hinge_in_either_twin_is_a_mechanism_of_its_own():
    variables = {"L": normal(100, 5), "R": normal(120, 16)}
    nodes = {"A": [0, 0], "B": [4, 0], "C": [8, 0]}
    body = chain(nodes, {"A": "pinned", "C": "roller"}, [{"node": "B", "fy": -40}], "L", variables=variables)
    body["sections"]["right"], body["members"]["BC"]["section"] = {"plastic_moment": "R"}, "right"
    answer = collapse(body)
    assert [hinge.member for hinge in answer.hinges] == ["AB"]
    assert [(one.hinges[0].member, one.beta) for one in answer.mechanisms] == [
        ("BC", pytest.approx(2.5)),
        ("AB", pytest.approx(4)),
    ]
    assert answer.bounds.ditlevsen == pytest.approx([1 - (1 - tail(2.5)) * (1 - tail(4))] * 2)


def test_bounds_hold_for_more_mechanisms_than_are_paired():
    """Fifty masts side by side, each with a strength of its own, fail independently."""
    body = {"variables": {}, "nodes": {}, "supports": {}, "sections": {}, "members": {}, "loads": []}
    for name in (f"M{index}" for index in range(50)):
        body["nodes"] |= {name: [len(body["nodes"]), 0], name + "top": [len(body["nodes"]), 1]}
        body["variables"][name], body["supports"][name] = normal(100, 10), "fixed"
        body["sections"][name] = {"plastic_moment": name}
        body["members"][name] = {"nodes": [name, name + "top"], "section": name}
        body["loads"].append({"node": name + "top", "fx": 65})
    answer, pf = collapse(body), 1 - (1 - tail(3.5)) ** 50
    assert len(answer.mechanisms) == 50
    assert answer.bounds.ditlevsen[0] <= pf <= answer.bounds.ditlevsen[1] <= 1.01 * pf
    assert answer.pf == pytest.approx(pf, rel=0.05)


def test_near_certain_collapse_keeps_its_index():
    assert collapse(mast("H", 100, H=normal(150, 10))).beta == pytest.approx(-5, abs=0.03)


def test_certain_collapse():
    answer = collapse(mast("H", "M", H=uniform(110, 150), M=uniform(60, 100)))
    assert (answer.pf, answer.beta, answer.mechanisms[0].beta) == (1, None, None)


def test_beyond_underflow_the_index_is_first_order():
    answer = collapse(mast("H", 100, H=normal(70, 0.1)))
    assert (answer.pf, answer.beta, answer.accuracy.relative_error) == (0, pytest.approx(300), None)


def test_ranges_that_cannot_meet_give_a_bound():
    answer = collapse(mast("H", "M", H=uniform(0, 50), M=uniform(60, 100)))
    assert (answer.pf, answer.beta, codes(answer)) == (0, None, {"no_failure_seen"})


@pytest.mark.parametrize(("load", "pf"), [(100, 1), (99.99, 0)])
def test_variables_that_nothing_uses(load, pf):
    assert collapse(mast(load, 100, H=STANDARD)).pf == pf


def test_constants_alone_give_no_probability():
    answer = collapse(mast("H", 100, H=40))
    assert (answer.load_factor, answer.pf, answer.mechanisms) == (2.5, None, None)


def test_a_step_says_that_its_index_is_rough():
    assert codes(collapse(KNOWN["a step"][0])) == {"mechanism_index_rough"}


def test_the_limit_on_samples_is_kept_and_owned_up_to():
    answer = frame_collapse(QUERIES["frame-collapse"].parse(PORTAL, Limits(max_samples=500)))
    assert (answer.accuracy.samples, codes(answer)) == (500, {"tolerance_not_met"})


def test_the_seed_fixes_the_answer():
    body = mast("H", "M", H=variable("gumbel", 50, 0.2), M=variable("lognormal", 100, 0.1))
    assert collapse(body) == collapse(body) != collapse(body, seed=1)


def test_progress_rises_and_can_stop_the_work():
    seen = []
    frame_collapse(PORTAL, progress=seen.append)
    assert seen == sorted(seen)
    assert 0 <= seen[0] < 0.6 < seen[-1] <= 1

    def stop(fraction):
        if fraction > 0.3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        frame_collapse(PORTAL, progress=stop)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_loads_along_an_inclined_member_never_collapse_it(unit):
    loads, variables = [{"node": "B", "fx": "3*P", "fy": "4*P"}], {"P": normal(unit, unit)}
    answer = collapse(chain({"A": [0, 0], "B": [3, 4]}, {"A": "fixed"}, loads, unit, variables=variables))
    assert (answer.load_factor, answer.pf, answer.mechanisms, codes(answer)) == (None, 0, [], {"axial_governs"})


def test_a_span_hinge_that_is_remote_at_the_means_lies_at_its_true_position():
    loads, variables = [{"member": "AB", "wy": "w"}], {"w": normal(0, 10)}
    body = chain({"A": [0, 0], "B": [6, 0]}, {"A": "fixed", "B": "roller"}, loads, 100, variables=variables)
    downward, upward = collapse(body).mechanisms
    for mechanism in (downward, upward):
        assert mechanism.hinges[1].position == pytest.approx(2 - math.sqrt(2), abs=1e-4)
        assert mechanism.beta == pytest.approx((6 + 4 * math.sqrt(2)) * 100 / 36 / 10, rel=1e-7)
