"""Inspections, each as late as the target allows: the threshold strategy of risk-based inspection planning.

With a period, the window that ends at the age A is (max(last, A - period), A], where `last` is the age of the last
inspection. Its probability is given the inspections and survival to its start. None of that depends on the day on
which the plan is asked for, so a due date stays put, and passes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from withstand.contract.progress import Progress, portion
from withstand.lifetime.inspection.records import HitOrMiss
from withstand.lifetime.inspection.request import PlanRequest
from withstand.lifetime.targets import Target, TargetCheck, check_target
from withstand.probability.arrays import Array
from withstand.probability.quadrature import cut
from withstand.probability.tails import Chance

# How far ahead to look for the next inspection. These bear on the time taken, and not on the answer.
_FIRST_LOOK = 0.5  # of the horizon
_NEXT_LOOK = 1.3  # of the last interval
_LOOK_FURTHER = 2.5  # of a look that found none
_TO_THE_END = 1.2  # a look that is this near to the horizon goes all the way
_JUST_PAST = 1e-9  # of a span: as near as a crossing is found


@dataclass(frozen=True)
class InspectionInterval:
    """What a target is checked against, from some start on."""

    cumulative_hazard: Callable[[Array], Array]
    """Both it and `times` count from the start."""
    times: Array
    """They lie close enough to show every hump, and the last is the end."""
    error: float = 0.0
    """The relative error, where it is simulated."""

    def check(self, target: Target) -> tuple[float | None, TargetCheck]:
        return check_target(target, self.cumulative_hazard, self.times)

    def then(self, later: Self) -> Self:
        """Followed by another, with no inspection between them."""
        length = self.times[-1]

        def cumulative_hazard(times: Array) -> Array:
            after = np.where(times > length, later.cumulative_hazard(np.maximum(times - length, 0.0)), 0.0)
            return self.cumulative_hazard(np.minimum(times, length)) + after

        return type(self)(cumulative_hazard, np.union1d(self.times, length + later.times))

    def since(self, start: float) -> Self:
        """What is left of it, given survival until `start`."""
        before = self.cumulative_hazard(np.array([start])) if start else 0.0
        times = self.times[self.times > start] - start
        return type(self)(lambda offsets: self.cumulative_hazard(start + offsets) - before, times)


class StagedForecast(Protocol):
    """A forecast that is worked out interval by interval, with an inspection between two intervals of a plan."""

    def extended(self, start: float, end: float, progress: Progress) -> Self:
        """Reaching from `start` to `end`, in place of what it held from `start` on."""

    def inspected(self, inspection: HitOrMiss) -> Self: ...

    def interval(self, start: float, end: float) -> InspectionInterval: ...


Method = TypeVar("Method", bound=StagedForecast)


@dataclass(frozen=True)
class Plan(Generic[Method]):
    """Its times count from now."""

    method: Method
    """It reaches the horizon, with the inspections made."""
    times: list[float]
    due: float | None
    """When a window first exceeds the target; negative if the one that ends now does."""
    stop: float | None
    """When the target is exceeded with no inspection to answer it."""
    check: TargetCheck
    past_error: float
    """That of the windows that reach back, which the forecast from now does not show."""


def make_plan(
    request: PlanRequest, method: Method, method_at: Callable[[float], StagedForecast], progress: Progress
) -> Plan[Method]:
    """Find when the target is exceeded; inspect then, finding nothing; start again from there.

    `method_at` gives the forecast as it stood at an earlier age.
    """
    target, horizon = request.target, request.last_time or 0.0

    pasts: dict[float, InspectionInterval] = {}

    def past(age: float) -> InspectionInterval:
        if age not in pasts:
            length = request.age - age
            pasts[age] = method_at(age).extended(0.0, length, portion(progress, 0.0, 0.0)).interval(0.0, length)
        return pasts[age]

    opened = max(request.last_inspected, request.age - (target.window or 0.0))  # the window that ends now
    times, checks, due = list[float](), list[TargetCheck](), None
    start, look = 0.0, _FIRST_LOOK * horizon
    while True:
        end = horizon if start + _TO_THE_END * look > horizon else start + look
        method = method.extended(start, end, progress)
        elapsed = past(opened) if opened < request.age and not times else None
        wait, check = _wait(target, elapsed, method.interval(start, end))
        if wait is None and end < horizon:
            look *= _LOOK_FURTHER
            continue
        if wait is not None and target.window and not times:
            due = wait if wait >= 0 else _excess_began(target, past(request.last_inspected))
        if wait is None or start + wait >= horizon:
            stop = None
            break
        if (times and wait < request.least_interval) or _is_sudden(method.interval(start, end), wait):
            method = method.extended(start, horizon, progress) if end < horizon else method
            stop, check = start + wait, _wait(target, elapsed, method.interval(start, horizon))[1]
            break
        # An interval that ends in a timely inspection comes exactly to the target.
        checks.append(check if wait < 0 else TargetCheck.of(target, Chance.of_beta(target.least_beta)))
        start, look = start + max(wait, 0.0), _NEXT_LOOK * max(wait, request.least_interval)
        times.append(start)
        request.limits.check("max_history", len(times), "min_interval", "planned inspections")
        method = method.inspected(HitOrMiss.model_construct(age=request.age + start, pod=request.pod))
        progress(start / horizon)
    worst = max([*checks, check], key=lambda one: one.worst_pf or 0.0)
    return Plan(method, times, due, stop, worst, max((one.error for one in pasts.values()), default=0.0))


def _wait(
    target: Target, elapsed: InspectionInterval | None, coming: InspectionInterval
) -> tuple[float | None, TargetCheck]:
    """The time until the target is exceeded. `elapsed` is the window that ends as the coming interval starts.

    If that window exceeds it already, the time is negative, and the check is of that window alone.
    """
    if elapsed is None:
        return coming.check(target)
    length = float(elapsed.times[-1])
    time, check = elapsed.then(coming).check(target)
    if time is None or time > length:
        return time and time - length, check
    return -length, elapsed.check(target)[1]


def _excess_began(target: Target, history: InspectionInterval) -> float:
    """The time, before the end of `history`, since which every window has exceeded the target."""
    period, length = target.window or 0.0, float(history.times[-1])
    ends = cut(history.times, history.times + period)
    hazards = history.cumulative_hazard(ends) - np.where(
        ends > period, history.cumulative_hazard(np.maximum(ends - period, 0.0)), 0.0
    )
    start = max(float(ends[-np.expm1(-hazards) <= target.greatest_pf].max(initial=0.0)) - period, 0.0)
    time = history.since(start).check(target)[0]
    return min((length if time is None else start + time) - length, -_JUST_PAST * length)


def _is_sudden(coming: InspectionInterval, wait: float) -> bool:
    """Whether the target is passed in one jump, at the first instant or the end of life: no inspection helps."""
    return wait == 0 or (wait > 0 and not np.isfinite(coming.cumulative_hazard(np.array([wait]))[0]))
