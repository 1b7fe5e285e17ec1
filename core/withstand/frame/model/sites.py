"""Points of members at which a hinge may form, and the forces there.

A `state` has a row (N, Mi, Mj, W, T, V, S) for each member. At a position z from 0 to 1 along a member of length L,

    M = (1 - z)·Mi + z·Mj + z·(1 - z)·(W + (1 - 2z)·V),    N = N + (½ - z)·T + (⅙ - z·(1 - z))·S,    Q = (dM/dz)/L.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from withstand.frame.model import yield_surface
from withstand.frame.model.frame import Frame
from withstand.probability.arrays import Array, Indices, Mask, as_array

_STEP = 1e-6  # of a capacity: near the cube root of the rounding error
_TIED = 1e-12  # of a strength: twins that differ by rounding alone
_TAPER_STEPS = 4  # each about squares the error in a peak's utilisation
_ZOOM, _ZOOMS = 8, 4  # a peak is then placed to 1e-4, and its height to 1e-8
_GRID = np.linspace(-1, 1, 2 * _ZOOM + 1)


@dataclass(frozen=True)
class HingeSites:
    frame: Frame
    members: Indices
    positions: Array
    senses: Array
    """The sign of the moment under which each would yield."""

    @classmethod
    def at_ends(cls, frame: Frame, ends: Indices | None = None) -> Self:
        """By default, all of them."""
        ends = np.arange(2 * frame.structure.size) if ends is None else ends
        return cls(frame, ends // 2, as_array(ends % 2), np.ones(len(ends)))

    @classmethod
    def in_spans(cls, frame: Frame, position: float = 1 / 2) -> Self:
        """Of the members that a load may bend between their ends."""
        spans = frame.loading.spans
        return cls(frame, spans, np.full(len(spans), position), np.ones(len(spans)))

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, which: Indices | Mask) -> Self:
        return type(self)(self.frame, self.members[which], self.positions[which], self.senses[which])

    def __add__(self, other: Self) -> Self:
        members, positions = (
            np.concatenate([self.members, other.members]),
            np.concatenate([self.positions, other.positions]),
        )
        return type(self)(self.frame, members, positions, np.concatenate([self.senses, other.senses]))

    def turning(self, moments: Array) -> Self:
        """The same places, in the senses of these moments or rotations."""
        return type(self)(self.frame, self.members, self.positions, np.where(moments < 0, -1.0, 1.0))

    def in_both_senses(self) -> Self:
        return self.turning(-self.senses) + self

    @property
    def ends(self) -> Indices:
        """The number of each one's member end; inside a span, that of the first."""
        return np.where(self.positions == 1, 2 * self.members + 1, 2 * self.members)

    def swapped(self, which: Mask | bool = True) -> Self:
        """With these sites moved into their twins, if they have any, under the same moment."""
        ends = self.ends
        twins = np.where(which & (self.positions % 1 == 0), self.frame.structure.twins[ends], ends)
        senses = np.where((twins != ends) & (twins % 2 == ends % 2), -self.senses, self.senses)
        return type(self)(self.frame, twins // 2, np.where(twins == ends, self.positions, twins % 2), senses)

    def weaker(self) -> Self:
        """The sites that stand for their sections. Of twins, it is the weaker at the means, or else the first."""
        twins = self.swapped()
        own, other = self.capacity(self.frame.means)[0], twins.capacity(self.frame.means)[0]
        return self.swapped(np.where(np.abs(own - other) <= _TIED * own, twins.ends < self.ends, other < own))

    @cached_property
    def rows(self) -> Indices:
        """The quantities of the capacity at either end of each site's member."""
        return self.frame.capacity_rows[:, self.members, (self.senses < 0).astype(int)]

    @property
    def end_rows(self) -> Indices:
        """The quantity that is the plastic moment of each site at an end."""
        return np.where(self.positions == 1, self.rows[0, :, 1], self.rows[0, :, 0])

    def __iter__(self) -> Iterator[tuple[int, float, float]]:
        return zip(self.members.tolist(), self.positions.tolist(), self.senses.tolist(), strict=True)

    def between(self, at_ends: Array) -> Array:
        """What runs linearly along the members, from its values along a last axis of two."""
        return as_array(at_ends[..., 0] * (1 - self.positions) + at_ends[..., 1] * self.positions)

    def capacity(self, quantities: Array) -> Array:
        return self.between(quantities[self.rows])

    def forces(self, state: Array) -> Array:
        """(M, N, Q), with M counted in each site's sense."""
        (tension, first, second, sag, along, skew, spread), z = state.T[:, self.members], self.positions
        moment, shear = (1 - z) * (first + z * sag) + z * second, second - first + (1 - 2 * z) * sag
        tension = tension + (1 / 2 - z) * along
        if self.frame.loading.is_sloped:
            arch = z * (1 - z)
            moment, shear = moment + arch * (1 - 2 * z) * skew, shear + (1 - 6 * arch) * skew
            tension = tension + (1 / 6 - arch) * spread
        return np.array([self.senses * moment, tension, shear / self.frame.structure.lengths[self.members]])

    def by_state(self, rates: Array) -> Array:
        """For each site, the factors on its member's state that give the work of its forces on these rates."""
        (turn, stretch, slip), z = rates, self.positions
        slip, arch, slope = slip / self.frame.structure.lengths[self.members], z * (1 - z), 1 - 2 * z
        even = turn * arch + slip * slope, stretch * slope / 2
        sloped = turn * arch * slope + slip * (1 - 6 * arch), stretch * (1 / 6 - arch)
        return np.array([stretch, turn * (1 - z) - slip, turn * z + slip, *even, *sloped]).T

    def slopes(self, value: Callable[[Array], Array], capacity: Array) -> Array:
        """Of a `value` of each site's capacity, by the quantities in `rows`, from central differences."""
        steps = _STEP * np.eye(len(capacity))[:, :, None] * self.capacity(self.frame.means)
        slopes = (value(capacity[:, None] + steps) - value(capacity[:, None] - steps)) / (2 * steps.sum(axis=0))
        return as_array(slopes[..., None] * np.column_stack([1 - self.positions, self.positions]))

    def utilisation(self, quantities: Array, state: Array) -> Array:
        return yield_surface.utilisation(self.capacity(quantities), self.forces(state))

    def normals(self, quantities: Array, state: Array) -> Array:
        """The rates at which hinges here would flow, scaled to absorb unit work."""
        rates = yield_surface.normal(self.capacity(quantities), self.forces(state))
        rates[0] *= self.senses
        return rates


def span_peaks(frame: Frame, members: Indices, quantities: Array, state: Array) -> HingeSites:
    """Where these members are nearest to yielding between their ends, in the sense in which their load bends them.

    In the other sense the forces are convex along a member, so its ends are the worst. But a load that varies along a
    member may change its sign there, and then both senses have a peak.
    """
    sites = HingeSites(frame, members, np.full(len(members), 1 / 2), np.where(state[members, 3] < 0, -1.0, 1.0))
    sites = sites.in_both_senses() if frame.loading.is_sloped else sites
    if frame.combined:
        return _zoomed(sites, quantities, state)
    first, second, sag, _, skew = state[sites.members, 1:6].T * sites.senses
    start, end = quantities[sites.rows[0]].T
    if not frame.loading.is_sloped:  # M/Mp is a parabola over a line
        k = ((second - first + sag) * start - first * (end - start)) / sag
        z = k / (start + np.sqrt(np.maximum(start**2 + (end - start) * k, 0.0)))
        return replace(sites, positions=np.where(z > 0, np.fmin(z, 1.0), as_array(k > 0)))
    used: Array = np.ones(len(sites))  # the peak of M/Mp is that of the cubic M - used·Mp (Dinkelbach 1967)
    for _ in range(1 if (start == end).all() else _TAPER_STEPS):
        a, b, c = 6 * skew, -sag - 3 * skew, second - first + sag + skew - used * (end - start)
        root = np.sqrt(b * b - a * c)  # of its slope, a·z² + 2b·z + c
        z = np.where(b < 0, c / (root - b), -(root + b) / a)
        sites = replace(sites, positions=np.where(np.isfinite(z), z.clip(0, 1), as_array(c > 0)))
        used = sites.utilisation(quantities, state)
    return sites


def _zoomed(sites: HingeSites, quantities: Array, state: Array) -> HingeSites:
    """The peaks under combined forces, on ever finer grids. A crest inside the span goes before a higher end."""
    each, reach = np.arange(len(sites)), 1 / 2
    trials = sites[each.repeat(len(_GRID))]
    for _ in range(_ZOOMS if len(sites) else 0):
        grid = (sites.positions[:, None] + reach * _GRID).clip(0, 1)
        used = replace(trials, positions=grid.ravel()).utilisation(quantities, state).reshape(grid.shape)
        crests = np.zeros(grid.shape, dtype=bool)
        crests[:, 1:-1] = (used[:, 1:-1] > used[:, :-2]) & (used[:, 1:-1] >= used[:, 2:]) & (grid[:, 1:-1] < 1)
        best = np.where(crests | ~crests.any(axis=1, keepdims=True), used, -np.inf).argmax(axis=1)
        sites, reach = replace(sites, positions=grid[each, best]), reach / _ZOOM
    return sites
