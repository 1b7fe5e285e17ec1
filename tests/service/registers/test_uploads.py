"""A register sent to the running service and to the command, against the same assets sent as JSON."""

import hashlib
import io
import json
import subprocess
from unittest.mock import Mock

import httpx
import openpyxl
import pytest

from tests.service.registers.files import ASSETS, CLEAN, MAPPING, TEMPLATE, workbook
from tests.support.queries import ask
from tests.support.service import WITHSTAND, environment, problem_of, serving
from withstand.contract.refusal import Refusal
from withstand.queries import QUERIES
from withstand.studies.assets import merge
from withstand_service.cli import ranking
from withstand_service.cli.output import OutputFormat
from withstand_service.forms import order_from_form
from withstand_service.settings import DEFAULT_SETTINGS

FORM = {"query": "beta", "template": json.dumps(TEMPLATE)}


@pytest.fixture(scope="module")
def client():
    with serving(max_upload_bytes=100_000, max_computing=1) as service:
        yield service.client


@pytest.fixture(scope="module")
def expected():
    """The header takes line 1."""
    answer = ask("portfolio", {"query": "beta", "template": TEMPLATE, "assets": ASSETS}).model_dump(mode="json")
    return answer | {"assets": [asset | {"row": asset["row"] + 1} for asset in answer["assets"]]}


@pytest.mark.parametrize("file", [CLEAN.encode("utf-16"), workbook()], ids=["csv", "xlsx"])
def test_the_route_and_a_job_take_the_same_form(client, expected, file):
    if file.startswith(b"PK"):
        expected = expected | {"assets": [asset | {"sheet": "Sheet"} for asset in expected["assets"]]}
    assert client.post("/portfolio", data=FORM | {"sheet": ""}, files={"file": file}).json() == expected
    job = client.post("/jobs", data={"query": "beta"}, files={"file": file, "template": FORM["template"].encode()})
    assert (job.status_code, job.json()["query"]) == (202, "portfolio")
    assert client.get(job.headers["location"], params={"wait": 100}).json()["result"] == expected


def test_a_mapping_works_alike_on_the_route_as_a_job_and_in_the_command(client, tmp_path):
    file, form = b"Site,Capacity\na,900\nb,700\nc,\n", FORM | {"mapping": json.dumps(MAPPING), "title": "North"}
    answer = client.post("/portfolio", data=form, files={"file": file}).json()
    job = client.post("/jobs", data=form, files={"file": file}).headers["location"]
    again = client.post("/jobs", json=client.get(f"{job}/request").json()).headers["location"]
    assert [client.get(each, params={"wait": 100}).json()["result"] for each in (job, again)] == [answer] * 2
    book = client.get(f"{job}/result?format=xlsx")
    assert 'attachment; filename="North.xlsx"' in book.headers["content-disposition"]
    rows = [row[:3] for row in openpyxl.load_workbook(io.BytesIO(book.content)).active.values]
    assert rows == [("Site", "Capacity", "rank"), ("a", 900, 2), ("b", 700, 1), ("c", None, None)]
    options = {"query": "beta", "template": tmp_path / "template", "mapping": tmp_path / "mapping"}
    for name in ("template", "mapping"):
        options[name].write_text(form[name])
    preview = client.post("/portfolio/preview", data=form, files={"file": file}).json()
    for command, wanted in ((ranking.ranked, answer), (ranking.previewed, preview)):
        assert json.loads(b"".join(command(file, options, OutputFormat.json, DEFAULT_SETTINGS))) == wanted
    assert client.post("/portfolio/preview", files={"file": file}).json()["examples"] == preview["examples"]
    assert client.post("/beta?format=xlsx", json=TEMPLATE).json()["errors"][0]["field"] == "format"


