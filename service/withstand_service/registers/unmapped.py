"""The assets of a file that has no mapping, whose headers are `id` and paths."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal, join, quote
from withstand.studies.assets.cells.numbers import Mark, Written
from withstand.studies.assets.cells.text import DITTO, Cell, as_text, standing_in, unpacked
from withstand.studies.assets.cells.values import value_reader
from withstand.studies.assets.mapping.headers import repeated
from withstand.studies.assets.register.columns import ID, Columns, is_id
from withstand.studies.assets.register.source import Repeats, UnreadRow
from withstand.studies.assets.register.tables import RegisterTable, in_blocks
from withstand.studies.paths import Place

_REMARK = "has neither an id nor a value, so it is taken for a remark"


class UnmappedColumn(NamedTuple):
    at: int
    key: str
    """In an asset."""
    place: Place | None


@dataclass(frozen=True)
class UnmappedTable:
    table: RegisterTable
    columns: list[UnmappedColumn]

    @classmethod
    def of(cls, table: RegisterTable, known: Columns, repeats: Repeats | None) -> "UnmappedTable":
        chosen: dict[object, UnmappedColumn] = {}
        for index, header in filter(lambda column: column[1], enumerate(table.headers)):
            try:
                column = (
                    UnmappedColumn(index, ID, None)
                    if is_id(header)
                    else UnmappedColumn(index, header, known.place_of(header))
                )
            except Refusal as refusal:
                raise refusal.under("file") from None
            earlier = chosen.setdefault(key := column.place.path if column.place else column.key.casefold(), column)
            if earlier is not column and repeats is None:
                raise repeated(header, earlier.at, index)
            if repeats == "last":
                chosen[key] = column
        return cls(table, list(chosen.values()))

    @property
    def headers(self) -> list[str]:
        return [self.table.headers[column.at] for column in self.columns]

    def written(self) -> Iterator[Written]:
        numeric = [column.at for column in self.columns if column.place and column.place.takes_number]
        return self.table.written(range(len(self.table.rows)), numeric)

    def read(self, mark: Mark, progress: Progress) -> tuple[list[dict[str, Any]], list[UnreadRow]]:
        """The assets, and the rows that are in error already. A cell that is no number stays text, and fails later."""
        table, keys = self.table, [column.key for column in self.columns]
        readers = [value_reader(column.place, mark) if column.place else _text for column in self.columns]
        telling = [column.key for column in self.columns if column.place or column.key == ID]
        assets, unread = list[dict[str, Any]](), dict[int, UnreadRow]()
        for places in in_blocks(range(len(table.rows))):
            progress(0.0)
            cells = table.columns(places, [column.at for column in self.columns])
            values = [_read(cells[column.at], read) for column, read in zip(self.columns, readers, strict=True)]
            assets += (dict(zip(keys, own, strict=True)) for own in zip(*values, strict=True))
            for column, own in zip(self.columns, values, strict=True):
                for index, line in self._standing_in(column, own, places):
                    unread.setdefault(table.rows[index], line)
        for row, asset in zip(table.rows, assets, strict=True):
            if all(asset[key] is None for key in telling):
                unread[row] = UnreadRow(row=row, cause=_REMARK)
        return assets, [line for _, line in sorted((unread | dict(table.unread)).items())]

    def taken_for_fields(self, assets: Sequence[dict[str, Any]]) -> Iterator[str]:
        """The headers with no dot that set a field, and may have been meant as the register's own."""
        for _, header, place in self.columns:
            if place and len(place.path) == 1 and (kinds := {type(asset[header]) for asset in assets} - {type(None)}):
                replaces = isinstance(place.value, dict) and "type" in place.value and float in kinds
                if header != header.lower() or replaces or (place.path == ("rate",) and place.value is None):
                    yield header

    def _standing_in(
        self, column: UnmappedColumn, values: list[Any], places: Sequence[int]
    ) -> Iterator[tuple[int, UnreadRow]]:
        """An id that was never calculated shows as such, and changes no number."""
        for place, value in zip(places, values, strict=True) if column.place or column.key == ID else ():
            if type(value) is str and (column.place or value == DITTO) and (cause := standing_in(value)):
                field, row = join(*column.place.path) if column.place else ID, self.table.rows[place]
                yield place, UnreadRow(row=row, cause=f"column {quote(column.key)} {cause}", field=field)


def _text(cell: Cell) -> str | None:
    return as_text(cell) or None


def _read(cells: Sequence[str], read: Callable[[Cell], Any]) -> list[Any]:
    """Each different cell is read once, and the rows then share its value."""
    values = {cell: read(unpacked(cell)) for cell in set(cells)}
    return list(map(values.__getitem__, cells))
