"""The mechanisms as an answer lists them, and the bounds that they give."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import special

from withstand.frame.answer import CollapseMechanism, MechanismBounds
from withstand.frame.importance.design_points import CollapseMode, log_pfs_of
from withstand.frame.model.frame import Frame
from withstand.frame.request import FrameCollapseRequest
from withstand.probability.arrays import Array, as_array
from withstand.probability.joint.sensitivities import sensitivities_at
from withstand.rare_events.bounds import both_fail, ditlevsen_bounds

_LEAST_LISTED = 5
_WORTH_LISTING = math.log(0.01)  # beside the likeliest
_WORTH_BOUNDING = math.log(1e-4)
_MOST_PAIRED = 40  # the work goes as the square; see `bounds_of` for the rest
_SAME_INDEX, _SAME_NORMAL = 1e-7, 1 - 1e-10  # of two margins that differ by rounding alone
_FARTHEST = 40  # Φ(-40) is 0 in floating point


def likeliest(modes: Sequence[CollapseMode], log_ratio: float = _WORTH_LISTING) -> list[CollapseMode]:
    """The first mode of each mechanism: a few, and all whose pf is near enough to the likeliest's.

    Mechanisms with one margin, as in like beams that share their variables, are one event: the first stands for all.
    """
    log_pfs, chosen = log_pfs_of(modes), dict[bytes, CollapseMode]()
    for mode, log_pf in zip(modes, log_pfs, strict=True):
        if log_pf < log_pfs[0] + log_ratio and len(chosen) >= _LEAST_LISTED:
            break
        tied = (other for other in chosen.values() if other.beta > mode.beta - _SAME_INDEX)
        if all(other.normal @ mode.normal < _SAME_NORMAL for other in tied):
            chosen.setdefault(mode.mechanism.name, mode)
    return list(chosen.values())


def described(request: FrameCollapseRequest, frame: Frame, modes: Sequence[CollapseMode]) -> list[CollapseMechanism]:
    hinge, space, found = cache(frame.structure.hinge), frame.space, []
    for mode in modes:
        alpha, sensitivities = dict.fromkeys(space.laws, 0.0), None
        if mode.normal.any():
            alpha = space.unit_by_name(by_score := _by_score(frame, mode))
            if request.sensitivities and mode.converged:
                sensitivities = sensitivities_at(request, space, mode.u, by_score)
        hinges, pf = [hinge(*place) for place in mode.mechanism.hinges()], float(special.ndtr(-mode.beta))
        found.append(CollapseMechanism(hinges=hinges, beta=mode.beta, pf=pf, alpha=alpha, sensitivities=sensitivities))
    return found


def _by_score(frame: Frame, mode: CollapseMode) -> Array:
    """The margin's gradient by the normal scores. That by u does not tell apart variables that share one."""
    if not (mode.converged and frame.space.linked.size):
        return frame.space.by_score(mode.normal)
    x, slopes = frame.space.linearise(mode.u[:, None])
    return as_array(frame.quantities.pull_back(mode.distance[:, None], x, slopes) * slopes)[:, 0]


def bounds_of(modes: Sequence[CollapseMode]) -> MechanismBounds:
    """Ditlevsen's bounds. Past the likeliest few, a mechanism adds to the upper one what it does not share with the
    likelier one most like it, and nothing to the lower: both stay bounds, at a cost that is linear."""
    if not (modes := likeliest(modes, _WORTH_BOUNDING)):
        return MechanismBounds(ditlevsen=[0.0, 0.0])
    betas, normals = (
        as_array([mode.beta for mode in modes]).clip(-_FARTHEST, _FARTHEST),
        np.array([mode.normal for mode in modes]),
    )
    paired = normals[:_MOST_PAIRED]
    lower, upper = ditlevsen_bounds(betas[:_MOST_PAIRED], paired @ paired.T)
    for index in range(_MOST_PAIRED, len(modes)):
        upper += _unshared(betas[index], betas[:index], normals[:index] @ normals[index])
    return MechanismBounds(ditlevsen=[lower, min(upper, 1.0)])


def _unshared(beta: float, others: Array, rho: Array) -> float:
    """P(a margin fails and its partner holds), for the partner likeliest to fail at this one's design point."""
    partner = [((others - rho * beta) / np.sqrt(np.maximum(1 - rho**2, 1 - _SAME_NORMAL))).argmin()]
    return max(float(special.ndtr(-beta) - both_fail(beta, others[partner], rho[partner])[0]), 0.0)
