"""`withstand run`."""

import gc
import sys
from pathlib import Path
from typing import Annotated

import typer

from withstand_service.cli import portfolio
from withstand_service.cli.options import FormatOption, OutputOption

_OBJECTS_A_COLLECTION = 200_000
"""About what the imports make. They leave no garbage, and searching them for it is a tenth of start-up."""


def run(
    query: Annotated[str, typer.Argument(help="A query, such as hazard. `withstand example` lists them.")],
    file: Annotated[
        Path, typer.Argument(help="The request as JSON, a table, or - for standard input.", allow_dash=True)
    ],
    format: FormatOption = None,
    output: OutputOption = None,
    subject: portfolio.SubjectOption = None,
    template: portfolio.TemplateOption = None,
    mapping: portfolio.MappingOption = None,
    preview: portfolio.PreviewOption = False,
    column: portfolio.ColumnOption = None,
    runout_column: portfolio.RunoutOption = None,
    title: portfolio.TitleOption = None,
    rank_by: portfolio.RankByOption = None,
    as_of: portfolio.AsOfOption = None,
    date_order: portfolio.DateOrderOption = None,
    encoding: portfolio.EncodingOption = None,
    delimiter: portfolio.DelimiterOption = None,
    quote: portfolio.QuoteOption = None,
    decimal: portfolio.DecimalOption = None,
    sheet: portfolio.SheetOption = None,
    repeated_headers: portfolio.RepeatedOption = None,
) -> None:
    """Answer one query, with no server.

    The options from --query on are for a portfolio or a fit from a CSV, XLSX or ODS file.
    """
    gc.set_threshold(_OBJECTS_A_COLLECTION)

    from withstand.queries import query_named
    from withstand_service.cli.files import body_in
    from withstand_service.cli.output import default_format, progress_bar, reported_refusals, show, write
    from withstand_service.settings import load_settings

    options = {"query": subject, "template": template, "mapping": mapping, "title": title, "rank_by": rank_by}
    options |= {"as_of": as_of, "date_order": date_order, "encoding": encoding, "delimiter": delimiter, "quote": quote}
    options |= {"decimal": decimal, "sheet": sheet, "repeated_headers": repeated_headers}
    options |= {"column": column, "runout_column": runout_column}
    given = {name: value for name, value in options.items() if value is not None}
    with reported_refusals():
        row, settings = query_named(query), load_settings()
        data = sys.stdin.buffer.read() if file == Path("-") else file.read_bytes()
        if query == "portfolio":
            from withstand_service.cli.ranking import previewed, ranked

            write((previewed if preview else ranked)(data, given, format or default_format(output), settings), output)
            return
        body = body_in(data, query, given | ({"preview": True} if preview else {}), settings)
        request = row.parse(body, settings)
        with progress_bar() as progress:
            answer = row.solve(request, progress=progress)
        show(query, body, answer, format, output)
