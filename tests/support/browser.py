"""What a user does on the page at `/`, and what a proxy or a busy service may answer it."""

import json

BAD_GATEWAY = {"status": 502, "content_type": "text/html", "body": "<html><h1>502 Bad Gateway</h1></html>"}
TOO_HEAVY = {"status": 422, "json": {"status": 422, "code": "too_heavy", "detail": "send it to /jobs", "errors": []}}


def run(page, body):
    page.fill("#request-text", body if isinstance(body, str) else json.dumps(body, indent=2))
    page.click("#run")


def downloaded(page, button, within=None):
    with page.expect_download() as download:
        (within or page).get_by_role("button", name=button, exact=True).click()
    return download.value


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def step(page, name):
    page.locator("#steps").get_by_role("link", name=name).click()


def choose_register(page, name, content):
    page.get_by_role("link", name="A register", exact=True).click()
    page.set_input_files("#file", {"name": name, "mimeType": "application/octet-stream", "buffer": content})
    page.locator("#file-step :is(table, .problem)").wait_for()


def use_template(page, query, template):
    step(page, "Inputs")
    page.locator("#register").get_by_label("Question").select_option(query)
    page.get_by_text("Edit the template").click()
    page.fill("#template-text", json.dumps(template, indent=2))


def map_inputs(page, formulas):
    for path, formula in formulas.items():
        page.get_by_label(path, exact=True).fill(formula)
