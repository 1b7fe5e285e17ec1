"""The commands and settings of `docker/`, run as plain processes. Only the addresses are changed."""

import json
import re
import socket
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import sqlalchemy as sa
import yaml

from tests.support.jobs import kill_outright, register, slow, working
from tests.support.queries import ask
from tests.support.service import eventually, serving
from withstand_service.jobs.database import Database
from withstand_service.jobs.schema import tasks

DOCKER = Path(__file__).parents[3] / "docker"


def composed(postgres, url):
    text = (DOCKER / "compose.yaml").read_text()
    text = text.replace("@database/withstand", "@" + url.rpartition("@")[2]).replace("0.0.0.0", "127.0.0.1")
    chosen = {"POSTGRES_PASSWORD": postgres.password, "WITHSTAND_API_KEYS": "roads:secret"}
    return yaml.safe_load(re.sub(r"\$\{(\w+):\?[^}]*\}", lambda match: json.dumps(chosen[match[1]]), text))["services"]


def launch(service, monkeypatch):
    start = {"serve": serving, "worker": working}[service["command"][0]]
    settings = dict(service["environment"])
    monkeypatch.setenv("PGPASSWORD", settings.pop("PGPASSWORD"))
    settings = {name.removeprefix("WITHSTAND_"): value for name, value in settings.items()}
    return start(*service["command"][1:], **settings, worker_timeout_seconds=4)


def health_check(url):
    (command,) = re.findall(r"HEALTHCHECK[^[]*(\[.*\])", (DOCKER / "Dockerfile").read_text())
    _, *arguments = json.loads(command.replace("http://127.0.0.1:8000", url))
    with socket.socket() as proxy:  # one that takes no connections
        proxy.bind(("127.0.0.1", 0))
        proxied = {"http_proxy": f"http://127.0.0.1:{proxy.getsockname()[1]}"}
        return subprocess.run([sys.executable, *arguments], env=proxied, capture_output=True).returncode


def test_the_api_and_two_workers_share_a_portfolio_and_outlive_one_worker(postgres, monkeypatch):
    def busy_workers():
        with database.transaction() as connection:
            return set(connection.scalars(sa.select(tasks.c.worker))) - {None}

    url, body = postgres.new_database(), register(slow(25_000), 3)
    services = composed(postgres, url)
    with ExitStack() as stack:
        database = stack.enter_context(closing(Database(url)))
        replicas = range(services["worker"]["deploy"]["replicas"])
        first, second = (stack.enter_context(launch(services["worker"], monkeypatch)) for _ in replicas)
        api = stack.enter_context(launch(services["api"], monkeypatch))
        assert health_check(api.url) == 0
        assert api.client.get("/jobs").status_code == 401
        api.client.headers["Authorization"] = "Bearer secret"
        eventually(lambda: first.log("worker_started") and second.log("worker_started"), 180)
        place = api.client.post("/jobs", json={"query": "portfolio", "body": body}).headers["location"]
        eventually(lambda: len(busy_workers()) == 2)
        kill_outright(first.process)
        expected = ask("portfolio", body).model_dump(mode="json")
        assert api.client.get(place, params={"wait": 100}).json()["result"] == expected
        eventually(lambda: api.metric("withstand_live_workers") == 1)
    assert health_check(api.url) != 0
