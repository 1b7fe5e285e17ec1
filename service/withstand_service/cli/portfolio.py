"""The options of `withstand run` for a register, or for data to fit, in place of the request."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(name: str, help: str) -> Any:
    return typer.Option(f"--{name}", help=help)


SubjectOption = Annotated[str | None, _option("query", "The query to ask of every asset.")]
TemplateOption = Annotated[Path | None, _option("template", "A JSON file with that query's body.")]
MappingOption = Annotated[Path | None, _option("mapping", "A JSON file that gives paths from the register's columns.")]
PreviewOption = Annotated[bool, _option("preview", "Read and validate every row, and compute nothing.")]
ColumnOption = Annotated[str | None, _option("column", "For fit: the header of the values.")]
RunoutOption = Annotated[str | None, _option("runout-column", "For fit: the header of the marks of run-outs.")]
TitleOption = Annotated[str | None, _option("title", "Heads the sheet and the plot.")]
RankByOption = Annotated[str | None, _option("rank-by", "pf, target_time or next_inspection.")]
AsOfOption = Annotated[str | None, _option("as-of", "Which day now is, such as 2026-03-01.")]
DateOrderOption = Annotated[str | None, _option("date-order", "day_first or month_first.")]
EncodingOption = Annotated[str | None, _option("encoding", "Such as windows-1252, where it cannot be told.")]
DelimiterOption = Annotated[str | None, _option("delimiter", "comma, semicolon, tab or pipe.")]
QuoteOption = Annotated[str | None, _option("quote", "The quotes around text: double or single.")]
DecimalOption = Annotated[str | None, _option("decimal", "The decimal mark: point or comma.")]
SheetOption = Annotated[str | None, _option("sheet", "The sheet that holds the register, or * for all.")]
RepeatedOption = Annotated[str | None, _option("repeated-headers", "Which column to read: first or last.")]
