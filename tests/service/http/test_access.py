import httpx
import pytest

from tests.support.jobs import LIGHT
from tests.support.service import problem_of
from withstand.queries import QUERIES
from withstand_service.http.access import admit
from withstand_service.http.problems import HttpProblem
from withstand_service.settings import Settings

OPEN = ["/", "/health", "/ready", "/docs", "/openapi.json", "/docs/files/swagger-ui.css"]
CLOSED = [*(f"/{name}" for name in QUERIES), "/jobs", "/jobs/0/result", "/metrics", "/nothing", "/health/"]


@pytest.fixture(scope="module")
def stranger(guarded):
    with httpx.Client(base_url=guarded.url, trust_env=False, timeout=120) as client:
        yield client


@pytest.mark.parametrize("path", OPEN)
def test_probes_and_descriptions_need_no_key(stranger, path):
    assert stranger.get(path).status_code == 200


@pytest.mark.parametrize("path", CLOSED)
def test_everything_else_does(stranger, path):
    for response in (stranger.get(path), stranger.post(path, json=LIGHT)):
        problem_of(response, 401, "unauthorized")
        assert response.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize(
    "sent", [b"Bearer", b"Bearer roads", b"Bearer roads-secre", b"Basic roads-secret", b"roads-secret", b"Bearer \xff"]
)
def test_nearly_a_key_is_no_key(stranger, sent):
    problem_of(stranger.post("/hazard", json=LIGHT, headers={"Authorization": sent}), 401, "unauthorized")


def test_a_key_opens_under_any_host_name_and_only_its_name_is_logged(guarded, stranger):
    stranger.get("/metrics?key=roads-secret")
    headers = {"Authorization": "bearer roads-secret", "Host": "risk.example"}
    response = stranger.post("/hazard", json=LIGHT, headers=headers)
    assert response.status_code == 200
    assert guarded.line_of(response.headers["x-request-id"])["owner"] == "roads"
    assert not any(b"roads-secret" in file.read_bytes() for file in guarded.folder.iterdir())


def test_with_no_keys_only_the_services_own_pages_may_call(service, client):
    assert client.post("/hazard", json=LIGHT, headers={"Origin": service.url}).status_code == 200
    problem_of(client.post("/hazard", json=LIGHT, headers={"Origin": "https://site.example"}), 403, "forbidden_origin")
    problem_of(client.get("/metrics", headers={"Host": "site.example"}), 403, "forbidden_host")


@pytest.mark.parametrize(
    ("headers", "settings", "code"),
    [
        ({"host": "LOCALHOST:8000", "origin": "http://localhost:8000"}, {}, None),
        ({"host": "[::1]:8000"}, {}, None),
        ({"host": "localhost:8000", "origin": "http://localhost:3000"}, {}, "forbidden_origin"),
        ({"host": "localhost:8000", "origin": "null"}, {}, "forbidden_origin"),
        ({"sec-fetch-site": "cross-site", "sec-fetch-dest": "image"}, {}, "forbidden_origin"),
        ({"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"}, {}, None),
        ({"host": "site.example:8000", "origin": "http://site.example:8000"}, {}, "forbidden_host"),
        ({"host": "127.0.0.1.site.example"}, {}, "forbidden_host"),
        ({"host": "localhost@site.example"}, {}, "forbidden_host"),
        ({"host": "api:8000"}, {}, "forbidden_host"),
        ({"host": "api:8000"}, {"allow_open_network": True}, None),
        ({"host": "192.0.2.7:8000"}, {"allow_open_network": True}, None),
        ({"host": "site.example"}, {"allow_open_network": True}, "forbidden_host"),
        ({"host": "localhost:8000", "origin": "https://risk.example"}, {"allowed_hosts": "Risk.example"}, None),
        ({"host": "risk.example"}, {"allowed_hosts": "a.example, risk.example"}, None),
    ],
)
def test_hosts_and_origins(headers, settings, code):
    try:
        found = admit("/jobs", {name.encode(): value.encode() for name, value in headers.items()}, Settings(**settings))
    except HttpProblem as problem:
        found = problem.code
    assert found == code
