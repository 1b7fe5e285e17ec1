"""A quadrature rule over the initial resistance, for a survival that is nearly a step in it."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.quadrature import gauss, normal_rule
from withstand.probability.tails import LOG_HALF, log_sum
from withstand.random_vibration.constant_crack.timeline import Timeline

ORDER = 24
_STEPS_A_PANEL = 8.5
_MOST_RUNGS = 120
_SCORES = np.array([-400.0, -120, -60, -38, -28, -21, -16, -12, -8, -4, 0, 4, 8, 14, 24, 38])
_BELOW = np.array([1e-12, 1e-8, 1e-5, 1e-3, 0.03, 0.3])


def first_rungs(timeline: Timeline, law: Law, times: Array) -> Array:
    """Resistances to cut at: across the law's mass, and close together wherever the step can lie.

    A life of N cycles breaks barriers below about u = √(2·ln N) deviations, and the step is σ/u wide.
    """
    member = timeline.member
    climate = member.schedule.everyday.climate
    fewest, most = np.log1p(climate.cycle_rate * (member.age + times[[0, -1]]))
    low, step, high = (climate.level(math.sqrt(2 * max(n, 0.005))) for n in (fewest - 9, most + 1, most + 22))
    others = [other for regime in member.schedule.regimes for other in regime.climates]
    others += [member.what_if.climate] if member.what_if else []
    highest = max(other.level(math.sqrt(2 * most + 70)) for other in others)
    width = math.log(climate.level(math.sqrt(2 * most + 4)) / step)

    ever = np.concatenate([[-member.age], times, member.corners.clip(-member.age, times[-1])])
    log_scales = timeline.log_scale(ever)
    first = math.log(low) - float(log_scales[:2].min())
    last, top = np.log([high, highest]) - log_scales.min()
    close = np.linspace(
        first, last, min(math.ceil((last - first) / max(_STEPS_A_PANEL * width, 1e-9)), _MOST_RUNGS) + 1
    )
    wide = np.linspace(last, top, min(math.ceil((top - last) / 0.25), _MOST_RUNGS) + 1)
    floors = timeline.floors(np.concatenate([ever, member.schedule.changes.clip(0.0, times[-1])]))
    rungs = np.concatenate(
        [np.exp(close), np.exp(wide), math.exp(first) * _BELOW, floors, law.support, law.from_score(_SCORES)]
    )
    return np.unique(rungs[(rungs > 1e-300) & (rungs < 1e300)])


@cache
def _null_rules() -> Array:
    """Orthonormal Legendre polynomials at Gauss's nodes: the constant, two of middling degree, and the two highest."""
    degrees = np.array([0, ORDER // 2 - 1, ORDER // 2, ORDER - 2, ORDER - 1])
    values = np.polynomial.legendre.legvander(2 * gauss(ORDER)[0] - 1, ORDER - 1)[:, degrees]
    return as_array(values * np.sqrt(2 * degrees + 1)).T


@dataclass(frozen=True)
class Ladder:
    """Gauss panels in ln x between rungs, then a few lumps for the probability outside them."""

    rungs: Array
    x: Array
    """Where survival is to be computed."""
    log_weights: Array
    """Each panel's add up to exactly its probability, so that a density may be singular at its ends."""
    values: Array
    """What each node stands for: its `x`, except in the lumps."""
    widths: Array
    """dx, for the nodes of the panels."""

    @classmethod
    def of(cls, law: Law, rungs: Array) -> Self:
        share, weights = gauss(ORDER)
        spans = np.log1p(np.diff(rungs) / rungs[:-1])[:, None]
        x = rungs[:-1, None] * np.exp(spans * share)
        widths = x * spans * weights
        if isinstance(law, Constant):
            log_weights, lumps = np.full(x.shape, -np.inf), np.array([[law.value], [0.0], [law.value]])
        else:
            log_weights = law.logpdf(x) + np.log(widths)
            log_weights = np.where(np.isfinite(log_sum(log_weights))[:, None], log_weights, np.log(weights))
            log_weights += (law.log_between(rungs[:-1], rungs[1:]) - log_sum(log_weights))[:, None]
            lumps = _lumps(law, float(rungs[0]), float(rungs[-1]))
        at, log_masses, values = (np.append(*pair) for pair in zip((x, log_weights, x), lumps, strict=True))
        return cls(rungs, at, log_masses, values, widths.ravel())

    def errors(self, terms: Array, exact: Array | None = None) -> Array:
        """For each row of weighted terms, each panel's error.

        It is what the panel's two highest Legendre terms add, discounted where they have been falling off fast.
        `exact` holds, for each panel, weights that add to 1 and whose multiples are integrated without error.
        """
        panels = terms[:, : len(self.widths)].reshape(-1, ORDER)
        moments = (_null_rules() @ panels.T).reshape(5, len(terms), -1)
        if exact is not None:
            moments -= moments[0] * (_null_rules() @ exact.T)[:, None]
        sizes = np.abs(moments)
        middling, highest = sizes[1] + sizes[2], sizes[3] + sizes[4]
        return as_array(highest * np.fmin(4 * highest / middling, 1.0))


def _lumps(law: Law, lowest: float, highest: float) -> Array:
    """Rows of x, ln weight and value: for x ≤ 0, up to the lowest rung, and two that share the upper tail's moments."""
    log_above, mean, std = float(law.logsf(highest)), highest, 0.0
    if log_above > -700:
        scores, weights = normal_rule(np.array([-9.0, -5, -2.5, 0, 2.5, 5, 9, 14, 20, 28, 37]), 6)
        tail = law.inverse_logsf(log_above + special.log_ndtr(-scores))
        mean = float(weights @ tail)
        std = float(np.linalg.norm(np.sqrt(weights) * (tail - mean)))
    log_weights = [float(law.logcdf(0.0)), float(law.log_between(0.0, lowest)), *[log_above + LOG_HALF] * 2]
    return np.array([[0.0, lowest, highest, highest], log_weights, [0.0, lowest, mean - std, mean + std]])
