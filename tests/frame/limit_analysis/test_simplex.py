"""Stopping a large programme part way."""

import subprocess
import sys

import pytest

from tests.support.frames import PlainAnalysis, building, collapse
from withstand.frame.limit_analysis import simplex

INTERRUPTED = """
import signal
from withstand.frame.solve import frame_collapse

nodes = {f"n{index}": [index, 0] for index in range(1501)}
members = {a: {"nodes": [a, b], "section": "s"} for a, b in zip(nodes, list(nodes)[1:])}
body = {"nodes": nodes, "members": members, "supports": dict.fromkeys(nodes, "pinned")}
body |= {"sections": {"s": {"plastic_moment": 1}}, "loads": [{"member": name, "wy": -1} for name in members]}
signal.signal(signal.SIGVTALRM, signal.default_int_handler)
for delay in (0.1, 0.15, 0.2, 0.3):
    signal.setitimer(signal.ITIMER_VIRTUAL, delay)
    try:
        while True:
            frame_collapse(body)
    except KeyboardInterrupt:
        print("interrupted")
"""


def test_ctrl_c_inside_the_solver_raises_keyboard_interrupt():
    """In a process of its own, which a fault would crash. A timer of processor time presses the key."""
    run = subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True, text=True, check=False)
    assert (run.returncode, run.stdout.split()) == (0, ["interrupted"] * 4), run.stderr


def test_a_programme_goes_on_from_each_pause(monkeypatch):
    monkeypatch.setitem(simplex._OPTIONS, "simplex_iteration_limit", 5)
    body = building(4, 3)
    means = {name: given["mean"] for name, given in body["variables"].items()}
    assert collapse(body, variables=means).load_factor == pytest.approx(PlainAnalysis(body).load_factors(means)[0])
