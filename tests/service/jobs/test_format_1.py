"""Release 0.1.0 wrote `format_1.sqlite`. Every later release must take it over, so the file is never written again.

It holds three jobs of the key named `roads`: one finished, one queued, and a portfolio with one of two chunks done.
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.jobs import LIGHT, copied_alone
from tests.support.queries import ask
from tests.support.service import serving

STORED = Path(__file__).with_name("format_1.sqlite")


def test_a_database_of_the_first_release_is_served_and_its_work_is_finished(tmp_path):
    with closing(sqlite3.connect(shutil.copy(STORED, tmp_path / "withstand.sqlite"))) as connection:
        before = connection.execute("SELECT id, status FROM withstand_jobs ORDER BY number").fetchall()
        (result,) = connection.execute("SELECT content FROM withstand_documents WHERE name = 'result'").fetchone()
    (finished, queued, divided), statuses = zip(*before, strict=True)
    assert statuses == ("succeeded", "queued", "running")

    with serving(folder=tmp_path, api_keys="roads:a-new-key", job_retention_days=100_000) as service:
        client = service.client
        client.headers["Authorization"] = "Bearer a-new-key"
        assert client.get(f"/jobs/{finished}/result").content == result
        for format in ("csv", "html"):
            assert client.get(f"/jobs/{finished}/result", params={"format": format}).status_code == 200
        assert client.get(f"/jobs/{finished}/request").json() == {"query": "hazard", "body": LIGHT}
        assert [job["id"] for job in client.get("/jobs?idempotency_key=finished").json()["jobs"]] == [finished]
        again = client.post("/jobs", json={"query": "hazard", "body": LIGHT}, headers={"Idempotency-Key": "finished"})
        assert again.json()["id"] == finished
        answer, ranking = (client.get(f"/jobs/{job}?wait=100").json()["result"] for job in (queued, divided))

    assert copied_alone(tmp_path / "withstand.sqlite") == ["succeeded"] * 3
    assert answer["pf"] == ask("hazard", LIGHT, horizon=10).pf
    assert [asset["id"] for asset in ranking["assets"]] == ["B-90", "B-100", "B-110", "B-120"]
    for asset in ranking["assets"]:
        resistance = LIGHT["resistance"] | {"mean": int(asset["id"].removeprefix("B-"))}
        assert asset["pf"] == pytest.approx(ask("hazard", LIGHT, resistance=resistance).pf, rel=2e-6)
