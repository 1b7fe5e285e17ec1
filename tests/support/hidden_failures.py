"""Limit states that fail behind a rare switch or on a narrow peak, with closed forms or quadratures for references."""

import math

import numpy as np
from scipy import stats

from tests.support.limit_states import Φ, Benchmark, either, expectation, normal, numbered, standard, terms

UNIFORM = {"type": "uniform", "lower": 0, "upper": 1}


def accidents(count, chance, size, pattern="where({} < %g, %g, 0)"):
    """A margin of index 6, from which each of `count` independent accidents takes `size`."""
    formula = f"6 - z - {terms(pattern % (chance, size), 1, count, ' - ')}"
    happened = np.arange(count + 1)
    return Benchmark(
        {"variables": {"z": normal(), **numbered(*[UNIFORM] * count)}, "limit_state": formula},
        lambda: float(stats.binom.pmf(happened, count, chance) @ Φ(size * happened - 6)),
    )


def _peak(formula, height, place, width, **more):
    """The margin 6 - x1 - height(x2 - place). The quadrature is in a variable that crowds its nodes on the peak."""

    def reference():
        stretched, step = np.linspace(-1, 1, 40_001, retstep=True)
        span = math.asinh(15 / width)
        offsets = width * np.sinh(span * stretched)
        density = stats.norm.pdf(place + offsets) * np.hypot(width, offsets) * span
        return float(Φ(height(offsets) - 6) @ density) * step

    return Benchmark({"variables": standard(2), "limit_state": f"6 - x1 - {formula}", **more}, reference)


def _slab(formula, reference, count=2):
    return Benchmark({"variables": standard(count), "limit_state": formula}, reference)


_HALF_WIDTH = 1e-4 * math.sqrt(math.log(2))  # of exp(-(x/1e-4)²), at half its height
_IDLE_SWITCHES = terms("1e-9*({} > 0)", 6, 14, " - ")  # too many for a formula to be split into its branches

HIDDEN = {
    "twelve-accidents": accidents(12, 1e-7, 7),
    "accidents-that-may-be-survived": accidents(20, 1e-5, 3, "({} < %g)*%g"),
    "two-accidents-together": accidents(12, 2e-4, 4),
    "two-uncommon-accidents-together": accidents(14, 4e-3, 2.5),
    "nested-accidents": Benchmark(
        {
            "variables": standard(21),
            "limit_state": "6 - x21 - " + " - ".join(f"20*(x{i} > 2.9)*(x{i + 10} > 2.9)" for i in range(1, 11)),
        },
        lambda: either(Φ(-6), *[Φ(-2.9) ** 2] * 10),
    ),
    "rare-kinks": Benchmark(
        {"variables": standard(13), "limit_state": f"5.5 - x13 - 1e6*({terms('max(0, {} - 5.5)', 1, 12)})"},
        lambda: 13 * Φ(-5.5),
    ),
    "rare-step-of-floor": _slab("5.5 - x1 - 20*floor((x2 + 10)/15)", lambda: either(Φ(-5.5), Φ(-5))),
    "bell": _peak("5*exp(-((x2 - 3)/1e-3)^2)", lambda d: 5 * np.exp(-((d / 1e-3) ** 2)), 3, 1e-3),
    "needle": _peak("9*exp(-abs(x2 + 1)*1e6)", lambda d: 9 * np.exp(-abs(d) * 1e6), -1, 1e-6),
    "peak-at-the-median": _peak("9/(1 + (1e5*x2)^4)", lambda d: 9 / (1 + (1e5 * d) ** 4), 0, 1e-5),
    "faint-pole": _peak("1e-4/(2 - x2)", lambda d: -1e-4 / (d + 1e-300), 2, 1e-5),
    "peaks-either-side": _slab("0.5 - exp(-((x1^2 - 9)/6e-4)^2) + 0*x2", lambda: 4 * _HALF_WIDTH * stats.norm.pdf(3)),
    "curved-ridge": _slab(
        "0.5 - exp(-((x1 - 3 + 0.1*x2^2)/1e-4)^2)",
        lambda: 2 * _HALF_WIDTH * expectation(lambda z: stats.norm.pdf(3 - 0.1 * z**2)),
    ),
    "square-as-a-product": _slab(
        "0.5 - exp(-1e8*(x1 - 2)*(x1 - 2)) + 0*x2", lambda: 2 * _HALF_WIDTH * stats.norm.pdf(2)
    ),
    "small-target": _slab(
        "min(6 - x3, 0.5 - exp(-((x1 - 1)^2 + (x1 + x2 - x1^2/9)^2)/1e-6))",
        lambda: math.pi * 1e-6 * math.log(2) * stats.norm.pdf(1) * stats.norm.pdf(8 / 9) + Φ(-6),
        3,
    ),
    "slot": _slab("6 - x1 - 20*(2.5 < x2 < 2.50001)", lambda: 1e-5 * stats.norm.pdf(2.5) + Φ(-6)),
    "slot-at-the-median": _slab("6 - x1 - where(abs(x2) < 1e-6, 20, 0)", lambda: 2e-6 * stats.norm.pdf(0) + Φ(-6)),
    "slot-among-switches": _slab(
        f"6 - x1 - 20*(2.5 < x2 < 2.50001) - {_IDLE_SWITCHES}", lambda: 1e-5 * stats.norm.pdf(2.5) + Φ(-6), 14
    ),
    "rare-product": _slab(
        f"6 - x1 - 20*(x2*x3 > 12) - {_IDLE_SWITCHES}", lambda: expectation(lambda z: Φ(-12 / abs(z))) + Φ(-6), 14
    ),
    "rare-modulus": _slab(f"6 - x1 - 20*(abs(x2 + x3 + x4 + x5) > 10) - {_IDLE_SWITCHES}", lambda: 2 * Φ(-5), 14),
    "peak-of-one-variable": _slab(
        "min(6 - x1, 0.5 - exp(-((x1 - 2.345)/1e-4)^2))", lambda: 2 * _HALF_WIDTH * stats.norm.pdf(2.345) + Φ(-6), 1
    ),
    "peak-in-a-parallel-system": Benchmark(
        {
            "variables": standard(3),
            "limit_states": {"a": "min(6 - x3, 0.5 - exp(-((x1 - 1)/1e-4)^2))", "b": "3 - x2"},
            "system": "parallel",
        },
        lambda: Φ(-3) * either(Φ(-6), 2 * _HALF_WIDTH * stats.norm.pdf(1)),
    ),
}
