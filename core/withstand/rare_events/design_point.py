"""The search for a design point: the point of a failure region that lies nearest the origin of standard space."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from withstand.contract.progress import Progress, silent
from withstand.probability.arrays import Array, as_array
from withstand.probability.tails import quiet

Margin = Callable[[Array], tuple[float, Array]]
"""A margin's value and gradient at a point of standard space. It fails where it is at most 0."""
Margins = Callable[[Array], tuple[Array, Array]]
"""The values of several margins at a point, and their gradients as rows."""

# A search that meets a limit on its work gives no point, and its caller then looks for failures by sampling.
_MOST_STEPS, _MOST_CORNER_STEPS = 200, 60
_MOST_HALVINGS, _MOST_CORNER_HALVINGS = 25, 12  # of one step
_MOST_SETBACKS = 150  # halvings in all
_CORNER_TOLERANCE = 1e-5  # on the last step, which is still taken
_ROUGH_GAP, _ROUGH_SLIDE = 1e-3, 0.01  # will do where no step gains any more: β is second order in the slide
_ON_SURFACE = 0.1  # a gap within which a rejected step is more likely due to curvature than to its length
_LEAST_CURVATURE = 0.2  # of the Lagrangian, so that a flat stretch lengthens the steps only so far (Powell's damping)
_AT_KINK = 1e-4  # within this of a stalled search the gradient must jump; else the margin only ripples
_BESIDE_KINK = (0.1, 0.01, 0.001)  # each keeps the kink between the two sides while the next is sought
_FARTHEST = 1e100  # whose square is still a number
_INFEASIBLE = 1e-8  # a residual of the least-distance problem that means that the planes leave no region
_NEAR_SURFACE = 0.3  # farther off, the turning of the normal says little about the surface
_LONGEST_STEP = 6.0  # or the distance already gone: a tangent in a heavy tail overshoots by far


@dataclass(frozen=True)
class DesignPoint:
    u: Array
    normal: Array
    """The unit gradient there, which points to the safe side."""
    margin: Margin | None = None
    """The one on which it lies; None at a corner, where several meet."""

    @property
    def beta(self) -> float:
        """The distance from the origin; negative where the origin is on the failing side."""
        return float(-self.normal @ self.u) + 0.0


Known = Callable[[Array], DesignPoint | None]
"""The design point already found, if any, at which a search that has come to this place would end."""


@quiet
def find_design_point(
    margin: Margin,
    start: Array,
    *,
    tolerance: float = 1e-6,
    known: Known | None = None,
    progress: Progress = silent,
) -> DesignPoint | None:
    """A point of g = 0 whose normal passes through the origin; None if the search from `start` does not converge.

    The first step aims at the nearest point of the tangent plane (Hasofer, Lind, Rackwitz and Fiessler). Later ones
    allow for the curvature seen so far: sequential quadratic programming, with BFGS updates. Each is halved until it
    lowers the merit |u|²/2 + c·|g| (Zhang and Der Kiureghian 1995). The result is local: there may be other design
    points, and nearer.
    """
    u, inverse, before, setbacks = start, np.eye(len(start)), None, 0
    value, gradient = margin(u)
    taken = rejected = gradient  # at the start and at the end of the last step that was halved
    for _ in range(_MOST_STEPS):
        steepness = math.hypot(*gradient.tolist())
        if not (0 < steepness < math.inf and math.isfinite(value)):
            return None
        if setbacks > _MOST_SETBACKS:
            return _on_kink(margin, u, rejected - taken)
        if known and (point := known(u)):
            return point
        normal, gap, square = gradient / steepness, value / steepness, float(u.dot(u))
        height, radius = float(normal.dot(u)), math.sqrt(square)
        slide = height * normal - u
        sliding = math.sqrt(slide.dot(slide))
        if abs(gap) <= tolerance and sliding <= 10 * tolerance * max(radius, 1.0):
            return DesignPoint((height - gap) * normal, normal, margin)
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
            if (
                halving < 2 and abs(gap) < _ON_SURFACE
            ):  # a good step along a curved surface leaves it: step back onto it
                trial = trial - value / steepness * normal
                value, gradient = margin(trial)
                if _merit(trial, value, penalty) < merit:
                    break
            step, taken, rejected = step / 2, steepness * normal, gradient
        else:  # the rounding of g hides any further gain, or this is a kink
            is_there = abs(gap) < _ROUGH_GAP and sliding < _ROUGH_SLIDE
            return DesignPoint(u, normal, margin) if is_there else _on_kink(margin, u, rejected - taken)
        u, before, setbacks = trial, (trial - u, normal) if abs(gap) < _NEAR_SURFACE else None, setbacks + halving
    return None


