"""Finding a register's header, below whatever stands above it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import ClassVar, NamedTuple

from withstand.contract.limits import Limits
from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand.studies.assets.cells.text import column_letters, folded, is_blank, texts_in
from withstand.studies.assets.register.columns import Columns, is_id
from withstand_service.registers.lines import FileLine

ROWS_SEARCHED = 50
ABSENT = -1
"""The position of a header that the file does without."""

_ID, _PATH, _NEARLY_A_PATH = 3, 2, 1  # how much each makes a row look like a header
_AS_WORDY = 0.75  # a title has far fewer words than a header, which an asset's row may pass by a few


class Header(NamedTuple):
    likeness: int
    """How much the line looks like a header; 0 if not at all."""
    position: int
    """Its place among the rows."""


@dataclass(frozen=True)
class HeaderSearch:
    """With nothing to go by: the first row that has nearly as many words as any."""

    limits: Limits
    progress: Progress

    is_mapped: ClassVar[bool] = True
    """Whether the headers are the register's own, and no paths."""
    is_guess: ClassVar[bool] = True
    """Whether it is only for a first look, so that of several sheets the first will do."""

    @property
    def certain(self) -> int:
        """The likeness from which a sheet is surely a register."""
        return 2

    def find(self, rows: Iterable[FileLine]) -> Header:
        words = [sum(any(map(str.isalpha, text)) for text in texts) for texts in self._texts(rows)]
        headers = (Header(count, index) for index, count in enumerate(words) if count >= _AS_WORDY * max(words))
        return next(headers, Header(0, 0))

    def _texts(self, rows: Iterable[FileLine]) -> Iterator[set[str]]:
        for row in islice(rows, ROWS_SEARCHED):
            self.progress(0.0)
            yield set(texts_in("\t".join(row.text.split("\t", most := self.limits.max_columns)[:most])))


@dataclass(frozen=True)
class MappedHeaderSearch(HeaderSearch):
    """The first of the rows that have the most of the named headers."""

    named: frozenset[str]

    is_guess = False

    @property
    def certain(self) -> int:
        return len(self.named)

    def find(self, rows: Iterable[FileLine]) -> Header:
        return _likeliest(len(self.named.intersection(map(folded, texts))) for texts in self._texts(rows))


@dataclass(frozen=True)
class PathHeaderSearch(HeaderSearch):
    """The first of the rows that have the most ids and paths, misspelt ones counting for less."""

    columns: Columns

    is_mapped = is_guess = False

    @property
    def certain(self) -> int:
        return 2 * _PATH

    def find(self, rows: Iterable[FileLine]) -> Header:
        return _likeliest(sum(map(self._likeness, texts)) for texts in self._texts(rows))

    def _likeness(self, text: str) -> int:
        self.progress(0.0)
        if not any(map(str.isalpha, text[:20])):
            return 0
        try:
            return _ID if is_id(text) else _PATH if self.columns.place_of(text) else 0
        except Refusal:
            return _NEARLY_A_PATH


def _likeliest(likenesses: Iterable[int]) -> Header:
    headers = (Header(likeness, index) for index, likeness in enumerate(likenesses))
    return max(headers, key=lambda header: header.likeness, default=Header(0, 0))


def headers_of(header: FileLine, rows: Sequence[FileLine], limits: Limits) -> list[str]:
    """A column with no header is named by its letters if anything stands in it, and is otherwise empty text."""
    names = {index: name for index, name in enumerate(texts_in(header.text)) if name}
    limits.check("max_columns", len(names), "file", "columns")
    named = next(index for index in range(len(names) + 1) if index not in names)
    for row in rows:
        if row.width > named and row.fault is None:
            cells = enumerate(row.text.split("\t")[named:], named)
            used = (index for index, cell in cells if cell and index not in names and not is_blank(cell))
            names |= {index: f"column {column_letters(index)}" for index in used}
    limits.check("max_columns", len(names), "file", "columns")
    return [names.get(index, "") for index in range(max(names, default=0) + 1)]
