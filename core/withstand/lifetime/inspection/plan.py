"""Inspections, each as late as the target allows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from withstand.contract.progress import Progress
from withstand.lifetime.inspection.records import HitOrMiss
from withstand.lifetime.inspection.request import PlanRequest
from withstand.lifetime.targets import Target, TargetCheck, check_target
from withstand.probability.arrays import Array
from withstand.probability.tails import Chance

# How far ahead to look for the next inspection. These bear on the time taken, and not on the answer.
_FIRST_LOOK = 0.5  # of the horizon
_NEXT_LOOK = 1.3  # of the last interval
_LOOK_FURTHER = 2.5  # of a look that found none
_TO_THE_END = 1.2  # a look that is this near to the horizon goes all the way


@dataclass(frozen=True)
class InspectionInterval:
    """What a target is checked against, from some start on."""

    cumulative_hazard: Callable[[Array], Array]
    """Both it and `times` count from the start."""
    times: Array
    """They lie close enough to show every hump, and the last is the end."""

    def check(self, target: Target) -> tuple[float | None, TargetCheck]:
        return check_target(target, self.cumulative_hazard, self.times)


class StagedForecast(Protocol):
    """A forecast that is worked out interval by interval, with an inspection between two intervals of a plan."""

    def extended(self, start: float, end: float, progress: Progress) -> Self:
        """Reaching from `start` to `end`, in place of what it held from `start` on."""

    def inspected(self, inspection: HitOrMiss) -> Self: ...

    def interval(self, start: float, end: float) -> InspectionInterval: ...


Method = TypeVar("Method", bound=StagedForecast)


@dataclass(frozen=True)
class Plan(Generic[Method]):
    method: Method
    """It reaches the horizon, with the inspections made."""
    times: list[float]
    stop: float | None
    """When the target is exceeded with no inspection to answer it."""
    check: TargetCheck


def make_plan(request: PlanRequest, method: Method, horizon: float, progress: Progress) -> Plan[Method]:
    """Find when the target is exceeded; inspect then, finding nothing; start again from there."""
    target, times = request.target, list[float]()
    start, look = 0.0, _FIRST_LOOK * horizon
    while True:
        end = horizon if start + _TO_THE_END * look > horizon else start + look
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
