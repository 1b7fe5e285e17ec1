"""Warnings that the rigid-plastic model, or an estimate under it, may mislead."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from withstand.contract.answers import Caution
from withstand.contract.refusal import quote
from withstand.frame.answer import SecondMomentEstimate
from withstand.frame.elastic.hinge_sequence import HingeSequence
from withstand.frame.importance.design_points import CollapseMode
from withstand.frame.model.frame import Frame
from withstand.frame.model.sites import HingeSites
from withstand.probability.arrays import Array, as_array

_NEAR_EULER = 0.25  # at which a column that is free to sway at one end buckles
_HIGH_SHEAR = 0.5  # of the web's strength: beyond it, steel codes reduce the plastic moment
_WELL_BELOW = 0.5


def buckling(frame: Frame, state: Array, when: str) -> Iterator[Caution]:
    """The Euler load is π²·EI/L², over a straight run of members that nothing else meets."""
    structure = frame.structure
    if np.isnan(frame.stiffness[0]).any():
        return
    joints = structure.straight_joints
    links = (np.ones(len(joints)), (joints // 2, structure.twins[joints] // 2))
    runs = connected_components(sparse.csr_array(links, shape=(structure.size,) * 2), directed=False)[1]
    euler = math.pi**2 * frame.stiffness[0].mean(axis=1) / np.bincount(runs, structure.lengths)[runs] ** 2
    shares = (np.abs(state[:, 4]) / 2 - state[:, 0]) / euler
    if count := int(np.sum(shares > _NEAR_EULER)):
        message = (
            f"{when}, the member {quote(structure.member_names[shares.argmax()])} carries {100 * shares.max():.0f} % "
            f"of its pin-ended Euler load{_others(count, f'over {100 * _NEAR_EULER:.0f} %')}. Buckling and "
            "second-order effects are left out, so the frame may fail sooner, and more often, than this answer says"
        )
        yield Caution(code="near_buckling", message=message)


def at_collapse(frame: Frame, collapse: HingeSequence) -> Iterator[Caution]:
    yield from buckling(frame, collapse.state, "at collapse")
    if not collapse.traced:
        message = "the elastic steps stopped short of collapse, so the order of the last hinges is not known"
        yield Caution(code="hinge_order_incomplete", message=f"{message}; load_factor and pf do not depend on it")
    if not frame.combined:
        return
    members, positions, _ = zip(*collapse.hinges, strict=True)
    sites = HingeSites(frame, np.array(members), as_array(positions))
    _, squash, rho, kappa = sites.capacity(frame.means)
    shares = np.abs(sites.forces(collapse.state)[2]) / (squash * rho / kappa / math.sqrt(3))
    if count := len(set(sites.members[shares > _HIGH_SHEAR])):
        message = (
            f"at collapse, the shear at a hinge in {quote(frame.structure.member_names[members[shares.argmax()]])} is "
            f"{100 * shares.max():.0f} % of what its web carries by von Mises"
            f"{_others(count, f'over {100 * _HIGH_SHEAR:.0f} %')}. The `combined` rule allows a shear of the yield "
            "stress on the whole area, which is not safe here: check shear apart"
        )
        yield Caution(code="shear_governs", message=message)


def rough_indices(listed: Sequence[CollapseMode]) -> Iterator[Caution]:
    if rough := [str(rank) for rank, mode in enumerate(listed) if not mode.converged]:
        message = (
            f"the search for a design point did not settle for mechanisms.{', '.join(rough[:10])}, as at a kink or a "
            "step in a formula: beta is the distance to the nearest failure found. The frame's pf does not rest on it"
        )
        yield Caution(code="mechanism_index_rough", message=message)


def low_estimate(estimate: SecondMomentEstimate, pf: float) -> Iterator[Caution]:
    estimates = {"chain": estimate.chain.pf, "simultaneous": estimate.simultaneous.pf}
    if low := [f"{name} gives {value:.2g}" for name, value in estimates.items() if value < _WELL_BELOW * pf]:
        message = f"the second-moment estimate lies well below the true pf of {pf:.2g}: {' and '.join(low)}. Act on pf"
        yield Caution(code="second_moment_too_low", message=message)


def _others(count: int, what: str) -> str:
    return f" ({count} members are {what})" if count > 1 else ""
