"""The examples and links in a page of the manual, and whether what it shows is what comes out."""

import json
import re
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
ADDRESS = "http://127.0.0.1:8000"

_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_COMMANDS = ("curl ", "job=$(curl ", "withstand run ", "withstand example")


class Example(NamedTuple):
    line: int
    language: str
    code: str
    shown: object
    """From the block straight after: a JSON value with its numbers as written, a text, or None."""

    @property
    def is_refused(self):
        return isinstance(self.shown, dict) and bool(self.shown.keys() & {"code", "errors"})


def examples_in(text):
    blocks = list(_BLOCK.finditer(text))
    for block, after in zip(blocks, [*blocks[1:], None], strict=False):
        if block[1] == "python" or (block[1] == "sh" and block[2].startswith(_COMMANDS)):
            shown = None
            if after and after[1] in ("json", "text") and not text[block.end() : after.start()].strip():
                shown = after[2] if after[1] == "text" else json.loads(after[2], parse_float=Decimal, parse_int=Decimal)
            yield Example(text.count("\n", 0, block.start()) + 1, block[1], block[2], shown)


def differences(shown, output):
    """What a page shows that `output` does not hold. Of several JSON values, the last counts."""
    if isinstance(shown, str):
        printed = [line.split() for line in output.splitlines()]
        return [f"no line {line!r}" for line in shown.splitlines() if line and line.split() not in printed]
    try:
        value = json.loads(output)
    except ValueError:
        value = json.loads(output.splitlines()[-1])
    return list(_differences(shown, value, ""))


def _differences(shown, got, path):
    if isinstance(shown, dict) and isinstance(got, dict):
        for key, value in shown.items():
            yield from _differences(value, got[key], f"{path}.{key}") if key in got else [f"{path}.{key} is missing"]
    elif isinstance(shown, list) and isinstance(got, list) and 0 < len(shown) <= len(got):
        rest = iter(got)  # entries may be left out, but not reordered
        if not all(any(not any(_differences(item, other, path)) for other in rest) for item in shown):
            for place, (item, other) in enumerate(zip(shown, got, strict=False)):
                yield from _differences(item, other, f"{path}.{place}")
    elif not _agrees(shown, got):
        yield f"{path} is {got!r:.200}, not {shown}"


def _agrees(shown, got):
    if isinstance(shown, Decimal):
        return type(got) in (int, float) and abs(Decimal(repr(got)) - shown) <= Decimal("0.5").scaleb(
            shown.as_tuple().exponent
        )
    return type(shown) is type(got) and shown == got


def broken_links(page):
    prose = re.sub("`[^`]*`", "", _BLOCK.sub("", page.read_text()))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        name, _, anchor = link.partition("#")
        file = page.parent / name if name else page
        if not file.exists() or (anchor and anchor not in _anchors(file)):
            yield link


def _anchors(page):
    headings = re.findall(r"^#+ (.*)", _BLOCK.sub("", page.read_text()), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
