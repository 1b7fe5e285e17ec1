"""Bodies for /hazard, for the tests of everything that is not its mathematics."""

LIGHT = {
    "resistance": {"type": "normal", "mean": 100, "cov": 0.1},
    "load": {"type": "gumbel", "mean": 30, "cov": 0.2},
    "horizon": 2,
}
ENDLESS = LIGHT | {"horizon": 1000, "load_correlation": 0.5, "tolerance": 1e-6}
"""A simulation that would run for many minutes."""
