"""A new query is its own code and one row of the table."""

import json
import os
import subprocess
import sys

from tests.support.manual import ROOT
from tests.support.service import WITHSTAND, serving
from tests.support.toy import FloodReport

ROW = """
from withstand.queries import QUERIES, Query
QUERIES["flood"] = Query("flood", "How likely a flood is", ("tests.support.toy:FloodReport",))
"""


def test_one_row_gives_a_query_all_that_the_others_have(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(ROW)  # adds the row in every process
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, (tmp_path, ROOT))))
    ((title, body),) = FloodReport.examples.items()
    with serving("--workers", "1") as service:
        client = service.client
        assert client.post("/flood", json=body).json()["pf"] == 0.75
        assert client.post("/flood?format=csv", json=body).text.split() == ["\ufefftime,pf", "1.0,0.5", "2.0,0.75"]
        assert "years of waiting" in client.post("/flood?format=svg", json=body).text
        job = client.post("/jobs", json={"query": "flood", "body": body}).headers["location"]
        assert client.get(job, params={"wait": 100}).json()["result"]["pf"] == 0.75
        sheet = client.get(f"{job}/result?format=html").text
        assert all(words in sheet for words in ("Chance of a flood", "The years are independent.", "pf = 0.75"))
        register = {"query": "flood", "template": body, "assets": [{"id": "levee", "period": 4}]}
        assert client.post("/portfolio", json=register).json()["assets"][0]["pf"] == 7 / 16
        assert "/flood" in client.get("/openapi.json").json()["paths"]
        assert title in client.get("/").text
    ran = subprocess.run([WITHSTAND, "run", "flood", "-"], input=json.dumps(body), capture_output=True, text=True)
    assert json.loads(ran.stdout)["pf"] == 0.75


def test_asking_one_query_imports_one_topic():
    code = "import sys, withstand; withstand.system; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    topics = {f"withstand.{name}" for name in ("frame", "limit_state", "load_history", "load_sharing", "studies")}
    assert topics & set(modules) == {"withstand.load_sharing"}
