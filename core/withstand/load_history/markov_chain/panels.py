"""A distribution of the resistance, held as its Legendre moments on panels in y = ln R.

This is a discontinuous Galerkin method (Reed and Hill 1973). The state w has E[f(y)] = w·c for any f with the
coefficients c on each panel. Every step projects, so it is stable, and its error in a probability is the product of
two: that of the polynomials for the density, and that of the polynomials for the chance of failing later. Either may
jump at an edge, or anywhere if the other is smooth there. Weights may be negative, and must never be clipped.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.quadrature import cut, gauss, gauss_panels

# The states that come before the panels'.
FAILED = 0
VOID = 1  # a resistance of at most 0, which any load breaks
FLOOR = 2  # below the panels: any positive load breaks it
CEILING = 3  # above the panels: nothing does
SPECIAL = 4
ORDERS = (7, 9, 11)
"""How many polynomials a panel holds, as the resolution is refined."""
_MORE_NODES = 4  # than the order, in a Gauss rule for a polynomial times a smooth function
_NONE_LEFT = 1e-22  # survivors, over failures
_EMPTYING_LOSS = 5.0  # beyond the panels' span: the drift, which smears a little, has then emptied them


def _powers_of(values: Array, count: int) -> Array:
    """The first powers, from 0, along a new first axis."""
    powers = np.empty((count, *values.shape))
    powers[0] = 1.0
    for lower, higher in pairwise(powers):
        np.multiply(lower, values, higher)
    return powers


def legendre(xi: Array, order: int) -> Array:
    """The first Legendre polynomials, along a new first axis. Summing powers costs three digits, and half the time."""
    return as_array(_coefficients(order).dot(_powers_of(xi.ravel(), order)).reshape(order, *xi.shape))


@cache
def _coefficients(order: int) -> Array:
    return as_array([np.pad(np.polynomial.legendre.leg2poly(row), (0, order))[:order] for row in np.eye(order)])


def legendre_slopes(order: int) -> Array:
    """∫ P_d·P_e' from -1 to 1, as (d, e)."""
    degrees = np.arange(order)
    return as_array(2 * ((degrees > degrees[:, None]) & (np.add.outer(degrees, degrees) % 2 == 1)))


def none_left(states: Array) -> bool:
    """Whether all that can fail has failed, so that no later load changes a digit."""
    mortal = np.abs(np.delete(states, [FAILED, CEILING], axis=1)).max(axis=1)
    return bool((mortal < _NONE_LEFT * states[:, FAILED]).all())


