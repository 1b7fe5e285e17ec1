"""/portfolio, against the normal member's closed form and against each query asked alone."""

import copy
import math

import pytest
from scipy import stats

from tests.support.queries import ask, codes, refusal_of
from withstand.contract.limits import Limits
from withstand.contract.refusal import Refusal
from withstand.queries import QUERIES
from withstand.studies import assets as chunked

MEMBER = {"resistance": {"type": "normal", "mean": 100, "cov": 0.1}, "load": {"type": "normal", "mean": 50, "std": 10}}
MARGIN = {"variables": {"R": MEMBER["resistance"], "S": MEMBER["load"]}, "limit_state": "R - S", "method": "form"}
PORTFOLIO = QUERIES["portfolio"]


def register(assets, template=MEMBER, query="beta"):
    return {"query": query, "template": template, "assets": assets}


def ranked(*assets, **changes):
    return ask("portfolio", register(list(assets), **changes))


def index(mean=100, std=None, load=50):
    return (mean - load) / math.hypot(std or 0.1 * mean, 10)


def test_ranks_by_pf_with_ties_in_order_and_errors_last():
    means = {"bad": "n/a", "strong": 130, "tie 1": 90, "weak": 70, "tie 2": 90}
    answer = ranked(*({"id": name, "resistance.mean": mean} for name, mean in means.items()))
    assert [(asset.id, asset.row) for asset in answer.assets] == [
        ("weak", 4), ("tie 1", 3), ("tie 2", 5), ("strong", 2), ("bad", 1),
    ]  # fmt: skip
    for asset in answer.assets[:-1]:
        assert asset.pf == pytest.approx(stats.norm.sf(index(means[asset.id])), rel=1e-6)
    assert answer.assets[-1].pf is None
    assert answer.assets[-1].error == "row 1, column 'resistance.mean': must be a number, not the text 'n/a'"
    assert codes(answer) == {"rows_in_error"}


def test_ranks_by_index_where_pf_underflows():
    template = {**MARGIN, "variables": {"R": {"type": "normal", "mean": 100, "std": 1}, "S": 0}}
    answer = ranked({"id": 1, "variables.R.mean": 60}, {"id": 2, "variables.R.mean": 50}, template=template)
    assert [(asset.id, asset.pf, round(asset.beta)) for asset in answer.assets] == [(2, 0, 50), (1, 0, 60)]


@pytest.mark.parametrize(
    ("cells", "beta"),
    [
        ({"resistance.mean": None}, index()),
        ({"resistance.mean": " "}, index()),
        ({" Resistance . MEAN ": 120}, index(120)),
        ({"resistance.std": 20}, index(std=20)),
        ({"load.mean": 20, "load.cov": 0.5}, index(load=20)),
        ({"load": 60}, 4),
        ({"load.mean": 20, "load": {"type": "normal", "mean": 99, "std": 10}}, index(load=20)),
    ],
)
def test_cells_are_laid_over_the_template(cells, beta):
    template = copy.deepcopy(MEMBER)
    assert ranked({"id": "a", **cells}, template=template).assets[0].beta == pytest.approx(beta, rel=1e-6)
    assert template == MEMBER


def test_columns_build_lists_and_a_gap_is_an_error():
    answer = ranked({"id": "a", "history.1": 90, "history.0": 80}, {"id": "b", "history.1": 90})
    assert answer.assets[0].pf == ask("beta", MEMBER, history=[80, 90]).pf
    assert "there is no history.0" in answer.assets[1].error


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"resistance.std": 5, "resistance.cov": 0.1}, "exactly one of std and cov"),
        ({"load.mean": 5, "LOAD.MEAN": 6}, "given twice"),
        ({"load.mean": True}, "must be a number"),
        ({"id": ["a"]}, "must be text or a number"),
        ({"resistance.upper": 110, "history.0": 120}, "history.0"),
    ],
)
def test_a_bad_row_fails_alone(cells, cause):
    good, bad = ranked({"id": "bad", **cells}, {"id": "good"}).assets
    assert good.beta == pytest.approx(index(), rel=1e-6)
    assert bad.error.startswith("row 1")
    assert cause in bad.error


def test_other_columns_are_carried_and_listed():
    extra = dict.fromkeys(["name", "road", "date", "speed", "No. of spans", "gps.lat", "load rating", "type", "age"], 1)
    answer = ranked({"ID": "0042", "load.mean": 50, **extra})
    assert (answer.assets[0].id, answer.assets[0].extra) == ("0042", extra)
    (warning,) = answer.warnings
    assert all(name in warning.message for name in extra)


@pytest.mark.parametrize(
    "header",
    [
        "resistence.mean", "resistance.maen", "resistance_mean", "Resistance mean", "resistance.mean (kN)",
        "res.mean", "laod.mean", "lod.mean", "laod", "horizont", "resistance.average", "history.first",
        "load.mean.0", "Horizon [years]", "deterioration_c", "ｌｏａｄ．ｍｅａｎ",
    ],
)  # fmt: skip
def test_a_header_that_is_nearly_a_path_is_refused(header):
    fault = refusal_of("portfolio", register([{"id": 1}, {"id": 2, header: 1}]))
    assert fault.field == "assets"
    assert f"{header!r} is nearly a path" in fault.message


