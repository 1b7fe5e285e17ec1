"""What the commands that answer a query share: a progress bar, and how they print."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import typer

from withstand.contract.answers import Answer
from withstand.contract.progress import Progress, silent
from withstand.contract.refusal import Refusal
from withstand.queries import QUERIES
from withstand.report.base import Json
from withstand.report.text import printable
from withstand_service.cli.options import OutputFormat
from withstand_service.render import Format, check_format, render
from withstand_service.render.summary import summary

_QUIET_SECONDS = 0.5


@contextmanager
def reported_refusals() -> Iterator[None]:
    """A refusal, or a file that cannot be used, ends the command with status 1 and a line for each fault."""
    try:
        yield
    except Refusal as refusal:
        for fault in refusal.faults:
            typer.echo(printable(str(fault)), err=True)
        raise typer.Exit(1) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        typer.echo(printable(f"{error.filename}: {error.strerror}"), err=True)
        raise typer.Exit(1) from None


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """On a terminal's standard error, once the work has shown itself to be long."""
    if not sys.stderr.isatty():
        yield silent
        return
    import rich.console
    import rich.progress

    bar = rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True, redirect_stdout=False)
    task, due = bar.add_task("Computing", total=1.0), time.monotonic() + _QUIET_SECONDS

    def advance(fraction: float) -> None:
        bar.update(task, completed=fraction)
        if time.monotonic() >= due:
            bar.start()

    try:
        yield advance
    finally:
        bar.live.stop()


def show(query: str, body: Json, answer: Answer, format: OutputFormat | None, output: Path | None) -> None:
    write([content_of(query, body, answer, format or default_format(output))], output)


def write(pieces: Iterable[bytes], output: Path | None) -> None:
    if output:
        with output.open("wb") as file:
            file.writelines(pieces)
    else:
        for piece in pieces:
            typer.echo(piece, nl=False)


def default_format(output: Path | None) -> OutputFormat:
    if output:
        return OutputFormat.__members__.get(output.suffix[1:].lower(), OutputFormat.json)
    return OutputFormat.text if sys.stdout.isatty() else OutputFormat.json


def content_of(query: str, body: Json, answer: Answer, format: OutputFormat) -> bytes:
    check_format(query, format.value)
    if format is OutputFormat.json:
        return f"{answer.model_dump_json()}\n".encode()
    if format is OutputFormat.text:
        return summary(QUERIES[query].report(body, answer)).encode()
    return render(query, body, answer, cast(Format, format.value)).content
