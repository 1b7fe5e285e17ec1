"""A bad body is refused with the path of the field, and the cause in an engineer's words."""

import math
import tracemalloc

import pytest
from pydantic import Field

from tests.support.queries import refusal_of
from withstand.contract import parsing
from withstand.contract.limits import Limits
from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand.contract.requests import Model, Name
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


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


class Nested(Model):
    rows: dict[str, list["Nested | None"]] = Field(default_factory=dict)
    names: tuple[Name, ...] = ()


@pytest.mark.parametrize(
    ("model", "body", "field"),
    [
        (Nested, {"names": ["a", *[1] * 50_000]}, "names.1"),
        (Nested, {"rows": dict.fromkeys(map(str, range(50_000)), 1)}, "rows.0"),
        (Nested, {"rows": {"a": [{"rows": {"b": [1] * 200}}] * 200}}, "rows.a.0.rows.b.0"),
        (QUERIES["portfolio"].request, {"query": "hazard", "template": BODY, "assets": [1] * 50_000}, "assets.0"),
    ],
    ids=["list", "mapping", "short lists in short lists", "assets"],
)
def test_a_body_full_of_faults_is_refused_at_its_first(model, body, field):
    def refuse():
        with pytest.raises(Refusal) as caught:
            parse(model, body)
        assert [fault.field for fault in caught.value.faults] == [field]

    refuse()
    assert peak_bytes(refuse) < 1e6  # all the errors would take 20 MB


def test_too_many_columns_are_refused_before_each_is_compared_with_the_paths():
    body = {"query": "hazard", "template": BODY, "assets": [{"load.maen": 1, "a": 1, "b": 1}]}
    with pytest.raises(Refusal, match="max_columns"):
        QUERIES["portfolio"].parse(body, Limits(max_columns=2))


def test_a_short_list_has_each_of_its_faults_named():
    with pytest.raises(Refusal) as caught:
        parse(Nested, {"names": [1, "a", 2]})
    assert [fault.field for fault in caught.value.faults] == ["names.0", "names.2"]


@pytest.mark.parametrize("query", QUERIES)
def test_a_sound_body_is_read_alike_whatever_its_size(query, monkeypatch):
    bodies = list(QUERIES[query].examples.values())
    as_small = [QUERIES[query].parse(body).model_dump() for body in bodies]
    monkeypatch.setattr(parsing, "_LARGE", 0)
    assert [QUERIES[query].parse(body).model_dump() for body in bodies] == as_small
