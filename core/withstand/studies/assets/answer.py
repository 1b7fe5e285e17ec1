"""The answer of /portfolio."""

from datetime import date
from typing import Any, Literal

from pydantic import ConfigDict, Field
from pydantic.dataclasses import dataclass

from withstand.contract.answers import Answer, Caution, Probability
from withstand.contract.verdict import Verdict

RankBy = Literal["pf", "target_time", "next_inspection"]

_CONFIG = ConfigDict(use_attribute_docstrings=True, json_schema_serialization_defaults_required=True)


# Slots take a third of the memory of a model, and an answer may hold a million of these.
@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class AssetResult:
    """One asset's place in the ranking."""

    id: str | int | float | None
    """Its id, as sent."""
    row: int
    """Its line in the file, or its place in the list, from 1."""
    pf: Probability | None = None
    """Its failure probability; null if the row is in error."""
    beta: float | None = None
    """Its reliability index."""
    relative_error: float | None = None
    """The estimated relative error of its `pf`."""
    target_time: float | None = None
    """The first time at which it exceeds its target; null if it never does, or there is none."""
    next_inspection: float | None = None
    """The time of its first planned inspection, where the query plans them and one is needed."""
    warnings: list[Caution] = Field(default_factory=list)
    """What to know before acting on this row."""
    extra: dict[str, Any]
    """Its columns that are no path, or those that the mapping keeps, unchanged."""
    error: str | None = None
    """Why it has no `pf`, with its row and the column at fault."""
    error_code: str | None = None
    """The code of that error, for programs."""
    error_field: str | None = None
    """The path at fault, if one is."""
    sheet: str | None = None
    """The sheet of the workbook that it stands in."""
    worst_pf: float | None = None
    """The number that its target judges."""
    verdict: Verdict | None = None
    """Whether it meets its target; null if it has none."""
    planned_times: list[float] | None = None
    """All its planned inspections, where the query plans them."""
    due_age: float | None = None
    """The age at which its next inspection is due, counted from the last real one."""
    overdue_by: float | None = None
    """How long ago that was, if it has passed."""
    target_date: date | None = None
    """`target_time` as a date, with `as_of`."""
    next_inspection_date: date | None = None
    """`next_inspection` as a date, with `as_of`."""


class PortfolioAnswer(Answer):
    """A register, ranked by risk. `accuracy` has the worst error of any asset."""

    rank_by: RankBy = "pf"
    """What the assets are ranked by."""
    as_of: date | None = None
    """The day that times count from, as sent."""
    time_unit: str | None = None
    """The unit of the times, which is the template's."""
    left_out: int = 0
    """How many rows the mapping's filters left out."""
    # The last field, so that a large answer can be written and read as a stream.
    assets: list[AssetResult]
    """The most urgent first, ties in the order sent, and the rows in error last."""
