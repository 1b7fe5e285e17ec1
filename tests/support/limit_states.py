"""Limit states with probabilities that owe nothing to this code: public benchmarks, and shapes chosen to be hard.

Each reference is a closed form or a quadrature in SciPy, worked out when it is asked for.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special, stats

from tests.support.cases import CASES

Φ = special.ndtr


@dataclass(frozen=True)
class Benchmark:
    body: dict
    reference: Callable[[], float]


def normal(mean=0, std=1):
    return {"type": "normal", "mean": mean, "std": std}


def lognormal(mean, cov):
    return {"type": "lognormal", "mean": mean, "cov": cov}


def numbered(*distributions):
    return {f"x{index}": distribution for index, distribution in enumerate(distributions, 1)}


def standard(count):
    return numbered(*[normal()] * count)


def terms(pattern, first, last, sign=" + "):
    return sign.join(pattern.format(f"x{index}") for index in range(first, last + 1))


def scipy_lognormal(mean, cov):
    return stats.lognorm(math.sqrt(math.log1p(cov**2)), scale=mean / math.sqrt(1 + cov**2))


def expectation(function, low=-12.0, high=12.0):
    """Of a function of one standard normal variable, over a range; by the midpoint rule, which kinks do not upset."""
    width = (high - low) / 48_000
    z = low + width * (np.arange(48_000) + 0.5)
    return float(function(z) @ stats.norm.pdf(z)) * width


def either(*chances):
    return -math.expm1(sum(math.log1p(-chance) for chance in chances))


def _single(variables, formula, reference, **more):
    return Benchmark({"variables": variables, "limit_state": formula, **more}, reference)


def _system(variables, formulas, system, reference, **more):
    named = {f"g{index}": formula for index, formula in enumerate(formulas, 1)}
    return Benchmark({"variables": variables, "limit_states": named, "system": system, **more}, reference)


def _equicorrelated(count, rho):
    return [{"between": list(pair), "rho": rho} for pair in combinations(standard(count), 2)]


def _rp35(x1):
    above = 2 + np.exp(-0.1 * x1**2) + (0.2 * x1) ** 4
    return np.where(x1 > 0, Φ(-np.minimum(above, 4.5 / x1)), Φ(-above) + Φ(4.5 / x1))


def _rp57(x1):
    half_chord = np.sqrt(np.maximum(4 - (x1 + 3) ** 2, 0))
    return np.maximum(Φ(np.cbrt(x1**2 - 3)) - Φ((2 - x1) / 8), 0) + Φ(half_chord - 3) - Φ(-half_chord - 3)


def _rp60(z):
    """Given the load, each of the other three strengths lies below half of it, below it, or above it."""
    load = scipy_lognormal(1200, 0.4).ppf(Φ(z))
    p1, p2, p3, p4 = (scipy_lognormal(mean, 0.1).cdf(load) for mean in (2200, 2100, 2300, 2000))
    h2, h3, h4 = (scipy_lognormal(mean, 0.1).cdf(load / 2) for mean in (2100, 2300, 2000))
    both = h4 * (1 - (1 - p2) * (1 - p3)) + (p4 - h4) * (1 - (1 - h2) * (1 - h3))
    return p1 + (1 - p1) * both


def _rp38():
    """x1 in closed form, and the rest by a Gauss-Hermite product rule."""
    z, weights = special.roots_hermitenorm(8)
    means = (50.8, 3.81, 173, 9.38, 33.1, 0.036)
    x2, x3, x4, x5, x6, x7 = np.ix_(*(mean * (1 + 0.1 * z) for mean in means))
    shape = (x4**2 - 4 * x5 * x6 * x7**2 + x4 * (x6 + 4 * x5 + 2 * x6 * x7)) / (x4 * x5 * (x4 + x6 + 2 * x6 * x7))
    # x3 sways the stress the most, so it is the one to leave to the closed form; the grid's place for it holds x1.
    x1 = x3 * 350 / 3.81
    chance = Φ((np.cbrt(x1 * x2**3 * shape / (2 * 15.59e4)) - 3.81) / 0.381)
    return float((chance * math.prod(np.ix_(*[weights / weights.sum()] * 6))).sum())


def _in_the_cases(case):
    return Benchmark(case["body"], lambda: case["expect"][0]["value"])


IN_THE_CASES = {
    case["name"]: _in_the_cases(case)
    for case in CASES
    if case["path"] == "/beta" and "variables" in case["body"] and "method" not in case["body"] and "expect" in case
    if case["expect"][0].get("at") == "pf" and 0 < case["expect"][0].get("value", 0) < 1
}

# The rest of the TNO reliability challenge, as otbenchmark 0.2.1 states it.
PUBLIC = {
    "rp24": _single(
        numbered(normal(10, 3), normal(10, 3)),
        "2.5 - 0.2357*(x1 - x2) + 0.00463*(x1 + x2 - 20)^4",
        lambda: expectation(lambda z: Φ(-(2.5 + 0.00463 * 324 * z**4) / (0.2357 * math.sqrt(18)))),
    ),
    "rp25": _single(
        standard(2),
        "max(x1^2 - 8*x2 + 16, -16*x1 + x2 + 32)",
        lambda: expectation(lambda x1: np.maximum(Φ(-(x1**2 + 16) / 8) - Φ(32 - 16 * x1), 0)),
    ),
    "rp31": _single(standard(2), "2 - x2 + 256*x1^4", lambda: expectation(lambda x1: Φ(-2 - 256 * x1**4))),
    "rp35": _single(standard(2), "min(2 - x2 + exp(-0.1*x1^2) + (0.2*x1)^4, 4.5 - x1*x2)", lambda: expectation(_rp35)),
    "rp38": _single(
        numbered(*(normal(mean, mean / 10) for mean in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036))),
        "15.59e4 - x1*x2^3/(2*x3^3)*(x4^2 - 4*x5*x6*x7^2 + x4*(x6 + 4*x5 + 2*x6*x7))/(x4*x5*(x4 + x6 + 2*x6*x7))",
        _rp38,
    ),
    "rp57": _single(
        standard(2),
        "min(max(-x1^2 + x2^3 + 3, 2 - x1 - 8*x2), (x1 + 3)^2 + (x2 + 3)^2 - 4)",
        lambda: expectation(_rp57),
    ),
    "rp60": _single(
        numbered(*(lognormal(mean, 0.1) for mean in (2200, 2100, 2300, 2000)), lognormal(1200, 0.4)),
        "min(x1 - x5, max(min(x2 - x5/2, x3 - x5/2, x4 - x5/2), max(x4 - x5, min(x2 - x5, x3 - x5))))",
        lambda: expectation(_rp60, -8, 8),
    ),
    "rp75": _single(standard(2), "3 - x1*x2", lambda: expectation(lambda x1: Φ(-3 / abs(x1)))),
    "rp91": _single(
        numbered(normal(0.07433, 0.005), normal(0.1, 0.01), normal(13, 60), normal(4751, 48), normal(-684, 11)),
        "min(0.847 + 0.96*x2 + 0.986*x3 - 0.216*x4 + 0.077*x2^2 + 0.11*x3^2 + 7/378*x4^2 - x3*x2 - 0.106*x2*x4"
        " - 0.11*x3*x4, 84000*x1/sqrt(x3^2 + x4^2 - x3*x4 + 3*x5^2) - 1, 84000*x1/abs(x4) - 1)",
        lambda: 6.97e-4,  # as published
    ),
    "rp110": _single(
        standard(2),
        "min(where(x1 <= 3.5, 0.85 - 0.1*x1, 4 - x1), where(x2 <= 2, 2.3 - x2, 0.5 - 0.1*x2))",
        lambda: either(Φ(-4), Φ(-5)),
    ),
}

HARD = {
    "shell": _single(standard(3), f"36 - ({terms('{}^2', 1, 3)})", lambda: stats.chi2.sf(36, 3)),
    "shell-of-30": _single(standard(30), f"85 - ({terms('{}^2', 1, 30)})", lambda: stats.chi2.sf(85, 30)),
    "ring": _single(
        standard(2), "abs(sqrt(x1^2 + x2^2) - 4.5) - 0.05", lambda: math.exp(-(4.45**2) / 2) - math.exp(-(4.55**2) / 2)
    ),
    "ball-at-the-median": _single(standard(5), f"{terms('{}^2', 1, 5)} - 0.05", lambda: stats.chi2.cdf(0.05, 5)),
    "island": _single(standard(2), "(x1 - 3)^2 + (x2 - 3)^2 - 0.04", lambda: stats.ncx2.cdf(0.04, 2, 18)),
    "thin-slab": _single(standard(3), "abs((x1 + x2 + x3)/sqrt(3) - 3) - 0.001", lambda: Φ(-2.999) - Φ(-3.001)),
    "indicator": _single(standard(4), "where(x1 + x2 + x3 + x4 > 10, -1, 1)", lambda: Φ(-5)),
    "plateau": _single(standard(2), "min(1, 50*(4.5 - x1 + 0*x2))", lambda: Φ(-4.5)),
    "zero-on-failure": _single(standard(2), "max(0, 6 - x1 - x2)", lambda: Φ(-6 / math.sqrt(2))),
    "smooth-plateau": _single(standard(3), "0.5 - 1/(1 + exp(-20*(x1 + x2 + x3 - 8)))", lambda: Φ(-8 / math.sqrt(3))),
    "votes": _single(standard(8), f"5.5 - ({terms('({} > 1.5)', 1, 8)})", lambda: stats.binom.sf(5, 8, Φ(-1.5))),
    "many-votes": _single(
        standard(20), f"9.5 - ({terms('({} > 1.5)', 1, 20)})", lambda: stats.binom.sf(9, 20, Φ(-1.5))
    ),
    "late-cliff": _single(
        standard(2),
        "5.5 - x1 - exp(8*(x2 - 4))",
        lambda: expectation(lambda x2: Φ(np.exp(8 * (x2 - 4)) - 5.5)),
    ),
    "late-cliff-of-20": _single(
        standard(20),
        f"5.5 - ({terms('{}', 1, 4)})/2 - exp(8*(({terms('{}', 5, 20)})/4 - 4))",
        lambda: expectation(lambda z: Φ(np.exp(8 * (z - 4)) - 5.5)),
    ),
    "behind-a-ridge": _single(
        standard(2), "(6 - x1)*(4.5 + x2)*(1 + exp(-x2))", lambda: Φ(-6) * Φ(4.5) + Φ(6) * Φ(-4.5)
    ),
    "pole": _single(
        numbered(normal(10, 2.5), normal(1, 0.1)),
        "x1/x2 - 1",
        lambda: Φ(-9 / math.hypot(2.5, 0.1)),
    ),
    "pole-in-the-load": _single(
        numbered(normal(4, 1), normal(1, 0.1)),
        "10 - x2/x1",
        lambda: expectation(lambda z: Φ((1 + 0.1 * z) / 10 - 4) - Φ(-4), -9, 9),
    ),
    "ripples": _single(
        standard(2), "4.5 - x2 + 0.6*sin(9*x1)", lambda: expectation(lambda x1: Φ(-4.5 - 0.6 * np.sin(9 * x1)))
    ),
    "noise": _single(
        standard(2), "4 - x1 + 0.01*sin(1000*x2)", lambda: np.mean(Φ(-4 + 0.01 * np.sin(np.arange(8) * np.pi / 4)))
    ),
    "saddle": _single(
        standard(2), "5 - x2 - 0.5*(x1 - 0.1)^2", lambda: expectation(lambda x1: Φ(0.5 * (x1 - 0.1) ** 2 - 5))
    ),
    "concave-of-20": _single(
        standard(20),
        f"6.5 - x1 - 0.08*({terms('{}^2', 2, 20)})",
        lambda: expectation(lambda x1: stats.chi2.sf((6.5 - x1) / 0.08, 19)),
    ),
    "product-of-three": _single(
        standard(3),
        "25 - x1*x2*x3",
        lambda: expectation(lambda x1: (math.pi / 2 - special.iti0k0(25 / abs(x1))[1]) / math.pi),
    ),
    "heavy-tails": _single(
        numbered(*[{"type": "frechet", "mean": 1, "cov": 1}] * 2),
        "500 - x1 - x2",
        lambda: _sum_of_two_exceeds(_frechet_of_cov_one(), 500),
    ),
    "gamma-sum": _single(
        numbered(*[{"type": "gamma", "mean": 1, "cov": 2}] * 10),
        f"80 - ({terms('{}', 1, 10)})",
        lambda: stats.gamma.sf(80, 2.5, scale=4),
    ),
    "exponential-sum": _single(
        numbered(*[{"type": "exponential", "mean": 1}] * 50),
        f"90 - ({terms('{}', 1, 50)})",
        lambda: stats.gamma.sf(90, 50),
    ),
    "corner-of-a-box": _single(
        numbered(*[{"type": "uniform", "lower": 0, "upper": 1}] * 6),
        f"{terms('{}', 1, 6)} - 0.1",
        lambda: 0.1**6 / math.factorial(6),
    ),
    "product-of-200": _single(
        numbered(*[lognormal(1, 0.1)] * 200),
        f"300 - {terms('{}', 1, 200, '*')}",
        lambda: Φ(-(math.log(300) + 100 * math.log(1.01)) / math.sqrt(200 * math.log(1.01))),
    ),
    "greatest-of-100": _single(standard(100), f"5 - max({terms('{}', 1, 100, ', ')})", lambda: either(*[Φ(-5)] * 100)),
    "sum-of-moduli": _single(standard(4), f"11 - ({terms('abs({})', 1, 4)})", lambda: _sum_of_moduli_exceeds(4, 11)),
    "sum-of-12-moduli": _single(
        standard(12), f"21 - ({terms('abs({})', 1, 12)})", lambda: _sum_of_moduli_exceeds(12, 21)
    ),
    "far-tail": _single(
        numbered(lognormal(1000, 0.1), lognormal(10, 0.1)),
        "x1 - x2",
        lambda: Φ(-math.log(100) / math.sqrt(2 * math.log(1.01))),
    ),
    "nearly-certain": _single(standard(2), "x1^2 + x2^2 - 30", lambda: -math.expm1(-15)),
    "parallel-of-10": _system(standard(10), [f"1.5 - x{i}" for i in range(1, 11)], "parallel", lambda: Φ(-1.5) ** 10),
    "correlated-parallel": _system(
        standard(6),
        [f"3.5 - x{i}" for i in range(1, 7)],
        "parallel",
        lambda: expectation(lambda z: Φ((math.sqrt(0.4) * z - 3.5) / math.sqrt(0.6)) ** 6),
        correlation=_equicorrelated(6, 0.4),
    ),
    "five-of-twenty": _system(
        standard(20),
        [f"2.5 - x{i}" for i in range(1, 21)],
        {"at_least_failed": 5},
        lambda: stats.binom.sf(4, 20, Φ(-2.5)),
    ),
    "bridge": _system(
        standard(5),
        [f"1e{3 * i}*(3 - x{i})" for i in range(1, 6)],
        {"cut_sets": [["g1", "g2"], ["g4", "g5"], ["g1", "g3", "g5"], ["g2", "g3", "g4"]]},
        lambda: np.polyval([2, -5, 2, 2, 0, 0], Φ(-3)),
    ),
    "narrow-wedge": _system(
        standard(2),
        ["x2 - 0.02*(x1 - 3)", "-x2 - 0.02*(x1 - 3)"],
        "parallel",
        lambda: expectation(lambda x1: 2 * Φ(0.02 * (x1 - 3)) - 1, 3),
    ),
}


def _frechet_of_cov_one():
    shapes = np.linspace(2.5, 2.6, 100_001)
    shape = shapes[np.abs(special.gamma(1 - 2 / shapes) / special.gamma(1 - 1 / shapes) ** 2 - 2).argmin()]
    return stats.invweibull(shape, scale=1 / special.gamma(1 - 1 / shape))


def _sum_of_two_exceeds(law, level):
    """Either one term is below half the level and the other makes up the rest, or both are above half."""
    half = -special.ndtri(law.sf(level / 2))
    return 2 * expectation(lambda z: law.sf(level - law.isf(Φ(-z))), -7, half) + law.sf(level / 2) ** 2


def _sum_of_moduli_exceeds(count, level):
    """By convolving the masses of narrow cells."""
    width = 0.01
    cell = total = -2 * np.diff(Φ(-np.arange(0, 9, width)))
    for _ in range(count - 1):
        total = np.convolve(total, cell)
    middles = width * (np.arange(len(total)) + count / 2)
    return float(total @ np.clip(0.5 + (middles - level) / width, 0, 1))


BENCHMARKS = IN_THE_CASES | PUBLIC | HARD
