"""A portfolio that is divided among workers gives the answer of one that is not."""

import pytest
import sqlalchemy as sa

from tests.support.jobs import ENDLESS, LIGHT, register, slow, workers_of, working
from tests.support.queries import ask
from tests.support.service import eventually
from withstand.queries import QUERIES
from withstand_service.jobs.pooled import order_of
from withstand_service.jobs.records import BODY, RESULT
from withstand_service.jobs.schema import documents, tasks
from withstand_service.jobs.worker import ledger, portfolio
from withstand_service.jobs.worker.runner import Runner

AWKWARD = {
    "query": "hazard",
    "template": LIGHT | {"history": [50]},
    "assets": [
        {"id": "0042", "resistance.mean": 90, "district": "北"},
        {"id": 42, "resistance.mean": -1},
        {"id": 42.5, "history.0": 70.0, "built": 2**70},
        {"id": "0042", "resistance.mean": 90, "span": {"z": 1.0, "a": [None]}},
        {"id": "unread"},
        {"resistance.mean": None},
        {"id": "last", "load.cov": 0.4},
    ],
    "source": {"rows": [3, 4, 5, 8, 9, 10, 11], "unread": [{"row": 9, "cause": "is cut"}], "notes": ["a note"]},
}


@pytest.fixture
def divided(store, database, settings, monkeypatch):
    """Stores a portfolio, and runs the task that divides it."""

    def divide(body, size):
        job = store.submit(order_of("portfolio", body), None)
        monkeypatch.setattr(portfolio, "chunk_size", lambda request: size)
        Runner(settings, database, "a").perform(job.id, 0)
        return job

    return divide


def rows_of(database, selection):
    with database.transaction() as connection:
        return connection.execute(selection).all()


def test_chunks_in_any_order_give_the_routes_answer_to_the_byte(store, database, settings, divided):
    job, progress = divided(AWKWARD, 2), []
    for number in (3, 1, 3, 4, 2, 5):
        Runner(settings, database, "a").perform(job.id, number)
        progress.append(store.get(job.id, None).progress)
    assert progress == pytest.approx([2 / 7, 4 / 7, 4 / 7, 5 / 7, 1, 1], abs=0.011)
    assert store.document(job, RESULT).decode() == ask("portfolio", AWKWARD).model_dump_json()
    assert {row.name for row in rows_of(database, documents.select())} == {BODY, RESULT}


def test_a_chunk_is_sized_by_the_time_that_its_assets_take():
    def size(template, count):
        return portfolio.chunk_size(QUERIES["portfolio"].parse(register(template, count)))

    assert size(ENDLESS, 6_000) == 3  # it would be 1, but for the bound on the number of chunks
    assert size(LIGHT, 1_000) > 10


def test_the_template_is_stored_once_however_many_chunks_there_are(database, divided):
    divided(AWKWARD, 1)
    holders = {row.name for row in rows_of(database, documents.select()) if b"gumbel" in row.content}
    assert holders == {BODY, ledger.COMMON}


def test_a_later_portfolio_takes_turns_with_one_that_is_under_way(database, divided):
    first = divided(AWKWARD, 1).id
    database.withdraw(first, range(5))  # as though it were at its fourth chunk
    second = divided(AWKWARD, 2).id
    database.withdraw(second, [0])
    table = "workflow_status" if database.url.startswith("sqlite") else "dbos.workflow_status"
    queue = f"SELECT workflow_uuid FROM {table} WHERE status = 'ENQUEUED' ORDER BY priority, created_at"
    names = [name.replace(first, "A").replace(second, "B") for (name,) in rows_of(database, sa.text(queue))]
    assert names == ["A.5", "B.1", "A.6", "B.2", "A.7", "B.3", "B.4"]


def test_cancelling_withdraws_every_chunk(store, database, divided):
    job = divided(AWKWARD, 2)
    store.cancel(job.id, None)
    assert [ledger.claim(database, job.id, number, "a") for number in range(1, 5)] == [None] * 4
    assert [row.name for row in rows_of(database, documents.select())] == [BODY]


def test_a_chunk_that_keeps_killing_its_worker_is_named(store, database, divided):
    job = divided(AWKWARD, 3)
    ledger.claim(database, job.id, 2, "b")
    ledger.release(database, "b", "fell", max_attempts=1)
    assert store.get(job.id, None).error.detail.startswith("the chunk of rows 8 to 10 lost its worker")


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)  # `test_compose` has PostgreSQL
def test_workers_share_the_chunks_and_after_a_kill_only_the_unfinished_run_again(
    store, database, database_url, divided
):
    def two_at_work_and_one_done():
        rows = rows_of(database, tasks.select().where(tasks.c.kind == "chunk"))
        done = [ledger.chunk_name(row.number) for row in rows if row.done]
        return len({row.worker for row in rows} - {None}) == 2 and done

    body = register(slow(5_000), 8)
    with working("--workers", "2", database_url=database_url) as workers:
        eventually(lambda: len(workers.log("worker_started")) == 2, 180)
        job = divided(body, 1)
        done = eventually(two_at_work_and_one_done)
        workers_of(workers.process)[0].kill()
        with database.transaction() as connection:  # to compute one of these again would now be an error
            connection.execute(sa.update(documents).where(documents.c.name.in_(done)).values(content=b"spoilt"))
        expected = ask("portfolio", body).model_dump_json()
        eventually(lambda: store.get(job.id, None).finished, 120)
        assert (len(workers.log("worker_died")), workers.log("job_error")) == (1, [])
    assert store.document(job, RESULT).decode() == expected
