"""The body of /portfolio."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, WrapValidator, model_validator

from withstand.contract.answers import Caution
from withstand.contract.limits import at_most
from withstand.contract.refusal import Fault, Path, Refusal, join
from withstand.lifetime.dates import IsoDate
from withstand.studies.assets.answer import RankBy
from withstand.studies.assets.cells.dates import DateOrder
from withstand.studies.assets.cells.numbers import Mark
from withstand.studies.assets.chunks import Chunk, RegisterSummary
from withstand.studies.assets.mapping.register import MappedRegister
from withstand.studies.assets.mapping.request import RegisterMapping
from withstand.studies.assets.register.columns import Columns
from withstand.studies.assets.register.sheets import Register, Sheet
from withstand.studies.assets.register.source import Source
from withstand.studies.assets.register.tables import RegisterTable, keys_of, tables_of
from withstand.studies.paths import Outline, in_order
from withstand.studies.request import StudyRequest

_ROWS_TRIED = 50
_COPIED = 10_000  # more records than this are shared with the body, for copies would double a register's memory


def _uncopied(assets: Any, validate: Callable[[Any], Any]) -> Any:
    is_large = type(assets) is list and len(assets) > _COPIED and all(type(asset) is dict for asset in assets)
    return assets if is_large and all(type(key) is str for key in set().union(*assets)) else validate(assets)


class PortfolioRequest(StudyRequest):
    """Asks one query of every asset in a register, and ranks them."""

    template: dict[str, Any]
    """The query's body, with what the assets have in common. It may leave out what every asset gives."""
    assets: Annotated[
        list[dict[str, Any]], Field(min_length=1), WrapValidator(_uncopied), at_most("max_assets", "assets")
    ] = Field(default_factory=list)
    """Required, unless an upload has filled in `source`. Each has an `id`, and its own values by path, such as
    `resistance.mean`. Null or empty text keeps the template's value. A key that is no path is carried into `extra`,
    and one that is nearly a path is refused. With a `mapping`, they are the register's own records instead."""
    mapping: RegisterMapping | None = None
    """How the register's own columns give the query's values."""
    rank_by: RankBy = "pf"
    """The highest `pf` first, or the soonest time. Under either time, overdue assets come first of all."""
    as_of: IsoDate | None = None
    """Which day now is. Times then come as dates too, and a mapping may use `years_since`. It needs `time_unit`."""
    date_order: DateOrder | None = None
    """How `years_since` reads a date such as 03/04/2021, where its column does not show that."""
    decimal: Mark | None = None
    """How a mapping reads a number that is written as text, such as 1,234, where the others do not show that."""
    source: Source | None = None
    """For assets read from a file: their lines, which the answer then gives as `row`."""

    @cached_property
    def tables(self) -> list[RegisterTable]:
        tables = tables_of(self.assets, self.source)
        self.limits.check("max_columns", len(set().union(*(table.headers for table in tables))), "assets", "columns")
        return tables

    @cached_property
    def mapped(self) -> MappedRegister | None:
        if self.mapping is None:
            return None
        return MappedRegister.of(self.mapping, self._outline, self.tables, self.source, self.limits)

    @cached_property
    def mark(self) -> Mark | None:
        """The decimal mark of the register's texts; None if nothing tells."""
        usual = self.source.decimal if self.source else "point"
        return self.decimal or (self.mapped.decimal(usual) if self.mapped else usual)

    @cached_property
    def register(self) -> Register:
        if (mapped := self.mapped) is None:
            sheets = [Sheet(table, range(len(table.rows))) for table in self.tables]
        else:
            notation = mapped.notation(self.mark, self.date_order, self.as_of)
            sheets = [Sheet(each.table, each.staying(notation), (each, notation)) for each in mapped.tables]
        return Register(self._common(sheets), sheets, self.source is not None)

    def completed(self, body: dict[str, Any]) -> dict[str, Any]:
        dated = self.as_of and "as_of" in self._outline.root.names() and body.get("as_of") is None
        return super().completed(body) | ({"as_of": str(self.as_of)} if dated else {})

    @cached_property
    def _outline(self) -> Outline:
        return Outline(self.subject.request, self.template)

    @cached_property
    def _paths(self) -> dict[str, Path]:
        """The path of each key that has one, in the order in which to set them."""
        if self.mapped:
            paths = {path: rule.place.path for path, rule in self.mapped.rules.items()}
        else:
            self.limits.check("max_columns", len(keys := keys_of(self.assets)), "assets", "columns")
            try:
                paths = Columns(self.query, self._outline).paths_of(keys)
            except Refusal as refusal:
                raise refusal.under("assets") from None
        return dict(sorted(paths.items(), key=lambda column: in_order(column[1])))

    def _common(self, sheets: list[Sheet]) -> Chunk:
        source, unit = self.source or Source(rows=[]), self.template.get("time_unit")
        heading = RegisterSummary(
            rank_by=self.rank_by,
            as_of=self.as_of,
            time_unit=unit if isinstance(unit, str) else None,
            left_out=sum(len(sheet.table.rows) - len(sheet.places) for sheet in sheets),
            is_mapped=self.mapped is not None,
            has_sheets=len(sheets) > 1,
            warnings=[Caution(**dict(warning)) for warning in source.warnings],
        )
        return Chunk.model_construct(
            query=self.query,
            template=self.completed(self.template),
            paths=self._paths,
            assets=[],
            rows=[],
            unread={},
            notes=source.notes,
            heading=heading,
            origins=self.mapped.origins() if self.mapped else {},
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        lines = self.source.lines if self.source else []
        if not self.assets and not (lines and self.mapping):
            raise Refusal("assets", "is required")
        if self.assets and lines:
            raise Refusal("source.lines", "stands in place of `assets`; give one of them")
        self._check_dates()
        if not self.register.count:
            left_out = self.register.common.heading.left_out
            raise Refusal("mapping", f"its filters (only, skip, where) leave no row of the {left_out:,}")
        self._check_template()
        return self

    def _check_dates(self) -> None:
        has_unit, unit = "time_unit" in self._outline.root.names(), self.template.get("time_unit")
        own_units = ("time_unit",) in self._paths.values()
        if self.mapped and self.mapped.headers_read("years_since"):
            if self.as_of is None:
                raise Refusal("as_of", "is required by `years_since`: say which day now is, such as 2026-03-01")
            if has_unit and (unit != "year" or own_units):
                raise Refusal(
                    "template.time_unit", "must be year, for every asset, since the mapping has `years_since`"
                )
        if self.as_of and has_unit and unit is None and not own_units:
            raise Refusal("as_of", "needs `time_unit` in the template, to turn times into dates")
        if self.as_of and str(self.template.get("as_of") or self.as_of) != str(self.as_of):
            raise Refusal("template.as_of", f"differs from the portfolio's as_of, {self.as_of}; give it once")

    def _check_template(self) -> None:
        """A fault that no column touches, and that asset after asset shares, is the template's."""
        columns = [join(*path) + "." for path in self._paths.values()]
        if (refusal := self._refusal_of({})) is None:
            return
        faults = [fault for fault in refusal.faults if not any(_touches(column, fault) for column in columns)]
        for entry in (entry for chunk in self.register.sample(_ROWS_TRIED) for entry in chunk.entries()):
            own = self._refusal_of(entry.values) if faults else None
            faults = [fault for fault in faults if own and fault in own.faults]
        if faults:
            raise Refusal.of(faults, refusal.code).under("template")

    def _refusal_of(self, values: dict[Path, Any]) -> Refusal | None:
        try:
            self.variation(self.template).request(values)
        except Refusal as refusal:
            return refusal
        return None


def _touches(column: str, fault: Fault) -> bool:
    field = fault.field + "."
    return column.startswith(field) or field.startswith(column)
