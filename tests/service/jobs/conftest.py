from contextlib import closing

import pytest

from tests.support.postgres import INITDB, postgres_server
from withstand_service.jobs.database import Database
from withstand_service.jobs.store import JobStore
from withstand_service.settings import Settings


@pytest.fixture(scope="session")
def postgres():
    if INITDB is None:
        pytest.skip("PostgreSQL is not installed (no initdb), so jobs are tested on SQLite alone")
    with postgres_server() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'jobs.sqlite'}"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def settings(database_url):
    return Settings(database_url=database_url)


@pytest.fixture
def store(settings):
    with closing(JobStore(settings)) as store:
        yield store


@pytest.fixture
def database(database_url):
    with closing(Database(database_url)) as database:
        yield database
