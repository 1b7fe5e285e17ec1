"""One process of the pool, as the event loop sees it."""

import asyncio
import ctypes
import multiprocessing
import pickle
import socket
import sys
from collections.abc import Callable
from typing import cast

from withstand_service.pool.child import LENGTH, Stopped, serve_tasks
from withstand_service.settings import Settings

GRACE_SECONDS = 0.5
"""How long a task may take to stop, before its process is killed. Others wait, and a new one starts at once."""

if sys.platform == "win32":
    _CONTEXT = multiprocessing.get_context("spawn")
else:
    # Forks of one process that has made the imports start in milliseconds, and share most of their memory.
    _CONTEXT = multiprocessing.get_context("forkserver")
    _CONTEXT.set_forkserver_preload(["withstand_service.pool.preload"])


class Died(Exception):
    """The process ended in the middle of a task, without being told to."""


class Process(asyncio.Protocol):
    """Takes one task at a time, and calls `on_free` whenever it can take another."""

    def __init__(self, settings: Settings, on_free: Callable[["Process"], None]) -> None:
        self.gone = asyncio.Event()
        self.dismissed = False
        """Whether it was killed for not stopping."""
        self._on_free = on_free
        self._stop = _CONTEXT.RawValue(ctypes.c_bool)
        self._ours, self._theirs = socket.socketpair()
        self.child = _CONTEXT.Process(target=serve_tasks, args=(self._theirs, self._stop, settings))
        self._received = bytearray()
        self._reply: asyncio.Future[object] | None = None
        self._transport: asyncio.Transport | None = None

    @property
    def stopping(self) -> bool:
        """Whether its task has been told to stop."""
        return bool(self._stop.value)

    async def start(self) -> None:
        with self._theirs:
            await asyncio.to_thread(self.child.start)
        await asyncio.get_running_loop().create_connection(lambda: self, sock=self._ours)

    def begin(self, task: object) -> asyncio.Future[object]:
        """The reply to come, which is an exception if the task has none."""
        try:
            data = pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
        except Exception:
            self._on_free(self)
            raise
        self._reply = reply = asyncio.get_running_loop().create_future()
        self._stop.value = False
        if self._transport:
            self._transport.writelines((LENGTH.pack(len(data)), data))
        else:
            self._end(Died())
        return reply

    def stop(self, reply: asyncio.Future[object]) -> None:
        """Make the task's progress callback raise, and kill the process if that does not end the task."""

        def insist() -> None:
            if not reply.done():
                self.dismissed = True
                self.kill()

        if not reply.done() and not self.stopping:
            self._stop.value = True
            asyncio.get_running_loop().call_later(GRACE_SECONDS, insist)

    def kill(self) -> None:
        if self.child.is_alive():
            self.child.kill()
        if self._transport:
            self._transport.abort()
        else:
            self._ours.close()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        received = self._received
        received += data
        if len(received) >= LENGTH.size and len(received) == LENGTH.size + LENGTH.unpack_from(received)[0]:
            self._received = bytearray()
            self._end(pickle.loads(memoryview(received)[LENGTH.size :]))
            self._on_free(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._transport = None
        self._end(Stopped() if self.stopping else Died())
        self.gone.set()

    def _end(self, outcome: object) -> None:
        if self._reply:
            self._reply.set_result(outcome)
        self._reply = None
