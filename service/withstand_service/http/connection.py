"""A client's connection. ASGI can neither drop a client that stalls, nor say at once that one has gone."""

import asyncio
from typing import Any

from starlette.requests import ClientDisconnect
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

KEEP_ALIVE_SECONDS = 75
"""Longer than clients and proxies keep an idle connection, so that they close it first."""
_HEAD_SECONDS = KEEP_ALIVE_SECONDS + 5
_LARGEST_HEAD = 2**20


class Client:
    """Inside `with client:`, a request is cancelled as soon as its client hangs up."""

    def __init__(self) -> None:
        self.gone = False
        self._waiting: asyncio.Task[Any] | None = None

    def __enter__(self) -> None:
        if self.gone:
            raise ClientDisconnect
        self._waiting = asyncio.current_task()

    def __exit__(self, *_: object) -> None:
        self._waiting = None

    def hang_up(self) -> None:
        self.gone = True
        if self._waiting:
            self._waiting.cancel()


class Connection(HttpToolsProtocol):
    """Leaves its `Client` in each request's state, and bounds the wait for a request's head and for a reader."""

    def __init__(self, *, app_state: dict[str, Any], **arguments: Any) -> None:
        self._client = Client()
        super().__init__(app_state=app_state | {"client": self._client}, **arguments)
        self._head_bytes: int | None = None
        self._deadlines: dict[str, asyncio.TimerHandle] = {}

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._expect("head", _HEAD_SECONDS)

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        if self._head_bytes is not None:
            self._head_bytes += len(data)
            if self._head_bytes > _LARGEST_HEAD:
                self.send_400_response(f"The headers are larger than the {_LARGEST_HEAD:,} bytes allowed.")

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._head_bytes = 0

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        self._met("head")
        super().on_headers_complete()

    def on_response_complete(self) -> None:
        if not self.pipeline:
            self._expect("head", _HEAD_SECONDS)
        super().on_response_complete()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._expect("reading", self.app_state["settings"].max_read_seconds)

    def resume_writing(self) -> None:
        self._met("reading")
        super().resume_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        for deadline in self._deadlines.values():
            deadline.cancel()
        self._client.hang_up()

    def _expect(self, what: str, seconds: float) -> None:
        """Closing would wait for the client to read what has been written, so the connection is aborted."""
        self._met(what)
        self._deadlines[what] = self.loop.call_later(seconds, self.transport.abort)

    def _met(self, what: str) -> None:
        if deadline := self._deadlines.pop(what, None):
            deadline.cancel()
