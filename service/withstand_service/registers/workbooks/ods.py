"""The rows of an OpenDocument workbook's sheets (OASIS ODF 1.2, part 1, section 9), read as those of XLSX are."""

import math
import re

from withstand.studies.assets.cells.text import UNCALCULATED, Cell, tidied
from withstand_service.registers.lines import FileLine
from withstand_service.registers.workbooks.archive import Archive
from withstand_service.registers.workbooks.grid import Grid

_CELLS = ("table-cell", "covered-table-cell")
_NUMBERS = ("float", "percentage", "currency")
_SPACING = {"s": " ", "tab": "\t", "line-break": "\n"}
_ERROR = re.compile(r"#[A-Z]|Err:")
_LEADING_ZERO = re.compile(r"0[0-9]+")
_TABLE_DEPTH = 4  # document, body, spreadsheet, table: any deeper one belongs to a drawing or a link
_MOST_COLUMNS = 2**14


class OdsWorkbook:
    def __init__(self, archive: Archive) -> None:
        self.hidden: set[str] = set()
        self._archive, self._sheets, self._hiding = archive, dict[str, list[FileLine]](), set[str]()
        self._path, self._style, self._name = list[str](), "", ""
        self._grid, self._merged = Grid(archive), list[tuple[int, int, int]]()
        self._row, self._rows, self._column = 1, 1, 0
        self._cell: dict[str, str] = {}
        self._cell_depth, self._paragraphs = 0, list[list[str]]()
        for _ in archive.parse("content.xml", self._path, self._start, self._end, self._text):
            pass
        self.names = list(self._sheets)

    def rows_of(self, sheet: str) -> list[FileLine]:
        return self._sheets[sheet]

    def _start(self, name: str, qualified: dict[str, str]) -> None:
        attributes = {key.rpartition(":")[2]: value for key, value in qualified.items()}
        if self._cell_depth:
            if name == "p" and len(self._path) == self._cell_depth + 1:
                self._paragraphs.append([])
            elif name in _SPACING:
                self._archive.spend(count := int(attributes.get("c", 1)))
                self._text(_SPACING[name] * count)
        elif name == "style":
            self._style = attributes.get("name", "")
        elif name == "table-properties" and attributes.get("display") == "false":
            self._hiding.add(self._style)
        elif self._is_sheet:
            self._name, self._grid, self._merged, self._row = attributes.get("name", ""), Grid(self._archive), [], 1
            self.hidden |= {self._name} if attributes.get("style-name") in self._hiding else set()
        elif name == "table-row" and self._is_in_sheet:
            self._rows, self._column = _count(attributes, "number-rows-repeated"), 0
        elif name in _CELLS and self._is_in_sheet:
            self._cell, self._cell_depth, self._paragraphs = attributes, len(self._path), []

    def _text(self, content: str) -> None:
        """A cell's own paragraphs, and not those of its comment."""
        if self._cell_depth and self._path[self._cell_depth : self._cell_depth + 1] == ["p"]:
            self._paragraphs[-1].append(content)

    def _end(self, name: str) -> None:
        if len(self._path) == self._cell_depth:
            self._cell_depth = 0
            self._end_cell()
        elif name == "table-row" and self._is_in_sheet:
            self._grid.repeat(self._row, self._rows)
            self._row += self._rows
        elif self._is_sheet:
            for span in self._merged:
                self._grid.fill_down(*span)
            self._sheets[self._name] = self._grid.lines()

    def _end_cell(self) -> None:
        first, self._column = self._column, self._column + _count(self._cell, "number-columns-repeated")
        if (cell := _value(self._cell, self._paragraphs)) != "":
            if self._column > _MOST_COLUMNS:
                raise ValueError("there is no such column")
            for column in range(first, self._column):
                self._grid.put(self._row, column, cell)
            if (rows := _count(self._cell, "number-rows-spanned")) > 1:
                self._merged.append((self._row, self._row + rows - 1, first))

    @property
    def _is_sheet(self) -> bool:
        return len(self._path) == _TABLE_DEPTH and self._is_in_sheet

    @property
    def _is_in_sheet(self) -> bool:
        return (
            self._path[_TABLE_DEPTH - 2 : _TABLE_DEPTH] == ["spreadsheet", "table"] and self._path.count("table") == 1
        )


def _count(attributes: dict[str, str], name: str) -> int:
    return max(int(attributes.get(name, 1)), 1)


def _value(attributes: dict[str, str], paragraphs: list[list[str]]) -> Cell:
    """The stored value, which the text may round; but an error, or a number with leading zeros, as it is shown."""
    kind, is_formula = attributes.get("value-type"), "formula" in attributes
    shown = tidied("\n".join(map("".join, paragraphs)))
    if is_formula and _ERROR.match(shown):
        return shown
    if kind in _NUMBERS and "value" in attributes and math.isfinite(value := float(attributes["value"])):
        if is_formula and not value and not paragraphs:  # as a program writes it that calculates nothing
            return UNCALCULATED
        return shown if _LEADING_ZERO.fullmatch(shown) and int(shown) == value else value
    if kind == "date" and "date-value" in attributes:
        return attributes["date-value"].replace("T", " ").removesuffix(" 00:00:00")
    if kind == "boolean" and "boolean-value" in attributes:
        return attributes["boolean-value"].upper()
    text = shown or tidied(attributes.get("string-value", ""))
    return UNCALCULATED if is_formula and not text and kind != "string" and not paragraphs else text
