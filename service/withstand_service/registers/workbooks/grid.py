"""A sheet's cells as they are read, a row at a time."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from functools import cached_property

from withstand.studies.assets.cells.text import Cell, packed
from withstand_service.registers.lines import FileLine
from withstand_service.registers.workbooks.archive import Archive

_LAST_ROW = 2**31 - 1


class Grid:
    """Rows count from 1, and columns from 0. Only the row at hand is held as separate cells."""

    def __init__(self, archive: Archive) -> None:
        self._archive, self._lines = archive, dict[int, str]()
        self._number, self._cells = 0, list[str]()

    def put(self, number: int, column: int, cell: Cell) -> None:
        self._put(number, column, packed(cell))

    def repeat(self, number: int, times: int) -> None:
        """A row stands for so many."""
        for later in range(number + 1, number + times) if (cells := self._row(number)) else ():
            self._archive.spend(len(line := "\t".join(cells)), len(cells))
            self._lines[later] = line

    def fill_down(self, top: int, bottom: int, column: int) -> None:
        """A merged cell holds for each of its rows. Call it once all the cells are in."""
        for text in self._row(top)[column : column + 1]:
            for number in self._numbers_between(top + 1, bottom):
                self._put(number, column, text)

    def change(self, top: int, bottom: int, columns: range, changed: Callable[[str], str]) -> None:
        """Likewise once they are all in. `changed` takes a packed cell, and gives one."""
        for number in self._numbers_between(top, bottom):
            cells = self._row(number)
            cells[columns.start : columns.stop] = map(changed, cells[columns.start : columns.stop])

    def lines(self) -> list[FileLine]:
        if self._numbers and not 0 < self._numbers[0] <= self._numbers[-1] <= _LAST_ROW:
            raise ValueError("there is no such row")
        self._row(0)
        return [FileLine(number, self._lines[number]) for number in self._numbers]

    @cached_property
    def _numbers(self) -> list[int]:
        return sorted({*self._lines, *([self._number] if self._cells else [])})

    def _numbers_between(self, top: int, bottom: int) -> Iterator[int]:
        return iter(self._numbers[bisect_left(self._numbers, top) : bisect_right(self._numbers, bottom)])

    def _put(self, number: int, column: int, text: str) -> None:
        cells = self._cells if number == self._number else self._row(number)
        # A text is stored once, however many cells show it, and blanks are not stored at all.
        self._archive.spend(len(text), 1 + (blanks := max(column - len(cells), 0)))
        cells += [""] * blanks
        cells[column : column + 1] = [text]

    def _row(self, number: int) -> list[str]:
        if self._cells:
            self._lines[self._number] = "\t".join(self._cells)
        self._archive.spend(len(line := self._lines.get(number, "")))
        self._number, self._cells = number, line.split("\t") if line else []
        return self._cells
