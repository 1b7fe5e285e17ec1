"""What goes with a register: the fields of the form, and the options of the command."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from withstand.contract.refusal import Refusal, quote
from withstand.contract.requests import Model
from withstand.studies.assets.cells.numbers import Mark
from withstand.studies.request import SubjectName

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|"}

_NAMES = {sign: name for name, sign in DELIMITERS.items()} | {".": "point", "\\t": "tab"}
_WINDOWS_JAPANESE = ("shiftjis", "sjis", "windows31j")  # files so labelled use Microsoft's additions


def _named(value: Any) -> Any:
    return _NAMES.get(value, value.strip().lower()) if isinstance(value, str) else value


def _codec(name: str) -> str:
    letters = "".join(filter(str.isalnum, name.lower()))
    try:
        if letters in ("idna", "punycode") or "escape" in letters:
            raise LookupError
        b"text".decode(name, "replace")
    except (LookupError, ValueError):
        raise Refusal(
            "", f"{quote(name)} is no encoding; use a name such as utf-8, windows-1252 or shift-jis"
        ) from None
    return "cp932" if letters in _WINDOWS_JAPANESE else name


class RegisterOptions(Model):
    """How to read a register. Only `query` is needed, unless a refusal asks for more."""

    query: SubjectName
    """The query to ask of every asset."""
    encoding: Annotated[str, AfterValidator(_codec)] | None = None
    """The encoding of a CSV file with no byte-order mark, such as `windows-1252`."""
    delimiter: Annotated[Literal["comma", "semicolon", "tab", "pipe"], BeforeValidator(_named)] | None = None
    """What separates the cells of a CSV file."""
    decimal: Annotated[Mark, BeforeValidator(_named)] | None = None
    """The decimal mark. The other mark may then separate thousands."""
    sheet: str | None = None
    """The name of the workbook's sheet that holds the register."""
    repeated_headers: Annotated[Literal["first", "last"], BeforeValidator(_named)] | None = None
    """Which to read, of columns that have the same header."""
