"""A service with little time for its routes, on a disk that fills, with clients that stall."""

import json
import socket
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import psutil
import pytest

from tests.support.jobs import LIGHT, plant, register
from tests.support.service import eventually, problem_of, serving
from withstand_service.jobs.packing import pack


@pytest.fixture(scope="module")
def pressed():
    limits = {"max_route_seconds": 0.001, "max_read_seconds": 3, "max_buffered_bytes": 40_000_000, "max_requests": 70}
    with serving("--workers", "0", max_computing=1, **limits) as service:
        yield service


def connect(service, message):
    """Sends, and reads nothing."""
    address = urlsplit(service.url)
    connection = socket.create_connection((address.hostname, address.port), timeout=60)
    connection.sendall(message)
    return closing(connection)


def get(path):
    return f"GET {path} HTTP/1.1\r\nhost: localhost\r\n\r\n".encode()


def submit(client):
    return client.post("/jobs", json={"query": "hazard", "body": LIGHT})


def test_the_time_limit_of_routes_binds_neither_storing_a_job_nor_drawing_its_result(pressed, client):
    rows = "id,resistance.mean\n" + "".join(f"B-{row},{100 + row % 7}\n" for row in range(5_000))
    form = {"data": {"query": "hazard", "template": json.dumps(LIGHT)}, "files": {"file": rows.encode()}}
    problem_of(pressed.client.post("/portfolio", **form), 422, "too_heavy")
    assert pressed.client.post("/jobs", **form).status_code == 202
    assert pressed.client.post("/jobs", json={"query": "portfolio", "body": register(LIGHT, 5_000)}).status_code == 202
    job = plant(pressed, client.post("/hazard", json=LIGHT).content)
    assert pressed.client.get(f"/jobs/{job}/result?format=html").status_code == 200


@pytest.mark.parametrize("stored", [bytes, lambda result: pack([result])], ids=["plain", "packed"])
def test_readers_who_stall_cost_little_and_are_dropped(pressed, stored):
    result = json.dumps({"assets": "0123456" * 4_000_000}).encode()
    job, server = plant(pressed, stored(result)), psutil.Process(pressed.process.pid)
    before = server.memory_info().rss
    with ExitStack() as stack:
        paths = [f"/jobs/{job}", f"/jobs/{job}/result"] * 30
        readers = [stack.enter_context(connect(pressed, get(path))) for path in paths]
        assert {reader.recv(12) for reader in readers} == {b"HTTP/1.1 200"}
        assert server.memory_info().rss - before < 200e6  # a copy for each would be 1,700 MB
        assert pressed.client.get(f"/jobs/{job}/result").content == result
        eventually(lambda: sum(job in line["path"] for line in pressed.log("request")) == 61)
        assert len(readers[0].makefile("rb").read()) < len(result)


def test_answers_past_their_budget_are_refused_and_light_requests_are_not(pressed):
    first, second = (plant(pressed, b'"%s"' % (b"x" * 25_000_000)) for _ in range(2))
    with connect(pressed, get(f"/jobs/{first}/result")) as reader:
        reader.recv(1)
        refused = pressed.client.get(f"/jobs/{second}/result")
        assert "max_buffered_bytes" in problem_of(refused, 503, "busy")["detail"]
        assert submit(pressed.client).status_code == 202
    eventually(lambda: pressed.client.get(f"/jobs/{second}/result").status_code == 200)


def test_long_polls_are_bounded_in_number_and_end_with_their_clients(pressed):
    place = submit(pressed.client).headers["location"]
    with ExitStack() as stack:
        for _ in range(75):
            stack.enter_context(connect(pressed, get(f"{place}?wait=300")))
        eventually(lambda: pressed.client.get(place).status_code == 503)
        assert "max_requests" in pressed.client.get(place).json()["detail"]
        assert pressed.client.get("/health").status_code == 200
    eventually(lambda: pressed.client.get(place).status_code == 200)


def test_headers_without_end_are_refused(pressed):
    with connect(pressed, b"GET /health HTTP/1.1\r\nx-long: ".ljust(2**20 + 1, b"a")) as connection:
        assert connection.recv(12) == b"HTTP/1.1 400"


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="this system cannot cap another process")
def test_a_full_disk_makes_the_service_unready_until_it_is_cured(pressed):
    server = psutil.Process(pressed.process.pid)
    limits = server.rlimit(psutil.RLIMIT_FSIZE)
    assert pressed.client.get("/ready").status_code == 200
    server.rlimit(psutil.RLIMIT_FSIZE, (0, limits[1]))
    try:
        for response in (submit(pressed.client), pressed.client.get("/ready")):
            detail = problem_of(response, 503, "database_unavailable")["detail"]
            assert "full" in detail
            assert "sqlite" not in detail
    finally:
        server.rlimit(psutil.RLIMIT_FSIZE, limits)
    eventually(lambda: pressed.client.get("/ready").status_code == 200)
    assert submit(pressed.client).status_code == 202
