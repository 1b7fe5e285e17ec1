"""The search for a design point: the point of a failure region that lies nearest the origin of standard space."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from withstand.contract.progress import Progress, silent
from withstand.probability.arrays import Array, as_array
from withstand.probability.tails import quiet

Margin = Callable[[Array], tuple[float, Array]]
"""A margin's value and gradient at a point of standard space. It fails where it is at most 0."""

_MOST_STEPS = 200
_MOST_HALVINGS = 25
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
    margin: Margin, start: Array, *, tolerance: float = 1e-6, progress: Progress = silent
) -> DesignPoint | None:
    """A point of g = 0 whose normal passes through the origin; None if the search from `start` does not converge.

    Each step aims at the nearest point of the tangent plane (Hasofer, Lind, Rackwitz and Fiessler), and is halved
    until it lowers the merit |u|²/2 + c·|g| (Zhang and Der Kiureghian 1995). A secant correction along the surface
    saves most of the steps where it is curved. The result is local: there may be other design points, and nearer.
    """
    u, before = start, None
    value, gradient = margin(u)
    for _ in range(_MOST_STEPS):
        steepness = math.hypot(*gradient.tolist())
        if not (0 < steepness < math.inf and math.isfinite(value)):
            return None
        normal, gap, radius = gradient / steepness, value / steepness, math.sqrt(u @ u)
        height = float(normal @ u)
        slide = height * normal - u
        sliding = math.sqrt(slide @ slide)
        if abs(gap) <= tolerance and sliding <= 10 * tolerance * max(radius, 1.0):
            return DesignPoint(u + slide - gap * normal, normal)
        step = slide - gap * normal
        if before is not None and abs(gap) < 0.1:
            step = _secant(u, step, normal, *before)
        before = (u, slide) if abs(gap) < 0.3 else None
        length = math.sqrt(step @ step)
        step *= min(1.0, max(_LONGEST_STEP, radius) / length)
        penalty = 2 * max(radius, abs(height - gap), 1.0) / steepness
        merit = radius**2 / 2 + penalty * abs(value)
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
        u = trial
    return None


def _merit(u: Array, value: float, penalty: float) -> float:
    return float(u @ u) / 2 + penalty * abs(value)


def _secant(u: Array, step: Array, normal: Array, last_u: Array, last_slide: Array) -> Array:
    """The step, with its part along the last move stretched by the curvature that this move revealed."""
    move = u - last_u
    move -= (move @ normal) * normal
    along, squared = float(step @ move), float(move @ move)
    if not squared > 0:
        return step
    stiffness = (float(last_slide @ move) - along) / squared
    stretch = 1 / min(max(stiffness, 0.1), 1e3)
    return as_array(step + (stretch - 1) * along / squared * move)