@pytest.mark.parametrize("header", ["R.mean", "variables.Q", "variables.Rr.mean", "variable.R.mean"])
def test_a_variable_that_the_template_does_not_know_is_refused(header):
    assert "nearly a path" in refusal_of("portfolio", register([{"id": 1, header: 1}], MARGIN)).message


def test_names_that_differ_in_case_are_told_apart():
    template = {**MARGIN, "variables": {"Ab": MEMBER["resistance"], "aB": 0}, "limit_state": "Ab - aB"}
    assert ranked({"id": 1, "variables.aB": 70}, template=template).assets[0].beta == pytest.approx(3)
    assert "write it in its case" in refusal_of("portfolio", register([{"variables.ab": 1}], template)).message


def test_the_template_may_leave_out_what_the_assets_give():
    template = {**MARGIN, "variables": {"R": {"type": "normal", "cov": 0.1}}}
    answer = ranked({"id": 1, "variables.R.mean": 100, "variables.S": 60}, {"id": 2}, template=template)
    assert answer.assets[0].beta == pytest.approx(4)
    assert answer.assets[1].error.startswith("row 2: variables.R.mean: is required")


def test_a_fault_of_the_template_refuses_the_request():
    body = register([{"id": 1, "load.mean": 40}], {**MEMBER, "horizn": 5})
    assert refusal_of("portfolio", body).field == "template.horizn"
    assert refusal_of("portfolio", register([{"id": 1}], query="hazard")).field == "template.horizon"
    assert ranked({"id": 1, "times.0": 1}, query="hazard").assets[0].beta == pytest.approx(index(), rel=1e-6)


def test_repeated_and_missing_ids_are_reported():
    answer = ranked({"id": "a"}, {"id": "b"}, {"id": "a"}, {})
    messages = {warning.code: warning.message for warning in answer.warnings}
    assert "'a' (rows 1, 3)" in messages["repeated_ids"]
    assert "row 4" in messages["missing_ids"]
    assert all(asset.pf for asset in answer.assets)


@pytest.mark.parametrize("query", ["residual", "design", "portfolio", "hazzard"])
def test_only_a_query_with_a_pf_is_run(query):
    assert refusal_of("portfolio", register([{"id": 1}], query=query)).field == "query"


def test_the_limits_bind_every_row():
    limits = Limits(max_times=10, max_assets=2, max_columns=2)
    request = PORTFOLIO.parse(register([{"id": 1, "horizon": 11}, {"id": 2, "horizon": 10}]), limits)
    assert ["max_times" in (asset.error or "") for asset in PORTFOLIO.solve(request).assets] == [False, True]
    for assets, limit in (([{}] * 3, "max_assets"), ([{"a": 1, "b": 1}, {"c": 1}], "max_columns")):
        with pytest.raises(Refusal, match=limit):
            PORTFOLIO.parse(register(assets), limits)


@pytest.mark.parametrize("stop", [Refusal("", "out of time", "too_heavy"), RuntimeError("cancelled")])
def test_what_progress_raises_is_no_fault_of_a_row(stop, monkeypatch):
    def solve(request, progress):
        progress(0.5)

    def progress(fraction):
        if fraction:
            raise stop

    monkeypatch.setattr(QUERIES["beta"].forms[0], "solve", solve)
    with pytest.raises(type(stop)):
        PORTFOLIO.solve(PORTFOLIO.parse(register([{"id": 1}])), progress=progress)


@pytest.mark.parametrize("size", [1, 3])
def test_chunks_sent_as_json_merge_into_the_same_answer(size):
    assets = [{"id": n % 5, "history.0": 10 * (n % 3), "load.std": n, "note": n} for n in range(7)]
    request = PORTFOLIO.parse(register(assets))
    chunks = [chunked.Chunk.model_validate_json(chunk.model_dump_json()) for chunk in request.register.chunks(size)]
    done = [chunked.Assessment.model_validate_json(chunked.assess(chunk).model_dump_json()) for chunk in chunks]
    assert chunked.merge(done) == PORTFOLIO.solve(request)


def test_an_asset_that_sets_nothing_is_warned_of():
    answer = ranked({"id": "heading", "load.mean": None}, {"id": "asset", "load.mean": 60})
    assert [codes(asset) for asset in answer.assets] == [set(), {"template_only"}]
    assert "template_only" in codes(answer)


def test_a_field_of_a_later_release_is_a_path_only_where_the_template_has_it():
    extra = {"Title": "Mill Lane", "titel": 1, "title.en": 1}
    assert ranked({"id": 1, "load.mean": 60, **extra}).assets[0].extra == extra
    assert ranked({"id": 1, "Title": "Mill Lane"}, template=MEMBER | {"title": "A bridge"}).assets[0].extra == {}
