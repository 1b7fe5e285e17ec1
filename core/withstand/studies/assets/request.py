"""The body of /portfolio."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from withstand.contract.limits import at_most
from withstand.contract.refusal import Fault, Refusal, join, quote
from withstand.contract.requests import Count, Model, check_rising
from withstand.studies.assets.columns import Columns
from withstand.studies.paths import Outline, Path, in_order, with_values
from withstand.studies.request import StudyRequest

_ROWS_TRIED = 50


class UnreadRow(Model):
    """A line of a file that could not be read as an asset."""

    row: Count
    """Its line."""
    cause: str
    """What is wrong with it."""


class Source(Model):
    """Where in a file the assets stand. An upload fills this in."""

    rows: Annotated[list[Count], at_most("max_assets", "rows")]
    """The line of each asset, rising."""
    unread: Annotated[list[UnreadRow], at_most("max_assets", "rows")] = Field(default_factory=list)
    """Those of them that are in error already."""
    notes: Annotated[list[str], Field(max_length=20)] = Field(default_factory=list)
    """What to know of how the file was read. Each becomes a warning."""


class PortfolioRequest(StudyRequest):
    """Asks one query of every asset in a register, and ranks them."""

    template: dict[str, Any]
    """The query's body, with what the assets have in common. It may leave out what every asset gives."""
    assets: Annotated[list[dict[str, Any]], Field(min_length=1), at_most("max_assets", "assets")]
    """Each has an `id`, and its own values by path, such as `resistance.mean`. Null or empty text keeps the template's
    value. A key that is no path is carried into `extra`, and one that is nearly a path is refused."""
    source: Source | None = None
    """For assets read from a file: their lines, which the answer then gives as `row`."""

    @cached_property
    def paths(self) -> dict[str, Path]:
        """The path of each column that has one, in the order in which to set them."""
        headers = dict.fromkeys(header for asset in self.assets for header in asset)
        self.limits.check("max_columns", len(headers), "assets", "columns")
        try:
            paths = Columns(Outline(self.subject.request, self.template)).paths_of(headers)
        except Refusal as refusal:
            raise refusal.under("assets") from None
        return dict(sorted(paths.items(), key=lambda column: in_order(column[1])))

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.source:
            if len(self.source.rows) != len(self.assets):
                raise Refusal("source.rows", f"has {len(self.source.rows)} entries, for {len(self.assets)} assets")
            check_rising(self.source.rows, "source.rows")
        return self

    @model_validator(mode="after")
    def _check_template(self) -> Self:
        """A fault that no column touches, and that asset after asset shares, is the template's."""
        columns = [join(*path) + "." for path in self.paths.values()]
        if (refusal := self._refusal_of({})) is None:
            return self
        faults = [fault for fault in refusal.faults if not any(_touches(column, fault) for column in columns)]
        for asset in self.assets[:: -(-len(self.assets) // _ROWS_TRIED)]:
            own = self._refusal_of(asset) if faults else None
            faults = [fault for fault in faults if own and fault in own.faults]
        if faults:
            raise Refusal.of(faults, refusal.code).under("template")
        return self

    def _refusal_of(self, asset: Mapping[str, Any]) -> Refusal | None:
        try:
            self.subject.parse(body_of(asset, self.completed(self.template), self.paths), self.limits)
        except Refusal as refusal:
            return refusal
        return None


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def body_of(asset: Mapping[str, Any], template: dict[str, Any], paths: Mapping[str, Path]) -> dict[str, Any]:
    """The template, with an asset's own values."""
    values: dict[Path, Any] = {}
    for header, path in paths.items():
        if not is_empty(cell := asset.get(header)):
            if path in values:
                raise Refusal(join(*path), f"is given twice, the second time as {quote(header)}")
            values[path] = cell
    return with_values(template, values)


def _touches(column: str, fault: Fault) -> bool:
    field = fault.field + "."
    return column.startswith(field) or field.startswith(column)
