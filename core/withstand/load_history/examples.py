"""Bodies to start from."""

from typing import Any

_DAMAGED: dict[str, Any] = {
    "resistance": {"type": "normal", "mean": 100, "cov": 0.1},
    "load": {"type": "gumbel", "mean": 30, "cov": 0.25},
    "deterioration": {"type": "exponential", "c": 0.01},
    "history": [{"type": "service", "duration": 30}, {"type": "load", "value": 70}],
}

HAZARD_EXAMPLES: dict[str, dict[str, Any]] = {
    "A corroding bridge that has stood for 45 years and just carried a proof load": {
        "time_unit": "year",
        "resistance": {"type": "lognormal", "mean": 5200, "cov": 0.18},
        "load": {"type": "gumbel", "mean": 2100, "cov": 0.15},
        "ageing": {"type": "power", "rate": 0.003, "start": 20},
        "history": [{"type": "service", "duration": 45}, {"type": "load", "value": 4000}],
        "horizon": 30,
        "target": {"standard": "jcss", "cost": "large", "consequence": "large"},
    },
    "A member that stood for 30 years and survived a proof load": {
        **_DAMAGED,
        "time_unit": "year",
        "horizon": 50,
        "target": {"beta": 3.1},
    },
    "Two storms a year on an ageing member, against an annual target": {
        "resistance": {"type": "lognormal", "mean": 130, "cov": 0.12},
        "load": {"type": "gumbel", "mean": 35, "cov": 0.25},
        "rate": 2,
        "ageing": {"type": "power", "rate": 0.0002, "exponent": 2, "start": 10},
        "history": [{"type": "service", "duration": 15}],
        "time_unit": "year",
        "horizon": 30,
        "target": {"standard": "jcss", "cost": "normal", "consequence": "minor"},
    },
}

RESIDUAL_EXAMPLES: dict[str, dict[str, Any]] = {
    "The strength left after 30 years and a proof load": {
        **_DAMAGED,
        "points": list(range(60, 132, 2)),
        "quantiles": [0.001, 0.05, 0.5],
    },
}

MEMBER_EXAMPLES: dict[str, dict[str, Any]] = {
    "A member under one load": {
        "resistance": {"type": "lognormal", "mean": 300, "cov": 0.12},
        "load": {"type": "gumbel", "mean": 120, "cov": 0.25},
    },
    "A member's index over 50 years, with model error": {
        "resistance": {"type": "lognormal", "mean": 2800, "cov": 0.1},
        "load": {"type": "gumbel", "mean": 950, "cov": 0.2},
        "judgement": {"type": "lognormal", "mean": 1.05, "cov": 0.15},
        "time_unit": "year",
        "horizon": 50,
        "target": {"beta": 3.3},
    },
}
