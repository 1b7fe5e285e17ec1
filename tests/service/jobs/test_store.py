import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest
import sqlalchemy as sa

from tests.support.jobs import LIGHT
from withstand_service.jobs.database import Database
from withstand_service.jobs.outages import Unavailable
from withstand_service.jobs.pooled import order_of
from withstand_service.jobs.records import BODY
from withstand_service.jobs.schema import METADATA, documents, jobs
from withstand_service.jobs.store import Census, Filters, JobStore, KeyReused, NoSuchJob, QueueFull
from withstand_service.jobs.worker.maintenance import remove_old
from withstand_service.settings import Settings

ORDER = order_of("hazard", LIGHT)


def listed(store, owner, *wanted):
    """Every page, two jobs at a time."""
    pages = [store.page(owner, 2, None, *wanted)]
    while cursor := pages[-1].next_cursor:
        pages.append(store.page(owner, 2, int(cursor), *wanted))
    return [job.id for page in pages for job in page.jobs]


def test_a_body_keeps_its_text_and_the_order_of_its_keys(store):
    body = {"zz": 1, "a": {"橋": 1e-300, "b\0": 2**70}, "m": 0.1}
    stored = store.document(store.submit(order_of("beta", body), None), BODY)
    assert repr(json.loads(stored)) == repr(body)


def test_owners_reach_their_own_jobs_and_those_made_without_keys(store):
    made = [store.submit(ORDER, owner).id for owner in (None, "roads", "rail", "roads", None, "roads")]
    assert listed(store, "roads") == [made[place] for place in (5, 4, 3, 1, 0)]
    assert listed(store, None) == [made[4], made[0]]
    assert store.get(made[0], "rail").id == made[0]
    for stranger in ("rail", None):
        for action in (store.get, store.cancel, store.delete):
            with pytest.raises(NoSuchJob):
                action(made[1], stranger)
    assert store.get(made[1], "roads").status == "queued"


def test_an_idempotency_key_is_its_owners_for_as_long_as_the_job_is_kept(store):
    other = order_of("hazard", LIGHT | {"horizon": 6})
    first = store.submit(ORDER, "roads", "key")
    assert store.submit(other, "rail", "key").id != first.id
    with pytest.raises(KeyReused):
        store.submit(other, "roads", "key")
    store.delete(first.id, "roads")
    assert store.submit(other, "roads", "key").id != first.id


def test_filters_find_an_owners_jobs_page_by_page(store):
    def found(**wanted):
        return [made.index(job) for job in listed(store, "roads", Filters(**wanted))]

    sent = [("hazard", "roads"), ("beta", "roads"), ("hazard", None), ("hazard", "rail"), ("hazard", "roads")]
    made = [store.submit(order_of(query, LIGHT), owner, f"{place}é").id for place, (query, owner) in enumerate(sent)]
    store.cancel(made[4], "roads")
    assert (found(query="hazard"), found(status="queued")) == ([4, 2, 0], [2, 1, 0])
    assert found(query="hazard", status="queued") == [2, 0]
    assert [found(idempotency_key=key) for key in ("1é", "2é", "3é", "\0")] == [[1], [2], [], []]


def test_racing_submissions_respect_the_key_and_the_limit(database_url):
    def submit(store, key):
        try:
            return store.submit(ORDER, "roads", key).id
        except QueueFull:
            return None

    settings = Settings(database_url=database_url, max_queued_jobs=3)
    with closing(JobStore(settings)) as store, ThreadPoolExecutor(8) as threads:
        store.ping()
        (first,) = set(threads.map(submit, [store] * 8, ["same"] * 8))
        assert len(set(threads.map(submit, [store] * 8, [None] * 8)) - {None}) == 2
        assert submit(store, "same") == first  # a repeat is no new job, so a full queue does not refuse it
        store.cancel(first, "roads")
        assert submit(store, None)
        assert store.census() == Census(queued=3, cancelled=1, workers=0)


def test_only_jobs_that_finished_long_ago_are_removed(store, database):
    old, recent, waiting = (store.submit(ORDER, None).id for _ in range(3))
    for job in (old, recent):
        store.cancel(job, None)
    with database.transaction() as connection:
        connection.execute(jobs.update().values(created_at=jobs.c.created_at - 90 * 86_400))
        for job, days in ((old, 31), (recent, 29)):
            connection.execute(
                jobs.update().where(jobs.c.id == job).values(finished_at=jobs.c.finished_at - days * 86_400)
            )
    remove_old(database, retention_days=30)
    assert listed(store, None) == [waiting, recent]
    with database.transaction() as connection:
        assert set(connection.scalars(sa.select(documents.c.job_id))) == {waiting, recent}


def test_the_queue_forgets_withdrawn_tasks_after_a_while_and_keeps_the_rest(store, database, monkeypatch):
    def records():
        table = "workflow_status" if database.url.startswith("sqlite") else "dbos.workflow_status"
        database.forget_finished(10)
        with database.transaction() as connection:
            return sorted(connection.scalars(sa.text(f"SELECT status FROM {table}")))

    store.submit(ORDER, None)
    store.cancel(store.submit(ORDER, None).id, None)
    assert records() == ["CANCELLED", "ENQUEUED"]
    monkeypatch.setattr("withstand_service.jobs.database._LETTING_GO", timedelta(minutes=-1))
    assert records() == ["ENQUEUED"]


def test_a_store_opens_once_its_database_can_be_reached(tmp_path):
    with closing(JobStore(Settings.model_construct(database_url=f"sqlite:///{tmp_path}/later/jobs.sqlite"))) as store:
        with pytest.raises(Unavailable):
            store.ping()
        (tmp_path / "later").mkdir()
        assert store.submit(ORDER, None).status == "queued"


def test_a_store_starts_afresh_in_a_database_that_was_emptied(postgres):
    url = postgres.new_database()
    with closing(JobStore(Settings(database_url=url))) as store, closing(Database(url)) as database:
        store.ping()
        with database.transaction() as connection:
            METADATA.drop_all(connection)
        with pytest.raises(Unavailable):
            store.ping()
        assert store.submit(ORDER, None).status == "queued"
