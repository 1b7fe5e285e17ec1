"""The page's view for a register: from the owner's file to the ranking, an asset's sheet and the workbook."""

import io
import json

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support.browser import BAD_GATEWAY, choose_register, downloaded, map_inputs, step, texts, use_template
from tests.support.manual import ROOT
from tests.support.reports import MEMBER
from tests.support.service import eventually

BRIDGES = """\
Bridges of the county;;;;
No.;Name;Rating (t);Deck;Status
B-1;Mill Lane;55,0;good;open
<img src=x>;<b>Quarry</b>;50,0;poor;open
B-3;Ford End;tbc;good;open
B-4;Old Ferry;20,0;poor;closed
B-5;North Ring;60,0;good;open
"""
"""Against `MEMBER`'s load, a mean strength of 2 × rating × deck gives the indices 4, 2 and 5."""
JOINTS = "id,installed\nnew,01/06/2025\nold,01/06/2006\n"
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def map_the_bridges(page):
    use_template(page, "hazard", MEMBER | {"target": {"beta": 3}})
    page.get_by_label("Column of the id").select_option("No.")
    map_inputs(page, {"resistance.mean": "2 * `Rating (t)` * deck(Deck)"})
    page.get_by_text("Look-ups: a value").click()
    page.get_by_role("button", name="Add a look-up").press("Enter")
    page.keyboard.type("deck")
    page.get_by_label("Codes and their values").fill("good = 1\npoor\t.9")
    page.get_by_text("Rows to leave out").click()
    page.get_by_role("button", name="Add a rule").click()
    page.get_by_label("Rule", exact=True).select_option("skip")
    page.get_by_label("Codes", exact=True).fill("closed")
    page.get_by_label("Column", exact=True).select_option("Status")


def job_of(*assets, status="succeeded"):
    """As release 0.1.0 stored it."""
    row = {"beta": 3.0, "pf": 1e-3, "target_time": None, "next_inspection": None, "warnings": [], "error": None}
    result = {"assets": [row | asset for asset in assets], "warnings": []}
    moment = "2026-03-01T12:00:00Z"
    finished = moment if status == "succeeded" else None
    job = {"id": "j", "query": "portfolio", "status": status, "progress": 0.4, "error": None, "result": result}
    return job | {"created_at": moment, "started_at": moment, "finished_at": finished}


