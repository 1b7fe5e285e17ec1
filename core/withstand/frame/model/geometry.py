"""Where the members lie, with the kinks taken out that rounded coordinates put into a straight line.

Plastic theory gives a member any axial force, so the slightest kink between fixed ends would make an arch.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from withstand.probability.arrays import Array, Indices, Mask, as_array

_GREATEST_TURN = 0.01  # radians: three digits turn a joint by less, and a roof's pitch by more
_GREATEST_OFFSET = 1 / 500  # of the chord: about what steel codes allow a member to be out of straight


@dataclass(frozen=True)
class Geometry:
    """A *run* is a longest chain of members whose inner nodes join just two, have no support, and hardly turn.

    A run whose inner nodes all lie near its chord is moved onto it. The whole run is judged, since a finely cut arch
    turns less at a joint than rounding does.
    """

    ends: Indices
    """Each member's two nodes."""
    sent: Array
    points: Array
    """Each node's (x, y): as sent, and once moved."""
    moves: Array
    """How far each node was moved, over the length of its chord."""
    lengths: Array
    directions: Array
    runs: Indices
    """The number of each member's run."""

    @classmethod
    def of(cls, sent: Array, ends: Indices, held: Mask) -> Self:
        points, spans = sent.copy(), sent[ends[:, 1]] - sent[ends[:, 0]]
        lengths = np.hypot(*spans.T)
        directions, moves = spans / lengths[:, None], np.zeros(len(points))
        joints = _inner_joints(ends, directions, held)
        if not len(joints):
            return cls(ends, sent, points, moves, lengths, directions, np.arange(len(ends)))
        links = sparse.coo_array((np.ones(len(joints)), tuple(joints.T // 2)), shape=(len(ends),) * 2)
        count, runs = connected_components(links, directed=False)
        outer = paired(runs.repeat(2), np.bincount(joints.ravel(), minlength=ends.size) == 0)
        tips = np.zeros((count, 2, 2))  # a ring has no chord, and so stays
        tips[runs[outer[:, 0] // 2]] = points[ends.ravel()[outer]]
        chords = np.hypot(*(tips[:, 1] - tips[:, 0]).T)
        along = (tips[:, 1] - tips[:, 0]) / chords[:, None]
        nodes, own = ends.ravel()[joints[:, 0]], runs[joints[:, 0] // 2]
        across = along[own, ::-1] * [-1, 1]
        offsets = ((points[nodes] - tips[own, 0]) * across).sum(axis=1)
        near = np.abs(offsets) <= _GREATEST_OFFSET * chords[own]
        straight = np.bincount(own, ~near, count) == 0
        offsets *= straight[own]
        points[nodes] -= np.nan_to_num(offsets[:, None] * across)
        moves[nodes] = np.nan_to_num(np.abs(offsets) / chords[own])
        # The members take the chord's very direction: one worked out from the moved nodes would be rounded again.
        members = np.flatnonzero((straight & (np.bincount(runs) > 1))[runs])
        projections = (spans[members] * along[runs[members]]).sum(axis=1)
        lengths[members], directions[members] = (
            np.abs(projections),
            np.sign(projections)[:, None] * along[runs[members]],
        )
        return cls(ends, sent, points, moves, lengths, directions, runs)

    @property
    def run_lengths(self) -> Array:
        """The length of each member's run."""
        return as_array(np.bincount(self.runs, self.lengths)[self.runs])


def _inner_joints(ends: Indices, directions: Array, held: Mask) -> Indices:
    """The two member ends that meet at each inner node of a run."""
    between_two = (np.bincount(ends.ravel(), minlength=len(held)) == 2) & ~held.any(axis=1)
    joints = paired(ends, between_two[ends])
    first, second = directions[joints.T // 2] * (1 - 2 * (joints.T % 2))[..., None]
    return joints.compress(-(first * second).sum(axis=1) >= np.cos(_GREATEST_TURN), axis=0)


def paired(owners: Indices, chosen: Mask) -> Indices:
    """The `chosen` member ends, as a row for each of their `owners`: a node or a run that has two of them."""
    numbers = np.flatnonzero(chosen)
    return numbers[np.argsort(owners.ravel()[numbers], kind="stable")].reshape(-1, 2)
