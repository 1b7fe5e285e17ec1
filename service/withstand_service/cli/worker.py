"""`withstand worker`."""

import signal
import threading
from contextlib import suppress
from typing import Annotated

import typer


def worker(workers: Annotated[int, typer.Option(min=1, help="How many jobs to compute at once.")] = 1) -> None:
    """Compute jobs from the database that WITHSTAND_DATABASE_URL names."""
    from withstand_service.jobs.worker.supervisor import supervising
    from withstand_service.logs import configure_logging
    from withstand_service.settings import load_settings

    settings = load_settings()
    configure_logging(settings.log_level)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), supervising(settings, workers):
        threading.Event().wait()
