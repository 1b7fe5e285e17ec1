"""One headless Chromium, and one tab in it, for all the tests of the page and the sheets."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
DESK = {"width": 1280, "height": 800}
PATIENCE_MS = 60_000
"""For a busy machine; it measures nothing."""

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="package")
def tab():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page(viewport=DESK)
        tab.set_default_timeout(PATIENCE_MS)
        yield tab


@pytest.fixture
def page(tab, service):
    """The page at `/`, as on a first visit. It must raise no error and call no other address."""
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda message: "Content Security Policy" in message.text and faults.append(message.text),
        "request": lambda request: "//127.0.0.1:" in request.url or faults.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size(DESK)
    tab.goto(service.url)
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    tab.unroute_all(behavior="ignoreErrors")
    tab.evaluate("localStorage.clear(), sessionStorage.clear()")
    assert not faults
