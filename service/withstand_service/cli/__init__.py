"""The `withstand` command. Each subcommand imports what it needs when it runs, to keep start-up short."""

import typer

from withstand_service.cli.example import example
from withstand_service.cli.openapi import openapi
from withstand_service.cli.run import run
from withstand_service.cli.serve import serve
from withstand_service.cli.worker import worker


def main() -> None:
    app = typer.Typer(help="How likely a structure is to fail.", add_completion=False, no_args_is_help=True)
    for command in (serve, worker, run, example, openapi):
        app.command()(command)
    app()
