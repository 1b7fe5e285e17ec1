"""`withstand run`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from withstand_service.cli.output import FormatOption, OutputOption, progress_bar, reported_refusals, show


def run(
    query: Annotated[str, typer.Argument(help="A query, such as hazard. `withstand example` lists them.")],
    file: Annotated[Path, typer.Argument(help="The request as JSON, or - for standard input.", allow_dash=True)],
    format: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Answer one query, with no server."""
    from withstand.queries import query_named
    from withstand_service.decoding import decode_json
    from withstand_service.settings import load_settings

    with reported_refusals():
        row, settings = query_named(query), load_settings()
        body = decode_json(sys.stdin.buffer.read() if file == Path("-") else file.read_bytes(), settings)
        with progress_bar() as progress:
            answer = row.solve(row.parse(body, settings), progress=progress)
        show(query, body, answer, format, output)
