"""The reports of /first-passage and /inspection-plan."""

from collections.abc import Iterator
from typing import Any, TypeVar

from withstand.contract.verdict import Verdict
from withstand.random_vibration.answer import FirstPassageAnswer, InspectionPlanAnswer
from withstand.random_vibration.examples import PASSAGE_EXAMPLES, PLAN_EXAMPLES
from withstand.random_vibration.request import FirstPassageRequest, InspectionPlanRequest
from withstand.random_vibration.solve import first_passage, inspection_plan
from withstand.report.conclusion import Conclusion
from withstand.report.figures import Line, Verticals
from withstand.report.forecast import ForecastReport
from withstand.report.tables import Table
from withstand.report.text import counted, number

A = TypeVar("A", bound=FirstPassageAnswer)

_MODEL = (
    "The stress is a stationary Gaussian process. Failure is its first passage of a barrier that is uncertain, and "
    "that ageing or a fatigue crack, growing by Paris's law, lowers. The forecast is conditioned on survival until "
    "now and on the inspections given."
)


class _VibrationReport(ForecastReport[A]):
    source = "Koike (1978); Shiraishi, Furuta and Kawamura"

    def doubts(self) -> Iterator[str]:
        yield from super().doubts()
        if struck := self.answer.curve.pf_if_struck:
            worst = number(max(filter(None, struck), default=0.0), 3)
            yield f"The what-if episode is not counted: should it strike, pf is up to {worst}."

    def events(self) -> Iterator[Verticals]:
        past = [inspection["age"] - self.body.get("age", 0) for inspection in self.body.get("inspections", ())]
        if recent := [time for time in past if time >= -(self.horizon or 0) / 2]:
            yield Verticals(recent, "past inspection", "grey")
        yield from super().events()

    def approximate_indices(self) -> list[Line]:
        """They count from age 0, and not from now."""
        return [] if self.body.get("age") else super().approximate_indices()

    def other_chances(self) -> list[Line]:
        curve, label = self.answer.curve, "if the episode strikes then"
        return [Line(curve.time, curve.pf_if_struck, label, style="dash_dotted")] if curve.pf_if_struck else []


class FirstPassageReport(_VibrationReport[FirstPassageAnswer]):
    request_model, answer_model = FirstPassageRequest, FirstPassageAnswer
    solve, examples = first_passage, PASSAGE_EXAMPLES
    heading = "Reliability under random vibration"
    model = _MODEL


class PlanReport(_VibrationReport[InspectionPlanAnswer]):
    request_model, answer_model = InspectionPlanRequest, InspectionPlanAnswer
    solve, examples = inspection_plan, PLAN_EXAMPLES
    heading = "Inspection plan"
    model = (
        f"{_MODEL} Each planned inspection is as late as the target allows, and is assumed to find no crack. The "
        "target restarts at each, so it holds for each interval and not for the horizon as a whole."
    )

    def main_table(self) -> Table:
        return Table.of_columns(self.answer.inspections)

    def events(self) -> Iterator[Verticals]:
        if planned := self.answer.inspections.time:
            yield Verticals(planned, "planned inspection", "green")
        yield from super().events()

    def against(self, target: Any, verdict: Verdict) -> Conclusion:
        times, breach = self.answer.inspections.time, self.answer.target_time
        if not times:
            found = super().against(target, verdict)
            return found.adding("No inspection is planned." if breach is None else "No inspection prevents it.")
        plan = f"{counted(len(times), 'inspection')}{', the first' * (len(times) > 1)} {self.within(times[0] or 0)}"
        if "inspection_overdue" in self.codes:
            sentence = (
                f"The {self.limit(target)} has been exceeded since the inspection fell due{self._due}. Inspect now."
            )
            stop = "" if breach is None else f"Even with {plan}, it is breached again {self.within(breach)}."
            return Conclusion(verdict, "Inspection overdue", sentence).adding(stop)
        if verdict == "missed":
            sentence = f"Even with {plan}, the {self.limit(target)} is breached {self.within(breach or 0)}."
            return Conclusion(verdict, "Target not met", sentence)
        sentence = f"With {plan}, the {self.limit(target)} holds in each interval, provided that no crack is found."
        due = self._due and f"The first is due{self._due}."
        return Conclusion(verdict, "Target met if inspected", sentence).adding(due, self.beside_the_target(target))

    @property
    def _due(self) -> str:
        age, date = self.answer.due_age, self.answer.due_date
        return "" if age is None else f" at the age of {number(age)}" + (f", on {date}" if date else "")
