"""Bodies to start from."""

from typing import Any

_BRIDGE: dict[str, Any] = {
    "resistance": {"type": "lognormal", "mean": 300, "cov": 0.12},
    "load": {"type": "gumbel", "mean": 100, "cov": 0.2},
    "time_unit": "year",
    "horizon": 50,
}

DESIGN_EXAMPLES: dict[str, dict[str, Any]] = {
    "The mean strength that gives an index of 3.8 over 50 years": {
        "query": "hazard",
        "body": _BRIDGE,
        "vary": "resistance.mean",
        "between": [200, 600],
        "target": {"beta": 3.8},
    },
    "The heaviest traffic that an ageing member can take in its worst year": {
        "query": "hazard",
        "body": {**_BRIDGE, "ageing": {"type": "power", "rate": 0.003}},
        "vary": "load.mean",
        "between": [40, 150],
        "target": {"standard": "en1990", "class": "RC2", "period": 1},
    },
}

PORTFOLIO_EXAMPLES: dict[str, dict[str, Any]] = {
    "Four bridges, one of them proof-loaded": {
        "query": "hazard",
        "template": {**_BRIDGE, "target": {"beta": 3.1}},
        "assets": [
            {"id": "B-17", "resistance.mean": 310},
            {"id": "B-18", "resistance.mean": 260, "load.mean": 110},
            {"id": "B-19", "resistance.mean": 260, "load.mean": 110, "history.0": 240},
            {"id": "B-20", "resistance.mean": 380, "resistance.cov": 0.18},
        ],
    },
}
