"""The maxima of many smooth functions of a few parameters at once, by Newton's method.

The derivatives are central differences, whose steps follow the curvature, so that units do not matter. Where the
Hessian is not negative its eigenvalues are mirrored, and a step that gains nothing is shortened (Nocedal and Wright
2006, sections 3.1 and 3.4). A function may be -∞ or NaN where it is not defined.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from withstand.probability.arrays import Array, Indices, Mask

Objective = Callable[[Array, Indices], Array]
"""Takes points as (functions, points, parameters), with the numbers of those functions; gives (functions, points)."""

_MOST_STEPS = 200  # one that has not converged by then says so
_MOST_SHORTENINGS = 15
_SHORTENING = 0.3
_LONGEST_STEP = 1.5  # the parameters are of order 1, or logarithms
_FIRST_DIFFERENCE, _WIDEST_DIFFERENCE = 1e-5, 1e-3
_DIFFERENCE_IN_STDS = 1e-3  # of the Gaussian that has this curvature: truncation and rounding are then both slight
_LEAST_EIGENVALUE = 1e-9  # of a Hessian scaled to a diagonal of 1
_LEAST_GAIN = 1e-8  # the last step, which is still taken, leaves about its square


@dataclass(frozen=True)
class Maxima:
    point: Array
    value: Array
    gradient: Array
    hessian: Array
    converged: Mask


def maximise(objective: Objective, starts: Array, lower: Array, upper: Array) -> Maxima:
    """From each row of `starts`, keeping the parameters between their bounds."""
    count, size = starts.shape
    point, value = starts.copy(), objective(starts[:, None], np.arange(count))[:, 0]
    gradient, hessian, converged = np.zeros((count, size)), np.zeros((count, size, size)), np.zeros(count, dtype=bool)
    offsets, to_gradient, to_hessian = _stencil(size)
    differences, rows = np.full((count, size), _FIRST_DIFFERENCE), np.flatnonzero(np.isfinite(value))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        here, h = point[rows], differences[rows]
        rises = objective(here[:, None] + offsets * h[:, None], rows) - value[rows, None]
        defined = np.isfinite(rises.sum(axis=1))
        rises[~defined] = 0.0
        slope, curvature = rises @ to_gradient, (rises @ to_hessian).reshape(-1, size, size)
        gradient[rows], hessian[rows] = slope / h, curvature / (h[:, None] * h[..., None])
        in_stds = np.sqrt(np.abs(curvature.diagonal(axis1=1, axis2=2))) + np.finfo(float).tiny ** 0.25
        change = np.where(defined[:, None], (_DIFFERENCE_IN_STDS / in_stds).clip(1e-2, 1e2), 1e-2)
        differences[rows] = np.minimum(h * change, _WIDEST_DIFFERENCE)

        held = ((here <= lower) & (slope < 0)) | ((here >= upper) & (slope > 0))
        step = _newton_step(slope, curvature, np.where(held, 0.0, 1 / in_stds))
        is_sharp = defined & (change.min(axis=1) > 0.1)  # the differences were not far too wide
        converged[rows] = done = is_sharp & ((slope * step).sum(axis=1) < _LEAST_GAIN)
        step *= h
        room = np.where(step > 0, upper - here, here - lower)
        longest = np.where(room > 0, np.minimum(room * (1 + 1e-9), _LONGEST_STEP), np.inf)
        step /= np.maximum((np.abs(step) / longest).max(axis=1, keepdims=True), 1.0)

        trying = np.arange(len(rows))
        for _ in range(_MOST_SHORTENINGS):
            tried = (here[trying] + step[trying]).clip(lower, upper)
            reached = objective(tried[:, None], rows[trying])[:, 0]
            better = reached >= value[rows[trying]]
            point[rows[trying[better]]], value[rows[trying[better]]] = tried[better], reached[better]
            if not len(trying := trying[~(better | done[trying])]):
                break
            step *= _SHORTENING
        done[trying] |= is_sharp[trying]  # it is stuck, and has not converged
        rows = rows[~done]
    return Maxima(point, value, gradient, hessian, converged)


def _newton_step(slope: Array, curvature: Array, units: Array) -> Array:
    """A parameter whose unit is 0 stays where it is."""
    sizes, axes = np.linalg.eigh(curvature * units[:, None] * units[..., None])
    along = ((slope * units)[:, None] @ axes)[:, 0] / np.maximum(np.abs(sizes), _LEAST_EIGENVALUE)
    step: Array = (axes @ along[..., None])[..., 0] * units
    return step


@cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    """The points ±eᵢ and ±(eᵢ + eⱼ), and the maps from the rises there to the gradient and the Hessian."""
    axes, pairs = np.eye(size), list(combinations(range(size), 2))
    half = np.vstack([axes, *(axes[i] + axes[j] for i, j in pairs)])
    gradient, hessian = np.eye(len(half), size) / 2, np.zeros((len(half), size, size))
    hessian[range(size), range(size), range(size)] = 1.0
    for row, (i, j) in enumerate(pairs, size):
        hessian[[row, i, j], i, j] = hessian[[row, i, j], j, i] = 0.5, -0.5, -0.5
    return np.vstack([half, -half]), np.vstack([gradient, -gradient]), np.tile(hessian.reshape(len(half), -1), (2, 1))
