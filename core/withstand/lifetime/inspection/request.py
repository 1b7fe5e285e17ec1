"""What a request says of its inspections: those that were made, and those to plan."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from withstand.contract.limits import at_most
from withstand.contract.refusal import Refusal, join
from withstand.contract.requests import NonNegative, Positive
from withstand.lifetime.dates import IsoDate
from withstand.lifetime.inspection.records import Inspection, Pod
from withstand.lifetime.targets import Target
from withstand.lifetime.times import ForecastRequest, TimeUnit


class InspectedRequest(ForecastRequest):
    """A forecast for a member that may have been inspected."""

    time_unit: TimeUnit
    """The unit of every time, age and rate. Frequencies are always in Hz. A year has 365.25 days."""
    age: NonNegative = 0.0
    """The time already survived."""
    inspections: Annotated[list[Inspection], at_most("max_history", "inspections")] = Field([])
    """The inspections made so far."""

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        for index, inspection in enumerate(self.inspections):
            if inspection.age > self.age:
                message = f"{inspection.age:g} lies in the future: the structure's age is {self.age:g}"
                raise Refusal(join("inspections", index, "age"), message)
        return self


class PlanRequest(InspectedRequest):
    """Asks when to inspect, so as to keep to a target."""

    target: Target
    """The limit on the failure probability. It restarts at each inspection. With a `period`, its windows reach back
    before now, as far as the last recorded inspection."""
    pod: Pod
    """The probability that a planned inspection detects a crack, by depth."""
    min_interval: Positive | None = None
    """The least time between planned inspections: by default the target's period, else a hundredth of the horizon."""
    as_of: IsoDate | None = None
    """The date of now, as year-month-day. The answer then has dates."""

    windows_reach_back: ClassVar[bool] = True

    @property
    def last_inspected(self) -> float:
        """The age of the last recorded inspection, or 0."""
        return max((inspection.age for inspection in self.inspections), default=0.0)

    @property
    def least_interval(self) -> float:
        return self.min_interval or self.target.window or (self.last_time or 0.0) / 100

    @model_validator(mode="after")
    def _check_interval(self) -> Self:
        if self.least_interval < (self.target.window or 0.0):
            message = f"must be at least the target's period, {self.target.window:g}, or no whole window would be held"
            raise Refusal("min_interval", message)
        return self
