"""E[Φ(h(U))] over a standard normal U, for many rising functions h at once.

The chance of failure given the load may be dear to compute, and may step from 0 to 1 anywhere, within any width. A
general rule can step over that, and needs hundreds of points where it does not. Two facts serve better. Since h
rises, its values at the ends of an interval bound the integral over it, so no step goes unseen. And h is nearly
straight where Φ(h) is anything but, so a polynomial through a few of its values stands for it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Indices, Mask, as_array
from withstand.probability.families import STANDARD_NORMAL
from withstand.probability.quadrature import gauss
from withstand.probability.tails import Chance, log_difference, log_normal_density, log_sum

Rising = Callable[[Indices, Array], Array]
"""For each function's number and a point, h there. It may be infinite."""

REACH = 1e4
"""No score beyond this is visited, so an index beyond half of it cannot be told from infinity."""
_EDGES = np.array([-REACH, -7.0, -2.0, 2.0, 7.0, REACH])
_NODES = (1 - np.cos(np.pi * np.arange(9) / 8)) / 2
_ALL, _FEWER = tuple(range(9)), (0, 1, 3, 5, 7, 8)  # the nodes of the two resolutions
_ORDER = 32
_RESOLVED = 14.0  # the longest interval, in the plane of u and h, that the Gauss rule resolves
_MOST_ROUNDS, _MOST_INTERVALS = 70, 400  # of one function; what they leave shows in the error
_LOG_ROUNDING, _ROUGHEST = 1e-13, 0.1  # where pf has underflowed only its logarithm is of use, and needs fewer digits
_STEEP, _HIDDEN, _CURVATURE = 5, 7, 1e-3  # ln of an end's excess that marks a peak; of its height; and its growth


@dataclass(frozen=True)
class Expectation:
    chance: Chance
    relative_error: Array


@dataclass
class _Intervals:
    owner: Indices
    ends: Array
    """Of shape (intervals, 2), as are `heights` and `log_parts`."""
    heights: Array
    log_parts: Array
    """What fails, and what survives."""
    log_error: Array
    fitted: Mask
    middle: Array
    """h half way, once fitted."""

    @classmethod
    def bounded(cls, owner: Indices, ends: Array, heights: Array) -> Self:
        """Valued half way between their bounds."""
        log_mass = STANDARD_NORMAL.log_between(ends[:, 0], ends[:, 1])
        fails, survives = special.log_ndtr(heights), special.log_ndtr(-heights)
        parts = np.stack([np.logaddexp(*fails.T), np.logaddexp(*survives.T)], axis=1) + (log_mass - np.log(2))[:, None]
        error = log_difference(fails.max(axis=1), fails.min(axis=1)) + log_mass - np.log(2)
        return cls(owner, ends, heights, parts, error, np.zeros(len(owner), dtype=bool), np.zeros(len(owner)))

    def replace(self, gone: Mask, new: "_Intervals") -> None:
        for name, values in vars(new).items():
            setattr(self, name, np.concatenate([getattr(self, name)[~gone], values]))

    def log_totals(self, log_values: Array, count: int) -> Array:
        totals = np.full(count, -np.inf)
        np.logaddexp.at(totals, self.owner, log_values)
        return totals


def average(rising: Rising, count: int, tolerance: float) -> Expectation:
    """The averages of `count` functions, each to a relative `tolerance` if it can be had."""
    owner = np.repeat(np.arange(count), len(_EDGES))
    heights = rising(owner, np.tile(_EDGES, count)).reshape(count, -1)
    intervals = _Intervals.bounded(
        owner.reshape(count, -1)[:, 1:].ravel(), _pairs(np.tile(_EDGES, (count, 1))), _pairs(heights)
    )
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        failed = intervals.log_totals(intervals.log_parts[:, 0], count)
        error = np.nan_to_num(np.exp(intervals.log_totals(intervals.log_error, count) - failed))
        wanted = np.minimum(np.maximum(tolerance, _LOG_ROUNDING * np.square(np.minimum(failed, 0.0))), _ROUGHEST)
        crowd = np.bincount(intervals.owner, minlength=count)
        unfinished = (error > wanted) & (crowd < _MOST_INTERVALS) & (failed > -(REACH**2) / 8)
        rough = unfinished[intervals.owner] & (intervals.log_error > (failed + np.log(wanted / crowd))[intervals.owner])
        if not (rounds_left and rough.any()):
            break
        _refine(intervals, rough, rising)
    chance = Chance.of_parts(failed, intervals.log_totals(intervals.log_parts[:, 1], count))
    rounding = np.finfo(float).eps * (16 + np.abs(np.nan_to_num(failed, neginf=0.0)))
    return Expectation(chance, np.minimum(error + rounding, 1.0))


