"""The report of /design."""

from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from withstand.contract.refusal import join
from withstand.contract.verdict import Verdict
from withstand.queries import QUERIES
from withstand.report.base import Json, Report
from withstand.report.conclusion import Conclusion
from withstand.report.figures import Chart, Figure, Level, Line, Mark, Panel, Verticals
from withstand.report.tables import Table, scalars, single_numbers
from withstand.report.text import counted, index, number, shortened
from withstand.studies.examples import DESIGN_EXAMPLES
from withstand.studies.results import planned_times
from withstand.studies.sizing import DesignAnswer, DesignRequest, design

_DIGITS = 6
_LEAST_ERROR_SHOWN = 1e-4  # of the value


class DesignReport(Report[DesignAnswer]):
    request_model, answer_model, solve, examples = DesignRequest, DesignAnswer, design, DESIGN_EXAMPLES
    heading = "Design to a target"
    model = "One input is varied until the failure probability meets the target."

    @classmethod
    def restored(cls, body: Json, stored: dict[str, Any]) -> DesignAnswer:
        """Its `result` has the model of the query that it ran."""
        result = QUERIES[body["query"]].form_of(body["body"]).restored(body["body"], stored["result"])
        return DesignAnswer.model_validate(stored | {"result": result})

    @property
    def subject(self) -> Report[Any]:
        """The query that it ran, at the value that it found. That may be `rate`, which sets the clock."""
        found = {self.body["vary"]: self.answer.value, "target": self.body["target"]}
        return QUERIES[self.body["query"]].report(self.body["body"] | found, self.answer.result)

    @property
    def title(self) -> str | None:
        return super().title or self.subject.title

    @property
    def remark_on_inputs(self) -> str:
        return f"{super().remark_on_inputs} The value found takes the place of the one given for {self.body['vary']}."

    def calculations(self) -> list[type[Report[Any]]]:
        return [type(self), type(self.subject)]

    def main_table(self) -> Table:
        answer = self.answer
        found = {"vary": self.body["vary"], "value": answer.value, "value_error": answer.value_error}
        return Table.of_records([found | single_numbers(answer.result) | dict(scalars(answer.target, "target"))])

    def parts(self) -> Mapping[str, Table | str]:
        return {"value": self._value} | {join("result", path): part for path, part in self.subject.parts().items()}

    def against(self, target: Any, verdict: Verdict) -> Conclusion:
        answer, subject, value = self.answer, self.subject, self._value
        if (answer.value_error or 0) > _LEAST_ERROR_SHOWN * abs(answer.value):
            value += f" ± {number(answer.value_error, 2)}"
        where = f"with {shortened(self.body['vary'], 60)} = {value}"
        if verdict != "met":
            return Conclusion(
                verdict, "Target not met" if verdict == "missed" else "No verdict", f"The search ended {where}."
            )
        sentence = f"The {subject.limit(target)} holds{subject.over_the_horizon('for')} {where}."
        found = Conclusion(verdict, "Target met at the value found", sentence)
        found = found.adding(f"Just {'below' if self._more_is_safer else 'above'} that value it is missed.")
        if planned := planned_times(answer.result):
            found = found.adding(f"That takes {counted(len(planned), 'inspection')} finding no crack.")
        return found

    def doubts(self) -> Iterator[str]:
        shared = {"accuracy": self.answer.accuracy, "warnings": self.answer.warnings}
        subject = self.subject
        yield from type(subject)(subject.query, subject.body, subject.answer.model_copy(update=shared)).doubts()
        if (breach := getattr(subject.answer, "target_time", None)) is not None:
            yield f"The body's own target is still breached {subject.within(breach)}."

    def figure(self) -> Figure:
        curve, target = self.answer.curve, self.answer.target
        marks: list[Mark] = [
            Line(curve.value, curve.beta, "values tried", style="points"),
            Level(target.beta, f"target, β = {index(target.beta)}"),
            Verticals([self.answer.value], f"value found, {self._value}", "green"),
        ]
        label = f"reliability index β{' of the worst period' if target.period else ''}"
        panel = Panel(label, marks, if_empty="β is infinite at every value tried", height=2.8)
        low, high = self.body["between"]
        yield Chart(shortened(self.body["vary"], 60), [panel], (low - 0.03 * (high - low), high + 0.03 * (high - low)))

    @property
    def _more_is_safer(self) -> bool:
        """By the values tried next to the one found, since `pf` may turn back further off."""
        curve = self.answer.curve
        tried = [(value, pf) for value, pf in zip(curve.value, curve.pf, strict=True) if value is not None]
        missed = [value for value, pf in tried if (pf or 0) > self.answer.target.pf]
        return min(missed, key=lambda value: abs(value - self.answer.value), default=0.0) < self.answer.value

    @property
    def _value(self) -> str:
        """Rounded to the safe side: `pf` may jump just beside it."""
        rounding = ROUND_CEILING if self._more_is_safer else ROUND_FLOOR
        return number(float(Context(_DIGITS, rounding).create_decimal(repr(self.answer.value))), _DIGITS)
