"""A distribution of the resistance, held as its Legendre moments on panels in y = ln R.

This is a discontinuous Galerkin method. The state w has E[f(y)] = w·c for any f with the coefficients c on each panel.
Every step projects, so it is stable, and its error in a probability is the product of two: that of the polynomials
for the density, and that of the polynomials for the chance of failing later. Either may jump at an edge, or anywhere
if the other is smooth there. Weights may be negative, and must never be clipped.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.quadrature import cut, gauss, gauss_panels

# The states that come before the panels'.
FAILED = 0
VOID = 1  # a resistance of at most 0, which any load breaks
FLOOR = 2  # below the panels: any positive load breaks it
CEILING = 3  # above the panels: nothing does
_SPECIAL = 4
_PIECES_AT_ONCE = 20_000
_GENTLE = 0.2  # of the narrowest panel


def legendre(xi: Array, order: int) -> Array:
    """The first Legendre polynomials, along a new first axis."""
    values = np.empty((order, *xi.shape))
    values[0], values[1] = 1.0, xi
    for degree in range(2, order):
        term = np.multiply(xi, values[degree - 1], out=values[degree])
        step = term - values[degree - 2]
        step *= 1 - 1 / degree
        term += step
    return values


@cache
def _cardinal(count: int) -> Array:
    """Turns the values of the Chebyshev polynomials at a point into those of the Lagrange ones of their nodes."""
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(count), count - 1))


@dataclass(frozen=True)
class Panels:
    edges: Array
    order: int

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @property
    def size(self) -> int:
        return _SPECIAL + self.count * self.order

    @cached_property
    def widths(self) -> Array:
        return self.edges[1:] - self.edges[:-1]

    @cached_property
    def _norms(self) -> Array:
        """Turns a panel's moments into the coefficients of its density, as (panel, degree)."""
        return (2 * np.arange(self.order) + 1) / self.widths[:, None]

    @cached_property
    def alive(self) -> Array:
        """The coefficients of 1 on every state but FAILED."""
        ones = np.zeros(self.size)
        ones[VOID:_SPECIAL] = ones[_SPECIAL :: self.order] = 1.0
        return ones

    def moments_of(self, state: Array) -> Array:
        """The panels' part of a state, as (panel, degree)."""
        return state[_SPECIAL:].reshape(self.count, self.order)

    def locate(self, y: Array) -> tuple[Indices, Array]:
        """The panel of each point, or the nearest, and its place there from -1 to 1."""
        panel = np.searchsorted(self.edges[1:-1], y)
        return panel, (2 * (y - self.edges[panel]) / self.widths[panel] - 1).clip(-1.0, 1.0)

    def project(self, resistances: Array, weights: Array) -> Array:
        """The state of these point masses."""
        y = np.log(np.maximum(resistances, 0.0))
        panel, xi = self.locate(y)
        low, high, void = y <= self.edges[0], y > self.edges[-1], resistances <= 0
        places = _SPECIAL + panel * self.order + np.arange(self.order)[:, None]
        state = np.bincount(places.ravel(), (legendre(xi, self.order) * (weights * ~(low | high))).ravel(), self.size)
        state[VOID:_SPECIAL] = weights @ void, weights @ (low & ~void), weights @ high
        return as_array(state)

    def coefficients(self, function: Callable[[Array], Array]) -> Array:
        """The coefficients of a smooth function of the resistance; 0 on the states outside the panels."""
        nodes, weights = gauss_panels(self.edges, self.order + 4)
        basis = legendre(2 * gauss(self.order + 4)[0] - 1, self.order)
        return np.append(np.zeros(_SPECIAL), (function(np.exp(nodes)) * weights) @ basis.T * self._norms)

    def density(self, state: Array, y: Array) -> Array:
        """The density of y."""
        panel, xi = self.locate(y)
        values = np.einsum("...d,d...->...", (self.moments_of(state) * self._norms)[panel], legendre(xi, self.order))
        return np.where((y > self.edges[0]) & (y <= self.edges[-1]), values, 0.0)

    def mass_within(self, state: Array, y: Array) -> Array:
        """The mass between each point and the lower edge of its panel."""
        panel, xi = self.locate(y)
        return as_array(np.einsum("nd,dn->n", self.moments_of(state)[panel], self._partial(xi)))

    def _partial(self, xi: Array) -> Array:
        """(d + ½)·∫ P_d from -1 to xi."""
        values = legendre(xi, self.order + 1)
        return np.concatenate([(xi[None] + 1) / 2, (values[2:] - values[:-2]) / 2])

    def reweigh(self, state: Array, weight: Callable[[Array], Array], knots: Array) -> Array:
        """The state with its density multiplied by a function of the resistance that is smooth between `knots`."""
        y, widths = (rule.ravel() for rule in gauss_panels(cut(self.edges, np.log(knots[knots > 0])), self.order + 4))
        weighed = self.project(np.exp(y), widths * self.density(state, y) * weight(np.exp(y)))
        weighed[VOID:CEILING] = state[VOID:CEILING] * weight(np.zeros(1))
        return weighed

    def shift(self, loss: float) -> Array:
        """The matrix that multiplies the resistance by exp(-loss)."""
        if loss < np.inf:
            return self.transfer(np.array([loss]), np.ones(1))
        matrix = np.zeros((self.size, self.size))
        matrix[FAILED, FAILED], matrix[:, VOID] = 1.0, self.alive
        return matrix

    def transfer(self, losses: Array, weights: Array, loads: Array | None = None) -> Array:
        """The matrix of one step, w ← w·K, which with each of `weights` tests that load and then takes that loss.

        The weights add to 1. For each, the integrals of the polynomials over the overlaps of panels are exact.
        """
        count, order = self.count, self.order
        cuts = np.full(len(losses), -np.inf) if loads is None else np.log(loads)
        span = self.edges[-1] - self.edges[0]
        blocks = np.zeros((count, order, count + 2, order))  # the first and last targets lie outside the panels
        moves = self._pooled(cuts, losses.clip(-2 * span, 2 * span), weights)
        step = max(_PIECES_AT_ONCE // (2 * count), 1)
        for start in range(0, moves.shape[1], step):
            self._add_overlaps(blocks, *moves[:, start : start + step])
        blocks *= self._norms[:, :, None, None]
        matrix = np.zeros((self.size, self.size))
        matrix[_SPECIAL:, _SPECIAL:] = blocks[:, :, 1:-1].reshape(count * order, -1)
        matrix[_SPECIAL:, FLOOR], matrix[_SPECIAL:, CEILING] = blocks[:, :, 0, 0].ravel(), blocks[:, :, -1, 0].ravel()
        matrix[range(_SPECIAL), range(_SPECIAL)] = 1.0
        if loads is not None:
            self._add_failures(matrix, cuts, weights)
        return matrix

    def _pooled(self, cuts: Array, losses: Array, weights: Array) -> Array:
        """Moves, as the rows (from y, up to y, loss, weight): each load moves all that lies above it.

        Over a whole panel, the overlap is a polynomial in a loss that is small beside the panels. There a few
        Chebyshev nodes stand for all the gentle loads below that panel.
        """
        edges, order = self.edges, self.order
        gentle = (losses >= 0) & (losses < self.widths.min() * _GENTLE)
        above = np.searchsorted(edges[:-1], cuts)  # the first whole panel
        if np.count_nonzero(gentle) < 4 * order or not (greatest := losses[gentle].max()) > 0:
            return np.stack([np.maximum(cuts, edges[0]), np.full(len(cuts), edges[-1]), losses, weights])
        nodes = chebyshev.chebpts1(order)
        shares = chebyshev.chebvander(2 * losses[gentle] / greatest - 1, order - 1) @ _cardinal(order)
        pooled = (above[gentle] <= np.arange(self.count)[:, None]) @ (shares * weights[gentle, None])
        own = [np.maximum(cuts, edges[0]), np.where(gentle, edges[above], edges[-1]), losses, weights]
        shared = np.broadcast_arrays(edges[:-1, None], edges[1:, None], greatest * (nodes + 1) / 2, pooled)
        return np.hstack([own, np.reshape(shared, (4, -1))])

    def _add_overlaps(self, blocks: Array, floors: Array, ceilings: Array, losses: Array, weights: Array) -> None:
        edges, count, order = self.edges, self.count, self.order
        bounds = np.empty((len(losses), 2 * count + 2))
        bounds[:, : count + 1], bounds[:, count + 1 :] = edges, edges + losses[:, None]
        bounds.sort(axis=1)
        bounds = np.minimum(np.maximum(bounds, floors[:, None]), ceilings[:, None])
        atom, piece = np.nonzero(bounds[:, 1:] > bounds[:, :-1])
        starts, ends, loss = bounds[atom, piece], bounds[atom, piece + 1], losses[atom]
        middles = (starts + ends) / 2
        sources, targets = np.searchsorted(edges[1:-1], middles), np.searchsorted(edges, middles - loss)
        pairs = sources * (count + 2) + targets
        by_pair = np.argsort(pairs, kind="stable")
        pairs, lengths = pairs[by_pair], (ends - starts)[by_pair]

        panels = np.stack([sources, (targets - 1).clip(0, count - 1)])[:, by_pair]
        offsets = (np.stack([starts, starts - loss])[:, by_pair] - edges[panels]) / self.widths[panels]
        nodes, node_weights = gauss(order)
        xi = (2 * lengths / self.widths[panels])[..., None] * nodes + (2 * offsets - 1)[..., None]
        values = legendre(xi.clip(-1.0, 1.0).reshape(2, -1), order)
        left, right = values[:, 0], values[:, 1]
        left *= np.multiply.outer(lengths * weights[atom[by_pair]], node_weights).ravel()
        firsts = np.flatnonzero(np.diff(pairs, prepend=-1, append=-1))
        for pair, first, last in zip(pairs[firsts[:-1]].tolist(), firsts * order, firsts[1:] * order, strict=False):
            source, target = divmod(pair, count + 2)
            blocks[source, :, target] += left[:, first:last] @ right[:, first:last].T

    def _add_failures(self, matrix: Array, cuts: Array, weights: Array) -> None:
        panel, xi = self.locate(cuts)
        places = panel * self.order + np.arange(self.order)[:, None]
        failing = np.bincount(places.ravel(), (self._partial(xi) * weights).ravel(), self.count * self.order)
        failing[: -self.order : self.order] += np.cumsum(np.bincount(panel, weights, self.count)[:0:-1])[::-1]
        matrix[_SPECIAL:, FAILED] = failing
        matrix[VOID, FAILED], matrix[VOID, VOID] = 1.0, 0.0
        matrix[FLOOR, FAILED], matrix[FLOOR, FLOOR] = (
            weights @ (cuts > self.edges[0]),
            weights @ (cuts <= self.edges[0]),
        )

    def aged(self, states: Array, loss: float, *, back: bool = False) -> Array:
        """States times `shift`, or probes if `back`; by the generator's series where that is short."""
        size = abs(loss) * self.stiffness
        if size > 3:
            return states @ (self.shift(loss).T if back else self.shift(loss))
        term, bound, power = states, size, 1
        while bound > 1e-12 * size:
            drift = self.drifts[int(loss < 0)]
            term = term @ (drift.T if back else drift) * (abs(loss) / power)
            states, power = states + term, power + 1
            bound *= size / power
        return states

    @cached_property
    def drifts(self) -> tuple[Array, Array]:
        """The generators of steady ageing, at unit speed in y: downwards, and upwards. Fluxes are taken upwind."""
        degrees = np.arange(self.order)
        signs, ones = (-1.0) ** degrees, np.ones(self.order)
        slopes = 2.0 * ((degrees > degrees[:, None]) & (np.add.outer(degrees, degrees) % 2 == 1))
        generators = []
        for way, leaving, entering, outside in ((-1, signs, ones, FLOOR), (1, ones, signs, CEILING)):
            matrix = np.zeros((self.size, self.size))
            matrix[_SPECIAL:, _SPECIAL:] = np.kron(np.eye(self.count), way * slopes - np.outer(leaving, leaving))
            matrix[_SPECIAL:, _SPECIAL:] += np.kron(np.eye(self.count, k=way), np.outer(leaving, entering))
            first = _SPECIAL if way < 0 else self.size - self.order
            matrix[first : first + self.order, outside] = leaving
            matrix[_SPECIAL:] *= self._norms.reshape(-1, 1)
            generators.append(matrix)
        return generators[0], generators[1]

    @property
    def stiffness(self) -> float:
        """A bound on the rates in `drifts`."""
        return self.order**2 / float(self.widths.min())
