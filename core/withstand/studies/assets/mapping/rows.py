"""A mapping applied to one table: the rows that stay, and the values that each of them sets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from withstand.contract.refusal import Fault, quote
from withstand.probability.formula.tree import Formula
from withstand.studies.assets.cells.numbers import Written
from withstand.studies.assets.cells.text import as_text, folded, standing_in, unpacked
from withstand.studies.assets.mapping.codes import Codes, no_code
from withstand.studies.assets.mapping.evaluation import Block, Notation
from withstand.studies.assets.mapping.formulas import Formulas
from withstand.studies.assets.register.columns import ID
from withstand.studies.assets.register.tables import RegisterTable, in_blocks
from withstand.studies.paths import Place


class Rule(NamedTuple):
    """A formula for a path."""

    formula: Formula
    place: Place
    is_optional: bool


@dataclass(frozen=True)
class MappedTable:
    table: RegisterTable
    formulas: Formulas
    rules: Mapping[str, Rule]
    """By path."""
    found: Mapping[str, int]
    """The index of each header that the mapping names, by its folded form."""
    kept: Mapping[str, int]

    @cached_property
    def filtered(self) -> dict[int, str | None]:
        """The places that `only` and `skip` leave, each with the cause if it cannot be told whether they should."""
        mapping, table = self.formulas.mapping, self.table
        filters = [(header, codes, True) for header, codes in mapping.only.items()]
        filters += [(header, codes, False) for header, codes in mapping.skip.items()]
        tests = [(self.found[folded(header)], Codes.of(codes), stays) for header, codes, stays in filters]
        left: dict[int, str | None] = dict.fromkeys(range(len(table.rows)))
        for block in in_blocks([place for place in left if table.rows[place] not in table.unread] if tests else []):
            columns = table.columns(block, [index for index, _, _ in tests])
            for index, codes, stays in tests:
                cells = {text: unpacked(text) for text in set(columns[index])}
                causes = {text: no_code(cell) for text, cell in cells.items() if cell not in codes}
                for place, text in zip(block, columns[index], strict=True):
                    if causes.get(text) and place in left:
                        left[place] = f"column {quote(table.headers[index])} {causes[text]}"
                    elif (text not in causes) != stays:
                        left.pop(place, None)
        return left

    def written(self, headers: Sequence[str], *, are_numbers: bool) -> Iterator[Written]:
        """The texts that formulas read under these folded headers. A blank's code must not stand for its shape."""
        blanks = {self.table.headers[self.found[key]]: codes for key, codes in self.formulas.blanks.items()}
        numbers = [self.found[key] for key in headers if are_numbers and key not in self.formulas.blanks]
        others = [self.found[key] for key in headers if self.found[key] not in numbers]
        for cell in self.table.written(list(self.filtered), numbers, others):
            if cell.text not in blanks.get(cell.header, ()):
                yield cell

    def staying(self, notation: Notation) -> list[int]:
        """The places of the assets. A row that is in error stays, so that it is seen."""
        if (where := self.formulas.where) is None:
            return list(self.filtered)
        staying, rows, unread = [], self.table.rows, self.table.unread
        for places in in_blocks(list(self.filtered)):
            values, gaps = self._block(places, notation).column(where)
            for row, place in enumerate(places):
                if values[row] or row in gaps or self.filtered[place] or rows[place] in unread:
                    staying.append(place)
        return staying

    def assets(self, places: Sequence[int], notation: Notation) -> tuple[list[dict[str, Any]], dict[int, Fault]]:
        """Each one's id and its values by path; and the first fault of those in error, by their order in `places`."""
        block = self._block(places, notation)
        faults = {row: Fault("", cause) for row, place in enumerate(places) if (cause := self.filtered[place])}
        if self.formulas.where:
            gaps = block.column(self.formulas.where).gaps
            faults = {row: Fault("", f"{gap.cause}, and `where` needs it") for row, gap in gaps.items()} | faults
        columns = {ID: self._ids(places, block, faults)}
        for path, (formula, place, is_optional) in self.rules.items():
            columns[path], gaps = block.column(formula, place)
            for row, gap in gaps.items():
                columns[path][row] = None
                if not (gap.is_blank and is_optional):
                    faults.setdefault(row, Fault(path, f"{gap.cause}, so there is no {path}"))
        return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)], faults

    def extras(self, places: Sequence[int]) -> list[dict[str, Any]]:
        if not self.kept:
            return [{} for _ in places]
        packed = self.table.columns(places, list(self.kept.values()))
        columns = [self._as_sent(places, cells, index) for index, cells in packed.items()]
        return [dict(zip(self.kept, cells, strict=True)) for cells in zip(*columns, strict=True)]

    def _ids(self, places: Sequence[int], block: Block, faults: dict[int, Fault]) -> list[Any]:
        keys = [folded(header) for header in self.formulas.mapping.id]
        parts = [self._as_sent(places, block.cells[key], self.found[key]) for key in keys]
        for key, cells in zip(keys, parts, strict=True):
            for row, cause in enumerate(map(standing_in, cells)):
                if cause:
                    faults.setdefault(row, Fault(ID, f"column {quote(block.headers[key])} {cause}"))
        if len(parts) == 1:
            return parts[0]
        texts = [_texts(block.cells[key]) for key in keys]
        return ["-".join(cells) if any(cells) else None for cells in zip(*texts, strict=True)]

    def _as_sent(self, places: Sequence[int], cells: Sequence[str], index: int) -> list[Any]:
        """A record's own values, or a file's cells as text."""
        if self.table.lines:
            return [text or None for text in _texts(cells)]
        return [self.table.records[place].get(self.table.keys[index]) for place in places]

    def _block(self, places: Sequence[int], notation: Notation) -> Block:
        columns = self.table.columns(places, list(self.found.values()))
        cells = {key: columns[index] for key, index in self.found.items()}
        headers = {key: self.table.headers[index] for key, index in self.found.items()}
        return Block(self.formulas, notation, len(places), cells, headers)


def _texts(cells: Sequence[str]) -> list[str]:
    texts = {cell: as_text(unpacked(cell)) for cell in set(cells)}
    return list(map(texts.__getitem__, cells))
