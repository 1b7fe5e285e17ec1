"""The application on uvicorn."""

import signal
import socket
import sys
from typing import cast

import uvicorn
from fastapi import FastAPI

from withstand.contract.version import VERSION
from withstand_service.http.access import is_loopback
from withstand_service.http.app import create_app
from withstand_service.jobs.supervisor import supervising
from withstand_service.logs import configure_logging, log
from withstand_service.settings import Settings


class _Server(uvicorn.Server):
    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        for listener in sockets or ():
            host, port = listener.getsockname()[:2]
            url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
            log("listening", url=url, docs=f"{url}/docs", version=VERSION)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        cast(FastAPI, self.config.app).state.stopping.set()
        log("stopping", requests=len(self.server_state.tasks))
        await super().shutdown(sockets)
        log("stopped")


def run_server(settings: Settings, host: str, port: int) -> None:
    """Serve until SIGTERM or SIGINT, and then finish the requests in flight."""
    listener = _bind(settings, host, port)
    configure_logging(settings.log_level)
    config = uvicorn.Config(
        create_app(settings),
        lifespan="on",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=75,  # longer than clients and proxies keep an idle connection, so that they close it first
        timeout_graceful_shutdown=round(settings.max_wait_seconds + settings.max_route_seconds + 5),
    )
    # Having stopped, uvicorn raises the signal again. An orderly stop is a success.
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda number, frame: sys.exit(0))
    with supervising(settings, settings.workers):
        _Server(config).run([listener])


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
