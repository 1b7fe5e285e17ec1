"""The search for a design point: the point of a failure region that lies nearest the origin of standard space."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from withstand.contract.progress import Progress, silent
from withstand.probability.arrays import Array
from withstand.probability.tails import quiet

Margin = Callable[[Array], tuple[float, Array]]
"""A margin's value and gradient at a point of standard space. It fails where it is at most 0."""

_MOST_STEPS = 200
_MOST_HALVINGS = 25
_MOST_SETBACKS = 150  # halvings in all
_NEAR_SURFACE = 0.3  # farther off, the turning of the normal says little about the surface
_LONGEST_STEP = 6.0  # or the distance already gone: a tangent in a heavy tail overshoots by far


@dataclass(frozen=True)
class DesignPoint:
    u: Array
    normal: Array
    """The unit gradient there, which points to the safe side."""

    @property
    def beta(self) -> float:
        """The distance from the origin; negative where the origin is on the failing side."""
        return float(-self.normal @ self.u) + 0.0


@quiet
def find_design_point(
    margin: Margin,
    start: Array,
    *,
    tolerance: float = 1e-6,
    known: Callable[[Array], DesignPoint | None] | None = None,
    progress: Progress = silent,
) -> DesignPoint | None:
    """A point of g = 0 whose normal passes through the origin; None if the search from `start` does not converge.

    The first step aims at the nearest point of the tangent plane (Hasofer, Lind, Rackwitz and Fiessler). Later ones
    allow for the curvature seen so far: sequential quadratic programming, with BFGS updates. Each is halved until it
    lowers the merit |u|²/2 + c·|g| (Zhang and Der Kiureghian 1995). The result is local: there may be other design
    points, and nearer. The search ends early where `known` gives a design point for the place that it has reached.
    """
    u, inverse, before, setbacks = start, np.eye(len(start)), None, 0
    value, gradient = margin(u)
    for _ in range(_MOST_STEPS):
        steepness = math.hypot(*gradient.tolist())
        if not (0 < steepness < math.inf and math.isfinite(value)) or setbacks > _MOST_SETBACKS:
            return None
        if known and (point := known(u)):
            return point
        normal, gap, square = gradient / steepness, value / steepness, float(u.dot(u))
        height, radius = float(normal.dot(u)), math.sqrt(square)
        slide = height * normal - u
        sliding = math.sqrt(slide.dot(slide))
        if abs(gap) <= tolerance and sliding <= 10 * tolerance * max(radius, 1.0):
            return DesignPoint((height - gap) * normal, normal)
        if before is not None:
            _learn(inverse, before[0], before[0] + (gap - height) * (normal - before[1]), normal)
        step = inverse.dot(slide)
        step -= (gap + float(step.dot(normal))) * normal
        step /= max(math.hypot(*step.tolist()) / max(_LONGEST_STEP, radius), 1.0)
        penalty = 2 * max(radius, abs(height - gap), 1.0) / steepness
        merit = square / 2 + penalty * abs(value)
        for halving in range(_MOST_HALVINGS):
            progress(0.0)
            trial = u + step
            value, gradient = margin(trial)
            if _merit(trial, value, penalty) < merit:
                break
            if halving < 2 and abs(gap) < 0.1:  # a good step along a curved surface leaves it: step back onto it
                trial = trial - value / steepness * normal
                value, gradient = margin(trial)
                if _merit(trial, value, penalty) < merit:
                    break
            step /= 2
        else:  # the rounding of g hides any further gain, or this is a kink
            return DesignPoint(u, normal) if max(abs(gap), sliding / 10) < 1e-3 else None
        u, before, setbacks = trial, (trial - u, normal) if abs(gap) < _NEAR_SURFACE else None, setbacks + halving
    return None


def _merit(u: Array, value: float, penalty: float) -> float:
    return float(u.dot(u)) / 2 + penalty * abs(value)


def _learn(inverse: Array, move: Array, change: Array, normal: Array) -> None:
    """Update the inverse Hessian of the Lagrangian along the surface, from a move and the change in its gradient."""
    across = float(move.dot(normal))
    move, change = move - across * normal, change - float(change.dot(normal)) * normal
    square, product = float(move.dot(move)), float(move.dot(change))
    if not square > 0.1 * across**2:
        return
    if product < 0.2 * square:  # a flat or concave stretch: lengthen the steps, but only so far
        change, product = 0.2 * move, 0.2 * square
    bent = inverse.dot(change)
    update = move[:, None] * (((1 + float(change.dot(bent)) / product) / 2 * move - bent) / product)
    inverse += update + update.T
