import pytest

from tests.support.service import serving


@pytest.fixture(scope="session")
def service():
    """One service with the default settings, for the tests that leave it as they found it."""
    with serving() as running:
        yield running


@pytest.fixture
def client(service):
    return service.client
