"""Gauss rules on panels, fixed and adaptive, and the bisection that finds where to cut them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Mask
from withstand.probability.tails import log_normal_density, log_sum, quiet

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


def gauss_counts(edges: Array, order: int) -> tuple[Array, Array]:
    """Gauss's rule for a sum over the whole numbers from each edge up to the next, as (panels, order).

    The nodes are the zeros of the discrete Chebyshev polynomials; where there are few terms, they are the terms.
    """
    counts, k = np.diff(edges)[:, None], np.arange(1, order)
    jacobi = np.zeros((len(counts), order, order))
    jacobi[:, k, k - 1] = k * np.sqrt((counts**2 - k**2).clip(0) / (16 * k**2 - 4))
    offsets, vectors = np.linalg.eigh(jacobi)
    few, terms = counts <= order, np.arange(order)
    nodes = edges[:-1, None] + np.where(few, np.minimum(terms, counts - 1), (counts - 1) / 2 + offsets)
    return nodes, np.where(few, terms < counts, counts * vectors[:, 0] ** 2)


def normal_rule(edges: Array, order: int) -> tuple[Array, Array]:
    """Scores and probabilities that stand for a standard normal; what lies beyond an end edge sits on it."""
    nodes, widths = (part.ravel() for part in gauss_panels(edges, order))
    weights = widths * np.exp(log_normal_density(nodes))
    weights = np.concatenate([[special.ndtr(edges[0])], weights, [special.ndtr(-edges[-1])]])
    return np.concatenate([edges[:1], nodes, edges[-1:]]), weights / weights.sum()


def bisect(is_past: Callable[[Array], Mask], starts: Array, ends: Array, halvings: int = 45) -> Array:
    """For each interval, the first point at which `is_past` holds; its end if there is none."""
    for _ in range(halvings):
        middles = (starts + ends) / 2
        past = is_past(middles)
        starts, ends = np.where(past, starts, middles), np.where(past, middles, ends)
    return ends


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
        rounding = np.finfo(float).eps * (4 + np.abs(scale))
        error = change.sum(axis=-1) + rounding[..., 0]
        wanted = np.maximum(tolerance, 32 * rounding)
        rough = (change > wanted / len(starts)) & (error[..., None] > wanted)
        rough = rough.reshape(-1, len(starts)).any(axis=0)
        if rounds_left < _MOST_ROUNDS - 3:
            rough |= _overshadowed(starts, ends, halves - scale)
        if not (rounds_left and rough.any() and len(starts) < _MOST_PANELS):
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


def _overshadowed(starts: Array, ends: Array, log_shares: Array) -> Mask:
    """Wide panels that seem empty beside a narrow one that holds much: a peak may hide at their common edge."""
    order = np.argsort(starts)
    widths, shares = (ends - starts)[order], log_shares.reshape(-1, len(starts))[:, order]
    hiding = np.zeros(len(starts), dtype=bool)
    for wide, narrow in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
        dim = (shares[:, narrow] > -7) & (shares[:, wide] < shares[:, narrow] - 7) & (shares[:, wide] > -np.inf)
        hiding[order[wide]] |= dim.any(axis=0) & (widths[wide] > 16 * widths[narrow])
    return hiding
