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


def pytest_terminal_summary(terminalreporter):
    left = [report for report in terminalreporter.stats.get("warnings", ()) if "LeftUnchecked" in report.message]
    terminalreporter.line(f"Slow fuzzed models left to `make fuzz`: {len(left)}")


@pytest.fixture(scope="session")
def service():
    """One service with the default settings, for the tests that leave it as they found it."""
    with serving() as running:
        yield running


@pytest.fixture
def client(service):
    return service.client


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests run in one process, and so do all those that share a service or rendered answers.

    The long groups begin first, so that none runs on alone at the end.
    """

    def is_shared(item):
        in_shared_folder = item.path.parent.name in ("http", "page", "render")
        return in_shared_folder or item.path.name in ("test_cases.py", "test_docs.py")

    for item in items:
        item.add_marker(pytest.mark.xdist_group("shared" if is_shared(item) else item.module.__name__))
    items.sort(key=lambda item: (not is_shared(item), item.path.parent.name != "jobs"))
