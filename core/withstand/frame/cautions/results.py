"""Warnings that are read off the results: the hinges, the mechanisms and the second-moment estimate."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from withstand.contract.answers import Caution
from withstand.contract.refusal import quote
from withstand.frame.answer import SecondMomentEstimate
from withstand.frame.elastic.hinge_sequence import HingeSequence
from withstand.frame.importance.design_points import CollapseMode
from withstand.frame.model.frame import Frame
from withstand.frame.model.matrices import first_greatest

_HIGH_SHEAR = 0.5  # of the web's strength: beyond it, steel codes reduce the plastic moment
_WELL_BELOW = 0.5  # of pf: far beyond its error
_MOST_NAMED = 10


def at_collapse(frame: Frame, collapse: HingeSequence) -> Iterator[Caution]:
    if not collapse.traced:
        message = "the elastic steps stopped short of collapse, so the order of the last hinges is not known"
        yield Caution(code="hinge_order_incomplete", message=f"{message}; load_factor and pf do not depend on it")
    if not frame.combined:
        return
    sites = collapse.hinges
    _, squash, rho, kappa = sites.capacity(frame.means)
    shares = np.abs(sites.forces(collapse.state)[2]) / (squash * rho / kappa / math.sqrt(3))
    if count := len(set(frame.structure.owners[sites.members[shares > _HIGH_SHEAR]])):
        member = frame.structure.member_names[frame.structure.owners[sites.members[first_greatest(shares)]]]
        message = (
            f"at collapse, the shear at a hinge in {quote(member)} is "
            f"{100 * shares.max():.0f} % of what its web carries by von Mises"
            f"{_others(count, f'over {100 * _HIGH_SHEAR:.0f} %')}. The `combined` rule allows a shear of the yield "
            "stress on the whole area, which is not safe here: check shear apart"
        )
        yield Caution(code="shear_governs", message=message)


def rough_indices(frame: Frame, listed: Sequence[CollapseMode]) -> Iterator[Caution]:
    if rough := [str(rank) for rank, mode in enumerate(listed) if frame.is_discrete or not mode.converged]:
        message = (
            f"there is no smooth design point for mechanisms.{', '.join(rough[:_MOST_NAMED])}, as with a discrete "
            "variable, or a kink, a step or a narrow peak in a formula: beta is the distance to the nearest failure "
            "found. The frame's pf does not rest on it"
        )
        yield Caution(code="mechanism_index_rough", message=message)


def low_estimate(estimate: SecondMomentEstimate, pf: float) -> Iterator[Caution]:
    estimates = {"chain": estimate.chain.pf, "simultaneous": estimate.simultaneous.pf}
    if low := [f"{name} gives {value:.2g}" for name, value in estimates.items() if value < _WELL_BELOW * pf]:
        message = f"the second-moment estimate lies well below the true pf of {pf:.2g}: {' and '.join(low)}. Act on pf"
        yield Caution(code="second_moment_too_low", message=message)


def _others(count: int, what: str) -> str:
    return f" ({count} members are {what})" if count > 1 else ""
