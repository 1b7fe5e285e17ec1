"""The XML parts of a zipped workbook, read as a stream and within a limit on their unpacked size."""

import io
import zipfile
import zlib
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from typing import NamedTuple
from xml.parsers import expat

from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand_service.settings import Settings

_BLOCK = 2**18
_DEEPEST = 50
_MOST_PARTS = 20_000
_CELL_BYTES = 8
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, LookupError, RuntimeError, ValueError)


class Element(NamedTuple):
    """Names come without their prefixes."""

    name: str
    attributes: dict[str, str]
    texts: dict[str, list[str]]
    """The text of the elements in it, by their name. Under `f`, the range that an array formula fills."""


@contextmanager
def refusing_damage() -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except _DAMAGE:
        cause = "is a zip archive, but is damaged, cut off, or has a password"
        raise Refusal("file", f"{cause}; save it again as XLSX or CSV") from None


class Archive:
    def __init__(self, data: bytes, settings: Settings, progress: Progress, *, counts_cells: bool) -> None:
        """Where a mapping picks its cells out, only their size is counted here."""
        if data.count(b"PK\x01\x02") > _MOST_PARTS:
            raise zipfile.BadZipFile
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in self._zip.infolist()}
        self._settings, self._progress, self._unpacked = settings, progress, 0
        self._counts_cells, self._cells = counts_cells, 0

    def has(self, path: str) -> bool:
        return path.lower() in self._parts

    def spend(self, size: int, cells: int = 0) -> None:
        """Count bytes and cells towards their limits."""
        if self._counts_cells:
            self._cells += cells
        else:
            size += _CELL_BYTES * cells
        self._unpacked += size
        if self._unpacked > self._settings.max_unpacked_bytes or self._cells > self._settings.max_json_values:
            self._settings.check("max_unpacked_bytes", self._unpacked, "file", "unpacked bytes")
            self._settings.check("max_json_values", self._cells, "file", "cells")

    def count_texts(self, count: int) -> None:
        if self._counts_cells:
            self._settings.check("max_json_values", count, "file", "texts")

    def parse(
        self,
        name: str,
        path: list[str],
        start: Callable[[str, dict[str, str]], None],
        end: Callable[[str], None] | None,
        text: Callable[[str], None],
    ) -> Iterator[None]:
        """Pauses after each block. `path` holds the open elements meanwhile, and names come without their prefixes."""
        part = self._parts[name.lower()]
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        self.spend(part.file_size)  # zipfile never unpacks more than a part declares

        def opened(name: str, attributes: dict[str, str]) -> None:
            path.append(name := name.rpartition(":")[2])
            if len(path) > _DEEPEST:
                raise expat.ExpatError
            start(name, attributes)

        def closed(_: str) -> None:
            if end:
                end(path[-1])
            path.pop()

        def refuse(*_: object) -> None:
            raise expat.ExpatError

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = opened, closed
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text, refuse
        with self._zip.open(part) as stream:
            while block := stream.read(_BLOCK):
                self._progress(0.0)
                parser.Parse(block)
                yield
        parser.Parse(b"", True)

    def elements(self, name: str, wanted: Container[str]) -> Iterator[Element]:
        """The wanted elements of an XLSX part, in the order in which they open."""
        path, found = list[str](), list[Element]()

        def start(name: str, attributes: dict[str, str]) -> None:
            if name in wanted:
                found.append(Element(name, attributes, {}))
            elif name == "f" and found and path[-2] == "c":  # a sheet's extensions have formulas too, of no cell
                found[-1].texts[name] = [attributes.get("ref", "")] if attributes.get("t") == "array" else []

        def text(content: str) -> None:
            if found and path[-1] in ("v", "t") and "rPh" not in path:  # rPh holds the reading of a Japanese word
                found[-1].texts.setdefault(path[-1], []).append(content)

        for _ in self.parse(name, path, start, None, text):
            yield from found[:-1]  # the last may still be open
            del found[:-1]
        yield from found
