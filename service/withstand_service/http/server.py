"""The application on uvicorn."""

import asyncio
import signal
import socket
import sys
from typing import cast

import uvicorn
from fastapi import FastAPI

from withstand.contract.version import VERSION
from withstand_service.http.access import is_loopback
from withstand_service.http.app import create_app
from withstand_service.http.connection import KEEP_ALIVE_SECONDS, Connection
from withstand_service.jobs.worker.supervisor import supervising
from withstand_service.logs import configure_logging, log
from withstand_service.settings import Settings

_SPARE_SECONDS = 3.0
_LAST_WORD_SECONDS = 1.0


class _Server(uvicorn.Server):
    """When it stops, requests have `grace` seconds to finish. The rest are refused, and then their connections cut."""

    def __init__(self, config: uvicorn.Config, grace: float) -> None:
        super().__init__(config)
        self._grace = grace

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        for listener in sockets or ():
            host, port = listener.getsockname()[:2]
            url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
            log("listening", url=url, docs=f"{url}/docs", version=VERSION)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        cast(FastAPI, self.config.app).state.stopping.set()
        log("stopping", requests=len(self.server_state.tasks))
        ending = asyncio.create_task(self._end_the_rest())
        await super().shutdown(sockets)
        ending.cancel()
        log("stopped")

    async def _end_the_rest(self) -> None:
        await asyncio.sleep(self._grace)
        for request in self.server_state.tasks:
            request.cancel()
        await asyncio.sleep(_LAST_WORD_SECONDS)
        for connection in list(self.server_state.connections):
            connection.transport.abort()


def run_server(settings: Settings, host: str, port: int) -> None:
    """Serve until SIGTERM or SIGINT, and then finish the requests in flight."""
    listener = _bind(settings, host, port)
    configure_logging(settings.log_level)
    config = uvicorn.Config(
        create_app(settings),
        lifespan="on",
        http=Connection,
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
    )
    # Having stopped, uvicorn raises the signal again. An orderly stop is a success.
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda number, frame: sys.exit(0))
    with supervising(settings, settings.workers):
        _Server(config, settings.max_wait_seconds + settings.max_route_seconds + _SPARE_SECONDS).run([listener])


def _bind(settings: Settings, host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        family, kind, protocol, _, address = min(found, key=lambda choice: choice[0] != socket.AF_INET)
        if not (is_loopback(str(address[0])) or settings.api_keys or settings.allow_open_network):
            raise SystemExit(
                f"withstand: --host {host} would let anyone on the network in; "
                "set WITHSTAND_API_KEYS, or WITHSTAND_ALLOW_OPEN_NETWORK=true if that is meant"
            )
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, sys.platform != "win32")
        listener.bind(address)
    except (OSError, UnicodeError) as error:
        raise SystemExit(f"withstand: cannot listen on {host}, port {port}: {error}") from None
    return listener
