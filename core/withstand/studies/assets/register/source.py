"""What an upload says of the file that it read."""

from typing import Annotated, Literal

from pydantic import Field

from withstand.contract.limits import at_most
from withstand.contract.requests import Count, Model
from withstand.studies.assets.cells.numbers import Mark

Repeats = Literal["first", "last"]


class UnreadRow(Model):
    """A line of a file that could not be read as an asset."""

    row: Count
    """Its line."""
    cause: str
    """What is wrong with it."""
    field: str | None = None
    """The path that it lacks a value for."""
    sheet: str | None = None
    """Its sheet, where several were read."""


class SourceSheet(Model):
    """A sheet of a workbook, or the whole of a CSV file."""

    name: str | None = None
    """Null for a CSV file."""
    headers: Annotated[list[str], at_most("max_columns", "columns")]
    """Its columns, in their order."""
    count: Count
    """How many of `rows` are its own."""


class SourceWarning(Model):
    """Something to know of the file."""

    code: str
    """The warning's code."""
    message: str
    """The warning's message."""


class Source(Model):
    """Where in a file the assets stand. An upload fills this in."""

    rows: Annotated[list[Count], at_most("max_assets", "rows")]
    """The line of each asset, rising within a sheet."""
    unread: Annotated[list[UnreadRow], at_most("max_assets", "rows")] = Field(default_factory=list)
    """Those of them that are in error already."""
    notes: Annotated[list[str], Field(max_length=20)] = Field(default_factory=list)
    """What to know of how the file was read. Each becomes a warning."""
    warnings: Annotated[list[SourceWarning], Field(max_length=20)] = Field(default_factory=list)
    """What else to know of it."""
    sheets: Annotated[list[SourceSheet], at_most("max_columns", "sheets")] = Field(default_factory=list)
    """Those that were read, in order."""
    lines: Annotated[list[str], at_most("max_assets", "rows")] = Field(default_factory=list)
    """With a mapping, in place of `assets`: the cells of each row, with tabs between them."""
    decimal: Mark | None = None
    """The file's decimal mark, unless the cells that a mapping reads show another."""
    repeated_headers: Repeats | None = None
    """Which to read, of columns that have the same header."""
