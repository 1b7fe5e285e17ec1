import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.service import serving

# The tests run in parallel processes; BLAS threads would only fight them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=15, derandomize=True, **_COMMON)
settings.register_profile("long", max_examples=1000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def service():
    """One service with the default settings, for the tests that leave it as they found it."""
    with serving() as running:
        yield running


@pytest.fixture
def client(service):
    return service.client


def pytest_collection_modifyitems(items):
    """The tests that kill and restart processes are few and long: begun last, they would run on alone."""
    items.sort(key=lambda item: item.path.parent.name != "jobs")
