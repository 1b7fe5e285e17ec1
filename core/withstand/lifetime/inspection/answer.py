"""How an answer gives a plan: its fields and its warnings."""

import datetime
from collections.abc import Iterator
from typing import Any

from withstand.contract.answers import Caution, Column, Real, Result
from withstand.lifetime.dates import date_after
from withstand.lifetime.inspection.plan import Plan
from withstand.lifetime.inspection.request import PlanRequest


class PlannedInspections(Result):
    """The inspections to make, each as late as the target allows."""

    time: Column
    """The time from now."""
    age: Column
    """The age then."""
    date: list[datetime.date | None] | None = None
    """With `as_of`, the day, rounded down; null past the year 9999."""


class PlanResult(Result):
    """What a plan adds to a forecast."""

    inspections: PlannedInspections
    """The planned inspections."""
    target_time: Real
    """The time at which the plan stops, since the next inspection would be due too soon; null if it never does."""
    due_age: Real = None
    """The first age from now on whose window exceeds the target; if the window that ends now does, the age at which
    that began. Null if there is none within the horizon, or the target has no period."""
    due_date: datetime.date | None = None
    """With `as_of`, the day of `due_age`, which may lie in the past."""
    as_of: datetime.date | None = None
    """The date of now, as the request gave it."""

    @property
    def comes_to_the_limit(self) -> bool:
        return bool(self.inspections.time)


def plan_fields(request: PlanRequest, plan: Plan[Any]) -> dict[str, Any]:
    """Those of `PlanResult`, and the answer's `target`."""

    def day(time: float | None) -> datetime.date | None:
        return None if time is None or request.as_of is None else date_after(request.as_of, time, request.time_unit)

    ages, dates = [request.age + time for time in plan.times], request.as_of and [*map(day, plan.times)]
    return {
        "inspections": PlannedInspections(time=[*plan.times], age=[*ages], date=dates),
        "target_time": plan.stop,
        "target": plan.check,
        "due_age": None if plan.due is None else request.age + plan.due,
        "due_date": day(plan.due),
        "as_of": request.as_of,
    }


def plan_cautions(request: PlanRequest, plan: Plan[Any]) -> Iterator[Caution]:
    if plan.due is not None and plan.due < 0:
        message = (
            f"an inspection was due at the age of {request.age + plan.due:.4g}, and is {-plan.due:.3g} "
            f"{request.time_unit}s late: the target has been exceeded since then; inspect now"
        )
        yield Caution(code="inspection_overdue", message=message)
    if request.target.window is None and request.last_inspected < request.age:
        message = (
            "the target has no `period`, so it limits pf from now and not from the last inspection: asked again "
            "later, the first inspection's date will recede, and never be overdue; give the target a `period`"
        )
        yield Caution(code="interval_counts_from_now", message=message)
    if plan.stop is not None:
        message = (
            f"no plan holds the target beyond the time {plan.stop:.4g}, with {request.least_interval:g} or more "
            "between inspections; use a more sensitive method, repair the member, or relieve it"
        )
        yield Caution(code="target_unreachable", message=message)
    if request.target.standard and request.target.window == 1:
        message = (
            "the target's year restarts at each inspection, so a calendar year that holds an inspection may exceed "
            "the standard's annual limit"
        )
        yield Caution(code="window_restarts", message=message)
