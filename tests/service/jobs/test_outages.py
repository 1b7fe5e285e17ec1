"""A database that cannot be used says why, and is used again once it is cured."""

import resource
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import psycopg
import pytest

from tests.support.jobs import LIGHT
from withstand_service.jobs import readiness
from withstand_service.jobs.engines import patient_engine
from withstand_service.jobs.outages import Cause, Unavailable
from withstand_service.jobs.pooled import order_of
from withstand_service.jobs.store import JobStore
from withstand_service.settings import Settings

ORDER = order_of("hazard", LIGHT)


@pytest.fixture(autouse=True)
def every_probe_tries_writing(monkeypatch):
    monkeypatch.setattr(readiness, "_FRESH_SECONDS", 0.0)
    monkeypatch.setattr(readiness, "_PATIENCE_SECONDS", 60.0)


def opened(url):
    return closing(JobStore(Settings(database_url=url)))


def check_refused(store, cause):
    for action in (store.ping, lambda: store.submit(ORDER, None), store.ping):
        with pytest.raises(Unavailable) as outage:
            action()
        assert outage.value.cause is cause


@contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_the_last_free_pages_of_a_full_disk_are_no_cure(tmp_path):
    with opened(f"sqlite:///{tmp_path}/jobs.sqlite") as store:
        job = store.submit(ORDER, None)
        with files_limited_to((tmp_path / "jobs.sqlite-wal").stat().st_size + 150_000):
            with pytest.raises(Unavailable):
                store.submit(ORDER._replace(body=b" " * 200_000), None)
            with pytest.raises(Unavailable) as outage:
                store.ping()
        assert outage.value.cause is Cause.FULL
        store.ping()
        assert store.page(None, 10, None).jobs == [job]  # and no trial's


def test_a_damaged_file_is_named_and_may_be_replaced(tmp_path):
    (file := tmp_path / "jobs.sqlite").write_text("no database " * 1000)
    with opened(f"sqlite:///{file}") as store:
        check_refused(store, Cause.DAMAGED)
        file.unlink()
        store.ping()


def test_a_read_only_file_is_named(tmp_path):
    with opened(f"sqlite:///{tmp_path}/jobs.sqlite") as store:
        store.ping()
    with (tmp_path / "jobs.sqlite").open("r+b") as file:  # root may write to any file, but not past this version mark
        file.seek(18)
        file.write(b"\3")
    with opened(f"sqlite:///{tmp_path}/jobs.sqlite") as store:
        check_refused(store, Cause.READ_ONLY)


def test_a_read_only_server_is_named(postgres):
    def set_read_only(value):
        admin.execute(f"ALTER DATABASE {admin.info.dbname} SET default_transaction_read_only = {value}")
        others = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
        admin.execute(f"SELECT pg_terminate_backend(pid, 10000) {others}")

    url = postgres.new_database()
    with opened(url) as store, psycopg.connect(url, autocommit=True) as admin:
        store.ping()
        set_read_only(True)
        check_refused(store, Cause.READ_ONLY)
        set_read_only(False)
        store.ping()


def test_a_database_in_sql_ascii_keeps_any_text(postgres):
    with opened(postgres.new_database("ENCODING 'SQL_ASCII' TEMPLATE template0")) as store:
        store.ping()
        assert store.get(store.submit(ORDER, "橋", "clé").id, "橋").idempotency_key == "clé"


def test_the_queue_waits_for_a_server_that_is_down_and_so_never_backs_off(postgres):
    engine = patient_engine(postgres.new_database(), 1)
    with ThreadPoolExecutor() as threads:
        with postgres.down():
            connecting = threads.submit(engine.connect)
            with pytest.raises(TimeoutError):
                connecting.result(0.2)
        with connecting.result(60) as connection:
            assert connection.exec_driver_sql("SELECT 1").scalar() == 1
    engine.dispose()
