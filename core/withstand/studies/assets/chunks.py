"""Runs of assets that can be assessed apart, each in any process. Jobs store them, so every field stays readable."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from pydantic import Field

from withstand.contract.answers import Caution, Result
from withstand.contract.refusal import Fault, Path, Refusal, join, quote
from withstand.studies.assets.answer import AssetResult, RankBy
from withstand.studies.assets.register.columns import ID, is_id

_MOST_FAULTS = 3
_TEMPLATE_ONLY = Caution(code="template_only", message="the row sets no value at all, so its pf is the template's")
_TOTAL_SUSPECTED = Caution(code="total_suspected", message="its name suggests a row of totals, and no asset")

OWN_FIELDS = {"assets", "rows", "unread", "sheet", "unread_fields", "extras", "totals"}
"""Those in which the chunks of one register differ."""


class RegisterSummary(Result):
    """What the answer says of the register as a whole."""

    rank_by: RankBy = "pf"
    as_of: date | None = None
    time_unit: str | None = None
    left_out: int = 0
    is_mapped: bool = False
    has_sheets: bool = False
    """Whether several were read, so that a row's number alone does not find it."""
    warnings: list[Caution] = Field(default_factory=list)


class RowError(NamedTuple):
    text: str
    code: str = "invalid_request"
    field: str | None = None


class AssetInput(NamedTuple):
    """An asset, ready to be run."""

    id: str | int | float | None
    row: int
    values: dict[Path, Any]
    extra: dict[str, Any]
    warnings: list[Caution]
    error: RowError | None


class Chunk(Result):
    """Successive assets of one sheet of a request that has been validated, with all that it takes to assess them."""

    query: str
    template: dict[str, Any]
    paths: dict[str, Path]
    """By the key in `assets`, in the order in which to set them."""
    assets: list[dict[str, Any]]
    rows: list[int]
    unread: dict[int, str]
    notes: list[str]
    heading: RegisterSummary = RegisterSummary()
    origins: dict[str, list[str]] = Field(default_factory=dict)
    """With a mapping, the headers that give each path."""
    sheet: str | None = None
    unread_fields: dict[int, str] = Field(default_factory=dict)
    extras: list[dict[str, Any]] | None = None
    """With a mapping; without one they stand in `assets`."""
    totals: list[int] = Field(default_factory=list)
    """The rows that may be totals."""

    def entries(self) -> Iterator[AssetInput]:
        paths, totals, keys = self.paths, set(self.totals), {key for asset in self.assets for key in asset}
        ids = set(filter(is_id, keys))
        for index, (asset, row) in enumerate(zip(self.assets, self.rows, strict=True)):
            extra = {key: cell for key, cell in asset.items() if key not in paths}
            name = extra.pop(next(filter(ids.__contains__, extra), ID), None)
            values, error = self._values(asset, row)
            if row in self.unread:
                error = RowError(f"row {row}: {self.unread[row]}", field=self.unread_fields.get(row))
            if isinstance(name, bool) or not isinstance(name, str | int | float | None):
                name, error = None, RowError(f"row {row}, column 'id': must be text or a number", field=ID)
            warnings = [_TEMPLATE_ONLY] * (not values) + [_TOTAL_SUSPECTED] * (row in totals)
            yield AssetInput(name, row, values, self.extras[index] if self.extras else extra, warnings, error)

    def error_of(self, refusal: Refusal, row: int, asset: dict[str, Any]) -> RowError:
        """The query's refusal of an asset, with the columns at fault."""
        headers = {join(*path): header for header, path in self.paths.items() if header in asset}
        text = "; ".join(self._blame(fault, row, headers, asset) for fault in refusal.faults[:_MOST_FAULTS])
        return RowError(text, refusal.code, refusal.faults[0].field or None)

    def _values(self, asset: dict[str, Any], row: int) -> tuple[dict[Path, Any], RowError | None]:
        values: dict[Path, Any] = {}
        for header, path in self.paths.items():
            if not is_empty(cell := asset.get(header)):
                if path in values:
                    twice = Refusal(join(*path), f"is given twice, the second time as {quote(header)}")
                    return values, self.error_of(twice, row, asset)
                values[path] = cell
        return values, None

    def _blame(self, fault: Fault, row: int, headers: dict[str, str], asset: dict[str, Any]) -> str:
        if self.origins.get(fault.field):
            value, origins = asset[fault.field], " and ".join(map(quote, self.origins[fault.field]))
            shown = f" = {value:g}" if isinstance(value, float) else ""
            return f"row {row}, {fault.field}{shown} from {origins}: {fault.message}"
        if fault.field in headers and not self.heading.is_mapped:
            return f"row {row}, column {quote(headers[fault.field])}: {fault.message}"
        return f"row {row}: {fault}"


class Assessment(Result):
    """What became of a chunk's assets, in the order sent."""

    assets: list[AssetResult]
    methods: list[str]
    notes: list[str]
    heading: RegisterSummary = RegisterSummary()
    horizons: list[str] = Field(default_factory=list)
    """Some of the different ones that its assets have."""


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())
