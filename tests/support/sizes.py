"""For each limit on a request's contents, a request that grows along it and in no other way."""

from collections.abc import Callable
from typing import NamedTuple

from tests.support.jobs import LIGHT, register, slow


class Growth(NamedTuple):
    query: str
    body: Callable[[int], dict]
    what: str
    usual: int


def _normal(mean, std):
    return {"type": "normal", "mean": mean, "std": std}


def _margin(formula, **fields):
    return {"variables": {"R": _normal(100, 10), "S": _normal(60, 10)}, "limit_state": formula, **fields}


def _variables(count):
    variables = {f"X{place}": {"type": "lognormal", "mean": 1, "cov": 0.1} for place in range(count)}
    return {"variables": variables, "limit_state": f"{count + 0.3 * count**0.5:.4f}-" + "-".join(variables)}


def _limit_states(count):
    margins = {f"g{place}": f"R - {1 + place / count:.5f} * S + {60 * place / count:.5f}" for place in range(count)}
    return _margin(None, limit_states=margins, system="series")


def _members(count):
    members = [{"resistance": _normal(100 + place / count, 10)} for place in range(count)]
    return {"load": _normal(50, 10), "members": members, "behaviour": "series"}


def _columns(count):
    return register(LIGHT, 1) | {"assets": [{"id": 1} | {f"note {place}": 1 for place in range(count - 1)}]}


GROWTH = {
    "max_formula_length": Growth("beta", lambda n: _margin("R-S" + "+S/R/1e3" * (n // 8)), "characters", 400),
    "max_formula_depth": Growth("beta", lambda n: _margin("R-" + "abs(" * n + "S" + ")" * n), "levels", 5),
    "max_variables": Growth("beta", _variables, "variables", 20),
    "max_limit_states": Growth("beta", _limit_states, "limit states", 10),
    "max_history": Growth(
        "hazard", lambda n: LIGHT | {"history": [40 + place % 9 for place in range(n)]}, "history entries", 20
    ),
    "max_times": Growth("hazard", lambda n: LIGHT | {"rate": 1, "horizon": 50, "step": 50 / n}, "output times", 100),
    "max_loads": Growth("hazard", slow, "loads", 1_000),
    "max_points": Growth(
        "residual", lambda n: LIGHT | {"points": [50 + 100 * place / n for place in range(n)]}, "points", 200
    ),
    "max_data": Growth(
        "fit", lambda n: {"kind": "tests", "data": [30 + place % 97 / 10 for place in range(n)]}, "values", 1_000
    ),
    "max_members": Growth("system", _members, "members", 20),
    "max_assets": Growth("portfolio", lambda n: register(LIGHT, n), "assets", 100),
    "max_columns": Growth("portfolio", _columns, "columns", 30),
    "max_samples": Growth(
        "beta", lambda n: _margin("R-S", method="monte_carlo", max_samples=n, tolerance=1e-6), "samples", 1_000_000
    ),
}
