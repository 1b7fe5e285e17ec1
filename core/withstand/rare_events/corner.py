"""The design point of several margins that must all fail."""

import math
from collections.abc import Callable

import numpy as np

from withstand.probability.arrays import Array, as_array
from withstand.rare_events.design_point import DesignPoint

Margins = Callable[[Array], tuple[Array, Array]]
"""The values of several margins at a point, and their gradients as rows."""

_MOST_STEPS = 60
_MOST_HALVINGS = 12
_LONGEST_STEP = 6.0
_FARTHEST = 1e100  # whose square is still a number


def find_corner(margins: Margins, start: Array) -> DesignPoint | None:
    """The point nearest a safe origin at which every margin is at most 0; None if the search does not converge.

    Each step aims at the nearest point behind all the tangent planes, and is halved until it lowers the merit
    |u|²/2 + c·Σ max(gᵢ, 0)/|∇gᵢ|. The point's normal is taken along the line to the origin.
    """
    u = start
    values, gradients = margins(u)
    for _ in range(_MOST_STEPS):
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
        if length <= 1e-5 * max(radius, 1.0):
            return DesignPoint(goal, -goal / radius if radius > 0 else normals[gaps.argmax()])
        step *= min(1.0, max(_LONGEST_STEP, math.sqrt(u @ u)) / length)
        penalties = 2 * max(multipliers.max(), 1.0) / steepness
        merit = u @ u / 2 + penalties @ values.clip(0)
        for _ in range(_MOST_HALVINGS):
            trial = u + step
            values, gradients = margins(trial)
            if trial @ trial / 2 + penalties @ values.clip(0) < merit:
                break
            step /= 2
        else:
            break
        u = trial
    settled = gaps.max() < 1e-3 and length < 0.02 * radius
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
    if residual[-1] < 1e-8:
        return None, offsets
    return as_array(-scale * residual[:-1] / residual[-1]), as_array(scale * weights / residual[-1])
