"""`withstand example`."""

from typing import Annotated

import typer


def example(
    query: Annotated[str | None, typer.Argument(help="A query, such as hazard. Without it, all are listed.")] = None,
    number: Annotated[int, typer.Argument(help="Which of its examples.", min=1)] = 1,
) -> None:
    """Print a request to start from."""
    from withstand.contract.refusal import Refusal
    from withstand.queries import QUERIES, query_named
    from withstand.report.text import counted, json_text
    from withstand_service.cli.output import reported_refusals

    if query is None:
        for row in QUERIES.values():
            for place, title in enumerate(row.examples, 1):
                typer.echo(f"{f'{row.name} {place}':<20}{title}")
        return
    with reported_refusals():
        bodies = list(query_named(query).examples.values())
        if number > len(bodies):
            raise Refusal("", f"{query} has only {counted(len(bodies), 'example')}")
        typer.echo(json_text(bodies[number - 1]))
