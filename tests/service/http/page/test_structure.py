"""The page's view for one structure: the request, its faults and its sheet."""

import io
import json
import re
import subprocess

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.browser import downloaded, run
from tests.support.reports import MEMBER
from withstand.queries import QUERIES

SELECTED = "field => field.value.slice(field.selectionStart, field.selectionEnd)"


def pick(page, query):
    page.locator("#structure").get_by_label("Question").select_option(query)


def marked_line(page):
    """Counted from 1, by where the mark is drawn over the field: its lines are 20 px high."""
    return (page.locator("mark").bounding_box()["y"] - page.locator("#request-text").bounding_box()["y"] - 8) // 20 + 1


def test_an_edited_request_gives_its_sheet_and_its_files(page):
    run(page, MEMBER)
    expect(page.locator("#verdict")).to_contain_text("β = 3.00")  # 30/√(8² + 6²)
    table = downloaded(page, "CSV")
    assert table.suggested_filename == "hazard.csv"
    assert pd.read_csv(table.path())["beta"].tolist() == pytest.approx([3])
    assert json.loads(downloaded(page, "JSON").path().read_text())["beta"] == pytest.approx(3)
    page.fill("#request-text", "{}")
    expect(page.locator("#structure .stale")).to_be_visible()


def test_it_offers_every_query_of_the_table(page):
    for query in QUERIES.values():
        pick(page, query.name)
        assert page.inner_text("#route") == f"POST /{query.name}"
        assert json.loads(page.input_value("#request-text")) == next(iter(query.examples.values()))


def test_what_was_typed_is_kept(page):
    example = page.input_value("#request-text")
    page.fill("#request-text", "half a request")
    pick(page, "system")
    page.reload()
    assert page.inner_text("#route") == "POST /system"
    pick(page, "hazard")
    expect(page.locator("#request-text")).to_have_value("half a request")
    page.get_by_role("button", name="Reset").click()
    expect(page.locator("#request-text")).to_have_value(example)
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#request-text")).to_have_value("half a request")


def test_back_returns_to_one_state(page):
    pick(page, "residual")
    pick(page, "system")
    page.route("**/docs", lambda route: route.fulfill(body="The reference"))
    page.get_by_role("link", name="API reference").click()
    page.wait_for_url("**/docs")
    page.go_back()
    expect(page.locator("#route")).to_have_text("POST /system")
    page.go_back()
    expect(page.locator("#structure").get_by_label("Question")).to_have_value("residual")
    page.press("#request-text", "Control+Enter")
    expect(page.locator("#verdict")).to_contain_text("A survivor's resistance")


def test_a_fault_is_marked_at_its_field(page):
    for changes, marked, line, message in [
        ({"load": {"type": "normal", "mean": 70, "std": -6}}, '"std"', 10, "load.std must be greater than 0"),
        ({"load": {"type": "normal", "std": 6}}, '"load"', 7, "load.mean is required"),
        ({"history": [50, "<img src=x>"]}, '"<img src=x>"', 15, "history.1"),
        ({"<b>horizn": 1}, '"<b>horizn"', 13, "<b>horizn unknown field"),
    ]:
        run(page, MEMBER | changes)
        expect(page.get_by_role("alert")).to_contain_text(message)
        expect(page.locator("mark")).to_have_text(marked)
        assert marked_line(page) == line
        assert page.locator("img, b").count() == 0


def test_broken_json_is_marked_where_the_service_stops_reading(page):
    for value, marked in [
        (".25", ".25"),
        ("year", "year"),
        ("'year'", "'year'"),
        ("−3", "−3"),
        ("[70,]", re.compile(r"^[,\]]$")),
    ]:
        run(page, f'{{"horizon": 1,\n\n "🌉": 0, "load": {value}}}')
        expect(page.get_by_role("alert")).to_contain_text("line 3")
        # Python blames either the comma that ends a list or the bracket after it, by its version.
        expect(page.locator("mark")).to_have_text(marked)
        assert marked_line(page) == 3


def test_each_fault_leads_to_its_place_in_a_long_request(page):
    run(page, MEMBER | {"horizn": 1, "history": [50] * 200, "targt": {"beta": 3}})
    expect(page.locator("mark")).to_have_count(2)
    page.fill("#request-text", page.input_value("#request-text").replace('"horizn": 1', '"step":\n\n1'))
    expect(page.locator("mark")).to_have_text('"targt"')
    page.get_by_role("button", name="targt").click()
    assert page.locator("#request-text").evaluate(SELECTED) == '"targt"'
    expect(page.locator("mark")).to_be_in_viewport(ratio=1)


def test_answers_and_faults_come_into_view_in_a_narrow_window(page):
    page.set_viewport_size({"width": 390, "height": 700})
    run(page, MEMBER | {"history": [50] * 200, "targt": 3})
    expect(page.get_by_role("alert")).to_be_in_viewport(ratio=0.99)
    expect(page.locator("mark")).to_be_in_viewport()
    run(page, MEMBER)
    expect(page.locator("#verdict")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_printing_gives_the_whole_sheet_alone(page):
    page.click("#run")
    expect(page.locator("#verdict")).to_be_visible()
    page.emulate_media(media="print")
    try:
        assert page.locator("body").first.bounding_box() == page.locator("#structure .paper").bounding_box()
        expect(page.locator("#request-text")).to_be_hidden()
        assert page.evaluate("document.documentElement.scrollHeight") >= page.locator("footer").bounding_box()["y"]
    finally:
        page.emulate_media(media="null")


def test_the_curl_command_gives_the_same_answer(page):
    pick(page, "beta")
    name = "it's $HOME `id`"
    body = {"variables": {"R": MEMBER["resistance"]}, "limit_states": {name: "R - 76"}, "system": "series"}
    page.fill("#request-text", json.dumps(body))
    command = page.text_content("#curl").replace("format=html", "format=csv") + " --noproxy 127.0.0.1"
    output = subprocess.run(["bash", "-c", command], capture_output=True, check=True).stdout
    row = pd.read_csv(io.BytesIO(output)).iloc[0]
    assert (row["name"], row["beta"]) == (name, pytest.approx(3, abs=0.02))
