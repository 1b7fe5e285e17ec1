"""Gauss rules on panels, fixed and adaptive."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.tails import log_normal_density, quiet

ORDER = 24
"""Nodes to a panel of `integrate`: enough for three standard deviations of a normal law, or one step of survival."""
_INSET = 1e-10  # of a closed rule's end nodes, so that they lie on their own side of a jump at an edge
_EDGE_ROUNDING, _GREATEST_INSET = 1e-12, 1e-4  # a narrow panel needs more: of its place, but at most of its width
_LOWER_DEGREES, _HIGHEST_DEGREES = range(10, 16), range(18, 24)  # six each, since a corner's terms swing through 0
_SLOW_FALL = 4.0  # a corner's terms fall by less than this from the one group to the other
_LEAST_DISCOUNT = 0.003  # a slight corner may hide among the terms of a smooth function
_PIECES = 3  # into which a rough panel is cut
_MOST_ROUNDS = 34  # they exhaust a float
_MOST_PANELS = 6_000  # what is left undone shows in the error
_SLACK_OF_MINOR, _MINOR_ROUNDS = 3.0, 10
_PATIENCE = 4  # where so many times the panels do not halve the error, it is rounding
_VALUES_AT_ONCE = 1_000_000
_EPSILON = float(np.finfo(float).eps)
_ROUNDING = 32 * _EPSILON  # of a logarithm, relative to its size: no tolerance can be finer
_LOG_ABYSS = 1e4  # of an integral this far past underflow, only the logarithm is read
_LEAST_PLAIN = 1e-290  # a plain sum below this has lost its digits to underflow


@cache
def gauss(order: int, *, closed: bool = False) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on (0, 1); if `closed`, Gauss-Lobatto's, which take in both ends."""
    if closed:
        k = np.arange(1.0, order)
        nodes, weights = _golub_welsch(k**2 / (16 * k**2 - 4), as_array(0.5))
        return (nodes + 0.5).clip(_INSET, 1 - _INSET), weights
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def _golub_welsch(recurrence: Array, end: Array | None) -> tuple[Array, Array]:
    """The Gauss rule of a symmetric measure, from the eigenvectors of its Jacobi matrix (Golub and Welsch 1969).

    With an `end`, the last coefficient of the recurrence is changed so that ±end are nodes (Golub 1973).
    """
    k = np.arange(recurrence.shape[-1])
    if end is not None:
        ratio = end
        for index in k[:-1]:
            ratio = end - recurrence[..., index] / ratio
        recurrence[..., -1] = end * ratio
    jacobi = np.zeros((*recurrence.shape[:-1], len(k) + 1, len(k) + 1))
    jacobi[..., k + 1, k] = np.sqrt(recurrence)
    nodes, vectors = np.linalg.eigh(jacobi)
    return nodes, vectors[..., 0, :] ** 2


def gauss_between(starts: Array, ends: Array, order: int, *, closed: bool = False) -> tuple[Array, Array]:
    """Nodes and weights on each interval, along a new last axis."""
    nodes, weights = gauss(order, closed=closed)
    widths = (ends - starts)[..., None]
    return starts[..., None] + widths * nodes, widths * weights


def gauss_panels(edges: Array, order: int) -> tuple[Array, Array]:
    """Nodes and weights between successive edges, as (panels, order)."""
    return gauss_between(edges[..., :-1], edges[..., 1:], order)


def gauss_counts(starts: Array, ends: Array, order: int, *, closed: bool = False) -> tuple[Array, Array]:
    """Gauss's rule for a sum over the whole numbers from each start up to its end, as (sums, order).

    The nodes are the zeros of the discrete Chebyshev polynomials. Where there are few terms they are the terms, and
    the last is shared among the nodes that are left.
    """
    counts, terms = (ends - starts)[:, None], np.arange(order)
    nodes, weights = (
        np.minimum(terms, counts - 1),
        1 / np.where(terms < counts - 1, 1, np.maximum(order + 1 - counts, 1)),
    )
    many, k = counts[:, 0] > order, terms[1:]
    middles = (counts[many] - 1) / 2
    recurrence = k**2 * (counts[many] ** 2 - k**2) / (16 * k**2 - 4)
    offsets, shares = _golub_welsch(recurrence, middles[:, 0] if closed else None)
    nodes[many], weights[many] = middles + offsets.clip(-middles, middles), counts[many] * shares
    return starts[:, None] + nodes, weights


def normal_rule(edges: Array, order: int) -> tuple[Array, Array]:
    """Scores and probabilities that stand for a standard normal; what lies beyond an end edge sits on it."""
    nodes, widths = (part.ravel() for part in gauss_panels(edges, order))
    weights = widths * np.exp(log_normal_density(nodes))
    weights = np.concatenate([[special.ndtr(edges[0])], weights, [special.ndtr(-edges[-1])]])
    return np.concatenate([edges[:1], nodes, edges[-1:]]), weights / weights.sum()


def cut(edges: Array, *more: Array) -> Array:
    """Rising `edges`, with those of `more` that lie among them."""
    points = np.concatenate([edges, *more], axis=None)
    points.sort()
    points = points[points.searchsorted(edges[0], "right") - 1 : points.searchsorted(edges[-1], "right")]
    is_new = np.empty(len(points), dtype=bool)
    is_new[0], is_new[1:] = True, points[1:] > points[:-1]
    return points[is_new]


def thinned(points: Array, most: int) -> Array:
    """At most so many of them, evenly by rank and with the greatest."""
    if points.size <= most:
        return points.ravel()
    points = np.unique(points)
    return points[:: -math.ceil(len(points) / most)]


