"""Bodies that run."""

from typing import Any

LIMIT_STATE_EXAMPLES: dict[str, dict[str, Any]] = {
    "A beam under correlated dead and live load": {
        "variables": {
            "R": {"type": "lognormal", "mean": 300, "cov": 0.1},
            "G": {"type": "normal", "mean": 80, "std": 8},
            "Q": {"type": "gumbel", "mean": 60, "cov": 0.3},
        },
        "correlation": [{"between": ["G", "Q"], "rho": 0.3}],
        "limit_state": "R - (G + Q)",
    },
    "A beam that can fail in bending, in shear or by deflection": {
        "variables": {
            "span": 6,
            "load": {"type": "gumbel", "mean": 20, "cov": 0.2},
            "moment": {"type": "lognormal", "mean": 220, "cov": 0.1},
            "shear": {"type": "lognormal", "mean": 170, "cov": 0.18},
            "stiffness": {"type": "lognormal", "mean": 36000, "cov": 0.08},
        },
        "limit_states": {
            "bending": "moment - load*span^2/8",
            "shear": "shear - load*span/2",
            "deflection": "span/250 - 5*load*span^4/(384*stiffness)",
        },
        "system": "series",
    },
}
