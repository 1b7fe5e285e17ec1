"""Functions for the pool's processes to import."""

import os
import sys
import time
from pathlib import Path

from withstand.contract.refusal import Refusal


def echo(work, value):
    return value


def modules(work):
    return set(sys.modules)


def pid(work):
    return os.getpid()


def until_released(work, folder, name):
    """Leaves a file to say that it has started, and ends when it finds one called `release`."""
    Path(folder, name).touch()
    while not Path(folder, "release").exists():
        work.progress(0.5)
        time.sleep(0.01)
    return name


def sleep(work, seconds):
    for _ in range(round(seconds / 0.01)):
        work.progress(0.5)
        time.sleep(0.01)


def deaf(work):
    time.sleep(600)


def die(work, unless_marked=None):
    if unless_marked and Path(unless_marked).exists():
        return "second life"
    if unless_marked:
        Path(unless_marked).touch()
    os._exit(1)


def fail(work, kind):
    raise {"refusal": Refusal("load.cov", "is wrong", "a_code"), "memory": MemoryError(), "bug": KeyError("k")}[kind]
