"""What the requests of the studies share: the query that they run."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from withstand.contract.refusal import Refusal, unknown
from withstand.contract.requests import Fraction, Request, Seed
from withstand.queries import QUERIES, Query
from withstand.studies.runs import Variation

_WITH_PF = [name for name, query in QUERIES.items() if query.has_pf]


def _has_pf(name: str) -> str:
    if name in _WITH_PF:
        return name
    if name not in QUERIES:
        raise Refusal("", unknown("query", name, _WITH_PF))
    cause = "cannot be run by another study" if QUERIES[name].is_study else "has no pf"
    raise Refusal("", f"{name} {cause}; use one of: {', '.join(_WITH_PF)}")


SubjectName = Annotated[str, Field(strict=True, json_schema_extra={"enum": [*_WITH_PF]}), AfterValidator(_has_pf)]


class StudyRequest(Request):
    """A request that runs another query many times, each time under the same limits."""

    query: SubjectName
    """The query to run: the name of its route, without the slash. It must have a `pf`."""
    seed: Seed = 0
    """The seed of every run, unless the query's body has its own."""
    tolerance: Fraction | None = None
    """The tolerance of every run, unless the query's body has its own."""

    @property
    def subject(self) -> Query:
        return QUERIES[self.query]

    def completed(self, body: dict[str, Any]) -> dict[str, Any]:
        """The query's body, with this request's seed and tolerance where it has none."""
        shared = {"seed": self.seed, "tolerance": self.tolerance}
        return body | {name: value for name, value in shared.items() if value and body.get(name) is None}

    def variation(self, body: dict[str, Any]) -> Variation:
        return Variation(self.subject, self.completed(body), self.limits)
