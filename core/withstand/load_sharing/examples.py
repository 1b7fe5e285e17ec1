"""Bodies to start from."""

from typing import Any

SYSTEM_EXAMPLES: dict[str, dict[str, Any]] = {
    "A cable of 20 brittle wires": {
        "load": {"type": "gumbel", "mean": 700, "cov": 0.15},
        "members": [{"resistance": {"type": "weibull", "mean": 90, "cov": 0.12}, "share": 0.05, "count": 20}],
        "behaviour": "brittle",
    },
    "Three ductile girders of steel from one mill": {
        "load": {"type": "gumbel", "mean": 400, "cov": 0.2},
        "members": [
            {"resistance": {"type": "lognormal", "mean": 280, "cov": 0.1}, "share": 0.3, "count": 2},
            {"resistance": {"type": "lognormal", "mean": 350, "cov": 0.1}, "share": 0.4},
        ],
        "correlation": 0.6,
        "behaviour": "ductile",
    },
}
