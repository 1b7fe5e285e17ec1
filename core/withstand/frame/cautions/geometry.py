"""Warnings of a geometry that is probably not the one meant."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from withstand.contract.answers import Caution
from withstand.contract.refusal import quote
from withstand.frame.model.matrices import batches, first_greatest
from withstand.frame.model.structure import Structure
from withstand.probability.arrays import Array

_UNSEEN_MOVE = 1e-6  # of the chord: less changes no digit that anyone reads
_TOUCHING = 1e-3  # of a member's length: far less than its depth


def nodes_straightened(structure: Structure) -> Iterator[Caution]:
    moves = structure.geometry.moves
    if count := int(np.sum(moves > _UNSEEN_MOVE)):
        message = (
            f"the node {quote(structure.node_names[first_greatest(moves)])} lay off a straight run of members by "
            f"{moves.max():.2g} of its length, and was moved onto it{f' ({count} nodes were moved)' * (count > 1)}. "
            "The kink would have made an arch; if one is meant, give it a rise of over 1/500 of its span"
        )
        yield Caution(code="nodes_straightened", message=message)


def members_overlap(structure: Structure) -> Iterator[Caution]:
    """Straightening may part two nodes that were sent at one place, or join two that were not."""
    finding = _twin_members(structure) or _touching_node(structure, structure.geometry.sent)
    if not finding and structure.geometry.moves.max() > _UNSEEN_MOVE:
        finding = _touching_node(structure, structure.geometry.points)
    if finding:
        yield Caution(code="members_overlap", message=finding)


def _twin_members(structure: Structure) -> str | None:
    seen: dict[frozenset[int], str] = {}
    for name, nodes in zip(structure.member_names, structure.geometry.ends.tolist(), strict=True):
        if (first := seen.setdefault(frozenset(nodes), name)) != name:
            return (
                f"the members {quote(first)} and {quote(name)} join the same two nodes, and both carry load. "
                "Remove one, unless they are meant as twins"
            )
    return None


def _touching_node(structure: Structure, points: Array) -> str | None:
    """The node that lies nearest a member of which it is no end, if it touches it."""
    ends, places, tree = structure.geometry.ends, points[:, 0] + 1j * points[:, 1], KDTree(points)
    starts, spans = places[ends[:, 0]], places[ends[:, 1]] - places[ends[:, 0]]
    joined = np.concatenate([ends @ [len(points), 1], ends @ [1, len(points)]])
    least, found = np.inf, None
    for some in batches(np.arange(len(ends))):
        near = tree.query_ball_point(points[ends[some]].mean(axis=1), (0.5 + 2 * _TOUCHING) * np.abs(spans[some]))
        members, nodes = some.repeat([len(nodes) for nodes in near]), np.concatenate(near).astype(int)
        local = (places[nodes] - starts[members]) / spans[members]
        gaps = np.abs(local - local.real.clip(0, 1))
        touching = (gaps <= _TOUCHING) & (nodes != ends[members].T).all(axis=0)
        if not touching.any():
            continue
        members, nodes, local, gaps = (part[touching] for part in (members, nodes, local, gaps))
        sides = (local.real > 0.5).astype(int)
        at_end = np.where(np.abs(local - sides) <= _TOUCHING, ends[members, sides], -1)
        gaps[(at_end >= 0) & np.isin(at_end * len(points) + nodes, joined)] = np.inf  # a short member joins them
        if gaps[nearest := gaps.argmin()] < least:
            least, found = gaps[nearest], (members[nearest], nodes[nearest], at_end[nearest])
    if found is None:
        return None
    member, node, end = structure.member_names[found[0]], structure.node_names[found[1]], found[2]
    where = f"at the end {quote(structure.node_names[end])} of" if end >= 0 else "on"
    return (
        f"the node {quote(node)} lies {where} the member {quote(member)}, but is not joined to it: parts join only "
        f"where they name the same node. If they should be, {'use one node' if end >= 0 else 'split the member there'}"
    )
