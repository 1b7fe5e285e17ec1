"""One sheet's rows, read a column at a time, whether they came as JSON records or as the lines of a file."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from operator import itemgetter
from typing import Any, TypeVar

from withstand.contract.refusal import Refusal
from withstand.contract.requests import check_rising
from withstand.studies.assets.cells.numbers import Written, shapes_of
from withstand.studies.assets.cells.text import STORED, packed, texts_in, unpacked
from withstand.studies.assets.register.columns import ID, is_id
from withstand.studies.assets.register.source import Source, SourceSheet, UnreadRow

T = TypeVar("T")

BLOCK = 5_000  # rows whose cells are held at once: enough to hide NumPy's overhead, and a few megabytes


@dataclass(frozen=True)
class RegisterTable:
    """A *place* counts its rows from 0."""

    sheet: str | None
    headers: Sequence[str]
    rows: Sequence[int]
    records: Sequence[Mapping[str, Any]]
    lines: Sequence[str]
    """In place of the records."""
    unread: Mapping[int, UnreadRow]
    """By row."""

    @cached_property
    def keys(self) -> list[str]:
        """The headers as the records spell them: an upload writes `id` in lower case."""
        first = self.records[0]
        return [ID if is_id(header) and ID in first and header not in first else header for header in self.headers]

    def cells(self, place: int) -> list[Any]:
        """A record's values as they were sent, or a line's as text. A blank is None."""
        if self.records:
            return [self.records[place].get(key) for key in self.keys]
        texts = texts_in(self.lines[place])[: len(self.headers)]
        return [text or None for text in texts] + [None] * (len(self.headers) - len(texts))

    def columns(self, places: Sequence[int], indices: Sequence[int]) -> Mapping[int, Sequence[str]]:
        """The packed cells of some columns, by their index."""
        if self.records:
            return {at: [packed(self.records[place].get(self.keys[at])) for place in places] for at in indices}
        last = max(indices, default=0)
        pick, padding = itemgetter(*indices, 0), "\t" * last  # with two indices or more, it always gives a tuple
        picked = [pick((self.lines[place] + padding).split("\t", last + 1)) for place in places]
        return dict(zip(indices, zip(*picked, strict=True), strict=False))

    def written(self, places: Sequence[int], numbers: Sequence[int], others: Sequence[int] = ()) -> Iterator[Written]:
        """The texts that may show a decimal mark or an order of day and month, in the columns of these indices.

        A block gives each text once, and in columns of `numbers` only one of each shape.
        """
        sound = [place for place in places if self.rows[place] not in self.unread] if numbers or others else []
        for block in in_blocks(sound):
            for index, cells in self.columns(block, [*numbers, *others]).items():
                kinds = shapes_of(cells) if index in numbers else cells
                firsts = dict(zip(reversed(kinds), reversed(range(len(block))), strict=True))
                for kind, times in Counter(kinds).items():
                    if (cell := cells[first := firsts[kind]]) and not cell.isdigit() and not cell.startswith(STORED):
                        yield Written(self.rows[block[first]], self.headers[index], str(unpacked(cell)), times)


def in_blocks(items: Sequence[T], size: int = BLOCK) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def keys_of(assets: Sequence[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(assets)))


def tables_of(assets: Sequence[Mapping[str, Any]], source: Source | None) -> list[RegisterTable]:
    """One for each sheet that was read, or one for all the records."""
    lines = source.lines if source else []
    rows = source.rows if source else range(1, len(assets) + 1)
    if len(rows) != (count := len(assets) + len(lines)):
        raise Refusal("source.rows", f"has {len(rows)} entries, for {count} assets")
    sheets = source.sheets if source else []
    if not sheets:
        sheets = [SourceSheet.model_construct(headers=keys_of(assets), count=count)]
    if sum(sheet.count for sheet in sheets) != count or len({sheet.name for sheet in sheets}) < len(sheets):
        raise Refusal("source.sheets", f"must differ in name, and have {count} rows between them")
    unread: dict[str | None, dict[int, UnreadRow]] = {}
    for line in source.unread if source else ():
        unread.setdefault(line.sheet or sheets[0].name, {})[line.row] = line
    tables, start = [], 0
    for sheet in sheets:
        own = slice(start, start := start + sheet.count)
        check_rising(rows[own] if source else (), "source.rows")
        tables.append(
            RegisterTable(sheet.name, sheet.headers, rows[own], assets[own], lines[own], unread.get(sheet.name, {}))
        )
        if assets and source and not set(keys_of(tables[-1].records)) <= set(tables[-1].keys):
            raise Refusal("source.sheets", "must list every key of its assets among a sheet's headers")
    return tables
