import pytest

from tests.support.service import serving


@pytest.fixture(scope="session")
def guarded():
    """A service with a key, and with limits that are easy to reach."""
    limits = {
        "max_body_bytes": 2000,
        "max_upload_bytes": 3000,
        "max_buffered_bytes": 3000,
        "max_read_seconds": 2,
        "max_route_seconds": 2,
        "max_computing": 1,
        "max_waiting": 1,
        "max_history": 3,
    }
    with serving("--workers", "0", api_keys="roads:roads-secret", **limits) as service:
        service.client.headers["Authorization"] = "Bearer roads-secret"
        yield service
