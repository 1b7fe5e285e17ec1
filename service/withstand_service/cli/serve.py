"""`withstand serve`."""

import os
from typing import Annotated

from typer import Option


def serve(
    host: Annotated[str, Option(help="The address to listen on. Beyond loopback, set keys.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="The port; 0 takes a free one, and logs it.")] = 8000,
    workers: Annotated[int | None, Option(min=0, help="How many job workers to start; by default 1.")] = None,
) -> None:
    """Serve the HTTP API."""
    os.environ.setdefault("PYTHONSAFEPATH", "1")  # the processes that it starts import nothing from its folder

    from withstand_service.settings import load_settings

    settings = load_settings(workers=workers)

    from withstand_service.http.server import run_server

    run_server(settings, host, port)
