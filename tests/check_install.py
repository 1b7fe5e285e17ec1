"""Installs the last commit as a user would, from a built wheel and from a git URL, and tries each outside the checkout.

It downloads the dependencies and takes minutes, so it is no part of the default run: `python -m tests.check_install`.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.cases import CASES, misses
from tests.support.service import environment, serving

ROOT = Path(__file__).parents[1].resolve()


def run(folder, *command):
    options = {"cwd": folder, "env": environment(), "text": True, "check": True}
    return subprocess.run(command, stdout=subprocess.PIPE, **options).stdout


def install(folder, source):
    """The folder of commands of a new environment that holds `source` and its pinned dependencies alone."""
    run(folder, sys.executable, "-m", "venv", "venv")
    commands = folder / "venv/bin"
    pins = ROOT / "requirements/run.txt"
    run(folder, commands / "pip", "install", "--quiet", "--no-compile", "--constraint", pins, source)
    return commands


def try_library_and_command(folder, commands):
    assert Path(run(folder, commands / "python", "-c", "import withstand; print(withstand.__file__)")).is_relative_to(
        folder
    )
    (folder / "body.json").write_text(run(folder, commands / "withstand", "example", "hazard"))
    return json.loads(run(folder, commands / "withstand", "run", "hazard", "body.json"))


def try_service(folder, commands, expected):
    body = json.loads((folder / "body.json").read_text())
    with serving(folder=folder, command=commands / "withstand") as service:
        client = service.client
        for path in ("/", "/docs", "/docs/files/swagger-ui-bundle.js", "/openapi.json", "/ready"):
            client.get(path).raise_for_status()
        for path in re.findall(r'"\.(/page/[^"]+)"', client.get("/").text):
            client.get(path).raise_for_status()
        assert client.post("/hazard", json=body).json() == expected
        assert "<svg" in client.post("/hazard?format=html", json=body).text
        job = client.post("/jobs", json={"query": "hazard", "body": body}).json()
        assert client.get(f"/jobs/{job['id']}?wait=100").json()["result"] == expected
        return [case["name"] for case in CASES if not passes(client, case)]


def passes(client, case):
    response = client.post(case["path"], json=case["body"])
    return response.status_code == case.get("status", 200) and not misses(case, response.json())


def main(top):
    commit = run(ROOT, "git", "rev-parse", "HEAD").strip()
    url = f"git+{ROOT.as_uri()}@{commit}"
    run(top, sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", url)
    failures = 0
    for name, source in (("wheel", next(top.glob("*.whl"))), ("git", url)):
        (folder := top / name).mkdir()
        commands = install(folder, source)
        failed = try_service(folder, commands, try_library_and_command(folder, commands))
        print(f"{name}: {len(CASES) - len(failed)} of {len(CASES)} cases pass", *failed, sep="\n  ", flush=True)
        failures += len(failed)
    return int(failures > 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(main(Path(temporary).resolve()))
