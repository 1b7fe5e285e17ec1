"""A mechanism, and its safety margin: the work that its hinges absorb, less the work of the loads."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from operator import add
from typing import Self

import numpy as np

from withstand.frame.model import yield_surface
from withstand.frame.model.frame import Frame
from withstand.frame.model.loads import TERMS
from withstand.frame.model.sites import HingeSites
from withstand.probability.arrays import Array, Indices, as_array

_LEAST_FLOW = 1e-6  # beside the hinge that flows most; below it lies the rounding of the linear programme
_TIE = 1 + 1e-13  # a load factor of exactly 1 is a collapse


@dataclass(frozen=True, eq=False)
class Mechanism:
    """A motion that fits the frame, so the frame collapses wherever the margin is negative (the kinematic theorem)."""

    sites: HingeSites
    rates: Array
    """The rotation, stretch and slip of each hinge."""
    work: Array
    """That of each load pattern."""

    @classmethod
    def of(cls, sites: HingeSites, rates: Array, displacements: Array) -> Self:
        frame = sites.frame
        terms = np.zeros((frame.structure.size, TERMS))
        if frame.loading.terms.size:
            np.add.at(terms, sites.members, sites.by_state(rates)[:, 3:])
        work = frame.loading.transposed @ np.concatenate([displacements, terms.ravel()])
        return cls(sites.turning(rates[0]), rates, work)

    @cached_property
    def factors(self) -> Array:
        """The margin's factor on each quantity, where the frame is `proportional`."""
        frame, sites = self.sites.frame, self.sites
        if frame.combined:
            capacity = sites.capacity(frame.means)
            turns = yield_surface.dissipation(capacity, self.rates) / capacity[0]
        else:
            turns = np.abs(self.rates[0])
        (first, second), size = sites.rows[0].T, len(frame.means)
        factors = np.bincount(first, turns * (1 - sites.positions), size)
        return as_array(factors + np.bincount(second, turns * sites.positions, size) + self.load_factors)

    @property
    def load_factors(self) -> Array:
        factors = np.zeros(len(self.sites.frame.means))
        factors[self.sites.frame.loading.rows] = -_TIE * self.work
        return factors

    def margin(self, quantities: Array) -> Array:
        """At each column of quantities."""
        if self.sites.frame.proportional:
            return as_array(self.factors @ quantities)
        capacity = self.sites.between(quantities.T[:, self.sites.rows]).swapaxes(0, 1)
        return as_array(yield_surface.dissipation(capacity, self.rates).sum(axis=1) + self.load_factors @ quantities)

    def load_factor(self, quantities: Array) -> float:
        """An upper bound on the frame's."""
        work = float(self.work @ quantities[self.sites.frame.loading.rows])
        absorbed = float(yield_surface.dissipation(self.sites.capacity(quantities), self.rates).sum())
        return absorbed / work if work > 0 else np.inf

    @cached_property
    def _flowing(self) -> tuple[HingeSites, Indices]:
        """The hinges that count, and for each a number that tells its section and the way that it flows.

        Twin ends are one section if they have one strength.
        """
        frame, sites, flows = self.sites.frame, self.sites, self.rates
        if frame.combined:
            moment, squash = sites.capacity(frame.means)[:2]
            flows = flows * [np.ones(len(sites)), squash / moment / 4, squash / moment / 4]
        sizes = np.abs(flows)
        kinds, each, size = sizes.argmax(axis=0), np.arange(len(sites)), sizes.max(axis=0)
        twins = sites.swapped()
        sites = sites.swapped((twins.end_rows == sites.end_rows) & (twins.ends < sites.ends))
        places = 2 * sites.ends + (sites.positions % 1 > 0)
        codes = 6 * places + 2 * kinds + (np.where(kinds == 0, sites.senses, flows[kinds, each]) > 0)
        kept = np.flatnonzero(size > _LEAST_FLOW * size.max(initial=0.0))
        distinct, first = np.unique(codes[kept], return_index=True)
        return sites[kept[first]], distinct

    @cached_property
    def name(self) -> bytes:
        """Shared by mechanisms that differ only in where a span's hinge lies, or in the proportions of the flow."""
        return self._flowing[1].tobytes()

    def hinges(self) -> HingeSites:
        """In the order of the members, and along each."""
        sites = self._flowing[0]
        return sites[np.unique(2 * sites.members + sites.positions, return_index=True)[1]]

    def siblings(self) -> Iterator[Self]:
        """The same motion with one hinge in its twin, which has another strength. Only the joint turns otherwise."""
        sites = self.sites
        for hinge in np.flatnonzero((sites.swapped().end_rows != sites.end_rows) & (not sites.frame.combined)):
            moved, rates = sites.swapped(np.arange(len(sites)) == hinge), self.rates.copy()
            rates[0] = np.abs(rates[0]) * moved.senses
            yield type(self)(moved, rates, self.work)


def tangents(frame: Frame, mechanisms: Sequence[Mechanism], quantities: Array) -> tuple[Array, Array]:
    """Each mechanism's margin at its own column of quantities, and its gradient by them as a column."""
    if frame.proportional:
        gradients = np.array([mechanism.factors for mechanism in mechanisms]).T
        return (gradients * quantities).sum(axis=0), gradients
    sites = reduce(add, (mechanism.sites for mechanism in mechanisms))
    rates = np.hstack([mechanism.rates for mechanism in mechanisms])
    owners = np.arange(len(mechanisms)).repeat([len(mechanism.sites) for mechanism in mechanisms])[:, None]
    capacity = sites.between(quantities[sites.rows, owners])
    gradients = np.array([mechanism.load_factors for mechanism in mechanisms]).T
    margins = (gradients * quantities).sum(axis=0) + np.bincount(
        owners[:, 0], yield_surface.dissipation(capacity, rates)
    )
    np.add.at(gradients, (sites.rows, owners), sites.slopes(partial(yield_surface.dissipation, rates=rates), capacity))
    return margins, gradients