@dataclass(frozen=True)
class Panels:
    edges: Array
    order: int

    @cached_property
    def count(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def size(self) -> int:
        return SPECIAL + self.count * self.order

    @property
    def span(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    @property
    def deepest_loss(self) -> float:
        """The ageing after which all of the resistance is on the floor."""
        return self.span + _EMPTYING_LOSS

    @cached_property
    def widths(self) -> Array:
        return self.edges[1:] - self.edges[:-1]

    @cached_property
    def norms(self) -> Array:
        """Turns a panel's moments into the coefficients of its density, as (panel, degree)."""
        return (2 * np.arange(self.order) + 1) / self.widths[:, None]

    @cached_property
    def alive(self) -> Array:
        """The coefficients of 1 on every state but FAILED."""
        ones = np.zeros(self.size)
        ones[VOID:SPECIAL] = ones[SPECIAL :: self.order] = 1.0
        return ones

    def entries_up_to(self, order: int) -> Indices:
        """The entries of a state that a lower order has too."""
        return np.flatnonzero(np.maximum(np.arange(-SPECIAL, self.size - SPECIAL), 0) % self.order < order)

    def moments_of(self, state: Array) -> Array:
        """The panels' part of a state, as (panel, degree)."""
        return state[SPECIAL:].reshape(self.count, self.order)

    def locate(self, y: Array) -> tuple[Indices, Array]:
        """The panel of each point, or the nearest, and its place there from -1 to 1."""
        panel = self.edges[1:-1].searchsorted(y)
        return panel, (2 * (y - self.edges[panel]) / self.widths[panel] - 1).clip(-1.0, 1.0)

    def project(self, resistances: Array, weights: Array) -> Array:
        """The state of these point masses."""
        y = np.log(np.maximum(resistances, 0.0))
        panel, xi = self.locate(y)
        low, high, void = y <= self.edges[0], y > self.edges[-1], resistances <= 0
        places = SPECIAL + panel * self.order + np.arange(self.order)[:, None]
        state = np.bincount(places.ravel(), (legendre(xi, self.order) * (weights * ~(low | high))).ravel(), self.size)
        state[VOID:SPECIAL] = weights @ void, weights @ (low & ~void), weights @ high
        return as_array(state)

    @cached_property
    def powers(self) -> Array:
        """The coefficients of R and of R², as rows; 0 on the states outside the panels."""
        y, weights = gauss_panels(self.edges, self.order + _MORE_NODES)
        basis = legendre(2 * gauss(self.order + _MORE_NODES)[0] - 1, self.order)
        inside = (np.exp([y, 2 * y]) * weights) @ basis.T * self.norms
        return np.hstack([np.zeros((2, SPECIAL)), inside.reshape(2, -1)])

    def evaluate(self, probes: Array, resistances: Array) -> Array:
        """The functions whose coefficients are the columns of `probes`, at positive resistances, as (point, probe)."""
        y = np.log(resistances)[:, None]
        panel, xi = self.locate(y[:, 0])
        coefficients = probes[SPECIAL:].reshape(self.count, self.order, -1)[panel]
        inside = np.einsum("ndp,dn->np", coefficients, legendre(xi, self.order))
        above = np.where(y > self.edges[-1], probes[CEILING], inside)
        return as_array(np.where(y <= self.edges[0], probes[FLOOR], above))

    def density(self, state: Array, y: Array) -> Array:
        """The density of y."""
        panel, xi = self.locate(y)
        values = np.einsum("...d,d...->...", (self.moments_of(state) * self.norms)[panel], legendre(xi, self.order))
        return np.where((y > self.edges[0]) & (y <= self.edges[-1]), values, 0.0)

    def partial(self, xi: Array) -> Array:
        """(d + ½)·∫ P_d from -1 to xi."""
        values = legendre(xi, self.order + 1)
        return as_array(np.concatenate([xi[None] + 1, values[2:] - values[:-2]]) / 2)

    def reweigh(self, state: Array, weight: Callable[[Array], Array], knots: Array) -> Array:
        """The state with its density multiplied by a function of the resistance that is smooth between `knots`."""
        edges = cut(self.edges, np.log(knots[knots > 0]))
        y, widths = (rule.ravel() for rule in gauss_panels(edges, self.order + _MORE_NODES))
        weighed = self.project(np.exp(y), widths * self.density(state, y) * weight(np.exp(y)))
        weighed[VOID:CEILING] = state[VOID:CEILING] * weight(np.zeros(1))
        return weighed

    @cached_property
    def drifts(self) -> tuple[Array, Array]:
        """The generators of steady ageing, at unit speed in y: downwards, and upwards. Fluxes are taken upwind."""
        degrees = np.arange(self.order)
        signs, ones = (-1.0) ** degrees, np.ones(self.order)
        slopes = legendre_slopes(self.order)
        generators = []
        for way, leaving, entering, outside in ((-1, signs, ones, FLOOR), (1, ones, signs, CEILING)):
            matrix = np.zeros((self.size, self.size))
            blocks, each = np.zeros((self.count, self.order, self.count + 2, self.order)), np.arange(self.count)
            blocks[each, :, each + 1] = way * slopes - np.outer(leaving, leaving)
            blocks[each, :, each + 1 + way] = np.outer(leaving, entering)
            matrix[SPECIAL:, SPECIAL:] = blocks[:, :, 1:-1].reshape(self.size - SPECIAL, -1)
            first = SPECIAL if way < 0 else self.size - self.order
            matrix[first : first + self.order, outside] = leaving
            matrix[SPECIAL:] *= self.norms.reshape(-1, 1)
            generators.append(matrix)
        return generators[0], generators[1]

    @cached_property
    def stiffness(self) -> float:
        """A bound on the rates in `drifts`."""
        return self.order**2 / float(self.widths.min())
