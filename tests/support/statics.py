"""The static theorem at many points of each member, for any loads, supports and senses. It shares no code."""

import numpy as np
from scipy import optimize, sparse

from tests.support.frames import HELD


def _resultant(load, z, span):
    """Of a member's load up to each position z: its force along x and y, and its moment about that position."""
    if "position" in load:
        places = np.full((len(z), 1), load["position"])
        fx, fy = (load.get(part, 0) * (places <= z[:, None]) for part in ("fx", "fy"))
    else:
        (start, end), (nodes, weights) = load.get("between", (0, 1)), np.polynomial.legendre.leggauss(2)
        half = (z.clip(start, end)[:, None] - start) / 2
        places = start + half * (1 + nodes)
        values = (np.interp(places, (start, end), np.broadcast_to(load.get(part, 0), 2)) for part in ("wx", "wy"))
        fx, fy = (value * half * weights * np.hypot(*span) for value in values)
    return np.array([fx, fy, (places - z[:, None]) * (span[0] * fy - span[1] * fx)]).sum(axis=2)


def _strengths(body, member, z, span):
    """Against a moment that stretches the face on the right, looking along the member, and against the other."""
    first, second = (body["sections"][name] for name in member.get("sections") or [member["section"]] * 2)
    faces = ("sagging", "hogging") if (span[0] or span[1]) > 0 else ("hogging", "sagging")
    rigid = np.prod([z != end for end, node in enumerate(member["nodes"]) if node in member.get("pinned", ())], axis=0)
    ends = [[section.get(face) or section["plastic_moment"] for section in (first, second)] for face in faces]
    return [np.interp(z, (0, 1), pair) * rigid for pair in ends]


def static_load_factor(body, stations=400):
    """The unknowns are the force and the couple that each member's first node puts on it, and the load factor."""
    count, yields, limits = 3 * len(body["members"]) + 1, [], []
    balance = {node: np.zeros((3, count)) for node in body["nodes"]}
    for index, (name, member) in enumerate(body["members"].items()):
        (first, second), own = member["nodes"], slice(3 * index, 3 * index + 3)
        span = np.subtract(body["nodes"][second], body["nodes"][first])
        loads = [load for load in body["loads"] if load.get("member") == name]
        z = np.union1d(np.linspace(0, 1, stations), [load.get("position", 0) for load in loads])
        carried = np.zeros((3, len(z), count))  # all that acts on the member up to each position
        carried[:, :, own] = np.eye(3)[:, None]
        carried[2, :, 3 * index : 3 * index + 2] = np.outer(z, [span[1], -span[0]])
        carried[:, :, -1] = sum((_resultant(load, z, span) for load in loads), np.zeros((3, 1)))
        balance[first][:, own] -= np.eye(3)
        balance[second] += carried[:, -1]
        yields += [-carried[2], carried[2]]
        limits += _strengths(body, member, z, span)
    for load in body["loads"]:
        if "node" in load:
            balance[load["node"]][:, -1] += [load.get(part, 0) for part in ("fx", "fy", "mz")]
    equations = []
    for node, rows in balance.items():
        if isinstance(support := body["supports"].get(node), dict):
            angle = np.radians(support["degrees"])
            equations += [np.cos(angle) * rows[0] + np.sin(angle) * rows[1], rows[2]]
        else:
            equations += [row for row, way in zip(rows, HELD["fixed"], strict=True) if way not in HELD.get(support, ())]
    cost, yields = -np.eye(count)[-1], sparse.csr_array(np.vstack(yields))
    equations = np.reshape(equations, (-1, count))
    found = optimize.linprog(cost, yields, np.hstack(limits), equations, np.zeros(len(equations)), bounds=(None, None))
    return -found.fun
