"""The rows of an XLSX workbook's sheets (ECMA-376, part 1, section 18).

The quick readers give an error cell, a formula that was never calculated and the lower half of a merged cell all as
blanks, and a blank keeps the template's value: a wrong probability with no sign of it. So the cells are read here.
"""

import math
import posixpath
import re
from datetime import datetime, timedelta
from functools import cache, cached_property

from withstand.studies.assets.cells.text import UNCALCULATED, Cell, packed, tidied
from withstand_service.registers.lines import FileLine
from withstand_service.registers.workbooks.archive import Archive, Element
from withstand_service.registers.workbooks.grid import Grid

_DATE = "date"
_BUILT_IN_DATES = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_ZERO = re.compile(r"\s*-?0+(?:\.0*)?\s*")
_DIGITS = "0123456789"
_TRUE = ("1", "true")


class XlsxWorkbook:
    """An archive that is no workbook has no `names`."""

    def __init__(self, archive: Archive) -> None:
        self.hidden: set[str] = set()
        self._archive, self._sheets = archive, dict[str, str]()
        self._epoch, self._is_calculated = datetime(1899, 12, 30), True
        if book := archive.has("_rels/.rels") and self._related("").get("officeDocument"):
            self._parts = self._related(book)
            self._read_book(book)
        self.names = list(self._sheets)

    def rows_of(self, sheet: str) -> list[FileLine]:
        grid, merged, arrays, number, column = Grid(self._archive), [], list[str](), 0, -1
        for element in self._archive.elements(self._sheets[sheet], {"row", "c", "mergeCell"}):
            place = element.attributes.get("r")
            if element.name == "row":
                number, column = int(place) if place else number + 1, -1
            elif element.name == "mergeCell":
                merged.append(element.attributes["ref"])
            else:
                column = _column(place.rstrip(_DIGITS)) if place else column + 1
                if element.texts and (cell := self._value(element)) != "":
                    grid.put(number, column, cell)
                    arrays += element.texts.get("f", ()) if cell == UNCALCULATED else ()
        for top, bottom, columns in map(_span, filter(None, arrays)):  # only an array's first cell has the formula
            grid.change(top, bottom, columns, lambda text: UNCALCULATED if text in ("", packed(0.0)) else text)
        for top, bottom, columns in map(_span, merged):
            grid.fill_down(top, bottom, columns.start)
        return grid.lines()

    def _read_book(self, part: str) -> None:
        for name, attributes, _ in self._archive.elements(part, {"sheet", "workbookPr", "calcPr"}):
            if name == "sheet":
                key = next((value for field, value in attributes.items() if field.endswith(":id")), "")
                self._sheets[attributes["name"]] = self._parts[key]
                self.hidden |= {attributes["name"]} if attributes.get("state", "visible") != "visible" else set()
            elif attributes.get("date1904") in _TRUE:
                self._epoch = datetime(1904, 1, 1)
            elif attributes.get("fullCalcOnLoad") in _TRUE:  # its writer calculates nothing, and stores 0 instead
                self._is_calculated = False

    def _value(self, element: Element) -> Cell:
        kind, stored = element.attributes.get("t", "n"), "".join(element.texts.get("v", ()))
        if kind == "inlineStr":
            return _text(element)
        if not stored:
            return UNCALCULATED if "f" in element.texts and kind != "str" else ""
        if "f" in element.texts and not self._is_calculated and kind in ("n", "str") and _ZERO.fullmatch(stored):
            return UNCALCULATED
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
            self._archive.count_texts(len(strings))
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


def _span(reference: str) -> tuple[int, int, range]:
    """The first and last rows of a range such as B2:C5, and its columns."""
    first, _, last = reference.partition(":")
    (left, top), (right, bottom) = (
        (_column(letters := corner.rstrip(_DIGITS)), int(corner[len(letters) :])) for corner in (first, last or first)
    )
    return top, bottom, range(left, right + 1)


@cache
def _column(letters: str) -> int:
    """Counted from 0."""
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("there is no such column")
    return sum(26**power * (ord(letter) - ord("A") + 1) for power, letter in enumerate(reversed(letters))) - 1
