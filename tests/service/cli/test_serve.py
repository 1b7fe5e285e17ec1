import json
import os
import signal
import socket
import subprocess

import pytest

from tests.support.jobs import ENDLESS, LIGHT
from tests.support.service import WITHSTAND, environment, eventually, is_running, serving
from withstand_service.http.server import run_server
from withstand_service.settings import Settings


def test_sigterm_to_every_process_still_finishes_the_requests_in_flight_and_refuses_the_rest():
    with serving("--workers", "0", max_route_seconds=2, max_wait_seconds=0.1) as service:
        body = json.dumps(LIGHT).encode()
        unfinished = service.begin("/hazard", body[:10], length=len(body))
        stalled = service.begin("/hazard", body[:10], length=len(body), x_request_id="stalled")
        computing = service.begin("/hazard", json.dumps(ENDLESS))
        eventually(lambda: service.metric("withstand_requests_computing") == 1)
        family = service.descendants()
        for process in (service.process, *family):
            os.kill(process.pid, signal.SIGTERM)
        eventually(lambda: service.log("stopping"))
        unfinished.send(body[10:])
        assert json.load(unfinished.getresponse())["pf"] > 0
        assert json.load(computing.getresponse())["code"] == "too_heavy"
        refused = stalled.getresponse()
        assert (refused.status, json.load(refused)["code"], refused.headers["retry-after"]) == (503, "busy", "2")
        assert service.process.wait(60) == 0
        assert service.line_of("stalled")["status"] == 503
        eventually(lambda: not any(map(is_running, family)))
        assert [line for line in service.log() if line["level"] != "info"] == []


def test_nothing_outlives_a_server_that_is_killed():
    with serving() as service:
        connection = service.begin("/hazard", json.dumps(ENDLESS))
        eventually(lambda: service.metric("withstand_requests_computing") == 1)
        family = service.descendants()
        assert len(family) > 3
        service.process.kill()
        eventually(lambda: not any(map(is_running, family)))
        connection.close()


def test_a_bad_setting_stops_start_up_with_one_line(tmp_path):
    run = subprocess.run(
        [WITHSTAND, "serve", "--port", "0"], cwd=tmp_path, env=environment(max_times="many"), capture_output=True
    )
    (line,) = (run.stdout + run.stderr).decode().splitlines()
    assert run.returncode == 1
    assert line.startswith("withstand: WITHSTAND_MAX_TIMES must be a valid integer")


def test_beyond_loopback_needs_keys_or_the_setting():
    with pytest.raises(SystemExit, match="WITHSTAND_ALLOW_OPEN_NETWORK"):
        run_server(Settings(), "0.0.0.0", 0)


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(SystemExit, match=f"port {port}"):
            run_server(Settings(), "127.0.0.1", port)
