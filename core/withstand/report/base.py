"""A request with its answer: what every renderer reads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from withstand.contract.answers import Answer
from withstand.frame.answer import FrameCollapseAnswer
from withstand.limit_state.answer import LimitStateAnswer
from withstand.load_history.answer import HazardAnswer, MemberAnswer, ResidualAnswer
from withstand.load_sharing.answer import SystemAnswer
from withstand.random_vibration.answer import FirstPassageAnswer
from withstand.report.text import number
from withstand.studies import DesignAnswer

Json = Mapping[str, Any]
Forecast = HazardAnswer | MemberAnswer | FirstPassageAnswer
WithTarget = Forecast | ResidualAnswer
WithPf = Forecast | LimitStateAnswer | SystemAnswer | FrameCollapseAnswer


@dataclass(frozen=True)
class Report:
    query: str
    body: Json
    answer: Answer

    @property
    def subject(self) -> "Report":
        """For a design, the query that it ran, at the value that it found; otherwise this report."""
        if not isinstance(self.answer, DesignAnswer):
            return self
        found = {self.body["vary"]: self.answer.value}  # it may be `rate`, which sets the clock
        return Report(self.body["query"], self.body["body"] | found, self.answer.result)

    @property
    def codes(self) -> set[str]:
        return {warning.code for warning in self.answer.warnings}

    @property
    def horizon(self) -> float | None:
        """From the answer, since a design may have varied the body's."""
        return self.answer.curve.time[-1] if isinstance(self.answer, WithTarget) and self.answer.curve else None

    @property
    def time_unit(self) -> str:
        unit: str | None = self.body.get("time_unit")
        return unit or ("load" if self.body.get("rate") is None else "time unit")

    def duration(self, time: float) -> str:
        shown = number(time)
        return f"{shown} {self.time_unit}{'' if shown == '1' else 's'}"
