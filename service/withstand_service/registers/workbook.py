"""The rows of an XLSX workbook's sheets (ECMA-376, part 1, section 18).

The quick readers give an error cell, a formula that was never calculated and the lower half of a merged cell all as
blanks, and a blank keeps the template's value: a wrong probability with no sign of it. So the cells are read here.
"""

import math
import posixpath
import re
from bisect import bisect_left, bisect_right
from datetime import datetime, timedelta
from functools import cache, cached_property

from withstand.studies.assets.cells.text import Cell, Line, tidied
from withstand_service.registers.archive import Archive, Element
from withstand_service.settings import Settings

_DATE = "date"
_BUILT_IN_DATES = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_DIGITS = "0123456789"
UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula that was saved without its value."""


class Workbook:
    def __init__(self, archive: Archive, settings: Settings) -> None:
        self._archive, self._settings, self._cells = archive, settings, 0
        book = self._related("")["officeDocument"]
        self._parts = self._related(book)
        self.sheets: dict[str, str] = {}
        """The part that holds each sheet, by its name."""
        self.hidden: set[str] = set()
        self._epoch = datetime(1899, 12, 30)
        for name, attributes, _ in archive.elements(book, {"sheet", "workbookPr"}):
            if name == "sheet":
                key = next((value for field, value in attributes.items() if field.endswith(":id")), "")
                self.sheets[attributes["name"]] = self._parts[key]
                self.hidden |= {attributes["name"]} if attributes.get("state", "visible") != "visible" else set()
            elif attributes.get("date1904") in ("1", "true"):
                self._epoch = datetime(1904, 1, 1)

    def rows_of(self, sheet: str) -> list[Line]:
        rows: dict[int, list[Cell]] = {}
        merged, number, column = [], 0, -1
        for element in self._archive.elements(self.sheets[sheet], {"row", "c", "mergeCell"}):
            place = element.attributes.get("r")
            if element.name == "row":
                number, column = int(place) if place else number + 1, -1
            elif element.name == "mergeCell":
                merged.append(element.attributes["ref"])
            else:
                column = _column(place.rstrip(_DIGITS)) if place else column + 1
                if element.texts and (cell := self._value(element)) != "":
                    self._put(rows.setdefault(number, []), column, cell)
        numbers = sorted(rows)
        if numbers and not 0 < numbers[0] <= numbers[-1] < 2**31:
            raise ValueError("there is no such row")
        for first, _, last in (span.partition(":") for span in merged):
            self._fill_down(rows, numbers, first, last or first)
        return [Line(number, rows[number]) for number in numbers]

    def _fill_down(self, rows: dict[int, list[Cell]], numbers: list[int], first: str, last: str) -> None:
        """A merged cell holds for each of its rows."""
        top, bottom = (int(corner[len(corner.rstrip(_DIGITS)) :]) for corner in (first, last))
        column = _column(first.rstrip(_DIGITS))
        for cell in rows.get(top, [])[column : column + 1]:
            for number in numbers[bisect_left(numbers, top + 1) : bisect_right(numbers, bottom)]:
                self._put(rows[number], column, cell)

    def _put(self, cells: list[Cell], column: int, cell: Cell) -> None:
        if column >= len(cells):
            self._cells += column - len(cells)
            cells += [""] * (column + 1 - len(cells))
        cells[column] = cell
        self._cells += 1
        if self._cells > self._settings.max_json_values:
            self._settings.check("max_json_values", self._cells, "file", "cells")
        if isinstance(cell, str):
            self._archive.spend(len(cell))  # a text is stored once, however many cells show it

    def _value(self, element: Element) -> Cell:
        kind, stored = element.attributes.get("t", "n"), "".join(element.texts.get("v", ()))
        if kind == "inlineStr":
            return _text(element)
        if not stored:
            return UNCALCULATED if "f" in element.texts and kind != "str" else ""
        if kind == "s":
            return self._strings[int(stored)]
        if kind == "b":
            return "TRUE" if stored == "1" else "FALSE"
        if kind != "n" or not math.isfinite(value := float(stored)):
            return tidied(stored)
        shown = self._formats.get(element.attributes.get("s", "0"))
        if shown == _DATE and 0 <= value < 2e6:
            return (self._epoch + timedelta(seconds=round(value * 86400))).isoformat(" ").removesuffix(" 00:00:00")
        return f"{value:0{len(shown)}.0f}" if shown and shown != _DATE and value.is_integer() else value

    @cached_property
    def _strings(self) -> list[str]:
        strings = []
        for element in self._archive.elements(self._parts["sharedStrings"], {"si"}):
            strings.append(_text(element))
            self._settings.check("max_json_values", len(strings), "file", "texts")
        return strings

    @cached_property
    def _formats(self) -> dict[str, str]:
        """By style, the number formats that change what a number means: dates, and leading zeros as in 0042."""
        if not self._archive.has(part := self._parts.get("styles", "")):
            return {}
        codes, styles, section = dict.fromkeys(map(str, _BUILT_IN_DATES), _DATE), list[str | None](), ""
        sections = {"numFmts", "cellStyleXfs", "cellXfs", "dxfs"}
        for name, attributes, _ in self._archive.elements(part, {"numFmt", "xf", *sections}):
            if name in sections:
                section = name
            elif (section, name) == ("cellXfs", "xf"):
                styles.append(codes.get(attributes.get("numFmtId", "0")))
            elif (section, name) == ("numFmts", "numFmt"):
                code = _LITERALS.sub("", attributes["formatCode"][:255]).lower()
                codes[attributes["numFmtId"]] = _DATE if set(code) & set("ymdh") else code * (set(code) == {"0"})
        return {str(index): code for index, code in enumerate(styles) if code}

    def _related(self, path: str) -> dict[str, str]:
        """The parts that a part refers to, by the id of the reference and by its kind."""
        folder, name = posixpath.split(path)
        related = {}
        for _, attributes, _ in self._archive.elements(
            posixpath.join(folder, "_rels", f"{name}.rels"), {"Relationship"}
        ):
            target = posixpath.normpath(posixpath.join(folder, attributes["Target"].replace("\\", "/"))).lstrip("/")
            related[attributes["Id"]] = related[posixpath.basename(attributes["Type"])] = target
        return related


def _text(element: Element) -> str:
    text = "".join(element.texts.get("t", ()))
    return tidied(_ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text)


@cache
def _column(letters: str) -> int:
    """Counted from 0."""
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("there is no such column")
    return sum(26**power * (ord(letter) - ord("A") + 1) for power, letter in enumerate(reversed(letters))) - 1
