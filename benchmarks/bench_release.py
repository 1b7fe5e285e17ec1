"""The reference cases of forecasts over time, against release 0.1.0, which is taken from the repository's history."""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from benchmarks.harness import Row, against
from tests.support.cases import CASES

RELEASE = "55c3a68"
GOALS = {"load_history": ("the load-history cases", 4), "first_passage": ("the first-passage cases", 3)}
TURNS = 3
# Reads a case from each line, and prints its least processor time in a tenth of a second of runs.
TIMER = """
import json, sys, time, withstand
assert withstand.__file__.startswith(sys.argv[1])
for line in sys.stdin:
    path, body = json.loads(line)
    solve, times = getattr(withstand, path[1:].replace("-", "_")), []
    while sum(times) < 0.1:
        start = time.process_time()
        solve(body)
        times.append(time.process_time() - start)
    print(min(times), flush=True)
"""


def timer(source: Path) -> "subprocess.Popen[str]":
    command, environment = [sys.executable, "-c", TIMER, str(source)], os.environ | {"PYTHONPATH": str(source)}
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def timed(child: "subprocess.Popen[str]", line: str) -> float:
    assert child.stdin
    assert child.stdout
    print(line, file=child.stdin, flush=True)
    return float(child.stdout.readline())


def beside_release(requests: list[tuple[str, Any]]) -> list[list[float]]:
    """For each route and body, our time and the release's. They take turns, in a child process each."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        archive = subprocess.run(["git", "archive", RELEASE, "core"], capture_output=True, check=True).stdout
        stack.enter_context(tarfile.open(fileobj=io.BytesIO(archive))).extractall(folder, filter="data")
        children = [stack.enter_context(timer(root / "core")) for root in (Path.cwd(), folder)]
        times = []
        for line in map(json.dumps, requests):
            runs = [[timed(child, line) for child in children] for _ in range(TURNS)]
            times.append([min(side) for side in zip(*runs, strict=True)])
        return times


def rows() -> Iterator[Row]:
    for file, (work, goal) in GOALS.items():
        answered = [case for case in CASES if case["file"] == file and case.get("status", 200) == 200]
        times = beside_release([(case["path"], case["body"]) for case in answered])
        ours, theirs = map(statistics.geometric_mean, zip(*times, strict=True))
        yield Row(f"{work}, geometric mean", "release 0.1.0", against(ours, theirs), theirs / ours, goal)
