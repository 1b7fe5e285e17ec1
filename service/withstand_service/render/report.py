"""A request with its answer: what every renderer reads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from withstand_service.render.text import number

Json = Mapping[str, Any]


@dataclass(frozen=True)
class Report:
    query: str
    body: Json
    answer: Json

    @property
    def kind(self) -> str:
        """The query's name, with the two forms of `beta` told apart."""
        if self.query == "beta":
            return "limit-state" if "variables" in self.body else "member"
        return self.query

    @property
    def subject(self) -> "Report":
        """For a design, the query that it ran, at the value that it found; otherwise this report."""
        return Report(self.body["query"], self.body["body"], self.answer["result"]) if self.query == "design" else self

    @property
    def warnings(self) -> list[Json]:
        """A design's include those of its result."""
        every = (*self.answer["warnings"], *self.subject.answer["warnings"])
        return list({(warning["code"], warning["message"]): warning for warning in every}.values())

    @property
    def horizon(self) -> float | None:
        times = self.body.get("times")
        horizon: float | None = times[-1] if times else self.body.get("horizon")
        return horizon

    @property
    def time_unit(self) -> str:
        unit: str | None = self.body.get("time_unit")
        return unit or ("load" if self.body.get("rate") is None else "time unit")

    def duration(self, time: float) -> str:
        return f"{number(time)} {self.time_unit}{'' if time == 1 else 's'}"
