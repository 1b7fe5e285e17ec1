"""The answer of /portfolio."""

from typing import Any

from pydantic import ConfigDict, Field
from pydantic.dataclasses import dataclass

from withstand.contract.answers import Answer, Caution, Probability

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
    """Its columns that are no path, unchanged."""
    error: str | None = None
    """Why it has no `pf`, with its row and the column at fault."""


class PortfolioAnswer(Answer):
    """A register, ranked by risk. `accuracy` has the worst error of any asset."""

    assets: list[AssetResult]
    """The highest `pf` first, ties in the order sent, and the rows in error last."""
