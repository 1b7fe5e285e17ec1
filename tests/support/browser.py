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