def _on_kink(margin: Margin, u: Array, turn: Array) -> DesignPoint | None:
    """A search stalls where the gradient jumps, by `turn`, as at a point of a table. Take the two sides for margins
    that meet in a corner, each by its tangent plane at an ever shorter distance from the kink."""
    across, corner = turn / np.linalg.norm(turn), None

    def both_sides(distance: float, at: Array) -> tuple[Array, Array]:
        values, gradients = zip(margin(at - distance * across), margin(at + distance * across), strict=True)
        return values + distance * (np.array(gradients) @ across) * [1, -1], np.array(gradients)

    jump = np.diff(both_sides(_AT_KINK, u)[1], axis=0) if np.isfinite(across).all() else np.nan
    if not (np.linalg.norm(jump) > np.linalg.norm(turn) / 2 and margin(0 * u)[0] > 0):
        return None
    for distance in _BESIDE_KINK:
        if (corner := find_corner(partial(both_sides, distance), u)) is None:
            return None
        u = corner.u
    value, gradient = margin(u)
    return corner if abs(value) < _ROUGH_GAP * math.hypot(*gradient) else None


def _merit(u: Array, value: float, penalty: float) -> float:
    return float(u.dot(u)) / 2 + penalty * abs(value)


def _learn(inverse: Array, move: Array, change: Array, normal: Array) -> None:
    """Update the inverse Hessian of the Lagrangian along the surface, from a move and the change in its gradient."""
    across = float(move.dot(normal))
    move, change = move - across * normal, change - float(change.dot(normal)) * normal
    square, product = float(move.dot(move)), float(move.dot(change))
    if not square > 0.1 * across**2:
        return
    if product < _LEAST_CURVATURE * square:
        change, product = _LEAST_CURVATURE * move, _LEAST_CURVATURE * square
    bent = inverse.dot(change)
    update = move[:, None] * (((1 + float(change.dot(bent)) / product) / 2 * move - bent) / product)
    inverse += update + update.T


def find_corner(margins: Margins, start: Array) -> DesignPoint | None:
    """The point nearest a safe origin at which every margin is at most 0; None if the search does not converge.

    Each step aims at the nearest point behind all the tangent planes, and is halved until it lowers the merit
    |u|²/2 + c·Σ max(gᵢ, 0)/|∇gᵢ|. The point's normal is taken along the line to the origin.
    """
    u = start
    values, gradients = margins(u)
    for _ in range(_MOST_CORNER_STEPS):
        steepness = np.hypot.reduce(gradients, axis=1, initial=0.0)
        steepness[(steepness == 0) & (values <= 0)] = 1.0
        normals, gaps = gradients / steepness[:, None], values / steepness
        if not (np.isfinite(normals).all() and np.isfinite(gaps).all()):
            return None
        goal, multipliers = _least_distance(normals, gaps - normals @ u)
        if goal is None:
            return None
        step, radius = goal - u, math.sqrt(goal @ goal)
        length = math.sqrt(step @ step)
        if not radius + length < _FARTHEST:
            return None
        if length <= _CORNER_TOLERANCE * max(radius, 1.0):
            return DesignPoint(goal, -goal / radius if radius > 0 else normals[gaps.argmax()])
        step *= min(1.0, max(_LONGEST_STEP, math.sqrt(u @ u)) / length)
        penalties = 2 * max(multipliers.max(), 1.0) / steepness
        merit = u @ u / 2 + penalties @ values.clip(0)
        for _ in range(_MOST_CORNER_HALVINGS):
            trial = u + step
            values, gradients = margins(trial)
            if trial @ trial / 2 + penalties @ values.clip(0) < merit:
                break
            step /= 2
        else:
            break
        u = trial
    settled = gaps.max() < _ROUGH_GAP and length < 2 * _ROUGH_SLIDE * radius
    return DesignPoint(u, -u / math.sqrt(u @ u)) if settled else None


def _least_distance(normals: Array, offsets: Array) -> tuple[Array | None, Array]:
    """The least u with normals·u + offsets ≤ 0, if any, and its multipliers (Lawson and Hanson's LDP)."""
    from scipy.optimize import nnls  # slow to import, and only corners need it

    scale = max(float(offsets.max()), 1.0)
    matrix = np.vstack([-normals.T, np.maximum(offsets / scale, -1e6)])
    target = np.append(np.zeros(normals.shape[1]), 1.0)
    try:
        weights = nnls(matrix, target, maxiter=50 * len(offsets))[0]
    except RuntimeError:
        return None, offsets
    residual = target - matrix @ weights
    if residual[-1] < _INFEASIBLE:
        return None, offsets
    return as_array(-scale * residual[:-1] / residual[-1]), as_array(scale * weights / residual[-1])
