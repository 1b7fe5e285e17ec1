"""Inspections, each as late as the target allows."""

from dataclasses import dataclass

import numpy as np

from withstand.contract.progress import Progress
from withstand.first_passage.inspections import NoFind
from withstand.first_passage.known import KnownCrack
from withstand.first_passage.outlook import Stretch
from withstand.first_passage.request import InspectionPlanRequest
from withstand.first_passage.scattered import RandomCrack
from withstand.lifetime.targets import Target, TargetCheck, check_target
from withstand.probability.tails import Chance

_FIRST_LOOK = 0.5  # of the horizon
_NEXT_LOOK = 1.3  # of the last interval
_LOOK_FURTHER = 2.5


@dataclass(frozen=True)
class Plan:
    method: KnownCrack | RandomCrack
    """It reaches the horizon, with the inspections made."""
    times: list[float]
    stop: float | None
    """When the target is exceeded with no inspection to answer it."""
    check: TargetCheck


def make_plan(
    request: InspectionPlanRequest, method: KnownCrack | RandomCrack, horizon: float, progress: Progress
) -> Plan:
    """Find when the target is exceeded; inspect then, finding nothing; start again from there."""
    times: list[float] = []
    start, look = 0.0, _FIRST_LOOK * horizon
    while True:
        end = min(start + look, horizon) if isinstance(method, RandomCrack) else min(start + 2 * look, horizon)
        method, stretch = _stretch(method, start, end, progress)
        interval, check = check_target(request.target, stretch.cumulative_hazard, stretch.times)
        if interval is None and end < horizon:
            look *= _LOOK_FURTHER
            continue
        if interval is None or start + interval >= horizon:
            return Plan(method, times, None, _worst(request.target, check, times))
        if (times and interval < request.least_interval) or _is_sudden(stretch, interval):
            if end < horizon:
                method, stretch = _stretch(method, start, horizon, progress)
            return Plan(
                method,
                times,
                start + interval,
                check_target(request.target, stretch.cumulative_hazard, stretch.times)[1],
            )
        start, look = start + interval, _NEXT_LOOK * max(interval, request.least_interval)
        times.append(start)
        request.limits.check("max_history", len(times), "min_interval", "planned inspections")
        if isinstance(method, RandomCrack):
            method = method.inspected(NoFind.model_construct(age=request.age + start, pod=request.pod))
        progress(start / horizon)


def _stretch(
    method: KnownCrack | RandomCrack, start: float, end: float, progress: Progress
) -> tuple[KnownCrack | RandomCrack, Stretch]:
    if isinstance(method, RandomCrack):
        method = method.extended(start, end, progress)
    return method, method.stretch(start, end)


def _is_sudden(stretch: Stretch, interval: float) -> bool:
    """Whether the target is passed in one jump, at the first instant or the end of life: no inspection helps."""
    return interval == 0 or not np.isfinite(stretch.cumulative_hazard(np.array([interval]))[0])


def _worst(target: Target, last: TargetCheck, times: list[float]) -> TargetCheck:
    """Every interval that ends in an inspection comes exactly to the target."""
    return TargetCheck.of(target, Chance.of_beta(target.least_beta)) if times else last
