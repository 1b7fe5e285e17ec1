"""Local polynomials through unevenly spaced points, with an estimate of their error."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.probability.arrays import Array, Indices, as_array

_MOST_ROUNDS = 30  # of halving: an interval is then too short to matter, even about a jump
_MOST_NODES = 4_000  # some ten times what a smooth function needs for ten digits
_CURVE_DEGREE = 7
_FIRST_SAMPLES = 64
_QUARTERS = np.array([[0.25], [0.5], [0.75]])
_STENCIL = np.arange(8)
_LAGRANGE = np.linalg.inv(np.vander(_STENCIL - 3.5)).T
_NEXT_TERM = 1.1e-3  # of the eighth difference, in the middle of an interval
_HUGE = 1e30  # stands for what is not finite: flat beside its like, and a jump beside any number


@dataclass(frozen=True)
class Interpolant:
    """On each interval, Newton's polynomial through the nearest `degree + 1` nodes.

    Unlike a spline it keeps the harm of a corner local, and its last term says how far to trust it.
    `values` may hold several rows.
    """

    nodes: Array
    values: Array
    degree: int

    @cached_property
    def _differences(self) -> list[Array]:
        table = [self.values]
        for order in range(1, self.degree + 1):
            table.append(np.diff(table[-1]) / (self.nodes[order:] - self.nodes[:-order]))
        return table

    def __call__(self, x: Array) -> Array:
        first = self._stencils(x)
        value = self._differences[-1].take(first, axis=-1)
        for order in reversed(range(self.degree)):
            value *= x - self.nodes[order:].take(first)
            value += self._differences[order].take(first, axis=-1)
        return value

    def slope(self, x: Array) -> Array:
        first = self._stencils(x)
        value, slope = self._differences[-1].take(first, axis=-1), np.zeros_like(x)
        for order in reversed(range(self.degree)):
            offset = x - self.nodes[order:].take(first)
            value, slope = value * offset + self._differences[order].take(first, axis=-1), slope * offset + value
        return slope

    @cached_property
    def middles(self) -> Array:
        return (self.nodes[:-1] + self.nodes[1:]) / 2

    def errors(self) -> Array:
        """In the middle of each interval, the change from one node less or one more: either may be small by chance."""
        first, last = self._stencils(self.middles), self._differences[-1]
        further = np.abs(np.diff(last) / (self.nodes[self.degree + 1 :] - self.nodes[: -self.degree - 1]))
        further = np.concatenate([further[..., :1], further, further[..., -1:]], axis=-1)
        further = np.maximum(further[..., :-1], further[..., 1:])
        distances = np.abs(self.middles[:, None] - self.nodes[first[:, None] + np.arange(self.degree + 1)])
        sizes = np.maximum(np.abs(last[..., first]) / distances.max(axis=1), 2 * further[..., first])
        return as_array(sizes * distances.prod(axis=1))

    def _stencils(self, x: Array) -> Indices:
        first = np.searchsorted(self.nodes, x) - 1 - self.degree // 2
        return first.clip(0, len(self.nodes) - self.degree - 1)


def approximate(
    function: Callable[[Array], Array], nodes: Array, degree: int, allowed: Callable[[Interpolant], Array | float]
) -> Interpolant:
    """Halve intervals until the error of each is `allowed`."""
    curve = Interpolant(nodes, function(nodes), degree)
    for _ in range(_MOST_ROUNDS):
        more = curve.middles[curve.errors() > allowed(curve)]
        if not len(more) or len(curve.nodes) > _MOST_NODES:
            break
        nodes, kept = np.unique(np.append(curve.nodes, more), return_index=True)
        curve = Interpolant(nodes, np.append(curve.values, function(more))[kept], degree)
    return curve


def sample_curves(
    compute: Callable[[Indices], Array], times: Array, corners: Array, allowed: Callable[[Array], Array]
) -> Array:
    """Rows of values at very many rising times, interpolated in ln t from as few of them as serve; at worst, from all.

    `compute` gives the rows at some indices of `times`, and `allowed` the error that each of such values may have.
    `corners` are the times about which the rows may not be smooth.
    """
    x, seeds = np.log(times + times[1]), (times.searchsorted(corners)[:, None] + [-1, 0, 1]).clip(0, len(times) - 1)
    chosen = np.union1d(seeds, x.searchsorted(np.linspace(x[0], x[-1], _FIRST_SAMPLES)))
    chosen = np.union1d(chosen, np.linspace(0, len(x) - 1, _CURVE_DEGREE + 2).astype(int))
    values = compute(chosen)
    while True:
        curve = Interpolant(x[chosen], np.nan_to_num(values, nan=2 * _HUGE, posinf=_HUGE, neginf=-_HUGE), _CURVE_DEGREE)
        is_plain = np.isfinite(values)
        slack = np.where(is_plain, allowed(values), 0.0)
        rough = (curve.errors() > np.minimum(slack[:, :-1], slack[:, 1:])).any(axis=0)
        more = np.setdiff1d(chosen[:-1][rough] + (np.diff(chosen)[rough] * _QUARTERS).astype(int), chosen)
        if not len(more):
            break
        chosen, kept = np.unique(np.append(chosen, more), return_index=True)
        values = np.hstack([values, compute(more)])[:, kept]
    before = chosen.searchsorted(np.arange(len(x)), side="right") - 1
    return np.where(is_plain[:, before] & (x > x[chosen][before]), curve(x), values[:, before])


def between_even_nodes(values: Array, places: Array) -> tuple[Array, Array]:
    """Rows that are known at the whole numbers from -3, at these places from 0 on; and the error in each unit interval.

    It is Lagrange's polynomial through the nearest eight, as one product of matrices. The values must reach 5 beyond
    the last place, and the error is the next term.
    """
    is_finite, cells = np.isfinite(values).all(), places.astype(int)
    values = values if is_finite else np.nan_to_num(values, nan=_HUGE, posinf=_HUGE, neginf=-_HUGE)
    weights = np.zeros((values.shape[1], len(places)))
    weights[cells + _STENCIL[:, None], np.arange(len(places))] = (
        _LAGRANGE @ np.vander(places - cells - 0.5, len(_STENCIL)).T
    )
    between = values @ weights
    if not is_finite:
        between[np.abs(between) > _HUGE / 2] *= np.inf
    return between, _NEXT_TERM * np.abs(np.diff(values, len(_STENCIL)))