def divide(edges: Array, pieces: Values) -> Array:
    """With each panel cut into so many equal pieces."""
    before = np.append(0.0, np.cumsum(np.broadcast_to(pieces, len(edges) - 1)))
    return cut(edges, np.interp(np.arange(before[-1]), before, edges))


@dataclass(frozen=True)
class Integral:
    log_value: Array
    """The logarithm of each integral."""
    relative_error: Array
    edges: Array
    """The panels that were needed."""


@quiet
def integrate(
    integrand: Callable[[Array], Array],
    edges: Array,
    tolerance: float,
    *,
    rows: int = 1,
    minor: int = 0,
    logs: bool = False,
) -> Integral:
    """∫ from the first edge to the last, by Gauss-Lobatto panels that are cut until each integral meets its tolerance.

    The integrand maps n points to `rows` rows of n values, none negative. With `logs` it gives their logarithms, and
    an integral holds its relative accuracy however small it is. Since the rule takes in a panel's ends, no step of a
    monotonic function can hide from it. An edge at each jump and corner only saves work. The last `minor` rows
    count for less, and are given up after some rounds.
    """

    def over(starts: Array, ends: Array) -> Array:
        """Each panel's integral and error, as (2, rows, panels)."""
        if len(starts) > 1 and len(starts) * ORDER * rows > _VALUES_AT_ONCE:
            half = len(starts) // 2
            return np.concatenate([over(starts[:half], ends[:half]), over(starts[half:], ends[half:])], axis=2)
        widths = ends - starts
        nodes = starts[:, None] + widths[:, None] * gauss(ORDER, closed=True)[0]
        inset = np.minimum(_EDGE_ROUNDING * np.abs(starts), _GREATEST_INSET * widths)
        nodes[:, 0] += inset
        nodes[:, -1] -= inset
        values = integrand(nodes.ravel()).reshape(rows, -1, ORDER)
        if not logs:
            return _mean_and_error(values) * widths
        peaks = _finite(values.max(axis=2))
        return as_array(np.log(_mean_and_error(np.exp(values - peaks[..., None])) * widths) + peaks)

    parts, least_excess, most_panels = over(edges[:-1], edges[1:]), np.inf, _MOST_PANELS
    tolerances = np.full(rows, tolerance)
    for done in range(_MOST_ROUNDS + 1):
        tolerances[rows - minor :] = _SLACK_OF_MINOR * tolerance if done < _MINOR_ROUNDS else np.inf
        scaled, log_scale, wanted = parts, as_array(np.zeros(rows)), tolerances
        if logs:
            log_scale = _finite(parts[0].max(axis=1))
            scaled = np.exp(parts - log_scale[:, None])
            wanted = np.maximum(tolerances * (1 + (log_scale / _LOG_ABYSS) ** 2), _ROUNDING * np.abs(log_scale))
        total, error = scaled.sum(axis=2)
        allowed = np.maximum(wanted, _ROUNDING) * total + _LEAST_PLAIN
        if not ((unmet := error > allowed).any() and done < _MOST_ROUNDS):
            break
        if (excess := (error / allowed)[unmet].sum()) < least_excess / 2:
            least_excess, most_panels = excess, min(_PATIENCE * (len(edges) + rows + _MOST_ROUNDS), _MOST_PANELS)
        if len(edges) > most_panels:
            break
        rough = (scaled[1, unmet] * len(edges) > allowed[unmet, None]).any(axis=0)
        finer = divide(edges, np.where(rough, _PIECES, 1))
        if len(finer) == len(edges):
            break
        parent = edges.searchsorted(finer[:-1], side="right") - 1
        edges, parts, new = finer, parts[..., parent], rough[parent]
        parts[..., new] = over(edges[:-1][new], edges[1:][new])
    log_value = np.log(total) + log_scale
    rounding = _EPSILON * (4 + np.abs(log_value))
    return Integral(log_value, np.where(total > 0, np.minimum(error / total + rounding, 1.0), 0.0), edges)


def _finite(log_values: Array) -> Array:
    return np.where(np.isfinite(log_values), log_values, 0.0)


def _mean_and_error(values: Array) -> Array:
    """Of each panel's values. The error is what the highest Legendre terms add, by null rules.

    The rule is exact far beyond them, so they are discounted where they have been falling off fast (Berntsen and
    Espelid 1991). The constants make that cover the error at a jump or a corner 98 times in 100.
    """
    terms = _legendre_rules() @ values.reshape(-1, ORDER).T
    lower, highest = np.abs(terms, out=terms)[1:].reshape(2, len(_HIGHEST_DEGREES), -1).sum(axis=1)
    fall = np.fmin(_SLOW_FALL * highest / lower, 1.0)
    terms[1] = highest * np.maximum(fall * fall * fall, _LEAST_DISCOUNT)
    return as_array(terms[:2].reshape(2, len(values), -1))


@cache
def _legendre_rules() -> Array:
    """Weights that give a panel's mean, and some of its coefficients in the orthonormal Legendre polynomials."""
    nodes, weights = gauss(ORDER, closed=True)
    nodes = np.concatenate([[0.0], nodes[1:-1], [1.0]])
    values = np.polynomial.legendre.legvander(2 * nodes - 1, ORDER - 1).T[[0, *_LOWER_DEGREES, *_HIGHEST_DEGREES]]
    return as_array(values * weights / np.sqrt(values**2 @ weights)[:, None])
