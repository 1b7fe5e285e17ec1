"""The page at `/` and the sheets, in headless Chromium."""

import io
import json
import shutil
import subprocess

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.reports import AWKWARD, EXAMPLES, MEMBER, rendered
from tests.support.service import serving

KEY = "a-key-for-the-browser-tests"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

# Text in a plot that leaves the picture or lies on other text. The boxes are trimmed to about the letters' height.
CLASHES = """() => {
    const frame = document.querySelector("svg").getBoundingClientRect();
    const texts = [...document.querySelectorAll("svg text")].map((text) => {
        const { left, right, top, bottom, height } = text.getBoundingClientRect();
        const trim = Math.min(height / 5, 3);
        return { words: text.textContent, left, right, top: top + trim, bottom: bottom - trim };
    });
    const outside = (a) => a.left < frame.left || a.right > frame.right || a.top < frame.top || a.bottom > frame.bottom;
    const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    return texts.filter((a) => outside(a) || texts.some((b) => a !== b && meet(a, b))).map((a) => a.words);
}"""

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def tab(browser):
    return browser.new_page(viewport={"width": 1280, "height": 800})


@pytest.fixture
def page(tab, service):
    """The page at `/`, which must raise no error and call no other address."""
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda message: "Content Security Policy" in message.text and faults.append(message.text),
        "request": lambda request: "//127.0.0.1:" in request.url or faults.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.goto(service.url)
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not faults


def run(page, body):
    page.fill("#body", body if isinstance(body, str) else json.dumps(body, indent=2))
    page.click("#run")


def verdict(page):
    return page.frame_locator("#sheet").locator("#verdict")


def test_an_edited_request_gives_its_sheet_and_its_files(page):
    run(page, MEMBER)
    expect(verdict(page)).to_contain_text("β = 3.00")  # 30/√(8² + 6²)
    with page.expect_download() as download:
        page.click("[data-format=csv]")
    assert download.value.suggested_filename == "hazard.csv"
    assert pd.read_csv(download.value.path())["beta"].tolist() == pytest.approx([3])
    page.fill("#body", "{}")
    expect(page.locator("#stale")).to_be_visible()


def test_picking_an_example_changes_the_route(page):
    page.select_option("#example", page.locator("optgroup[label^='/residual'] option").first.get_attribute("value"))
    page.press("#body", "Control+Enter")
    expect(verdict(page)).to_contain_text("A survivor's resistance")


@pytest.mark.parametrize(
    ("changes", "marked", "line", "message"),
    [
        ({"load": {"type": "normal", "mean": 70, "std": -6}}, '"std"', 9, "load.std: must be greater than 0"),
        ({"load": {"type": "normal", "std": 6}}, '"load"', 6, "load.mean: is required"),
        ({"history": [50, "<img src=x>"]}, '"<img src=x>"', 14, "history.1"),
        ({"<b>horizn": 1}, '"<b>horizn"', 12, "<b>horizn: unknown field"),
    ],
)
def test_a_fault_is_shown_beside_its_field(page, changes, marked, line, message):
    run(page, MEMBER | changes)
    expect(page.locator(".fault")).to_contain_text(message)
    expect(page.locator("mark")).to_have_text(marked)
    top = page.locator("#body").bounding_box()["y"]
    assert (page.locator("mark").bounding_box()["y"] - top - 10) // 20 == line
    assert page.locator("img, b").count() == 0
    expect(page.locator("#answer")).to_be_hidden()


def test_broken_json_is_marked_where_it_breaks(page):
    run(page, '{"horizon": 1\n "load": 2}')
    expect(page.locator(".fault")).to_contain_text("line 2")


def test_the_curl_command_gives_the_same_sheet(page):
    page.select_option("#example", page.locator("optgroup[label^='/beta'] option").first.get_attribute("value"))
    name = "it's $HOME `id`"
    page.fill(
        "#body",
        json.dumps({"variables": {"R": MEMBER["resistance"]}, "limit_states": {name: "R - 76"}, "system": "series"}),
    )
    command = page.inner_text("#curl").replace("format=html", "format=csv") + " --noproxy 127.0.0.1"
    output = subprocess.run(["bash", "-c", command], capture_output=True, check=True).stdout
    row = pd.read_csv(io.BytesIO(output)).iloc[0]
    assert (row["name"], row["beta"]) == (name, pytest.approx(3, abs=0.02))


def test_it_works_with_a_key(page):
    with serving(api_keys=KEY, workers=0, max_computing=1) as service:
        page.goto(service.url)
        run(page, MEMBER)
        expect(page.locator("#problem")).to_contain_text("needs a key")
        page.fill("#key", KEY)
        page.click("#run")
        expect(verdict(page)).to_contain_text("β = 3.00")
        assert "Bearer $WITHSTAND_KEY" in page.inner_text("#curl")
        assert KEY not in page.content()


@pytest.mark.parametrize("name", [*EXAMPLES, *AWKWARD])
def test_a_sheet_fits_its_page_and_no_text_in_its_plot_clashes(tab, name):
    tab.goto("about:blank")
    tab.set_content(rendered(name, "html"))
    assert tab.evaluate(CLASHES) == []
    assert tab.evaluate("[...document.querySelectorAll('html, .folds')].every(e => e.scrollWidth <= e.clientWidth)")
