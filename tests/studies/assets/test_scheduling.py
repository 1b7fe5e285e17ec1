"""Dates in a register, and the ranking by urgency."""

from datetime import date, timedelta

import pytest

from tests.support.queries import ask, codes, refusal_of
from withstand.contract.answers import Caution
from withstand.contract.parsing import parse
from withstand.queries import QUERIES
from withstand.studies.assets import Assessment, AssetResult, PortfolioRequest, merge
from withstand.studies.assets.chunks import RegisterSummary
from withstand.studies.assets.preview import preview

AS_OF = date(2026, 3, 1)
# With a constant resistance of 1 and a load uniform on (0, 1 / 0.99), each year's pf is 0.01.
YEARLY = {
    "time_unit": "year",
    "resistance": 1,
    "load": {"type": "uniform", "lower": 0, "upper": 1 / 0.99},
    "horizon": 9,
}
JOINT = {
    "time_unit": "year",
    "resistance": {"type": "normal", "mean": 1000, "cov": 0.1},
    "process": {"std": 6, "frequency": 0.15},
    "crack": {"depth": {"type": "exponential", "mean": 0.11}, "c": 6e-13, "m": 3, "critical_depth": 30},
    "horizon": 2,
    "step": 2,
    "tolerance": 0.05,
    "target": {"pf": 5e-4, "period": 1},
    "pod": {"type": "exponential", "mean": 2},
}


def dated(*cells, **changes):
    assets = [{"id": row, "Built": cell} for row, cell in enumerate(cells)]
    mapping = {"columns": {"history.0.duration": "years_since(Built)"}}
    template = YEARLY | {"rate": 1, "history": [{"type": "idle", "duration": 1}]}
    return {
        "query": "hazard",
        "template": template,
        "assets": assets,
        "mapping": mapping,
        "as_of": str(AS_OF),
    } | changes


def days_read(*cells, **changes):
    assets = preview(parse(PortfolioRequest, dated(*cells, **changes))).assets
    return [asset.error or AS_OF - timedelta(round(asset.values["history.0.duration"] * 365.25, 6)) for asset in assets]


@pytest.mark.parametrize(
    "text",
    [
        "2021-09-14", "2021-09-14T23:10:00Z", "2021-09-14 08:30:00.5+02:00", "2021/9/14", "14.09.2021", "14. 9. 2021",
        "14/09/2021", "9/14/2021", "9/14/2021 1:05 PM", "14-09-2021", "14 Sep 2021", "14-SEPT-2021", "Sep 14, 2021",
        "14th September 2021", "20210914", "2021年9月14日", "２０２１-０９-１４", date(2021, 9, 14),
    ],
)  # fmt: skip
def test_a_day_as_people_type_it(text):
    assert days_read(text) == [date(2021, 9, 14)]


def test_a_year_or_a_month_stands_for_its_first_day():
    assert set(days_read(1974, 1974.0, "1974", "1974.0", "01/01/1974")) == {date(1974, 1, 1)}
    assert set(days_read("1974-06", "06/1974", "June 1974")) == {date(1974, 6, 1)}


def test_the_column_decides_between_day_first_and_month_first():
    assert days_read("03/04/2021", "14/09/2021", "31/31/2021")[0] == date(2021, 4, 3)
    assert days_read("03/04/2021", "9/14/2021")[0] == date(2021, 3, 4)
    given = days_read("03.04.2021", "14.09.2021", date_order="month_first")
    assert (given[0], "no date with the month first" in given[1]) == (date(2021, 3, 4), True)
    for cells in (["03.04.2021", "2021-09-14"], ["14/09/2021", "9/14/2021"]):
        fault = refusal_of("portfolio", dated(*cells))
        assert (fault.field, "row 1, column 'Built'" in fault.message) == ("date_order", True)


