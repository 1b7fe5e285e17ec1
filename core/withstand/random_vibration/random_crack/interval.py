"""An interval of time over which the stress does not change, and the accuracy that its forecast needs."""

import math
from dataclasses import dataclass

import numpy as np

from withstand.probability.arrays import Array, as_array
from withstand.probability.tails import LOG_TINY

CERTAIN = -LOG_TINY
"""A cumulative hazard that leaves no survivor to describe."""
LEAST_HAZARD = 1e-305
"""Stands for any smaller hazard, and is still a normal number."""
NEGLIGIBLE = 1e4 * LEAST_HAZARD
"""A cumulative hazard that is known only to be no greater."""
USUAL_TOLERANCE = 0.01
ROUNDING = 1e-9
"""Times that differ by less than this part are one."""
DEGREE = 4
"""Of the polynomials between the times at which the hazard is estimated."""

_ENDS_AN_E_FOLD = 1.4  # at first: about what a power law with some curvature needs
_MOST_FIRST_ENDS = 12  # more are added where the curve needs them
_FIRST_END = 1 / 5  # of the span, unless an output time comes sooner
_FIRST_END_FOR_TARGET = 1 / 30  # with nothing accrued, the target may be reached early
_FEW_SURVIVE = 20.0  # a cumulative hazard beyond which the reliability's own digits are not sought
# Beside pf, the other columns may have greater errors.
_FOR_RELIABILITY = 0.1
_FOR_WHAT_IF = 0.5
_FOR_RATE = 0.3


@dataclass(frozen=True)
class TimeInterval:
    start: float
    end: float
    outputs: Array
    """The times after the start at which it will be read."""
    tolerance: float
    floor: float
    """The cumulative hazard below which an error is measured against this, and not against the hazard."""
    is_last: bool = False
    """Whether the hazard at its end keeps its digits even under the floor."""
    accrued: float = 0.0
    """The cumulative hazard before it, beside which a much smaller one needs fewer digits."""
    allowed: float | None = None
    """The cumulative hazard that a target allows."""
    lag: float = 0.0
    """The time over which the hazard changes little at the start: 0 at birth, an inspection or a change of stress."""

    @property
    def since(self) -> float | None:
        """The start. An interval of no length is a new member's first instant, and None is the moment before it."""
        return self.start if self.end > self.start else None

    @property
    def tightening(self) -> float:
        """The tolerance over the usual one, if it is tighter."""
        return min(self.tolerance / USUAL_TOLERANCE, 1.0)

    def first_ends(self) -> Array:
        """The times at which to estimate the hazard first: evenly spaced in ln(t + lag)."""
        if not (span := self.end - self.start):
            return np.array([self.end])
        share = _FIRST_END_FOR_TARGET if self.allowed and not self.accrued else _FIRST_END
        first = (self.outputs - self.start).min(initial=share * span)
        count = math.ceil(_ENDS_AN_E_FOLD * math.log((span + self.lag) / (first + self.lag))) + 1
        offsets = np.geomspace(first + self.lag, span + self.lag, np.clip(count, DEGREE + 2, _MOST_FIRST_ENDS))
        return np.concatenate([[self.start + first], self.start + offsets[1:-1] - self.lag, [self.end]])

    def floor_under(self, hazards: Array) -> float:
        return min(self.floor, self.accrued + float(hazards[-1])) if self.is_last else self.floor

    def weights(self, hazards: Array) -> Array:
        """How much of a relative error in the interval's hazards is one in the whole."""
        whole = np.maximum(hazards + min(self.accrued, self.allowed or np.inf) / 2, self.floor_under(hazards))
        return np.where(hazards > NEGLIGIBLE, hazards / whole, 0.0)

    def rate_weights(self, hazards: Array) -> Array:
        """The same for the failure rate, which owes nothing to what has accrued."""
        above_floor = np.minimum(hazards / self.floor_under(hazards), 1.0) * (hazards > NEGLIGIBLE)
        return as_array(np.maximum(self.weights(hazards), _FOR_RATE * above_floor))

    def needs(self, hazards: Array, struck: Array) -> Array:
        """The weights of the errors of pf, of the reliability and of pf if struck."""
        of_struck = np.minimum((struck + hazards) / self.floor_under(hazards), 1.0) * (struck > NEGLIGIBLE)
        return np.array([self.weights(hazards), _FOR_RELIABILITY * (hazards < _FEW_SURVIVE), _FOR_WHAT_IF * of_struck])
