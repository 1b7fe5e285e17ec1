"""`withstand run`."""

from pathlib import Path

import typer


def run(query: str, file: Path) -> None:
    """Answer one query from a file, with no server."""
    from withstand.contract.refusal import Refusal
    from withstand.queries import query_named
    from withstand_service.decoding import decode_json
    from withstand_service.settings import Settings

    try:
        row = query_named(query)
        typer.echo(row.solve(row.parse(decode_json(file.read_bytes()), Settings())).model_dump_json())
    except Refusal as refusal:
        typer.echo(str(refusal), err=True)
        raise typer.Exit(1) from None
