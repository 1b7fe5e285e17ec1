"""The XML parts of a zipped workbook, read as a stream and within a limit on their unpacked size."""

import io
import zipfile
import zlib
from collections.abc import Container, Iterator
from contextlib import contextmanager
from typing import NamedTuple
from xml.parsers import expat

from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand_service.settings import Settings

_BLOCK = 2**18
_DEEPEST = 50
_MOST_PARTS = 20_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, LookupError, RuntimeError, ValueError)


class Element(NamedTuple):
    """Names come without their prefixes."""

    name: str
    attributes: dict[str, str]
    texts: dict[str, list[str]]
    """The text of the elements in it, by their name."""


@contextmanager
def refusing_damage() -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except _DAMAGE:
        cause = "is a zip archive, but is damaged, cut off, or no XLSX workbook"
        raise Refusal("file", f"{cause}; save it again as XLSX or CSV") from None


class Archive:
    def __init__(self, data: bytes, settings: Settings, progress: Progress) -> None:
        if data.count(b"PK\x01\x02") > _MOST_PARTS:
            raise zipfile.BadZipFile
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in self._zip.infolist()}
        self._settings, self._progress, self._unpacked = settings, progress, 0

    def has(self, path: str) -> bool:
        return path.lower() in self._parts

    def spend(self, size: int) -> None:
        """Count bytes towards the limit."""
        self._unpacked += size
        self._settings.check("max_unpacked_bytes", self._unpacked, "file", "unpacked bytes")

    def elements(self, path: str, wanted: Container[str]) -> Iterator[Element]:
        """The wanted elements, in the order in which they open."""
        part = self._parts[path.lower()]
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        self.spend(part.file_size)  # zipfile never unpacks more than a part declares
        found: list[Element] = []
        parser = _collector(found, wanted)
        with self._zip.open(part) as stream:
            while block := stream.read(_BLOCK):
                self._progress(0.0)
                parser.Parse(block)
                yield from found[:-1]  # the last may still be open
                del found[:-1]
        parser.Parse(b"", True)
        yield from found


def _collector(found: list[Element], wanted: Container[str]) -> expat.XMLParserType:
    path: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        path.append(name := name.rpartition(":")[2])
        if name in wanted:
            found.append(Element(name, attributes, {}))
        elif name == "f" and found:
            found[-1].texts[name] = []  # a shared formula has no text of its own
        if len(path) > _DEEPEST:
            raise expat.ExpatError

    def text(content: str) -> None:
        if found and path[-1] in ("v", "t") and "rPh" not in path:  # rPh holds the reading of a Japanese word
            found[-1].texts.setdefault(path[-1], []).append(content)

    def refuse(*_: object) -> None:
        raise expat.ExpatError

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: path.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text, refuse
    return parser
