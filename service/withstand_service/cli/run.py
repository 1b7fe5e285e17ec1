"""`withstand run`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from withstand.contract.answers import Answer
from withstand.studies.assets import PortfolioRequest
from withstand_service.cli import portfolio
from withstand_service.cli.output import FormatOption, OutputOption, progress_bar, reported_refusals, show


def run(
    query: Annotated[str, typer.Argument(help="A query, such as hazard. `withstand example` lists them.")],
    file: Annotated[
        Path, typer.Argument(help="The request as JSON, a register, or - for standard input.", allow_dash=True)
    ],
    format: FormatOption = None,
    output: OutputOption = None,
    subject: portfolio.SubjectOption = None,
    template: portfolio.TemplateOption = None,
    encoding: portfolio.EncodingOption = None,
    delimiter: portfolio.DelimiterOption = None,
    decimal: portfolio.DecimalOption = None,
    sheet: portfolio.SheetOption = None,
    repeated_headers: portfolio.RepeatedOption = None,
) -> None:
    """Answer one query, with no server."""
    from withstand.queries import query_named
    from withstand_service.settings import load_settings, usable_cores

    with reported_refusals():
        row, settings = query_named(query), load_settings()
        data = sys.stdin.buffer.read() if file == Path("-") else file.read_bytes()
        options = {"query": subject, "encoding": encoding, "delimiter": delimiter, "decimal": decimal}
        options |= {"sheet": sheet, "repeated_headers": repeated_headers}
        body = portfolio.body_in(data, query, template, options, settings)
        request = row.parse(body, settings)
        with progress_bar() as progress:
            if isinstance(request, PortfolioRequest):
                answer: Answer = portfolio.rank(request, usable_cores(), progress)
            else:
                answer = row.solve(request, progress=progress)
        show(query, body, answer, format, output)
