"""What goes with a register: the fields of the form, and the options of the command."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from withstand.contract.refusal import Refusal, quote
from withstand.contract.requests import Model
from withstand.lifetime.dates import IsoDate
from withstand.studies.assets.answer import RankBy
from withstand.studies.assets.cells.dates import DateOrder
from withstand.studies.assets.cells.numbers import Mark
from withstand.studies.assets.register.source import Repeats
from withstand.studies.request import SubjectName

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|"}
EVERY_SHEET = "*"
Quote = Literal["double", "single"]

_NAMES = {sign: name for name, sign in DELIMITERS.items()} | {".": "point", "\\t": "tab", '"': "double", "'": "single"}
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


class FileOptions(Model):
    """How to read a file. None is needed, unless a refusal asks for it."""

    encoding: Annotated[str, AfterValidator(_codec)] | None = None
    """The encoding of a CSV file with no byte-order mark, such as `windows-1252`."""
    delimiter: Annotated[Literal["comma", "semicolon", "tab", "pipe"], BeforeValidator(_named)] | None = None
    """What separates the cells of a CSV file."""
    quote: Annotated[Quote, BeforeValidator(_named)] | None = None
    """Which quotes stand around the texts of a CSV file. With a mapping, single quotes are detected."""
    decimal: Annotated[Mark, BeforeValidator(_named)] | None = None
    """The decimal mark. The other mark may then separate thousands."""
    sheet: str | None = None
    """The name of the workbook's sheet that holds the register, or `*` for every visible one that has a header."""
    repeated_headers: Annotated[Repeats, BeforeValidator(_named)] | None = None
    """Which to read, of columns that have the same header."""


class RegisterOptions(FileOptions):
    """What to ask of a register, and how to read it. Only `query` is needed."""

    query: SubjectName
    """The query to ask of every asset."""
    title: str | None = None
    """Names the register. It heads the sheet and the plot, and names the download."""
    as_of: IsoDate | None = None
    """Which day now is, such as 2026-03-01. Times then come as dates too, and a mapping may use `years_since`."""
    date_order: Annotated[DateOrder, BeforeValidator(_named)] | None = None
    """How to read a date such as 03/04/2021, where its column does not show that."""
    rank_by: Annotated[RankBy, BeforeValidator(_named)] | None = None
    """The highest `pf` first, which is the default; or the soonest breach of the target, or the soonest inspection."""


class SampleOptions(FileOptions):
    """Which of a file's columns to fit, and how to read it."""

    query: Literal["fit"] | None = None
    """Needed only by /jobs."""
    column: str | None = None
    """The header of the values. A file of one column needs none."""
    runout_column: str | None = None
    """The header of a column in which 1, true or yes marks a run-out."""
    title: str | None = None
    """Names the data. It heads the sheet and the plot, and names the download."""
