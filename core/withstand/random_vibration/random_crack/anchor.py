"""A change of variables for a crack that was sized: its depth at the sizing takes the place of its initial depth.

A sizing leaves only a thin sheet of the inputs alive. A line that crosses the sheet sees one crack, which fails or does
not, so failure is a cliff across the grid. Anchored at the sizing, a line runs within the sheet instead, through cracks
of one depth and every speed. The sizing's likelihood becomes the law of the anchored depth a, and the initial depth's
density becomes a likelihood, with the Jacobian da0/da = (a0/a)^(m/2) from Paris's law.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from withstand.lifetime.inspection.records import HitOrMiss, Sizing
from withstand.probability.arrays import Array, as_array
from withstand.probability.families import NormalLaw
from withstand.probability.law import Constant, Law, Truncated
from withstand.probability.tails import LOG_SQRT_TAU
from withstand.random_vibration.model.growth import Growth

_CORNERS = np.array([-8.0, -4.0, -1.7, 0.0, 1.7, 4.0, 8.0])  # normal scores
_SEARCHED = np.linspace(-8, 8, 321)  # normal scores, for the peak of the likelihood
_ABOUT_THE_MEDIAN = np.array([-1.0, 1.0])


@dataclass(frozen=True)
class InitialDepth:
    """The initial depth's density, in the form of an inspection at age 0."""

    law: Law
    m: float
    age: ClassVar[float] = 0.0

    @cached_property
    def log_likeliest(self) -> float:
        """NaN unless the density is smooth and has one peak, on which the lines' bounds rest."""
        log_depths = np.log(self.law.from_score(_SEARCHED))
        values = self.log_likelihood(log_depths)
        peak, rises = int(values.argmax()), np.diff(values)
        is_plain = self.law.support == (0, math.inf) and not len(self.law.corners)
        return float(log_depths[peak]) if is_plain and all(rises[:peak] > 0) and all(rises[peak:] < 0) else math.nan

    def log_likelihood(self, log_depth: Array) -> Array:
        return as_array(np.fmax(self.law.logpdf(np.exp(log_depth)) + self.m / 2 * log_depth, -np.inf))

    def corners(self) -> Array:
        return self.law.from_score(_CORNERS)


@dataclass(frozen=True)
class Anchor:
    sizing: Sizing
    law: Truncated
    """Of the depth at the sizing, by its measurement alone."""
    initial: InitialDepth

    @classmethod
    def of(cls, growth: Growth, inspections: Sequence[HitOrMiss | Sizing]) -> Self | None:
        """At the sizing that fixes the crack's life best, if it does so better than the initial depth's law.

        A bound or a corner of that law would put a corner across the grid, which is worse than the cliff.
        """
        if isinstance(growth.depth, Constant) or all(isinstance(law, Constant) for law in growth.laws[1:]):
            return None

        def doubt(law: Law) -> float:
            return float(np.ptp(growth.stretch(np.log(law.from_score(_ABOUT_THE_MEDIAN)))))

        initial = InitialDepth(growth.depth, growth.m)
        anchors = [
            cls(one, Truncated(NormalLaw(one.depth, one.std), 0.0, math.inf), initial)
            for one in inspections
            if isinstance(one, Sizing)
        ]
        best = min(anchors, key=lambda anchor: doubt(anchor.law), default=None)
        return best if best and doubt(best.law) < doubt(growth.depth) and math.isfinite(initial.log_likeliest) else None

    def log_weights(self, log_depth: Array) -> Array:
        """What is left of the likelihood and the Jacobian, for lines with these depths at the sizing."""
        return math.log(self.sizing.std) + LOG_SQRT_TAU + self.law.log_mass - self.initial.m / 2 * log_depth
