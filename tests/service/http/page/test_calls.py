"""The page's calls: with keys, through a proxy that fails, and for work that takes long."""

import re

from playwright.sync_api import expect

from tests.support.browser import BAD_GATEWAY, TOO_HEAVY, run
from tests.support.reports import MEMBER
from tests.support.service import eventually, problem_of

ROUTE = "**/hazard?format=*"
ENDLESS = {
    "variables": {"R": MEMBER["resistance"]},
    "limit_state": " + ".join(["sin(R)"] * 50) + " + R",
    "method": "monte_carlo",
    "max_samples": 10**8,
}


def test_a_key_that_cannot_work_is_blamed_on_its_field(page, guarded):
    page.goto(guarded.url)
    run(page, MEMBER | {"horizon": 0})
    expect(page.get_by_role("alert")).to_contain_text("This service needs a key. Paste yours into the Key field")
    expect(page.locator("#key")).to_be_focused()
    for key, message in [
        ("“roads-secret”", "The Key field holds the character “"),
        ("roads-\u200bsecret", "The Key field holds an invisible character (U+200B)"),
        ("rails-secret", "does not know the key in the Key field"),
        (" Bearer roads-secret ", "horizon must be"),
    ]:
        page.fill("#key", key)
        page.press("#key", "Enter")
        expect(page.get_by_role("alert")).to_contain_text(message)
    assert "Bearer $WITHSTAND_KEY" in page.text_content("#curl")
    assert "roads-secret" not in page.content() + page.url + page.evaluate("JSON.stringify(localStorage)")


def test_only_the_page_s_own_files_are_open(guarded):
    keyless = {"Authorization": ""}
    folder = re.search(r"(/page/\w+)/main.js", guarded.client.get("/").text)[1]
    script = guarded.client.get(f"{folder}/main.js", headers=keyless)
    assert script.headers["content-type"].startswith("text/javascript")
    for path in (f"{folder}/%2e%2e/playground.py", "/page/of-another-release/main.js"):
        problem_of(guarded.client.get(path, headers=keyless), 404, "not_found")


def test_a_proxy_s_failure_is_told_plainly_and_can_be_tried_again(page):
    for proxy, message in [
        (lambda route: route.fulfill(**BAD_GATEWAY), "such as a proxy, answered “502 Bad Gateway”"),
        (lambda route: route.fulfill(content_type="text/html", body="<h1>Sign in</h1>"), "with a page of its own"),
        (lambda route: route.abort(), "The service did not answer"),
    ]:
        page.route(ROUTE, proxy, times=1)
        run(page, MEMBER | {"horizon": 0})
        expect(page.get_by_role("alert")).to_contain_text(message)
    page.get_by_role("button", name="Try again").click()
    expect(page.get_by_role("alert")).to_contain_text("horizon must be")


def test_what_the_route_is_slow_to_answer_goes_on_as_a_job(page):
    page.route(ROUTE, lambda route: None)
    run(page, MEMBER)
    expect(page.locator("#verdict")).to_contain_text("β = 3.00")


def test_long_work_shows_progress_outlasts_a_reload_and_can_be_cancelled(page, client):
    page.route("**/beta?format=html", lambda route: route.fulfill(**TOO_HEAVY))
    page.locator("#structure").get_by_label("Question").select_option("beta")
    with page.expect_response("**/jobs") as submitted:
        run(page, ENDLESS)
    job = submitted.value.headers["location"]
    try:
        expect(page.locator(".progress")).to_contain_text("%")
        page.reload()
        expect(page.locator(".progress")).to_contain_text("%")
        page.get_by_role("button", name="Cancel").click()
        expect(page.get_by_text("Cancelled.")).to_be_visible()
        eventually(lambda: client.get(job).json()["status"] == "cancelled")
    finally:
        client.delete(job)
