"""Inspections, each as late as the target allows."""

from dataclasses import dataclass

import numpy as np

from withstand.contract.progress import Progress
from withstand.lifetime.inspection.records import HitOrMiss
from withstand.lifetime.targets import TargetCheck
from withstand.probability.tails import Chance
from withstand.random_vibration.forecast import InspectionInterval, PassageMethod
from withstand.random_vibration.request import InspectionPlanRequest

_FIRST_LOOK = 0.5  # of the horizon
_NEXT_LOOK = 1.3  # of the last interval
_LOOK_FURTHER = 2.5


@dataclass(frozen=True)
class Plan:
    method: PassageMethod
    """It reaches the horizon, with the inspections made."""
    times: list[float]
    stop: float | None
    """When the target is exceeded with no inspection to answer it."""
    check: TargetCheck


def make_plan(request: InspectionPlanRequest, method: PassageMethod, horizon: float, progress: Progress) -> Plan:
    """Find when the target is exceeded; inspect then, finding nothing; start again from there."""
    target, times = request.target, list[float]()
    start, look = 0.0, _FIRST_LOOK * horizon
    while True:
        end = horizon if start + 1.2 * look > horizon else start + look
        method = method.extended(start, end, progress)
        stretch = method.interval(start, end)
        interval, check = stretch.check(target)
        if interval is None and end < horizon:
            look *= _LOOK_FURTHER
        elif interval is None or start + interval >= horizon:
            # Every interval that ends in an inspection comes exactly to the target.
            return Plan(
                method, times, None, TargetCheck.of(target, Chance.of_beta(target.least_beta)) if times else check
            )
        elif (times and interval < request.least_interval) or _is_sudden(stretch, interval):
            method = method.extended(start, horizon, progress) if end < horizon else method
            return Plan(method, times, start + interval, method.interval(start, horizon).check(target)[1])
        else:
            start, look = start + interval, _NEXT_LOOK * max(interval, request.least_interval)
            times.append(start)
            request.limits.check("max_history", len(times), "min_interval", "planned inspections")
            method = method.inspected(HitOrMiss.model_construct(age=request.age + start, pod=request.pod))
            progress(start / horizon)


def _is_sudden(stretch: InspectionInterval, interval: float) -> bool:
    """Whether the target is passed in one jump, at the first instant or the end of life: no inspection helps."""
    return interval == 0 or not np.isfinite(stretch.cumulative_hazard(np.array([interval]))[0])
