"""Gauss rules on panels, fixed and adaptive."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from withstand.probability.arrays import Array
from withstand.probability.tails import log_sum, quiet

_ORDER = 8
_MOST_ROUNDS = 40
_MOST_PANELS = 4_000


@cache
def gauss(order: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def gauss_between(starts: Array, ends: Array, order: int) -> tuple[Array, Array]:
    """Nodes and weights on each interval, along a new last axis."""
    nodes, weights = gauss(order)
    widths = (ends - starts)[..., None]
    return starts[..., None] + widths * nodes, widths * weights


def gauss_panels(edges: Array, order: int) -> tuple[Array, Array]:
    """Nodes and weights between successive edges, as (panels, order)."""
    return gauss_between(edges[..., :-1], edges[..., 1:], order)


def cut(edges: Array, *more: Array) -> Array:
    """Rising `edges`, with those of `more` that lie among them."""
    extra = np.concatenate([np.ravel(points) for points in more])
    return np.union1d(edges, extra[(extra > edges[0]) & (extra < edges[-1])])


@dataclass(frozen=True)
class LogIntegral:
    log_value: Array
    """The logarithm of each integral."""
    relative_error: Array
    """For each, the summed change from halving every panel."""
    edges: Array
    """The panels that were needed."""


@quiet
def integrate_log(log_integrand: Callable[[Array], Array], edges: Array, tolerance: float) -> LogIntegral:
    """∫ exp(log_integrand) from the first edge to the last, halving panels until that changes little.

    The integrand maps n points to shape (..., n), for several integrals on the same panels. Working in logarithms,
    it holds its relative accuracy however small an integral is. Put an edge at every jump and corner: like any
    adaptive rule, it cannot see a peak on which no point of the first panels has a bearing.
    """

    def over(starts: Array, ends: Array) -> Array:
        nodes, weights = gauss_between(starts, ends, _ORDER)
        values = log_integrand(nodes.ravel())
        return log_sum(values.reshape(*values.shape[:-1], *nodes.shape) + np.log(weights))

    starts, ends = edges[:-1], edges[1:]
    middles = (starts + ends) / 2
    first = over(np.concatenate([starts, starts, middles]), np.concatenate([ends, middles, ends]))
    whole, left, right = first[..., : len(starts)], first[..., len(starts) : -len(starts)], first[..., -len(starts) :]
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        halves = np.logaddexp(left, right)
        total = log_sum(halves)
        scale = np.where(np.isfinite(total), total, 0.0)[..., None]
        change = np.abs(np.exp(halves - scale) - np.exp(whole - scale))
        error = change.sum(axis=-1) + np.finfo(float).eps * (4 + np.abs(scale[..., 0]))
        rough = change.reshape(-1, len(starts)).max(axis=0) > max(tolerance, 1e-14) / len(starts)
        if not (rounds_left and rough.any() and error.max() > tolerance and len(starts) < _MOST_PANELS):
            break
        new_starts = np.concatenate([starts[rough], middles[rough]])
        new_ends = np.concatenate([middles[rough], ends[rough]])
        new_middles = (new_starts + new_ends) / 2
        quarters = over(np.concatenate([new_starts, new_middles]), np.concatenate([new_middles, new_ends]))
        whole = np.concatenate([whole[..., ~rough], left[..., rough], right[..., rough]], axis=-1)
        left = np.concatenate([left[..., ~rough], quarters[..., : len(new_starts)]], axis=-1)
        right = np.concatenate([right[..., ~rough], quarters[..., len(new_starts) :]], axis=-1)
        starts, ends = np.concatenate([starts[~rough], new_starts]), np.concatenate([ends[~rough], new_ends])
        middles = (starts + ends) / 2
    return LogIntegral(total, np.fmin(error, 1.0), np.append(np.sort(starts), edges[-1]))
