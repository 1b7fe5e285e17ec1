"""A real `withstand serve`, in a folder of its own and on a free port."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

WITHSTAND = str(Path(sys.executable).with_name("withstand"))


def environment(**settings):
    """This process's environment, with these settings and no others: `workers=0` is `WITHSTAND_WORKERS=0`."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("WITHSTAND_")}
    return inherited | {f"WITHSTAND_{name.upper()}": str(value) for name, value in settings.items()}


def eventually(condition, seconds=60.0):
    """The first true value of `condition()`. The patience is for a busy machine; it measures nothing."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds:g} s"
        time.sleep(0.05)
    return value


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Service:
    """`url`, an httpx `client` for it, and the server's `process`."""

    def __init__(self, folder, *arguments, command=WITHSTAND, **settings):
        self.folder = Path(folder)
        handle, name = tempfile.mkstemp(".log", "serve-", folder)
        self.log_file = Path(name)
        self.process = subprocess.Popen(
            [command, "serve", "--port", "0", *arguments],
            cwd=folder,
            env=environment(**settings),
            stdin=subprocess.DEVNULL,
            stdout=handle,
            stderr=handle,
        )
        os.close(handle)
        try:
            eventually(lambda: "listening" in self.log_file.read_text() or self.process.poll() is not None, 180)
            assert self.process.poll() is None, self.log_file.read_text()
            self.url = self.log("listening")[0]["url"]
        except BaseException:
            self.stop()
            raise
        self.client = httpx.Client(base_url=self.url, timeout=120, trust_env=False)

    def log(self, event=None):
        """The whole lines logged so far, all or of one event. Each must be JSON."""
        lines = [json.loads(line) for line in self.log_file.read_text().split("\n")[:-1]]
        return [line for line in lines if event in (None, line["event"])]

    def line_of(self, request_id):
        """The one line of a request, which is written just after its answer."""
        (line,) = eventually(lambda: [line for line in self.log("request") if line["request_id"] == request_id])
        return line

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.client.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        return sum(sample.value for sample in samples if (sample.name, sample.labels) == (name, labels))

    def begin(self, path, body, length=None, method="POST", **headers):
        """Send a request, or as much of one as `body` is of `length`, and return the connection with nothing read."""
        connection = HTTPConnection(self.url.removeprefix("http://"), timeout=120)
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request(
            method, path, body, {**self.client.headers, "content-length": length or len(body), **headers}
        )
        return connection

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True) if self.process.poll() is None else []

    def stop(self):
        """SIGTERM, then SIGKILL for whatever of it is left."""
        family = self.descendants()
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(60)
        self.process.kill()
        self.process.wait()
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()


@contextmanager
def serving(*arguments, folder=None, **settings):
    """A running service. Give a `folder` for its database to outlive it."""
    with tempfile.TemporaryDirectory() as temporary:
        service = Service(folder or temporary, *arguments, **settings)
        try:
            with service.client:
                yield service
        finally:
            service.stop()


def problem_of(response, status, code):
    """The body of a response, which must be this problem."""
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    problem = response.json()
    assert (problem["status"], problem["code"]) == (status, code)
    assert problem["request_id"] == response.headers["x-request-id"]
    return problem
