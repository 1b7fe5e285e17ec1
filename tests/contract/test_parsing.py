"""A bad body is refused with the path of the field, and the cause in an engineer's words."""

import math

import pytest

from tests.support.queries import refusal_of
from withstand.contract.limits import Limits
from withstand.contract.refusal import Refusal
from withstand.queries import QUERIES, query_named

LOAD = {"type": "gumbel", "mean": 30, "cov": 0.25}
BODY = {"resistance": 100, "load": LOAD, "horizon": 3}


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"horizn": 5}, "horizn", "did you mean 'horizon'?"),
        ({"load": {**LOAD, "COV": 1}}, "load.COV", "did you mean 'cov'?"),
        ({"load": {**LOAD, "type": "gumble"}}, "load.type", "did you mean 'gumbel'?"),
        ({"load": {"mean": 30, "cov": 0.2}}, "load.type", "is required"),
        ({"load": {**LOAD, "cov": -1}}, "load.cov", "greater than 0"),
        ({"load": {**LOAD, "std": 1}}, "load.std", "exactly one of std and cov"),
        ({"load": {**LOAD, "mean": "30"}}, "load.mean", "not the text '30'"),
        ({"load": {**LOAD, "mean": True}}, "load.mean", "not the boolean true"),
        ({"load": {**LOAD, "mean": math.nan}}, "load.mean", "finite"),
        ({"load": [LOAD, LOAD, {**LOAD, "mean": math.inf}]}, "load.2.mean", "finite"),
        ({"load": "gumbel"}, "load", "a number, or a distribution"),
        ({"resistance": 1e200}, "resistance", "in size"),
        ({"resistance": 10**400}, "resistance", "a number this large"),
        ({"seed": 1.5}, "seed", "whole number"),
        ({"time_unit": "years"}, "time_unit", "did you mean 'year'?"),
    ],
)
def test_the_field_and_the_cause_are_named(changes, field, cause):
    fault = refusal_of("hazard", BODY, **changes)
    assert fault.field == field
    assert cause in fault.message


def test_every_fault_is_listed():
    with pytest.raises(Refusal) as caught:
        QUERIES["hazard"].parse({"load": LOAD, "horizon": -1})
    assert {fault.field for fault in caught.value.faults} == {"resistance", "horizon"}


def test_a_limit_is_named_and_can_be_changed():
    body = BODY | {"history": [50] * 3}
    assert len(QUERIES["hazard"].parse(body, Limits(max_history=3)).history) == 3
    with pytest.raises(Refusal, match=r"history: 3 history entries .* 2 allowed \(max_history\)") as caught:
        QUERIES["hazard"].parse(body, Limits(max_history=2))
    assert caught.value.code == "limit_exceeded"


def test_an_unknown_query_gets_a_hint():
    with pytest.raises(Refusal, match="did you mean 'hazard'"):
        query_named("hazzard")
