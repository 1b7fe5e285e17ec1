"""A verdict reads as safe only where nothing casts doubt on it."""

import pytest

from tests.support.queries import ask
from tests.support.reports import EXAMPLES, MEMBER, answered
from withstand.contract.answers import Accuracy, Caution, not_converged
from withstand_service.render.report import Report
from withstand_service.render.verdict import verdict


def judged(beta, **changes):
    """The verdict on a member whose index is 3, against this target."""
    body = MEMBER | {"target": {"beta": beta}}
    return verdict(Report("hazard", body, ask("hazard", body).model_dump(mode="json") | changes))


def simulated(**fields):
    accuracy = Accuracy(method="monte_carlo", **{"relative_error": None, **fields})
    return {
        "accuracy": accuracy.model_dump(),
        "warnings": [caution.model_dump() for caution in accuracy.cautions(0.05)],
    }


ODD = {"warnings": [Caution(code="of_a_later_release", message="take care").model_dump()]}


@pytest.mark.parametrize(
    ("beta", "changes", "tone", "heading", "words"),
    [
        (2.5, {}, "met", "Target met", "β ≥ 2.50 (pf ≤ 6.21e-3), holds for 1 load; at worst, pf = 1.35e-3 (β = 3.00)"),
        (3.5, {}, "missed", "Target not met", "is breached after 1 load"),
        (2.5, {"pf": None}, "doubt", "No verdict", "did not converge"),
        (2.5, ODD, "doubt", "Target met, with reservations", "Read the warnings"),
        (2.5, simulated(relative_error=0.2), "doubt", "Target met, with reservations", "error is 20 %"),
        (3.5, simulated(relative_error=0.2), "missed", "Target not met", "The tolerance was not met"),
        (2.99, simulated(relative_error=0.04), "doubt", "Too close to call", "within the error"),
        (2.5, simulated(), "doubt", "Target met, with reservations", "no estimate of its error"),
        (2.5, simulated(pf_upper=1e-3), "doubt", "Target met, with reservations", "No failure was seen"),
        (2.5, simulated(pf_upper=1e-2), "doubt", "No verdict", "Too few samples"),
    ],
)
def test_against_a_target(beta, changes, tone, heading, words):
    found = judged(beta, **changes)
    assert (found.tone, found.heading) == (tone, heading)
    assert words in found.sentence


@pytest.mark.parametrize("name", [name for name, (query, _) in EXAMPLES.items() if query != "portfolio"])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pf": None, "warnings": [not_converged("it stalled").model_dump()]}, "did not converge"),
        (simulated(pf_upper=1e-9), "No failure was seen"),
        (simulated(relative_error=0.2), "The tolerance was not met"),
    ],
)
def test_no_query_hides_a_doubt(name, changes, words):
    query, body, answer = answered(name)
    found = verdict(
        Report(query, body, answer | ({"result": answer["result"] | changes} if query == "design" else changes))
    )
    assert found.tone in ("doubt", "missed")
    assert words in found.sentence


def test_a_simulation_that_saw_no_failure_does_not_claim_a_pf_of_0():
    assert "pf = 0" not in verdict(Report(*answered("no-failure-seen"))).sentence
