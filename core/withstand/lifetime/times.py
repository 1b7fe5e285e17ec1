"""The times at which a forecast is given."""

import math
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from withstand.contract.limits import at_most
from withstand.contract.refusal import Refusal
from withstand.contract.requests import NonNegative, Positive, Request, check_rising
from withstand.contract.slips.roles import Roles
from withstand.lifetime.ageing import Ageing
from withstand.lifetime.targets import Target
from withstand.probability.arrays import Array, as_array

TimeUnit = Literal["second", "hour", "day", "year"]
SECONDS: dict[TimeUnit, float] = {"second": 1.0, "hour": 3600.0, "day": 86400.0, "year": 365.25 * 86400.0}


class ForecastRequest(Request):
    """A request that looks ahead from now, the end of what is known of the past."""

    horizon: Positive | None = None
    """How far ahead to look. Give this or `times`."""
    step: Positive | None = None
    """The spacing of the output times; the horizon is always the last."""
    times: Annotated[list[NonNegative], Field(min_length=1), at_most("max_times", "output times")] | None = None
    """The output times, from now and strictly rising, in place of `horizon` and `step`."""
    time_unit: TimeUnit | None = None
    """The unit of every time and rate. A year has 365.25 days."""
    ageing: Ageing | None = None
    """The factor by which age multiplies the resistance."""
    target: Target | None = None
    """A limit on the failure probability. The answer then has `target_time`."""

    roles: ClassVar[Roles] = {
        "horizon": "time",
        "times": "time",
        "ageing": "ageing",
        "ageing.start": "time",
        "ageing.age": "time",
        "ageing.factor": "factor",
        "target": "target",
    }

    windows_reach_back: ClassVar[bool] = False
    """Whether the target's windows may begin before now, so that a period may be longer than the horizon."""

    @property
    def last_time(self) -> float | None:
        return self.times[-1] if self.times else self.horizon

    def default_step(self, horizon: float) -> float:
        return 1.0

    def output_times(self) -> Array:
        """Empty without a horizon."""
        if self.horizon is None or self.times:
            return as_array(self.times or [])
        step = self.step or self.default_step(self.horizon)
        times = step * np.arange(1.0, max(math.ceil(self.horizon / step * (1 - 1e-12)), 1) + 1)
        times[-1] = self.horizon
        return times

    def require_horizon(self) -> None:
        if self.last_time is None:
            raise Refusal("horizon", "is required, unless `times` lists the output times")

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.times:
            check_rising(self.times, "times")
            if self.step is not None:
                raise Refusal("step", "has no use beside `times`")
            if self.horizon not in (None, self.times[-1]):
                raise Refusal(
                    "horizon", f"the last of `times`, {self.times[-1]:g}, is the horizon; give one or the other"
                )
            if self.times[-1] == 0:
                raise Refusal("times", "must end later than now")
        elif self.horizon is not None:
            count = self.horizon / (self.step or self.default_step(self.horizon))
            self.limits.check("max_times", count * (1 - 1e-12), "step", "output times")
        elif self.step is not None:
            raise Refusal("horizon", "is required beside `step`")
        return self

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        if self.target is None:
            return self
        if self.target.standard and self.time_unit != "year":
            raise Refusal("time_unit", f'a target from {self.target.standard} needs "time_unit": "year"')
        horizon = self.last_time or 1.0
        if (self.target.window or 0.0) > horizon and not self.windows_reach_back:
            raise Refusal("target.period", f"{self.target.window:g} is longer than the horizon, {horizon:g}")
        return self
