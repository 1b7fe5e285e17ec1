import pytest

from tests.support.queries import ask, codes, refusal_of
from withstand.queries import QUERIES

BODY = {
    "resistance": {"type": "normal", "mean": 100, "cov": 0.1},
    "load": {"type": "gumbel", "mean": 30, "cov": 0.25},
    "horizon": 3,
}
SERVICE = {"type": "service", "duration": 2}


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"horizon": None}, "horizon", "required"),
        ({"horizon": 2.5}, "horizon", "whole number of loads"),
        ({"history": [70, {**SERVICE, "duration": 0.5}]}, "history.1.duration", "whole number of loads"),
        ({"history": [{"type": "repair", "factor": 0}]}, "history.0.factor", "greater than 0"),
        ({"history": [{"type": "servise", "duration": 1}]}, "history.0.type", "did you mean 'service'"),
        ({"history": [True]}, "history.0", "boolean"),
        ({"resistance": {**BODY["resistance"], "upper": 240}, "history": [5, 260]}, "history.1", "at most 240"),
        ({"history": [1e6]}, "history.0", "next to no probability"),
        ({"history": [{"type": "measurement", "value": 1e5, "std": 1}]}, "history.0", "next to no probability"),
        ({"ageing": {"type": "power", "rate": 1}, "history": [SERVICE]}, "history.0", "falls to 0"),
        ({"load": [30, 40]}, "load", "lists 2 loads"),
        ({"load": [30, 40, 50], "rate": 1}, "load", "event clock"),
        ({"load": [30, 40, 50], "history": [SERVICE]}, "history.0", "one distribution"),
        ({"load_correlation": 0.5, "rate": 1}, "load_correlation", "event clock"),
        ({"deterioration": {"type": "table", "load": [2, 1], "factor": [1, 1]}}, "deterioration.load.1", "rise"),
        ({"resistance": 0, "deterioration": {"type": "exponential", "c": 1}}, "deterioration.reference", "required"),
        ({"deterioration": {"type": "exponential", "c": 1}, "horizon": 10**8, "step": 10**7}, "horizon", "max_loads"),
        ({"deterioration": {"type": "exponential", "c": 1}, "rate": 1e20}, "rate", "too many to count"),
    ],
)
def test_the_field_and_the_cause_are_named(changes, field, cause):
    fault = refusal_of("hazard", BODY, **changes)
    assert fault.field == field
    assert cause in fault.message


def test_two_factor_needs_judgement():
    assert refusal_of("beta", BODY, two_factor={"nu": 1.1}).field == "judgement"


def test_a_past_that_is_hard_to_believe_is_warned_of():
    assert codes(ask("hazard", BODY, history=[160])) == {"unlikely_history"}


def test_certain_failure_leaves_no_survivor():
    answer = ask("residual", BODY, ageing={"type": "power", "rate": 0.5})
    assert (answer.mean, codes(answer)) == (None, {"no_survivor"})


@pytest.mark.parametrize(
    "changes", [{}, {"deterioration": {"type": "exponential", "c": 0.1}}, {"load_correlation": 0.5}], ids=str
)
def test_the_callback_can_stop_the_work(changes):
    def stop(fraction):
        raise InterruptedError

    row = QUERIES["hazard"]
    with pytest.raises(InterruptedError):
        row.solve(row.parse(BODY | changes), progress=stop)
