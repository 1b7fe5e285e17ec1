"""Bodies that run."""

from typing import Any

_JOINT: dict[str, Any] = {
    "time_unit": "year",
    "resistance": {"type": "normal", "mean": 3000, "cov": 0.1},
    "process": {"std": 6, "frequency": 0.15},
    "crack": {
        "depth": {"type": "exponential", "mean": 0.11},
        "c": {"type": "lognormal", "mean": 2.5e-13, "cov": 0.5},
        "m": 3,
        "critical_depth": 30,
        "stress_factor": {"type": "lognormal", "mean": 1, "cov": 0.15},
    },
    "episodes": [{"process": {"std": 60, "frequency": 1}, "seconds": 10, "rate": 0.02}],
    "age": 8,
    "inspections": [{"age": 8, "pod": {"type": "exponential", "mean": 2.0}}],
    "horizon": 20,
    "target": {"pf": 1e-3, "period": 1},
}

PASSAGE_EXAMPLES: dict[str, dict[str, Any]] = {
    "An offshore joint, after an inspection that found nothing": _JOINT,
    "A corroding mast in the wind": {
        "time_unit": "year",
        "resistance": {"type": "lognormal", "mean": 355, "cov": 0.08},
        "process": {"std": 26, "frequency": 0.8, "mean": 70, "bandwidth": 0.15},
        "crossing": "vanmarcke",
        "ageing": {"type": "power", "rate": 0.003, "start": 10},
        "horizon": 50,
        "target": {"beta": 3.1},
    },
    "Koike's platform, should an earthquake strike": {
        "time_unit": "second",
        "resistance": {"type": "normal", "mean": 200, "cov": 0.1},
        "process": {
            "spectrum": {"type": "pierson_moskowitz", "wind_speed": 15.3},
            "structure": {"frequency": 1, "damping": 0.05, "input": "wave"},
            "std": 15,
        },
        "crack": {"depth": 0.1, "c": 1e-10, "m": 4},
        "episodes": [
            {
                "process": {
                    "spectrum": {"type": "kanai_tajimi", "s0": 0.00048, "omega_g": 15.5, "damping": 0.642},
                    "structure": {"frequency": 1, "damping": 0.05, "input": "ground"},
                    "std": 25,
                },
                "seconds": 5,
            }
        ],
        "horizon": 950,
    },
}

PLAN_EXAMPLES: dict[str, dict[str, Any]] = {
    "Twenty years of an offshore joint": {
        **_JOINT,
        "pod": {"type": "exponential", "mean": 2.0},
        "target": {"pf": 2e-4, "period": 1},
    },
}
