"""`near_buckling`: the critical load factor α is too low for a first-order analysis."""

import bisect
import math
from dataclasses import replace

import numpy as np

from withstand.contract.answers import Caution
from withstand.frame.cautions.reach import AT_DESIGN_POINT, Reach
from withstand.frame.elastic.buckling import BuckledShape, Buckling
from withstand.frame.elastic.forces import ElasticAnalysis
from withstand.frame.model.matrices import batches
from withstand.probability.arrays import Array

_LEAST_AT_COLLAPSE = 10  # at which the rule of Merchant and Rankine takes 9 % off the strength
_LEAST_WITHIN_REACH = 4  # at which sway grows by a third
_ASCENTS = 2  # α is stationary at its worst point, so it settles fast
_MOST_SPLITS = 30  # a frame that is not cleared by then lies at the very limit, and is warned of
_ADVICE = (
    "Buckling and second-order effects are left out, so the frame may fail sooner, and more often, than this answer "
    "says: brace or stiffen it, or check it by a second-order analysis"
)


def near_buckling(
    elastic: ElasticAnalysis, load_factor: float, design_point: Array | None, reach: Reach
) -> tuple[float, list[Caution]]:
    """α of the mean loads, and the warning if there is cause."""
    frame, critical = elastic.frame, math.inf
    if np.isnan(frame.stiffness[0]).any() or not elastic.thrusts.any():
        return critical, []
    try:
        buckling = Buckling.of(elastic, reach.progress)
        at_means = buckling.under(elastic.thrusts_at(frame.means))
        critical, states = at_means.factor, {}
        if load_factor < math.inf:
            states["at collapse"] = replace(at_means, factor=critical / load_factor)
        if design_point is not None:
            loads = frame.quantities.at(design_point[:, None])[:, 0]
            states[AT_DESIGN_POINT] = buckling.under(elastic.thrusts_at(loads))
        states = {where: shape for where, shape in states.items() if shape.factor < _LEAST_AT_COLLAPSE}
        if not states:
            worst = _worst_within(reach, buckling) if frame.space.dimension else at_means
            if not (worst and worst.factor < _LEAST_WITHIN_REACH):
                return critical, []
            states[reach.words] = worst
        where, shape = min(states.items(), key=lambda state: state[1].factor)
        member = frame.structure.worst_member((shape.work * shape.thrusts).sum(axis=1))
        finding = (
            f"{where}, the frame buckles at {shape.factor:.3g} times the loads, most of all by the thrust in {member}"
        )
    except (FloatingPointError, np.linalg.LinAlgError):
        finding = "the stiffnesses lie too far apart to find the buckling load"
    return critical, [Caution(code="near_buckling", message=f"{finding}. {_ADVICE}")]


def _worst_within(reach: Reach, buckling: Buckling) -> BuckledShape | None:
    """A shape with too low an α, by branch and bound.

    More thrust only lowers α, so the envelope of the thrusts at a set of points bounds α at each. That of the points
    where each member's thrust is greatest clears a stocky frame at once. A set that is not cleared is halved. For a
    fixed shape 1/α is linear in the loads, so each shape on the way also leads to a worst point of its own.
    """
    elastic, quantities = buckling.elastic, reach.frame.quantities
    by_end = np.unique(elastic.thrusts.reshape(len(elastic.thrusts), -1), axis=1)
    worst = [reach.worst(reach.of_loads(by_end[:, some]))[1] for some in batches(np.arange(by_end.shape[1]))]
    loads = np.unique(np.hstack([quantities.at(u)[reach.frame.loading.rows] for u in (reach.axes, *worst)]), axis=1)
    waiting: list[tuple[BuckledShape, Array]] = []

    def bound(loads: Array) -> None:
        thrusts = (np.tensordot(loads.T[some], elastic.thrusts, 1) for some in batches(np.arange(loads.shape[1])))
        shape = buckling.under(np.max([some.max(axis=0) for some in thrusts], axis=0))
        if shape.factor < _LEAST_WITHIN_REACH:
            bisect.insort(waiting, (shape, loads), key=lambda one: one[0].factor)

    bound(loads[:, np.isfinite(loads).all(axis=0)])
    for _ in range(_MOST_SPLITS):
        if not waiting or waiting[0][1].shape[1] == 1:
            break
        shape, loads = waiting.pop(0)
        for _ in range(_ASCENTS):
            _, u = reach.worst(reach.of_loads(np.tensordot(elastic.thrusts, shape.work)[:, None]))
            shape = buckling.under(elastic.thrusts_at(quantities.at(u)[:, 0]))
        if shape.factor < _LEAST_WITHIN_REACH:
            return shape
        widest = (np.ptp(loads, axis=1) * np.abs(elastic.thrusts).max(axis=(1, 2))).argmax()
        for half in np.array_split(loads[:, loads[widest].argsort(kind="stable")], 2, axis=1):
            bound(half)
    return waiting[0][0] if waiting else None