def _pairs(values: Array) -> Array:
    return np.stack([values[:, :-1].ravel(), values[:, 1:].ravel()], axis=1)


def _refine(intervals: _Intervals, rough: Mask, rising: Rising) -> None:
    """Fit the rough intervals that are short enough, and cut the others in two."""
    (start, end), (low, high) = intervals.ends.T, intervals.heights.T
    length = np.hypot(end - start, high - low)
    depth = np.hypot(np.minimum(high, 0.0), np.maximum(start, 0.0))
    to_fit = rough & ~intervals.fitted & np.isfinite(length) & (length <= np.maximum(_RESOLVED, depth / 2))
    to_cut, to_probe = rough & ~to_fit, rough & ~to_fit & ~intervals.fitted
    near = np.minimum(np.abs(start), np.abs(end))
    far_flung = ~intervals.fitted & (end - start > 4 * near) & (near >= _EDGES[-2])
    cuts = np.where(far_flung, np.sign(start) * 2 * near, (start + end) / 2)

    inner = start[to_fit, None] + (end - start)[to_fit, None] * _NODES[1:-1]
    owners = np.concatenate([np.repeat(intervals.owner[to_fit], inner.shape[1]), intervals.owner[to_probe]])
    values = rising(owners, np.concatenate([inner.ravel(), cuts[to_probe]])) if len(owners) else np.empty(0)
    intervals.middle[to_probe] = values[inner.size :]
    if to_fit.any():
        _fit(intervals, to_fit, np.column_stack([low[to_fit], values[: inner.size].reshape(inner.shape), high[to_fit]]))
    ends, heights = np.column_stack([start, cuts, end]), np.column_stack([low, intervals.middle, high])
    intervals.replace(
        to_cut, _Intervals.bounded(np.repeat(intervals.owner[to_cut], 2), _pairs(ends[to_cut]), _pairs(heights[to_cut]))
    )


def _fit(intervals: _Intervals, chosen: Mask, heights: Array) -> None:
    start, width = intervals.ends[chosen, :1], np.diff(intervals.ends[chosen])

    points, weights = gauss(_ORDER)
    log_weights = log_normal_density(start + width * points) + np.log(width * weights)
    fine, coarse = (
        (heights[:, nodes] @ _interpolation(nodes)).clip(heights[:, :1], heights[:, -1:]) for nodes in (_ALL, _FEWER)
    )
    gaps = special.log_ndtr(fine), special.log_ndtr(coarse)
    parts = np.stack([log_sum(gaps[0] + log_weights), log_sum(special.log_ndtr(-fine) + log_weights)], axis=1)
    error = log_sum(log_difference(np.maximum(*gaps), np.minimum(*gaps)) + log_weights)
    # On a long interval a peak may stand between the Gauss points, by as much as its curvature allows.
    length = np.hypot(width[:, 0], heights[:, -1] - heights[:, 0])
    at_ends = special.log_ndtr(intervals.heights[chosen]) + log_normal_density(intervals.ends[chosen]) + np.log(width)
    highest = np.maximum(parts[:, 0] + _HIDDEN, at_ends.max(axis=1))
    steep = (length > _RESOLVED) | (at_ends.max(axis=1) > parts[:, 0] + _STEEP)
    error = np.where(steep, highest + _CURVATURE * length**2, error)
    better = error < intervals.log_error[chosen]
    intervals.log_parts[chosen] = np.where(better[:, None], parts, intervals.log_parts[chosen])
    intervals.log_error[chosen] = np.where(better, error, intervals.log_error[chosen])
    intervals.fitted[chosen], intervals.middle[chosen] = True, heights[:, len(_NODES) // 2]


@cache
def _interpolation(nodes: tuple[int, ...]) -> Array:
    """The matrix from values at these nodes to their polynomial's at the Gauss points."""
    known, wanted = (
        np.polynomial.chebyshev.chebvander(2 * points - 1, len(nodes) - 1)
        for points in (_NODES[list(nodes)], gauss(_ORDER)[0])
    )
    return as_array(np.linalg.solve(known.T, wanted.T))
