"""Both studies on every query that has a pf, against that query asked alone."""

import json

import pytest

from tests.support.queries import ask

LOAD = {"type": "gumbel", "mean": 40, "cov": 0.2}
STRENGTH = {"type": "lognormal", "mean": "VALUE", "cov": 0.1}
CRACKED = {
    "time_unit": "year",
    "resistance": {"type": "normal", "mean": 3000, "cov": 0.1},
    "process": {"std": "VALUE", "frequency": 0.15},
    "crack": {"depth": 0.5, "c": 2.5e-13, "m": 3},
    "horizon": 20,
    "step": 10,
}
CANTILEVER = {
    "variables": {"M": STRENGTH, "P": LOAD},
    "nodes": {"A": [0, 0], "B": [1, 0]},
    "supports": {"A": "fixed"},
    "sections": {"beam": {"plastic_moment": "M"}},
    "members": {"AB": {"nodes": ["A", "B"], "section": "beam"}},
    "loads": [{"node": "B", "fy": "-P"}],
}
PLAN = CRACKED | {
    "crack": {"depth": {"type": "exponential", "mean": 0.11}, "c": 2.5e-13, "m": 3, "critical_depth": 30},
    "pod": {"type": "exponential", "mean": 2},
    "target": {"pf": 1e-3, "period": 1},
    "min_interval": 4,
    "horizon": 8,
    "tolerance": 0.3,
}
MEAN = "members.0.resistance.mean"
# For each query: a body with one value left open, its path, and a range that brackets an index of 3.
OPEN = [
    ("hazard", {"resistance": STRENGTH, "load": LOAD, "horizon": 10}, "resistance.mean", [50, 200]),
    ("beta", {"resistance": STRENGTH, "load": LOAD}, "resistance.mean", [50, 200]),
    ("beta", {"variables": {"R": STRENGTH, "S": LOAD}, "limit_state": "R - S"}, "variables.R.mean", [50, 200]),
    ("first-passage", CRACKED, "process.std", [2, 20]),
    (
        "system",
        {"load": LOAD, "members": [{"resistance": STRENGTH, "count": 3}], "behaviour": "ductile"},
        MEAN,
        [50, 200],
    ),
    ("frame-collapse", CANTILEVER, "variables.M.mean", [50, 200]),
]


def filled(body, value):
    return json.loads(json.dumps(body).replace('"VALUE"', repr(value)))


@pytest.mark.parametrize(("query", "body", "path", "between"), OPEN, ids=[case[0] for case in OPEN])
def test_a_design_holds_when_asked_alone_and_in_a_portfolio(query, body, path, between):
    study = {"query": query, "body": filled(body, between[0]), "vary": path, "between": between, "seed": 5}
    designed = ask("design", study, target={"beta": 3})
    alone = ask(query, filled(body, designed.value), seed=5)
    assert designed.result == alone
    assert 3 <= alone.beta < 3.02
    assets = [{"id": 1, path: designed.value}]
    (asset,) = ask("portfolio", {"query": query, "template": study["body"], "assets": assets}, seed=5).assets
    assert (asset.pf, asset.beta, asset.warnings) == (alone.pf, alone.beta, alone.warnings)


def test_a_design_for_a_plans_own_target_ends_where_no_plan_keeps_to_it():
    study = {"query": "inspection-plan", "body": filled(PLAN, 8), "vary": "process.std", "between": [9, 14]}
    designed = ask("design", study, target=PLAN["target"])
    assets = [
        {"id": 1, "process.std": designed.value},
        {"id": 2, "process.std": designed.value + 2 * designed.value_error},
    ]
    ranking = ask("portfolio", {"query": "inspection-plan", "template": study["body"], "assets": assets})
    within, beyond = sorted(ranking.assets, key=lambda asset: asset.id)
    assert (within.target_time, within.next_inspection) == (None, designed.result.inspections.time[0])
    assert beyond.target_time is not None
    assert designed.value_error < 0.02
