"""How soon the command answers, in the processor time of fresh processes."""

import os
import statistics
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.harness import Row, against
from tests.support.service import WITHSTAND, environment

ROUNDS = 15
FLOOR = "importing NumPy, `scipy.special` and Pydantic"
COMMANDS = {
    FLOOR: [sys.executable, "-c", "import numpy, scipy.special, pydantic"],
    "`withstand run hazard`, start to answer": [WITHSTAND, "run", "hazard", "examples/bridge.json"],
    "`withstand --help`": [WITHSTAND, "--help"],
}


def rows() -> Iterator[Row]:
    """The commands take turns, and the first round only leaves their bytecode."""
    rounds = [[_seconds(command) for command in COMMANDS.values()] for _ in range(1 + ROUNDS)]
    floor, *others = (statistics.median(times) for times in zip(*rounds[1:], strict=True))
    for work, seconds, goal in zip(list(COMMANDS)[1:], others, (1.5, 0.5), strict=True):
        yield Row(work, FLOOR, against(seconds, floor), seconds / floor, goal, at_most=True)


def _seconds(command: list[str]) -> float:
    """Both sides have one thread of BLAS: idle ones would spin, and count against the baseline."""
    settings = environment() | {"PYTHONDONTWRITEBYTECODE": "", "OPENBLAS_NUM_THREADS": "1"}
    before = os.times()
    subprocess.run(command, stdout=subprocess.DEVNULL, env=settings, check=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system
