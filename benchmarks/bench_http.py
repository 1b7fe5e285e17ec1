"""Rates over HTTP, on loopback and by the wall clock: run it on a quiet machine.

Server and clients are held to the same two cores. Withstand runs with its default settings, and logs to a file.
"""

import json
import math
import socket
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import psutil
import uvloop
from scipy import integrate, stats

from benchmarks.harness import Row, check
from benchmarks.traffic import rate, request
from tests.support.service import eventually, serving

CLIENTS = 16
ROUNDS = 5
SECONDS = 1.5
ONE_LOAD = {
    "resistance": {"type": "normal", "mean": 100, "cov": 0.1},
    "load": {"type": "gumbel", "mean": 30, "cov": 0.2},
}
DAMAGING = ONE_LOAD | {"deterioration": {"type": "exponential", "c": 0.01}, "horizon": 100}
DAMAGING_PF = 3.559122e-3


def rows() -> Iterator[Row]:
    beta, hazard = request("POST", "/beta", ONE_LOAD), request("POST", "/hazard", DAMAGING)
    one_load, damaging = _verifier(_one_load_pf()), _verifier(DAMAGING_PF)
    with two_cores(), serving() as service, _empty_server() as empty:
        ours, theirs = _in_turns((service.url, beta, CLIENTS, one_load), (empty, beta, CLIENTS, lambda body: None))
        yield Row("a one-load `/beta` over HTTP", "an empty FastAPI route", _against(ours, theirs), ours / theirs, 0.5)
        many, one = _in_turns((service.url, hazard, CLIENTS, damaging), (service.url, hazard, 1, damaging))
        yield Row(
            f"`/hazard` over HTTP, {CLIENTS} clients, two cores", "one client", _against(many, one), many / one, 1.7
        )


@contextmanager
def two_cores() -> Iterator[None]:
    """Holds this process, and those that it starts, to two cores where the system can."""
    process = psutil.Process()
    if not hasattr(process, "cpu_affinity"):
        yield
        return
    cores = process.cpu_affinity()
    process.cpu_affinity(cores[:2])
    try:
        yield
    finally:
        process.cpu_affinity(cores)


def _in_turns(*sides: tuple[str, bytes, int, Callable[[bytes], None]]) -> list[float]:
    """The median rate of each side. They take turns, so that a drifting machine favours neither; the first warms up."""
    rounds = [
        [uvloop.run(rate(url, message, clients, SECONDS, verify)) for url, message, clients, verify in sides]
        for _ in range(1 + ROUNDS)
    ]
    return [statistics.median(rates) for rates in zip(*rounds[1:], strict=True)]


@contextmanager
def _empty_server() -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = ["--port", str(port), "--no-access-log", "--log-level", "error"]
    with subprocess.Popen([sys.executable, "-m", "uvicorn", "benchmarks.empty_route:app", *options]) as server:
        try:
            eventually(lambda: psutil.Process(server.pid).net_connections("tcp"))
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def _one_load_pf() -> float:
    """P(R < S), by SciPy's own distributions and quadrature."""
    scale = 6 * math.sqrt(6) / math.pi
    load, resistance = stats.gumbel_r(30 - np.euler_gamma * scale, scale), stats.norm(100, 10)
    return integrate.quad(lambda r: resistance.pdf(r) * load.sf(r), 0, 200, points=[60, 80, 100], epsabs=0)[0]


def _verifier(pf: float) -> Callable[[bytes], None]:
    return lambda body: check("pf over HTTP", json.loads(body)["pf"], pf, 1e-6)


def _against(ours: float, theirs: float) -> str:
    return f"{ours:,.0f} against {theirs:,.0f} a second"