@pytest.mark.parametrize(
    "text", ["14/09/21", "Sep 21", "74", "44453", "2021-02-30", "2026-03-02", "1899-12-30", "soon"]
)
def test_a_bad_date_fails_its_row_alone(text):
    bad, good = days_read(text, "2026-02-28")
    assert (f"row 1: column 'Built' holds '{text}'" in bad, good) == (True, date(2026, 2, 28))


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"as_of": None}, "as_of"),
        ({"as_of": "01/03/2026"}, "as_of"),
        ({"template": YEARLY | {"time_unit": "day"}}, "template.time_unit"),
        ({"template": YEARLY | {"time_unit": None}, "mapping": None}, "as_of"),
    ],
)
def test_dates_need_a_day_and_a_unit(changes, field):
    assert refusal_of("portfolio", dated("2020", **changes)).field == field


def test_a_row_has_its_judged_number_its_verdict_and_its_date():
    assets = [{"id": "late", "target.pf": 0.05}, {"id": "soon", "target.pf": 0.025, "horizon": 4}]
    assets += [{"id": "never", "target.pf": 0.09}, {"id": "bad", "horizon": -1}]
    request = {"query": "hazard", "template": YEARLY, "assets": assets, "as_of": str(AS_OF)}
    answer = ask("portfolio", request, rank_by="target_time")
    soon, late, never, bad = answer.assets
    assert (soon.target_time, soon.target_date, late.target_date) == (3, date(2029, 2, 28), date(2032, 2, 29))
    assert (never.worst_pf, never.verdict, late.verdict) == (pytest.approx(1 - 0.99**9), "met", "missed")
    assert (bad.error_code, bad.error_field, answer.as_of) == ("invalid_request", "horizon", AS_OF)
    assert "horizons_differ" in codes(ask("portfolio", request)) - codes(answer)


def test_an_overdue_asset_leads_and_is_a_breach_on_the_sheet():
    assets = [{"id": "new", "age": 0.5}, {"id": "late", "age": 15}, {"id": "latest", "age": 17, "verdict": "mine"}]
    request = {"query": "inspection-plan", "template": JOINT, "assets": assets, "rank_by": "next_inspection"}
    answer = ask("portfolio", request, as_of=str(AS_OF))
    latest, late, new = answer.assets
    assert (latest.id, late.id, new.overdue_by) == ("latest", "late", None)
    assert (latest.overdue_by, late.overdue_by) == (17 - latest.due_age, pytest.approx(15 - latest.due_age, abs=0.1))
    assert (late.planned_times[0], late.next_inspection_date, late.verdict) == (0, AS_OF, "missed")
    report = QUERIES["portfolio"].report(request, answer)
    assert (
        "breached by 2 assets. Inspection is overdue for 2 assets; longest for latest" in report.conclusion().sentence
    )
    later = ["worst_pf", "result.verdict", "planned_times", "due_age", "next_inspection_date"]
    assert report.main_table().columns[8:] == ["error", "verdict", *later]


@pytest.mark.parametrize(
    ("rank_by", "order"),
    [
        ("pf", "none, tie, doomed, soon, planned, late, later, safe, error"),
        ("target_time", "later, late, doomed, none, tie, soon, planned, safe, error"),
        ("next_inspection", "later, late, soon, doomed, tie, planned, none, safe, error"),
    ],
)
def test_the_order_of_urgency(rank_by, order):
    overdue = {"next_inspection": 0, "warnings": [Caution(code="inspection_overdue", message="")]}
    rows = {
        "error": {"error": "no pf"},
        "safe": {"pf": 0.001},
        "late": {"pf": 0.02, "overdue_by": 1, **overdue},
        "later": {"pf": 0.01, "overdue_by": 3, **overdue},
        "planned": {"pf": 0.03, "next_inspection": 5},
        "tie": {"pf": 0.06, "next_inspection": 5},
        "soon": {"pf": 0.04, "next_inspection": 1},
        "doomed": {"pf": 0.05, "target_time": 2},
        "none": {"pf": 0.07},
    }
    assets = [AssetResult(id=name, row=row, extra={}, **own) for row, (name, own) in enumerate(rows.items(), 1)]
    answer = merge([Assessment(assets=assets, methods=[], notes=[], heading=RegisterSummary(rank_by=rank_by))])
    assert ", ".join(asset.id for asset in answer.assets) == order
