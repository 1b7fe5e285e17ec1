"""Refusing a frame that moves with no hinge, and saying how it moves."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from withstand.contract.refusal import Refusal, join, quote
from withstand.frame.model.matrices import solver
from withstand.frame.model.structure import Structure
from withstand.probability.arrays import Array, as_array

_LEAST_STRAIN = 1e-10  # a chain of 5,000 members still has 1e-8
_SHIFTS = (1e-10, -1e-13)  # a and -b below: their product lies under the square of that
_ITERATIONS = 4  # each gains orders of magnitude on a free motion
_STILL = 1e-4  # of the greatest shift
_MOST_NAMED = 6


def check_stable(structure: Structure) -> None:
    names, ends = structure.node_names, structure.ends
    for node in np.flatnonzero(np.bincount(ends.ravel(), minlength=len(names)) == 0):
        raise Refusal(join("nodes", names[node]), "is joined to nothing: no member starts or ends there")
    for node in np.flatnonzero(structure.coupled & ~structure.held[:, 2] & (structure.rigid_ends == 0)):
        raise Refusal(join("nodes", names[node]), "spins under its couple, since every member is pinned there")
    motion = _free_motion(structure)
    if motion is None:
        return
    links = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(structure.held),) * 2)
    count, parts = connected_components(links, directed=False)
    for member in np.flatnonzero(~np.isin(parts[ends[:, 0]], parts[structure.held.any(axis=1)])) if count > 1 else ():
        message = "belongs to a part that is joined to nothing: it has no support, and shares no node with the rest"
        raise Refusal(join("members", structure.member_names[structure.owners[member]]), message)
    shifts = np.append(motion, 0.0)[structure.equations[:, None, :2]] @ structure.turns
    moves = _describe(names, shifts[: len(names), 0])
    raise Refusal("supports", f"the frame moves with no hinge: {moves}. Add a support or a member, or remove a pin")


def _free_motion(structure: Structure) -> Array | None:
    """A displacement d that strains no member, Bᵀ·d = 0, by inverse iteration.

    The system [[a, Bᵀ], [B, -b]] inverts B·Bᵀ + a·b without squaring the condition of B.
    """
    freedoms, forces = structure.freedoms, 3 * structure.size
    if not freedoms:
        return None
    values, equations, columns = structure.equilibrium
    values = values / np.sqrt(np.bincount(columns, values**2))[columns]
    rows, diagonal = equations + forces, np.arange(forces + freedoms)
    data = np.concatenate([values, values, np.where(diagonal < forces, *_SHIFTS)])
    at = np.concatenate([rows, columns, diagonal]), np.concatenate([columns, rows, diagonal])
    solve, motion = solver(data, *at, len(diagonal)), as_array(np.random.default_rng(0).random(freedoms))
    for _ in range(_ITERATIONS):
        motion = solve(np.append(np.zeros(forces), motion))[forces:]
        motion /= np.linalg.norm(motion)
    return motion if np.linalg.norm(np.bincount(columns, values * motion[equations])) < _LEAST_STRAIN else None


def _describe(names: list[str], shifts: Array) -> str:
    sizes = np.hypot(*shifts.T)
    moving = np.flatnonzero(sizes > _STILL * sizes.max())
    across, upright = np.abs(shifts).max(axis=0) > _STILL * sizes.max()
    way = "in x and y" if across and upright else "sideways (in x)" if across else "up and down (in y)"
    listed = ", ".join(quote(names[node]) for node in moving[:_MOST_NAMED])
    more = f" and {len(moving) - _MOST_NAMED} more" if len(moving) > _MOST_NAMED else ""
    return f"the node{'s' * (len(moving) > 1)} {listed}{more} can move {way}"
