"""The table of queries, which routes, jobs, the command line, the page, sheets and studies all read.

It is lazy: a row names its topic's reports as text, so that asking one query imports one topic.
"""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from pkgutil import resolve_name
from typing import Annotated, Any, cast

from withstand.contract.answers import Answer
from withstand.contract.limits import DEFAULT_LIMITS, Limits
from withstand.contract.parsing import parse
from withstand.contract.progress import Progress, silent
from withstand.contract.query import as_request
from withstand.contract.refusal import Refusal, unknown
from withstand.contract.requests import Request
from withstand.contract.unions import branch, chosen_by, has, number_or_object
from withstand.report.base import Json, Report


@dataclass(frozen=True)
class Query:
    """A row of the table."""

    name: str
    """Its route, without the slash."""
    summary: str
    defined_in: tuple[str, ...]
    """A subclass of `Report` for each form that its body may take, as `module:class`."""
    has_pf: bool = True
    is_study: bool = False

    @cached_property
    def forms(self) -> list[type[Report[Any]]]:
        return [resolve_name(name) for name in self.defined_in]

    def form_of(self, body: object) -> type[Report[Any]]:
        """The first form, unless the body, raw or validated, has a field that marks another."""
        return next((form for form in self.forms if any(has(body, field) for field in form.marks)), self.forms[0])

    @cached_property
    def request(self) -> Any:
        """The request model, or a union of them."""
        if len(self.forms) == 1:
            return self.forms[0].request_model

        def choose(body: object) -> str | None:
            return self.form_of(body).__name__ if number_or_object(body) == "object" else None

        union = reduce(operator.or_, (Annotated[form.request_model, branch(form.__name__)] for form in self.forms))
        return Annotated[union, chosen_by(choose, "must be an object")]

    @cached_property
    def answer(self) -> Any:
        """The answer model, or a union of them."""
        return reduce(operator.or_, (form.answer_model for form in self.forms))

    @cached_property
    def examples(self) -> Mapping[str, Json]:
        """Bodies that run, by title. The first is the one to start from."""
        return {title: body for form in self.forms for title, body in form.examples.items()}

    def parse(self, body: object, limits: Limits = DEFAULT_LIMITS) -> Request:
        return cast(Request, parse(self.request, body, limits))

    def solve(self, request: object, /, *, progress: Progress = silent) -> Answer:
        request = as_request(self.request, request)
        return self.form_of(request).solve(request, progress=progress)

    def report(self, body: Json, answer: Answer) -> Report[Any]:
        return self.form_of(body)(self.name, body, answer)


_ROWS = (
    Query(
        "hazard", "How likely a member is to fail under repeated loads", ("withstand.load_history.query:HazardReport",)
    ),
    Query("residual", "How strong a survivor is", ("withstand.load_history.query:ResidualReport",), has_pf=False),
    Query(
        "first-passage",
        "How likely random vibration is to break an ageing or cracking member",
        ("withstand.random_vibration.query:FirstPassageReport",),
    ),
    Query("inspection-plan", "When to inspect a cracking member", ("withstand.random_vibration.query:PlanReport",)),
    Query(
        "beta",
        "The reliability index of a member, or of any limit state",
        ("withstand.load_history.query:MemberReport", "withstand.limit_state.query:LimitStateReport"),
    ),
    Query(
        "system", "How likely members that share one load are to fail", ("withstand.load_sharing.query:SystemReport",)
    ),
    Query(
        "frame-collapse",
        "At what load a plane frame collapses, by which hinges, and how likely that is",
        ("withstand.frame.query:FrameReport",),
    ),
    Query("fit", "The distribution that data come from", ("withstand.fitting.query:FitReport",), has_pf=False),
    Query(
        "design",
        "The value of one input at which a target is met",
        ("withstand.studies.query:DesignReport",),
        has_pf=False,
        is_study=True,
    ),
    Query(
        "portfolio",
        "A register of assets, ranked by risk",
        ("withstand.studies.assets.query:PortfolioReport",),
        has_pf=False,
        is_study=True,
    ),
)
QUERIES: Mapping[str, Query] = {row.name: row for row in _ROWS}


def query_named(name: str) -> Query:
    if name not in QUERIES:
        raise Refusal("query", unknown("query", name, QUERIES))
    return QUERIES[name]