def test_a_fit_takes_a_form_on_its_route_and_as_a_job(client):
    file, form = {"file": b"Core,MPa\na,30\nb,\nc,34\nd,38\n"}, {"column": "MPa", "template": '{"kind": "tests"}'}
    answer = client.post("/fit", data=form, files=file).json()
    assert (answer["n"], answer["distribution"]["median"]) == (3, pytest.approx((30 * 34 * 38) ** (1 / 3)))
    assert "cells_skipped" in [warning["code"] for warning in answer["warnings"]]
    job = client.post("/jobs", data=form | {"query": "fit"}, files=file).headers["location"]
    assert client.get(job, params={"wait": 100}).json()["result"] == answer


def test_a_retried_upload_has_the_fingerprint_of_format_1():
    content = httpx.Request("POST", "http://a", data=FORM, files={"file": CLEAN.encode()})
    order = order_from_form(Mock(settings=DEFAULT_SETTINGS), content.headers["content-type"], content.read())
    assets = [ASSETS[0], ASSETS[1] | {"resistance.mean": 980.0}]
    body = {
        "query": "beta",
        "template": TEMPLATE,
        "assets": assets,
        "source": {"rows": [2, 3], "unread": [], "notes": []},
    }
    assert order.fingerprint == hashlib.sha256(json.dumps(["portfolio", body], sort_keys=True).encode()).hexdigest()


def test_the_ranking_comes_back_as_csv(client):
    table = client.post("/portfolio?format=csv", data=FORM, files={"file": CLEAN.encode()}).text
    assert [line.split(",")[-1] for line in table.splitlines()] == ["name", "Quay", "Old Ford"]


@pytest.mark.parametrize("path", ["/portfolio", "/portfolio/preview", "/jobs"])
@pytest.mark.parametrize(
    ("fields", "files", "field"),
    [
        (FORM, [("register", CLEAN.encode())], "file"),
        (FORM, [("file", CLEAN.encode())] * 2, "file"),
        (FORM, [("file", b"id;load\na;1,234")], "decimal"),
        (FORM | {"decimals": ","}, [("file", CLEAN.encode())], "decimals"),
        (FORM | {"template": "{"}, [("file", CLEAN.encode())], "template"),
        (FORM | {"query": "hazard"}, [("file", CLEAN.encode())], "template.horizon"),
    ],
)
def test_a_refusal_names_the_field_of_the_form(client, path, fields, files, field):
    response = client.post(path, data=fields, files=files)
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, field)


def test_a_broken_or_oversized_form_is_refused(client):
    whole = client.build_request("POST", "/portfolio", data=FORM, files={"file": CLEAN.encode()})
    content, kind = whole.read(), whole.headers["content-type"]
    for body, content_type in ((content[:-60], kind), (content, "multipart/form-data"), (b"{}", kind)):
        problem_of(client.post("/portfolio", content=body, headers={"content-type": content_type}), 422, "invalid_form")
    problem_of(client.post("/jobs", data=FORM, files={"file": b"a" * 100_000}), 413, "too_large")


def test_the_command_takes_the_same_files(tmp_path, expected):
    (tmp_path / "register.csv").write_text(CLEAN)
    (tmp_path / "template.json").write_text(FORM["template"])
    command = [WITHSTAND, "run", "portfolio", "register.csv", "--query", "beta", "--template", "template.json"]
    assert json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment())) == expected


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [(CLEAN, {}, "needs --query and --template"), ("{}", {"rank_by": "pf"}, "not as options: --rank-by")],
)
def test_the_command_says_which_options_go_together(data, options, cause):
    with pytest.raises(Refusal, match=cause):
        ranking.ranked(data.encode(), options, OutputFormat.json, DEFAULT_SETTINGS)


def test_sharing_the_work_among_processes_changes_nothing(monkeypatch):
    monkeypatch.setattr(ranking, "_ALONE_SECONDS", -1)
    assets = [{"id": row, "resistance.mean": 700 + row % 7 if row % 5 else "n/a"} for row in range(120)]
    query, seen = QUERIES["portfolio"], []
    request = query.parse({"query": "beta", "template": TEMPLATE, "assets": assets})
    assert merge(ranking.assessed(request, 2, seen.append)) == query.solve(request)
    assert (seen == sorted(seen), seen[-1]) == (True, 1)
