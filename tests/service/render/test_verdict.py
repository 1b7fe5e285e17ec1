"""A verdict reads as safe only where nothing casts doubt on it."""

import pytest

from tests.support.queries import ask
from tests.support.reports import AWKWARD, CRACK, EXAMPLES, MEMBER, answered, reported
from withstand.contract.answers import Accuracy, Caution, not_converged
from withstand.contract.slips.search import SLIPS
from withstand.queries import QUERIES


def judged(query, body, **changes):
    """The verdict on the answer to `body`, with `changes` laid over that answer."""
    return QUERIES[query].report(body, ask(query, body).model_copy(update=changes)).conclusion()


def of(name):
    return reported(name).conclusion()


def simulated(**fields):
    accuracy = Accuracy(method="monte_carlo", **{"relative_error": None, **fields})
    return {"accuracy": accuracy, "warnings": accuracy.cautions(0.05)}


ODD = {"warnings": [Caution(code="of_a_later_release", message="take care")]}
MISLEADS = Caution(code="form_misleading", message="FORM is off")
STALLED = {"warnings": [not_converged("it stalled")]}


@pytest.mark.parametrize(
    ("beta", "changes", "tone", "heading", "words"),
    [
        (2.5, {}, "met", "Target met", "β ≥ 2.50 (pf ≤ 6.21e-3), holds for 1 load; at worst, pf = 1.35e-3 (β = 3.00)"),
        (3.5, {}, "missed", "Target not met", "is breached within 1 load"),
        (
            3.001,
            {},
            "missed",
            "Target not met",
            "β ≥ 3.001 (pf ≤ 1.345e-3), is breached within 1 load; at worst, pf = 1.35e-3 (β = 3.000)",
        ),
        (2.5, STALLED, "doubt", "No verdict", "did not converge"),
        (2.5, ODD, "doubt", "Target met, with reservations", "Read the warnings"),
        (2.5, simulated(relative_error=0.2), "doubt", "Target met, with reservations", "error is 20 %"),
        (3.5, simulated(relative_error=0.2), "missed", "Target not met", "The tolerance was not met"),
        (3.01, simulated(relative_error=0.04), "doubt", "Too close to call", "within the error"),
        (2.99, simulated(relative_error=0.04), "doubt", "Too close to call", "within the error"),
        (2.5, simulated(), "doubt", "Target met, with reservations", "no estimate of its error"),
        (2.5, simulated(pf_upper=1e-3), "doubt", "Target met, with reservations", "No failure was seen"),
        (2.5, simulated(pf_upper=1e-2), "doubt", "No verdict", "so few samples"),
    ],
)
def test_against_a_target(beta, changes, tone, heading, words):
    found = judged("hazard", MEMBER | {"target": {"beta": beta}}, **changes)
    assert (found.tone, found.heading) == (tone, heading)
    assert words in found.sentence


@pytest.mark.parametrize("name", [name for name, (query, _) in EXAMPLES.items() if query != "portfolio"])
def test_no_query_hides_a_doubt(name):
    query, body, answer = answered(name)
    for changes, words in (
        (STALLED, "did not converge"),
        (ODD, "Read the warnings"),
        (simulated(pf_upper=1e-9), "No failure was seen"),
        (simulated(relative_error=0.2), "The tolerance was not met"),
    ):
        found = QUERIES[query].report(body, answer.model_copy(update=changes)).conclusion()
        assert found.tone in ("doubt", "missed")
        assert words in found.sentence


def test_only_what_cannot_fail_has_a_pf_of_0():
    assert "pf = 0" in of("cannot-fail").sentence
    assert "pf = 0" not in of("no-failure-seen").sentence
    assert (
        "pf ≈ 0 (β = 53.00)" in judged("hazard", MEMBER | {"resistance": MEMBER["resistance"] | {"mean": 600}}).sentence
    )


def test_a_period_is_judged_alone_and_the_whole_horizon_is_stated():
    """Each load fails it with 0.001, and ten with 1 - 0.999¹⁰."""
    load = {"type": "uniform", "lower": 0, "upper": 1000}
    found = judged("hazard", {"resistance": 999, "load": load, "horizon": 10, "target": {"pf": 2e-3, "period": 1}})
    assert found.tone == "met"
    assert "in any period of 1 load, holds for 10 loads; at worst, pf = 1e-3" in found.sentence
    assert "Over all 10 loads, which the target does not limit, pf = 9.96e-3." in found.sentence


def test_a_simulated_period_is_less_sure_than_the_whole():
    """A hundredth of the failures fall in a period, so 4 % on the whole is 40 % on it."""
    body = {"resistance": 99_999, "load": {"type": "uniform", "lower": 0, "upper": 100_000}, "horizon": 100}
    for pf, heading in ((1.3e-5, "Too close to call"), (1.5e-5, "Target met")):
        target = {"target": {"pf": pf, "period": 1}}
        assert judged("hazard", body | target, **simulated(relative_error=0.04, samples=10**6)).heading == heading


