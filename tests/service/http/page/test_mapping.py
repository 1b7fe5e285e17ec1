"""The mapping's form: what it saves and opens, and how it leads to a fault."""

import json

from playwright.sync_api import expect

from tests.support.browser import choose_register, downloaded, map_inputs, step, texts, use_template
from tests.support.manual import ROOT
from tests.support.reports import MEMBER

AWKWARD = {
    "id": ["State", "Number\nof bridge"],
    "only": {"Kind": ["1", "a, b", "", ' "x" ']},
    "skip": {"<b>Status": ["K"]},
    "blank": {"Rebuilt": ["0", "N"]},
    "where": "`Span (m)` > 6",
    "lookups": {"grade": {">=5": 1, "a = b": 0.5, "*": "7", "G": "gumbel", "J": {"type": "normal", "mean": 1}}},
    "columns": {"resistance.mean": "grade(Deck)", "ageing.rate": "Loss / 100"},
    "optional": ["ageing.rate"],
    "keep": ["Name"],
}


def open_mapping(page, content):
    with page.expect_file_chooser() as chooser:
        page.locator("#mapping").get_by_role("button", name="Open…").click()
    chooser.value.set_files({"name": "mine.json", "mimeType": "application/json", "buffer": content})


def saved_mapping(page):
    return json.loads(downloaded(page, "Save", page.locator("#mapping")).path().read_text())


def test_a_mapping_is_saved_as_it_was_opened_and_outlasts_a_reload(page, service):
    page.goto(f"{service.url}/#step=inputs")
    open_mapping(page, json.dumps(AWKWARD).encode("utf-16"))
    expect(page.get_by_label("ageing.rate")).to_have_value("Loss / 100")
    page.reload()
    assert saved_mapping(page) == AWKWARD

    for content, message in [
        (MEMBER, "Is it a template?"),
        (AWKWARD | {"only": {"Kind": "1"}, "skipp": {}}, "skipp is no field of a mapping"),
    ]:
        open_mapping(page, json.dumps(content).encode())
        expect(page.get_by_role("alert")).to_contain_text(message)
    page.get_by_role("button", name="Clear").click()
    expect(page.get_by_label("ageing.rate")).to_have_value("")
    page.get_by_role("button", name="Undo").click()
    assert saved_mapping(page) == AWKWARD


def test_the_example_register_is_previewed_as_the_route_does_it(page, client):
    register, template, mapping = (
        (ROOT / f"examples/inventory{end}").read_bytes() for end in (".txt", "-template.json", "-mapping.json")
    )
    files = {"file": register, "template": template, "mapping": mapping}
    preview = client.post("/portfolio/preview", data={"query": "hazard"}, files=files).json()
    choose_register(page, "inventory.txt", register)
    use_template(page, "hazard", json.loads(template))
    open_mapping(page, mapping)
    expect(page.get_by_label("resistance.mean")).not_to_have_value("")
    step(page, "Preview")
    expect(page.locator("#preview-step .tile strong")).to_have_text([str(count) for count in preview["rows"].values()])
    shown = dict(zip(texts(page, "[data-label=Input]"), map(float, texts(page, "[data-label=Least]")), strict=True))
    assert shown == {each["path"]: float(f"{each['min']:.6g}") for each in preview["values"]}


def test_headers_that_are_paths_are_mapped_to_them(page):
    choose_register(page, "register.csv", b"ID,Str.No,resistance.mean\nB-1,7,100\n")
    step(page, "Inputs")
    formulas = {"resistance.mean": "`resistance.mean`"}
    assert saved_mapping(page) == {"id": "ID", "columns": formulas, "optional": list(formulas), "keep": ["Str.No"]}


def test_a_formula_is_completed_from_the_headers(page):
    choose_register(page, "register.csv", b"id,Span (m)\nB-1,7\n")
    step(page, "Inputs")
    field = page.get_by_label("load.mean")
    expect(page.locator("[data-meaning='load.cov']")).to_contain_text("coefficient of variation")
    for typed, offer in [("", "`Span (m)`"), ("2 * sp", "2 * `Span (m)`"), ("id + `Span (", "id + `Span (m)`")]:
        field.fill(typed)
        expect(page.locator("#formula-offers option").last).to_have_attribute("value", offer)
    field.fill("span (m)")
    field.press("Tab")
    expect(field).to_have_value("`Span (m)`")


def test_each_fault_leads_to_its_control(page):
    def follow(field):
        step(page, "Preview")
        page.get_by_role("alert").get_by_role("button", name=field, exact=True).click()

    choose_register(page, "register.csv", b"id,Rating\nB-1,100\n")
    use_template(page, "hazard", MEMBER | {"horizn": 5})
    follow("mapping.columns")
    expect(page.get_by_label("resistance.mean")).to_be_focused()
    map_inputs(page, {"resistance.mean": "Rating", "load.mean": "Ratng / 2"})
    follow("mapping.columns.load.mean")
    expect(page.get_by_label("load.mean")).to_be_focused()
    map_inputs(page, {"load.mean": "60"})
    follow("template.horizn")
    expect(page.locator("mark")).to_have_text('"horizn"')
    expect(page.locator("mark")).to_be_in_viewport()
