"""The `withstand` command. Each subcommand imports what it needs when it runs, to keep start-up short."""

import gc
import os

import typer

from withstand_service.cli.example import example
from withstand_service.cli.openapi import openapi
from withstand_service.cli.run import run
from withstand_service.cli.serve import serve
from withstand_service.cli.worker import worker


def main() -> None:
    # Each process keeps to one core. More threads only start slowly and fight the others, and they change the rounding.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    app = typer.Typer(
        help="How likely a structure is to fail.",
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,  # Rich would double the time of --help
    )
    for command in (serve, worker, run, example, openapi):
        app.command()(command)
    try:
        app()
    finally:
        gc.freeze()  # or Python would search every module for garbage on its way out
