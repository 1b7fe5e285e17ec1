"""Bodies to start from. The data are made up."""

from typing import Any

_GUSTS = [27.1, 31.4, 25.8, 29.0, 34.6, 26.3, 28.2, 30.1, 24.9, 27.7, 32.8, 26.9, 29.5, 37.9, 25.4, 28.8, 30.7, 27.4]
_WAVES = [5.1, 6.4, 5.3, 5.9, 7.8, 5.2, 5.6, 6.1, 5.4, 6.9, 5.1, 5.7, 8.6, 5.5, 6.3, 5.8, 5.2, 7.2, 6.6, 5.3]

FIT_EXAMPLES: dict[str, dict[str, Any]] = {
    "The 50-year gust, from 18 annual maxima": {"kind": "maxima", "data": _GUSTS, "periods": [10, 50]},
    "Five concrete cores, by EN 1990 Annex D": {"kind": "tests", "data": [34.2, 41.5, 37.0, 29.8, 38.6]},
    "Storm waves over a threshold": {
        "kind": "peaks",
        "data": _WAVES,
        "threshold": 5,
        "duration": 8,
        "families": ["exponential"],
        "periods": [25],
    },
    "Fatigue lives, with three run-outs": {
        "data": [4.1e5, 6.3e5, 7.2e5, 8.8e5, 1.05e6, 1.3e6, 1.7e6],
        "above": [2e6, 2e6, 2e6],
        "families": ["lognormal", "weibull"],
        "quantiles": [0.05],
    },
}
