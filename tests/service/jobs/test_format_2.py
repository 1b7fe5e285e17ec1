"""Every later release must take over `format_2.sqlite`, so the file is never written again.

It holds three portfolios of the key named `roads`: one finished and one queued, whose documents are packed, and one
with a mapping and one of two chunks done. The queue is that of format 1, so the tasks are run by hand.
"""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.jobs import LIGHT
from tests.support.queries import ask
from withstand_service.jobs.database import Database
from withstand_service.jobs.packing import unpack
from withstand_service.jobs.records import RESULT
from withstand_service.jobs.store import JobStore
from withstand_service.jobs.worker.runner import Runner
from withstand_service.settings import Settings

STORED = Path(__file__).with_name("format_2.sqlite")


def test_a_database_with_packed_documents_is_read_and_its_work_is_finished(tmp_path):
    settings = Settings(database_url=f"sqlite:///{shutil.copy(STORED, tmp_path)}")
    with closing(JobStore(settings)) as store, closing(Database(settings.database_url)) as database:
        _, queued, divided = jobs = store.page("roads", 10, None).jobs[::-1]
        assert [job.status for job in jobs] == ["succeeded", "queued", "running"]
        for job, task in ((queued, 0), (divided, 2), (divided, 3)):
            Runner(settings, database, "a").perform(job.id, task)
        rankings = [json.loads(unpack(store.document(job, RESULT)))["assets"] for job in jobs]

    assert [ranking[0]["extra"] for ranking in rankings[:2]] == [{"note": "long " * 250_000}] * 2
    assert [asset["id"] for asset in rankings[2]] == ["B-90", "B-100", "B-110", "B-120"]
    for asset in (asset for ranking in rankings for asset in ranking):
        resistance = LIGHT["resistance"] | {"mean": int(asset["id"].removeprefix("B-"))}
        assert asset["pf"] == pytest.approx(ask("hazard", LIGHT, resistance=resistance).pf, rel=2e-6)