def test_a_dropped_file_becomes_a_ranking_a_sheet_and_a_workbook(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.fill("#key", "a-key")
    page.evaluate(DROP, ["county.csv", BRIDGES])
    expect(page.locator("#reading-summary")).to_have_text("5 rows of 5 columns, under the headers in row 2.")
    expect(page.locator("[name=delimiter] :checked")).to_have_text("semicolon (found)")
    assert texts(page, "#file-step td.name") == ["No.", "Name", "Rating (t)", "Deck", "Status"]
    map_the_bridges(page)

    step(page, "Preview")
    expect(page.locator("#preview-step .tile")).to_have_text(["3 sound", "1 in error", "1 left out by your rules"])
    expect(page.get_by_role("row").filter(has_text="B-3")).to_contain_text("'tbc'")
    assert texts(page, "[data-label=Least], [data-label=Greatest]") == ["90", "120"]
    assert texts(page, ".common li")[:2] == ["resistance.type normal", "resistance.std 8"]
    page.get_by_role("button", name="Run 3 assets").click()
    page.wait_for_url("**job=*")
    with page.expect_request("**/jobs/*") as poll:
        page.reload()
    assert poll.value.headers["authorization"] == "Bearer a-key"

    expect(page.locator(".ranking td.name a")).to_have_text(["<img src=x>", "B-1", "B-5"])
    assert texts(page, ".ranking [data-label=β]") == ["2.00", "4.00", "5.00", "–"]
    assert texts(page, ".ranking .badge") == ["Target missed", "Target met", "Target met", "In error"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    workbook = downloaded(page, "Download the workbook")
    assert "county" in workbook.suggested_filename
    header, *rows = openpyxl.load_workbook(io.BytesIO(workbook.path().read_bytes())).worksheets[0].values
    assert [row[header.index("rank")] for row in rows] == [2, 1, None, 3]

    page.get_by_role("link", name="<img src=x>").press("Enter")
    expect(page.locator("#verdict")).to_contain_text("β = 2.00")
    expect(page.locator(".paper h1")).to_have_text("<img src=x>")
    assert page.locator("img, b").count() == 0
    page.go_back()
    expect(page.get_by_role("link", name="<img src=x>")).to_be_focused()


def test_an_overdue_asset_stands_out_and_leads(page):
    choose_register(page, "joints.csv", JOINTS.encode())
    use_template(page, "inspection-plan", json.loads((ROOT / "examples/joint.json").read_text()) | {"horizon": 2})
    map_inputs(page, {"age": "years_since(installed)"})
    page.get_by_label("Assessed as of").fill("2026-06-01")
    page.get_by_label("Rank first").select_option("next_inspection")
    step(page, "Preview")
    page.get_by_role("alert").get_by_role("button", name="date_order").click()
    expect(page.get_by_label("Order of dates")).to_be_focused()
    page.get_by_label("Order of dates").select_option("day_first")
    step(page, "Run")
    page.get_by_role("button", name="Run the register").click()
    expect(page.locator(".ranking td.name a")).to_have_text(["old", "new"])
    expect(page.locator("tr.overdue")).to_contain_text("years late")
    expect(page.locator("#ranking-step .lead")).to_contain_text("as of 2026-06-01")
    page.get_by_role("link", name="1 overdue").click()
    expect(page.locator(".ranking td.name a")).to_have_text(["old"])


def test_many_rows_in_error_do_not_bury_the_rest_of_the_preview(page):
    choose_register(page, "register.csv", b"id,load.mean\nsound,2000\n" + b"".join(b"%d,tbc\n" % n for n in range(150)))
    step(page, "Preview")
    expect(page.locator("[data-label=Cause]:visible")).to_have_count(10)
    page.get_by_text("90 more").click()
    expect(page.locator("[data-label=Cause]:visible")).to_have_count(100)


def test_a_wrong_guess_is_corrected(page):
    choose_register(page, "mosty.csv", "id,Название\n1,Мост\n".encode("windows-1251"))
    page.get_by_label("Encoding").select_option("windows-1251")
    expect(page.locator("#file-step td.name")).to_have_text(["id", "Название"])

    book, file = openpyxl.Workbook(), io.BytesIO()
    for sheet, header in ((book.active, "north"), (book.create_sheet("South"), "south")):
        sheet.append(["id", header])
        sheet.append([1, 2])
    book.save(file)
    choose_register(page, "regions.xlsx", file.getvalue())
    expect(page.get_by_label("Encoding")).to_be_hidden()
    page.locator("[name=sheet]").select_option("South")
    expect(page.locator("#file-step td.name")).to_have_text(["id", "south"])


def test_a_file_that_was_saved_since_is_asked_for_again(page, tmp_path):
    (file := tmp_path / "county.csv").write_text(BRIDGES)
    page.get_by_role("link", name="A register", exact=True).click()
    page.set_input_files("#file", file)
    expect(page.get_by_role("link", name="Next: inputs")).to_be_visible()
    file.unlink()
    step(page, "Preview")
    expect(page.get_by_role("alert")).to_contain_text("it has been changed or moved")


@pytest.fixture
def queued(client):
    """A job that would take long: of the shared service, so it must not be left running."""
    assets = [{"id": number} for number in range(2000)]
    template = json.loads((ROOT / "examples/joint.json").read_text())
    body = {"query": "inspection-plan", "template": template, "assets": assets}
    job = client.post("/jobs", json={"query": "portfolio", "body": body}).json()["id"]
    yield job
    client.delete(f"/jobs/{job}")


def test_a_job_is_found_again_and_cancelled(page, client, queued):
    page.get_by_role("link", name="A register", exact=True).click()
    step(page, "Run")
    page.locator(f"a[href$='{queued}']").click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Cancelled.")).to_be_visible()
    eventually(lambda: client.get(f"/jobs/{queued}").json()["status"] == "cancelled")


def test_a_large_ranking_is_shown_by_the_page_after_a_proxy_s_failure(page, service):
    assets = [{"id": f"B-{row}", "row": row, "extra": {"road": f"A{row % 1000}/"}} for row in range(1, 20_001)]
    answers = iter([{"json": job_of(status="running")}, BAD_GATEWAY, {"json": job_of(*assets)}])
    page.route("**/jobs/j*", lambda route: route.fulfill(**next(answers)))
    page.goto(f"{service.url}/#step=run&job=j")
    expect(page.locator(".pager span")).to_have_text("1 to 50 of 20,000")
    assert page.locator(".ranking tbody tr").count() == 50
    assert texts(page, ".ranking th") == ["Rank", "Asset", "pf", "β", "Notes"]
    page.get_by_role("button", name="Next").click()
    expect(page.locator(".ranking td.rank").first).to_have_text("51")
    page.get_by_label("Find an asset").fill("a999/")
    expect(page.locator(".pager span")).to_have_text("1 to 20 of 20")
    expect(page.locator(".ranking td.rank").last).to_have_text("19,999")