def test_a_named_target_gives_its_source_and_its_number():
    target = {"standard": "en1990", "class": "RC2", "period": 1}
    assert "from EN 1990, β ≥ 4.70" in judged("hazard", MEMBER | {"time_unit": "year", "target": target}).sentence


def test_a_plan_states_its_condition():
    found = of("inspection-plan-1")
    assert found.heading == "Target met if inspected"
    assert "in each interval, provided that no crack is found" in found.sentence
    assert "No inspection is planned" in of("no-inspection-needed").sentence
    assert of("no-inspection-helps").tone == "missed"


def test_a_what_if_is_not_left_under_a_target_that_is_met():
    storm = {"process": {"std": 2000, "frequency": 1}, "seconds": 100}
    body = {name: value for name, value in CRACK.items() if name != "pod"} | {"horizon": 2, "episodes": [storm]}
    found = judged("first-passage", body)
    assert found.heading == "Target met, with reservations"
    assert "should it strike, pf is up to 1." in found.sentence


def test_a_design_names_the_unsafe_side_and_the_horizon_that_it_found():
    assert "Just below that value it is missed" in of("design-1").sentence
    found = of("design-of-a-horizon")  # each load fails it with Φ(-3), and 1 - (1 - Φ(-3))⁸ is the first above 0.01
    assert "holds for 7 loads with horizon = 7" in found.sentence
    assert "Just above that value" in found.sentence
    assert found.tone == "doubt"
    assert "own target is still breached within 2 loads" in found.sentence


def test_a_design_is_rounded_to_its_safe_side():
    assert "with load = 99.9999." in of("design-that-jumps").sentence  # a load of 100 breaks it


def test_a_frame_that_its_mean_loads_break_is_not_merely_stated():
    found = of("overloaded-frame")  # sway: (2·600 + 2·300)/(1000·3.5)
    assert found.tone == "missed"
    assert "load factor at collapse is 0.5143" in found.sentence


def test_a_ranking_counts_its_breaches_and_its_gaps():
    found = of("named-assets")  # indices 2.8, 2.9, 3.0, … against 2.95
    assert found.tone == "missed"
    assert "breached by 2 assets. 1 more asset could not be assessed" in found.sentence
    assert of("no-good-asset").heading == "No verdict"


@pytest.mark.parametrize(
    ("asset", "heading"),
    [({}, "Ranked"), ({"load.std": -1}, "Ranked, with reservations"), ({"id": "A"}, "Ranked, with reservations")],
)
def test_a_ranking_with_no_breach_is_plain_only_if_it_is_whole(asset, heading):
    body = {
        "query": "hazard",
        "template": MEMBER | {"target": {"beta": 2}},
        "assets": [{"id": "A", "load.mean": 70}, {"id": "B", "load.mean": 70} | asset],
    }
    assert judged("portfolio", body).heading == heading


@pytest.mark.parametrize("name", [*EXAMPLES, *AWKWARD])
def test_a_program_and_a_reader_get_one_verdict(name):
    report = reported(name)
    if target := getattr(report.answer, "target", None):
        assert report.conclusion().tone == target.verdict
    if name in EXAMPLES:
        assert not report.codes & SLIPS


@pytest.mark.parametrize(
    ("code", "tone"), [("nodes_straightened", "met"), ("form_misleading", "met"), ("axial_governs", "doubt")]
)
def test_only_a_few_warnings_are_harmless(code, tone):
    assert judged("hazard", MEMBER | {"target": {"beta": 2}}, warnings=[Caution(code=code, message="")]).tone == tone


def test_a_slip_is_repeated_with_or_without_a_target():
    for target in (None, {"beta": 0.6}):
        found = judged("hazard", MEMBER | {"load": {"type": "gamma", "mean": 1, "cov": 18}, "target": target})
        assert found.tone == "doubt"
        assert "load.cov: 18 means 1,800 %" in found.sentence


@pytest.mark.parametrize(
    ("assets", "tone", "words"),
    [
        ([{}, {}, {"resistance.mean": 200}], "plain", ""),
        ([{}, {"resistance.mean": 200}], "doubt", "row 2: beta: "),
        ([{}, {"load.std": 0.1}, {"resistance.std": 0.1}], "doubt", "row 2: load.std: "),
    ],
)
def test_a_ranking_names_its_first_slip_and_allows_for_a_few_strong_members(assets, tone, words):
    named = [{"id": place, "load.mean": 70} | asset for place, asset in enumerate(assets)]
    found = judged("portfolio", {"query": "hazard", "template": MEMBER, "assets": named})
    assert (found.tone, words in found.sentence) == (tone, True)


@pytest.mark.parametrize(
    ("beta", "warnings", "tone"),
    [(2, [], "met"), (4, [], "missed"), (2, [MISLEADS], "doubt"), (4, [MISLEADS], "doubt")],
)
def test_form_is_taken_at_its_word_unless_it_misleads(beta, warnings, tone):
    accuracy = Accuracy(method="form", relative_error=None)
    found = judged("hazard", MEMBER | {"target": {"beta": beta}}, accuracy=accuracy, warnings=warnings)
    assert found.tone == tone
    assert "no estimate of its error" in found.sentence
