"""A request with its answer. A topic has a subclass of `Report` for each query, which the table of queries names."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from withstand.contract.answers import Answer
from withstand.contract.query import Solver
from withstand.contract.requests import Request
from withstand.contract.verdict import Verdict, by_the_numbers, is_in_doubt
from withstand.report.conclusion import UNJUDGED, Conclusion, chance, doubts_of_method, first_warning
from withstand.report.figures import Figure
from withstand.report.tables import Table, single_numbers
from withstand.report.text import index, number

A = TypeVar("A", bound=Answer)
Json = Mapping[str, Any]

_STANDARDS = {"en1990": "EN 1990", "jcss": "JCSS"}
_MOST_DECIMALS = 6


@dataclass(frozen=True)
class Report(ABC, Generic[A]):
    """The class says how a query is answered, and an instance what one answer looks like. It computes no result."""

    query: str
    body: Json
    """As it was written, which is how a sheet shows it."""
    answer: A

    request_model: ClassVar[type[Request]]
    answer_model: ClassVar[type[Answer]]
    solve: ClassVar[Solver[Any, Answer]]
    examples: ClassVar[Mapping[str, Json]]
    marks: ClassVar[tuple[str, ...]] = ()
    """Where a query's body has several forms: the fields that only this one has."""
    heading: ClassVar[str]
    model: ClassVar[str]
    """In words."""
    source: ClassVar[str] = ""

    @classmethod
    def restored(cls, body: Json, stored: dict[str, Any]) -> Answer:
        """An answer, from its JSON."""
        return cls.answer_model.model_validate(stored)

    @abstractmethod
    def figure(self) -> Figure: ...

    def main_table(self) -> Table:
        """What a spreadsheet gets. Where its rows are parts of a whole, the whole's result stands beside each."""
        curve = getattr(self.answer, "curve", None)
        return Table.of_columns(curve) if curve else Table.of_records([single_numbers(self.answer)])

    def parts(self) -> Mapping[str, Table | str]:
        """The parts of the answer that a sheet shows in a form of their own, by path."""
        return {}

    def calculations(self) -> list[type["Report[Any]"]]:
        """Whose models a sheet states: its own, and after a study's, that of the query which it runs."""
        return [type(self)]

    @property
    def title(self) -> str | None:
        """What the caller named it."""
        return self.body.get("title")

    @property
    def remark_on_inputs(self) -> str:
        return "Fields that are not listed, or show a dash, take their defaults."

    @property
    def estimated(self) -> str:
        """What `accuracy` speaks of."""
        return "pf"

    @property
    def codes(self) -> set[str]:
        return {warning.code for warning in self.answer.warnings}

    @property
    def horizon(self) -> float | None:
        """From the answer, since a design may have varied the body's."""
        times = getattr(getattr(self.answer, "curve", None), "time", None)
        return times[-1] if times else None

    @property
    def time_unit(self) -> str:
        unit: str | None = self.body.get("time_unit")
        return unit or ("load" if self.body.get("rate") is None else "time unit")

    def duration(self, time: float) -> str:
        shown = number(time)
        return f"{shown} {self.time_unit}{'' if shown == '1' else 's'}"

    def within(self, time: float) -> str:
        """A target is already exceeded at `target_time`, which "after" would hide."""
        return f"within {self.duration(time)}" if time and self.horizon else "at once"

    def over_the_horizon(self, preposition: str) -> str:
        return "" if self.horizon is None else f" {preposition} {self.duration(self.horizon)}"

    def conclusion(self) -> Conclusion:
        """Its tone is the `verdict` of the answer's target, if it has one."""
        if "not_converged" in self.codes:
            found = Conclusion("doubt", "No verdict", "The method did not converge, so nothing is shown about safety.")
        elif target := getattr(self.answer, "target", None):
            found = self.against(target, by_the_numbers(self.answer, target))
        else:
            found = self.unjudged()
        if not is_in_doubt(self.answer):
            return found.adding(*self.doubts())
        return found.doubted(*self.doubts(), *first_warning(self.answer.warnings, self.answer.accuracy.relative_error))

    def doubts(self) -> Iterator[str]:
        """The reasons for doubt, apart from other warnings than those about accuracy."""
        return doubts_of_method(self.answer)

    def finding(self) -> str:
        """The result, with no judgement."""
        pf, beta = getattr(self.answer, "pf", None), getattr(self.answer, "beta", None)
        if pf is None or self.answer.accuracy.pf_upper is not None:
            return ""
        return f"The probability of failure{self.over_the_horizon('within')} is {chance(pf, beta)}."

    def unjudged(self) -> Conclusion:
        return Conclusion("plain", UNJUDGED, self.finding())

    def against(self, target: Any, verdict: Verdict) -> Conclusion:
        """`target` is the answer's, and `verdict` goes by the numbers alone."""
        apart = (n for n in range(2, _MOST_DECIMALS) if index(target.worst_beta, n) != index(target.beta, n))
        decimals, sampled_none = next(apart, 2), self.answer.accuracy.pf_upper is not None
        worst = "" if sampled_none else f"; at worst, {chance(target.worst_pf, target.worst_beta, decimals)}"
        if verdict == "missed":
            time = getattr(self.answer, "target_time", None)
            heading, outcome = "Target not met", "is breached" + ("" if time is None else f" {self.within(time)}")
        elif verdict == "met":
            heading, outcome = "Target met", f"holds{self.over_the_horizon('for')}"
        elif sampled_none:
            heading, outcome = "No verdict", "cannot be shown to hold with so few samples"
        elif self.answer.accuracy.relative_error is None:
            heading, outcome = "No verdict", "cannot be judged by an approximation that misleads"
        else:
            heading, outcome = "Too close to call", "lies within the error of the result"
        found = Conclusion(verdict, heading, f"The {self.limit(target, decimals)} {outcome}{worst}.")
        return found.adding(self.beside_the_target(target))

    def beside_the_target(self, target: Any) -> str:
        """The horizon's `pf`, where the target limits another. It has no index, which would look like a miss."""
        pf = getattr(self.answer, "pf", None)
        if pf is None or target.period is None or self.horizon is None or self.answer.accuracy.pf_upper is not None:
            return ""
        return f"Over all {self.duration(self.horizon)}, which the target does not limit, {chance(pf, None)}."

    def limit(self, target: Any, decimals: int = 2) -> str:
        standard = self.body["target"].get("standard")
        source = f" from {_STANDARDS[standard]}" if standard else ""
        window = (
            "" if target.period is None or not self.horizon else f" in any period of {self.duration(target.period)}"
        )
        return f"target{source}, β ≥ {index(target.beta, decimals)} (pf ≤ {number(target.pf, decimals + 1)}){window},"
