"""A frame's geometry and its equations of equilibrium.

A member's unknowns are (N, Mi, Mj): its mean tension, and the moments at its ends, which sag it if it runs to the
right. Lengths count in a typical member's, and forces are multiplied by it, so that each has the unit of a moment.

A member of the request is cut wherever a force acts on it, or a load starts or ends. To all the kernels each piece is a
member, and each cut a node; those nodes come last, and have no name.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import special

from withstand.contract.refusal import Refusal, join, quote
from withstand.frame.answer import HingePlace, MechanismHinge
from withstand.frame.model.geometry import Geometry, paired
from withstand.frame.model.matrices import first_greatest
from withstand.frame.parts import NEAREST, InclinedRoller, MemberLoad, NodeLoad
from withstand.frame.request import FrameCollapseRequest
from withstand.probability.arrays import Array, Indices, Mask, as_array

_FREEDOMS = ("x", "y", "rotation")
_HELD: dict[str, tuple[str, ...]] = {"fixed": _FREEDOMS, "pinned": ("x", "y"), "roller": ("y",)}
_SHORTEST = 1e-7  # of the longest member: the solver's tolerance would hide a shorter one
_IN_LINE, _UPRIGHT = 1e-6, 1e-9  # radians


@dataclass(frozen=True)
class Structure:
    """Member ends are numbered 2·member and 2·member + 1."""

    node_names: list[str]
    member_names: list[str]
    geometry: Geometry
    """Like the names, that of the whole members."""
    owners: Indices
    """The whole member that each is a piece of."""
    stations: Array
    """The positions of its ends on that."""
    ends: Indices
    """Each member's two nodes."""
    pinned: Mask
    """By member and end."""
    held: Mask
    """By node and freedom."""
    slopes: Array
    """The degrees by which each node's freedoms x and y are turned, as on an inclined roller."""
    coupled: Mask
    """The nodes that a couple acts on."""

    @classmethod
    def of(cls, request: FrameCollapseRequest) -> Self:
        place, members = {name: index for index, name in enumerate(request.nodes)}, request.members.values()
        whole = np.array([[place[node] for node in member.nodes] for member in members])
        owners, stations = _pieces(request)
        ends, outer = whole[owners], stations == [0, 1]
        count = len(place) + len(owners) - len(members)
        ends[~outer] = np.arange(len(place), count).repeat(2)
        held, slopes, coupled = np.zeros((count, 3), dtype=bool), np.zeros(count), np.zeros(count, dtype=bool)
        for node, support in request.supports.items():
            if isinstance(support, InclinedRoller):
                slopes[place[node]], holds = support.degrees, _HELD[support.type]
            else:
                holds = _HELD[support] if isinstance(support, str) else tuple(support)
            held[place[node]] = [freedom in holds for freedom in _FREEDOMS]
        for index, load in enumerate(request.loads):
            if isinstance(load, NodeLoad):
                couple = request.formulas[f"loads.{index}.mz"]
                coupled[place[load.node]] |= not couple.is_number or couple.offset != 0
        pinned = np.array([[node in member.pinned for node in member.nodes] for member in members])[owners] & outer
        geometry = Geometry.of(np.array(list(request.nodes.values()), dtype=float), whole, held[: len(place)])
        lengths = geometry.lengths
        if lengths.min() <= _SHORTEST * lengths.max():
            name = list(request.members)[lengths.argmin()]
            first, second = map(quote, request.members[name].nodes)
            how = "as good as coincide, beside the longest member" if lengths.min() else "coincide"
            raise Refusal(join("members", name, "nodes"), f"the member has no length: {first} and {second} {how}")
        return cls(list(place), list(request.members), geometry, owners, stations, ends, pinned, held, slopes, coupled)

    @property
    def size(self) -> int:
        """The number of members."""
        return len(self.ends)

    @cached_property
    def unit_length(self) -> float:
        return float(np.sort(self.geometry.lengths)[len(self.member_names) // 2])

    @cached_property
    def lengths(self) -> Array:
        return as_array(self.geometry.lengths[self.owners] * np.diff(self.stations)[:, 0] / self.unit_length)

    @cached_property
    def directions(self) -> Array:
        return self.geometry.directions[self.owners]

    @cached_property
    def underside(self) -> Array:
        """The sign of a moment that stretches each member's underside, or the right face of a vertical one."""
        cosine, sine = self.directions.T
        return as_array(np.sign(np.where(np.abs(cosine) > _UPRIGHT, cosine, sine)))

    @cached_property
    def turns(self) -> Array:
        """For each node, the matrix from (x, y) to its own freedoms."""
        cosine, sine = special.cosdg(self.slopes), special.sindg(self.slopes)
        return np.moveaxis(np.array([[cosine, sine], [-sine, cosine]]), 2, 0)

    @cached_property
    def by_shifts(self) -> tuple[Array, Array]:
        """Each member's stretch, and the turn of its chord, under a unit shift of either end in either freedom."""
        along = (self.turns[self.ends] @ self.directions[:, None, :, None])[..., 0] * [[-1], [1]]
        return along, along[..., ::-1] * [-1, 1] / self.lengths[:, None, None]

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
        entries, (stretch, turn) = np.zeros((self.size, 3, 2, 3)), self.by_shifts
        entries[..., :2] = np.stack([stretch, turn, -turn], axis=1)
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
        (a, b), (c, d) = (self.directions[ends // 2].T for ends in (first, self.twins[first]))
        return first.compress((np.abs(a * d - b * c) < _IN_LINE) & ~self.held[self.ends.ravel()[first]].any(axis=1))

    def worst_member(self, by_member: Array) -> str:
        """The name, in quotes, of the member with the greatest value."""
        return quote(self.member_names[self.owners[first_greatest(by_member)]])

    def place(self, member: int, z: float) -> HingePlace:
        """As the request has it."""
        start, end = self.stations[member].tolist()
        position = (1 - z) * start + z * end
        node = self.node_names[self.ends[member, int(z)]] if position in (0, 1) else None
        return HingePlace(member=self.member_names[self.owners[member]], node=node, position=position)

    def hinge(self, member: int, z: float, sense: float) -> MechanismHinge:
        sags = sense * self.underside[member] > 0
        return MechanismHinge(**vars(self.place(member, z)), sense="sagging" if sags else "hogging")


def _pieces(request: FrameCollapseRequest) -> tuple[Indices, Array]:
    """The owner and the stations of each."""
    marks: dict[str, list[float]] = {name: [] for name in request.members}
    for load in request.loads:
        if not isinstance(load, NodeLoad):
            marks[load.member] += load.between if isinstance(load, MemberLoad) else [load.position]
    owners, stations = list[int](), list[tuple[float, float]]()
    for owner, positions in enumerate(marks.values()):
        cuts = [0.0]
        for position in sorted(positions):
            if cuts[-1] + NEAREST < position < 1 - NEAREST:
                cuts.append(position)
        owners += [owner] * len(cuts)
        stations += pairwise([*cuts, 1.0])
    if len(owners) > request.limits.max_members:
        message = f"they cut the members into {len(owners):,} pieces, and max_members is {request.limits.max_members:,}"
        raise Refusal("loads", message, "limit_exceeded")
    return np.array(owners), as_array(stations)
