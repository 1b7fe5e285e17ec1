"""What is certain of a resistance under random damage: how low it can be, and so how long it must last."""

import math
from collections.abc import Sequence

import numpy as np

from withstand.load_history.model.loading import Loading
from withstand.load_history.model.service_life import Factor, Step
from withstand.probability.arrays import Array, Mask, Values
from withstand.probability.law import Law
from withstand.probability.quadrature import cut


def least_resistances(least: float, steps: Sequence[Step]) -> list[float]:
    """The least resistance at the start, and after each step. A known load leaves a jump in the density there."""
    bounds = [least]
    for step in steps:
        bound = max(bounds[-1], 0.0)
        if isinstance(step, Factor):
            bound *= math.exp(step.log_factor)
        elif isinstance(step, Loading) and step.is_known:
            bound = max(bound, step.loads[0].mean) * math.exp(step.log_factor(step.duration))
        elif isinstance(step, Loading):
            bound *= math.exp(step.log_ageing(step.duration) - _greatest_loss(step, step.duration))
        bounds.append(bound)
    return bounds


def cannot_fail(least: float, future: Loading, judgement: Law | None, times: Array) -> Mask:
    """The times until which even the weakest member lasts through the worst loads, so that pf is exactly 0."""
    greatest = _greatest_load(future)
    effect = greatest * (judgement.support[1] if judgement and greatest else 1.0)
    if least <= effect:
        return np.asarray(times == 0)
    last = times if future.rate else np.maximum(times - 1, 0.0)
    by_corner = np.minimum.accumulate(future.log_ageing(future.corners))
    ageing = np.minimum(future.log_ageing(last), by_corner[np.searchsorted(future.corners, last, "right") - 1])
    return np.asarray((times == 0) | (np.log(least) + ageing - _greatest_loss(future, last) > np.log(effect)))


def _greatest_load(loading: Loading) -> float:
    return max(0.0, *(law.support[1] for law in loading.loads))


def _greatest_loss(loading: Loading, times: Values) -> Array:
    """The most that damage can take off ln R by each time; taken as infinite where the loads have no bound."""
    greatest, worst = _greatest_load(loading), math.inf
    if loading.damage and greatest < math.inf:
        worst = float(loading.damage.loss(cut(np.array([0.0, greatest]), loading.damage.corners())).max())
    return np.where(np.multiply(times, worst) > 0, np.inf if loading.rate else worst * times, 0.0)
