"""A frame's geometry and its equations of equilibrium.

A member's unknowns are (N, Mi, Mj): the tension at midspan and the sagging moments at its ends. Lengths count in a
typical member's, and forces are multiplied by it, so that every force has the unit of a moment.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from withstand.contract.refusal import Refusal, join, quote
from withstand.frame.answer import HingePlace
from withstand.frame.model.geometry import Geometry, paired
from withstand.frame.model.matrices import first_greatest
from withstand.frame.parts import NodeLoad
from withstand.frame.request import FrameCollapseRequest
from withstand.probability.arrays import Array, Indices, Mask, as_array

_FREEDOMS = ("x", "y", "rotation")
_HELD = {"fixed": _FREEDOMS, "pinned": ("x", "y"), "roller": ("y",)}
_SHORTEST = 1e-7  # of the longest member: the solver's tolerance would hide a shorter one
_IN_LINE = 1e-6  # radians


@dataclass(frozen=True)
class Structure:
    """Member ends are numbered 2·member and 2·member + 1."""

    node_names: list[str]
    member_names: list[str]
    ends: Indices
    """Each member's two nodes."""
    geometry: Geometry
    unit_length: float
    pinned: Mask
    """By member and end."""
    held: Mask
    """By node and freedom."""
    coupled: Mask
    """The nodes that a couple acts on."""

    @classmethod
    def of(cls, request: FrameCollapseRequest) -> Self:
        place = {name: index for index, name in enumerate(request.nodes)}
        members = request.members.values()
        ends = np.array([[place[node] for node in member.nodes] for member in members])
        held, coupled = np.zeros((len(place), 3), dtype=bool), np.zeros(len(place), dtype=bool)
        for node, support in request.supports.items():
            holds = _HELD[support] if isinstance(support, str) else support
            held[place[node]] = [freedom in holds for freedom in _FREEDOMS]
        for index, load in enumerate(request.loads):
            if isinstance(load, NodeLoad):
                couple = request.formulas[f"loads.{index}.mz"]
                coupled[place[load.node]] |= not couple.is_number or couple.offset != 0
        pinned = np.array([[node in member.pinned for node in member.nodes] for member in members])
        geometry = Geometry.of(np.array(list(request.nodes.values()), dtype=float), ends, held)
        lengths = geometry.lengths
        if lengths.min() <= _SHORTEST * lengths.max():
            name = list(request.members)[lengths.argmin()]
            first, second = map(quote, request.members[name].nodes)
            how = "as good as coincide, beside the longest member" if lengths.min() else "coincide"
            raise Refusal(join("members", name, "nodes"), f"the member has no length: {first} and {second} {how}")
        unit = float(np.sort(lengths)[len(lengths) // 2])
        return cls(list(place), list(request.members), ends, geometry, unit, pinned, held, coupled)

    @property
    def size(self) -> int:
        """The number of members."""
        return len(self.ends)

    @cached_property
    def lengths(self) -> Array:
        return self.geometry.lengths / self.unit_length

    @cached_property
    def across(self) -> Array:
        """The turn of each member's chord under a unit shift of its second node, along x and along y."""
        return as_array(self.geometry.directions[:, ::-1] * [-1, 1] / self.lengths[:, None])

    @cached_property
    def rigid_ends(self) -> Indices:
        """How many ends without a pin meet at each node."""
        return np.bincount(self.ends[~self.pinned], minlength=len(self.held))

    @cached_property
    def equations(self) -> Indices:
        """The equation of each node and freedom; -1 where it is held, or is the rotation of a node with pins alone."""
        free = ~self.held
        free[:, 2] &= self.rigid_ends > 0
        return np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)

    @cached_property
    def freedoms(self) -> int:
        """The number of equations."""
        return int(self.equations.max()) + 1

    @cached_property
    def equilibrium(self) -> tuple[Array, Indices, Indices]:
        """The values, rows and columns of B in B·s = p. A member has three columns; that of a pinned end is empty."""
        entries = np.zeros((self.size, 3, 2, 3))
        entries[:, :, 1, :2] = np.stack([self.geometry.directions, self.across, -self.across], axis=1)
        entries[:, :, 0, :2] = -entries[:, :, 1, :2]
        entries[:, 1, 0, 2], entries[:, 2, 1, 2] = -1, 1
        entries[:, 1:][self.pinned] = 0
        rows = np.broadcast_to(self.equations[self.ends][:, None], entries.shape)
        kept = (rows >= 0) & (entries != 0)
        return entries[kept], rows[kept], np.flatnonzero(kept) // 6

    @cached_property
    def _unresisted(self) -> Mask:
        """The nodes at which the members' moments balance among themselves."""
        return ~self.held[:, 2] & ~self.coupled

    @cached_property
    def bending(self) -> Mask:
        """By end: whether it can carry a moment."""
        alone = self._unresisted & (self.rigid_ends == 1)
        return np.ravel(~self.pinned & ~alone[self.ends])

    @cached_property
    def twins(self) -> Indices:
        """By end: the other end with which it is alone at a joint, so that the two carry one moment; else itself."""
        pairs = paired(self.ends, ~self.pinned & (self._unresisted & (self.rigid_ends == 2))[self.ends])
        twins = np.arange(2 * self.size)
        twins[pairs] = pairs[:, ::-1]
        return twins

    @cached_property
    def straight_joints(self) -> Indices:
        """The first end of each pair of twins that lie in one line, at a node with no support."""
        first: Indices = np.flatnonzero(self.twins > np.arange(2 * self.size))
        (a, b), (c, d) = (self.geometry.directions[ends // 2].T for ends in (first, self.twins[first]))
        return first.compress((np.abs(a * d - b * c) < _IN_LINE) & ~self.held[self.ends.ravel()[first]].any(axis=1))

    def worst_member(self, by_member: Array) -> str:
        """The name, in quotes, of the member with the greatest value."""
        return quote(self.member_names[first_greatest(by_member)])

    def place(self, member: int, position: float) -> HingePlace:
        node = self.node_names[self.ends[member, int(position)]] if position in (0, 1) else None
        return HingePlace(member=self.member_names[member], node=node, position=position)
