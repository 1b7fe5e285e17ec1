"""The options that say what to write, and where."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class OutputFormat(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"
    svg = "svg"
    html = "html"
    xlsx = "xlsx"


FormatOption = Annotated[
    OutputFormat | None,
    typer.Option(help="By default the suffix of --output, a summary on a terminal, and JSON otherwise."),
]
OutputOption = Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.", dir_okay=False)]
