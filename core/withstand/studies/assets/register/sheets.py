"""A request's assets, with their columns understood: by their headers, or through a mapping."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from withstand.studies.assets.chunks import Chunk
from withstand.studies.assets.mapping.evaluation import Notation
from withstand.studies.assets.mapping.rows import MappedTable
from withstand.studies.assets.register.columns import ID
from withstand.studies.assets.register.tables import BLOCK, RegisterTable, in_blocks
from withstand.studies.assets.register.totals import LAST_ROW_OF_TOTALS, is_total, may_be_total


@dataclass(frozen=True)
class Sheet:
    table: RegisterTable
    places: Sequence[int]
    """Those of its rows that are assets."""
    mapped: tuple[MappedTable, Notation] | None = None


@dataclass(frozen=True)
class Register:
    common: Chunk
    """What all its chunks share."""
    sheets: list[Sheet]
    is_file: bool

    @property
    def count(self) -> int:
        return sum(len(sheet.places) for sheet in self.sheets)

    def chunks(self, size: int = BLOCK) -> Iterator[Chunk]:
        """Of `size` assets, and for each sheet a last one of the rest."""
        return (self.chunk(sheet, places) for sheet in self.sheets for places in in_blocks(sheet.places, size))

    def sample(self, most: int) -> Iterator[Chunk]:
        """About so many assets, from all over the register."""
        step = -(-self.count // most)
        return (self.chunk(sheet, sheet.places[::step]) for sheet in self.sheets if sheet.places)

    def chunk(self, sheet: Sheet, places: Sequence[int]) -> Chunk:
        table, rows = sheet.table, [sheet.table.rows[place] for place in places]
        assets: list[Any]
        if sheet.mapped:
            mapped, notation = sheet.mapped
            (assets, faults), extras = mapped.assets(places, notation), mapped.extras(places)
        else:
            assets, faults, extras = [table.records[place] for place in places], {}, None
        causes = {rows[index]: (fault.message, fault.field or None) for index, fault in faults.items()}
        totals = []
        for place, row, asset in zip(places, rows, assets, strict=True) if self.is_file else ():
            name = asset.get(ID)
            if may_be_total(name, cells := () if name else table.cells(place)):
                totals.append(row)
            if row == table.rows[-1] and is_total(name, cells):
                causes[row] = LAST_ROW_OF_TOTALS, None
        causes |= {row: (line.cause, line.field) for row in rows if (line := table.unread.get(row))}
        own = {
            "assets": assets,
            "rows": rows,
            "unread": {row: cause for row, (cause, _) in causes.items()},
            "sheet": table.sheet,
            "unread_fields": {row: field for row, (_, field) in causes.items() if field},
            "extras": extras,
            "totals": totals,
        }
        return self.common.model_copy(update=own)
