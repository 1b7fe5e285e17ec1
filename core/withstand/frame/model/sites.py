"""Points of members at which a hinge may form, and the forces there.

A `state` has a row (N, Mi, Mj, W, T) for each member. At a position z from 0 to 1 along a member of length L,

    M = (1 - z)·Mi + z·Mj + z·(1 - z)·W,    N = N + (½ - z)·T,    Q = (Mj - Mi + (1 - 2z)·W)/L.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from withstand.frame.model import yield_surface
from withstand.frame.model.frame import Frame
from withstand.probability.arrays import Array, Indices, Mask, as_array

_STEP = 1e-6  # of a capacity: near the cube root of the rounding error
_ZOOM, _ZOOMS = 8, 4  # a peak is then placed to 1e-4, and its height to 1e-8
_GRID = np.linspace(-1, 1, 2 * _ZOOM + 1)


@dataclass(frozen=True)
class HingeSites:
    frame: Frame
    members: Indices
    positions: Array

    @classmethod
    def at_ends(cls, frame: Frame, ends: Indices | None = None) -> Self:
        """By default, all of them."""
        ends = np.arange(2 * frame.structure.size) if ends is None else ends
        return cls(frame, ends // 2, as_array(ends % 2))

    @classmethod
    def at_midspans(cls, frame: Frame) -> Self:
        """Of the members that a load may bend between their ends."""
        return cls(frame, frame.loading.spans, np.full(len(frame.loading.spans), 1 / 2))

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, which: Indices | Mask) -> Self:
        return type(self)(self.frame, self.members[which], self.positions[which])

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.frame, np.concatenate([self.members, other.members]), np.concatenate([self.positions, other.positions])
        )

    @property
    def rows(self) -> Indices:
        """The quantities of the capacity at either end of each site's member."""
        return self.frame.capacity_rows[:, self.members]

    def between(self, at_ends: Array) -> Array:
        """What runs linearly along the members, from its values along a last axis of two."""
        return as_array(at_ends[..., 0] * (1 - self.positions) + at_ends[..., 1] * self.positions)

    def capacity(self, quantities: Array) -> Array:
        return self.between(quantities[self.rows])

    def forces(self, state: Array, senses: Array | float = 1.0) -> Array:
        """(M, N, Q), with M counted in the given sense."""
        (tension, first, second, sag, along), z = state.T[:, self.members], self.positions
        moment = (1 - z) * (first + z * sag) + z * second
        shear = (second - first + (1 - 2 * z) * sag) / self.frame.structure.lengths[self.members]
        return np.array([senses * moment, tension + (0.5 - z) * along, shear])

    def by_state(self, rates: Array) -> Array:
        """For each site, the factors on its member's state that give the work of its forces on these rates."""
        (turn, stretch, slip), z = rates, self.positions
        slip = slip / self.frame.structure.lengths[self.members]
        sag = turn * z * (1 - z) + slip * (1 - 2 * z)
        return np.array([stretch, turn * (1 - z) - slip, turn * z + slip, sag, stretch * (0.5 - z)]).T

    def slopes(self, value: Callable[[Array], Array], capacity: Array) -> Array:
        """Of a `value` of each site's capacity, by the quantities in `rows`, from central differences."""
        steps = _STEP * np.eye(len(capacity))[:, :, None] * self.capacity(self.frame.means)
        slopes = (value(capacity[:, None] + steps) - value(capacity[:, None] - steps)) / (2 * steps.sum(axis=0))
        return as_array(slopes[..., None] * np.column_stack([1 - self.positions, self.positions]))

    def utilisation(self, quantities: Array, state: Array, senses: Array) -> Array:
        return yield_surface.utilisation(self.capacity(quantities), self.forces(state, senses))

    def normals(self, quantities: Array, state: Array, senses: Array) -> Array:
        """The rates at which hinges here would flow, scaled to absorb unit work."""
        rates = yield_surface.normal(self.capacity(quantities), self.forces(state, senses))
        rates[0] *= senses
        return rates


def span_peaks(frame: Frame, members: Indices, quantities: Array, state: Array) -> tuple[HingeSites, Array]:
    """Where these members are nearest to yielding in the sense in which their load bends them; and that sense.

    In the other sense the forces are convex along a member, so its ends are the worst.
    """
    senses = np.where(state[members, 3] < 0, -1.0, 1.0)
    if not frame.combined:  # M/Mp is a parabola over a line
        first, second, sag = state[members, 1:4].T * senses
        start, end = quantities[frame.capacity_rows[0, members]].T
        k = ((second - first + sag) * start - first * (end - start)) / sag
        z = k / (start + np.sqrt(np.maximum(start**2 + (end - start) * k, 0.0)))
        return HingeSites(frame, members, np.where(z > 0, np.fmin(z, 1.0), as_array(k > 0))), senses
    z, reach = np.full(len(members), 0.5), 0.5
    for _ in range(_ZOOMS if len(members) else 0):
        grid = (z[:, None] + reach * _GRID).clip(0, 1)
        trials = HingeSites(frame, members.repeat(len(_GRID)), grid.ravel())
        used = trials.utilisation(quantities, state, senses.repeat(len(_GRID))).reshape(grid.shape)
        z, reach = grid[np.arange(len(z)), used.argmax(axis=1)], reach / _ZOOM
    return HingeSites(frame, members, z), senses
