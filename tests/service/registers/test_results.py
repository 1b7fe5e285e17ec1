"""A ranking written as a stream of JSON, and as a workbook that openpyxl reads."""

import datetime
import io
import json
import re

import openpyxl
import pytest
from scipy import stats

from tests.service.registers.files import HEADER, MAPPING, TEMPLATE, read, sheets
from withstand.queries import QUERIES
from withstand.studies.assets import assess
from withstand_service.registers import results
from withstand_service.render import render, render_ranking
from withstand_service.settings import DEFAULT_SETTINGS

PORTFOLIO = QUERIES["portfolio"]


def book_of(body):
    answer = PORTFOLIO.solve(body).model_dump_json().encode()
    return openpyxl.load_workbook(io.BytesIO(render_ranking(body, lambda: [answer], "xlsx", DEFAULT_SETTINGS).content))


def test_the_stream_is_the_answer_however_it_is_cut(monkeypatch):
    monkeypatch.setattr(results, "_BAND", 3)
    assets = [{"id": row, "resistance.mean": 700 + row * 7 % 5 or None, '"assets":[': "]\n橋,"} for row in range(8)]
    request = PORTFOLIO.parse(body := {"query": "beta", "template": TEMPLATE, "assets": assets})
    whole, answer = b"".join(results.ranked_json(map(assess, request.register.chunks(3)))), PORTFOLIO.solve(request)
    assert whole == answer.model_dump_json().encode()
    head, entries = results.read_ranking(whole[at : at + 1] for at in range(len(whole)))
    assert head | {"assets": list(entries)} == json.loads(whole)
    assert render_ranking(body, lambda: [whole], "csv", DEFAULT_SETTINGS) == render("portfolio", body, answer, "csv")


def test_the_workbook_has_the_callers_rows_and_columns_and_then_the_results():
    file = (
        'Site;Name;Capacity;pf;Code\n12;=1+1;900,5;1,5;007\n13;<r>a&b</r>;tbc;http://a.example;\n14;"a\tb";700;;'
        + "1" * 17
    )
    book = book_of(read(file, mapping=MAPPING | {"keep": []}))
    header, first, bad, last = book.worksheets[0].values
    assert header == (
        *HEADER, "pf", "Code",
        "rank", "result.pf", "beta", "relative_error", "target_time", "next_inspection", "warnings", "error",
    )  # fmt: skip
    assert first[:7] == (
        "12",
        "=1+1",
        900.5,
        1.5,
        "007",
        2,
        pytest.approx(stats.norm.sf(400.5 / (90.05**2 + 8100) ** 0.5)),
    )
    assert (bad[1].strip(), bad[5:7], "'tbc'" in bad[-1]) == ("<r>a&b</r>", (None, None), True)
    assert (last[1], last[4], last[5]) == ("a\tb", "1" * 17, 1)
    assert not any(cell.data_type == "f" or cell.hyperlink for row in book.worksheets[0] for cell in row)
    about = dict(book.worksheets[1].values)
    assert (about["query"], json.loads(about["template"]), "warning: rows_in_error" in about) == (
        "beta",
        TEMPLATE,
        True,
    )


def test_the_later_columns_come_only_where_a_row_has_a_value():
    template = TEMPLATE | {"time_unit": "year", "horizon": 3, "target": {"beta": 6}}
    file = sheets(North=[HEADER, ["a", "x", 900]], South=[["capacity", "Site", "Owner"], [1.234, 7, "y"]])
    body = read(file, template=template, mapping=MAPPING, sheet="*", as_of="2026-03-01")
    header, north, south = book_of(body).worksheets[0].values
    assert (header[:4], header[12:]) == ((*HEADER, "Owner"), ("sheet", "worst_pf", "verdict", "target_date"))
    assert (south[:5], north[12], north[14:]) == (
        ("7", None, 1.234, "y", 1),
        "North",
        ("missed", datetime.datetime(2027, 3, 1)),
    )


def test_a_register_with_no_mapping_keeps_its_own_headers():
    header, row = book_of(read("ID;note;History;Load.Mean\n1;1,234;[100];400\n")).worksheets[0].values
    assert (header[:4], row[:4]) == (("ID", "note", "History", "Load.Mean"), ("1", "1,234", "[100]", 400))


def test_a_result_of_release_0_1_0_shows_no_value_for_what_it_lacks():
    body = {"query": "beta", "template": TEMPLATE, "assets": [{"id": "a", "load.mean": 1}], "source": {"rows": [2]}}
    row = {"id": "a", "row": 2, "pf": 0.5, "beta": 0, "relative_error": 0, "target_time": 1, "next_inspection": None}
    asset = row | {"warnings": [], "extra": {}, "error": None}
    answer = {"version": "0.1.0", "accuracy": {"method": "", "relative_error": 0}, "warnings": [], "assets": [asset]}
    stored = [json.dumps(answer, separators=(",", ":")).encode()]
    table, book = (render_ranking(body, lambda: stored, form, DEFAULT_SETTINGS).content for form in ("csv", "xlsx"))
    assert table.decode("utf-8-sig").split() == [",".join([*row, "warnings", "error"]), "a,2,0.5,0.0,0.0,1.0,,,"]
    assert list(openpyxl.load_workbook(io.BytesIO(book)).active.values)[1] == (
        "a",
        1,
        1,
        0.5,
        0,
        0,
        1,
        None,
        None,
        None,
    )


def test_a_sheet_lists_a_mappings_formulas_and_look_ups():
    mapping = {
        "id": "Site",
        "lookups": {"grade": {"7": 900, "*": 800.5}},
        "columns": {"resistance.mean": "grade(Cond)"},
    }
    body = read("Site,Cond\na,7\n", mapping=mapping)
    sheet = render("portfolio", body, PORTFOLIO.solve(body), "html").content.decode()
    text = re.sub("<[^>]*>", "", sheet)
    assert ["mapping.columns.resistance.mean" in text, "7 → 900; * → 800.5" in text] == [True, True]
