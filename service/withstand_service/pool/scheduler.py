"""Who computes when.

Nobody knows beforehand how heavy a request is. Each starts as light, and after its first slice of time needs one of the
places for long work, of which there are two fewer than processes. If none is free and others are waiting, it is
stopped, and starts again when it has a place. So each heavy request delays a light one by a slice or two at most.
"""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from time import monotonic
from typing import Any, Self, TypeVar, TypeVarTuple, cast

from withstand_service.logs import log
from withstand_service.pool.child import Stopped, Work, frame, too_heavy
from withstand_service.pool.process import Died, Process
from withstand_service.settings import Settings

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")
Gone = Callable[[], Awaitable[bool]]
"""Whether the caller has stopped waiting."""

SLICE_SECONDS = 0.2
_KEPT_FOR_LIGHT = 2


class Busy(Exception):
    """The request may well succeed if it is sent again later."""


class Abandoned(Exception):
    """Nobody waits for the answer any more."""


class Pool:
    """`max_computing` processes, and a short queue before them."""

    def __init__(self, settings: Settings) -> None:
        self.admitted = 0
        """The requests that are computing or waiting."""
        self._settings = settings
        self._processes: set[Process] = set()
        self._idle: list[Process] = []
        self._queue: deque[asyncio.Future[Process]] = deque()
        self._long_places = asyncio.Semaphore(max(settings.max_computing - _KEPT_FOR_LIGHT, 1))

    @property
    def live(self) -> int:
        return len(self._processes)

    @property
    def computing(self) -> int:
        return max(self.live - len(self._idle), 0)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[Self]:
        """Returns once a process is ready."""
        keepers = [asyncio.create_task(self._keep_one_alive()) for _ in range(self._settings.max_computing)]
        try:
            self._free(await self._take(patience=120.0))
            yield self
        finally:
            for keeper in keepers:
                keeper.cancel()
            await asyncio.wait(keepers)

    async def run(self, gone: Gone, function: Callable[[Work, *Arguments], T], *arguments: *Arguments) -> T:
        """Call a module's function in a process. It may be stopped and called again, so it must change nothing."""
        if self.admitted >= self._settings.max_computing + self._settings.max_waiting:
            raise Busy(f"{self.admitted} requests are computing or waiting already (max_waiting)")
        self.admitted += 1
        try:
            task = frame((function, arguments))
            reply = await self._attempt(task, gone)
            if isinstance(reply, Died):
                reply = await self._attempt(task, gone)
        finally:
            self.admitted -= 1
        if isinstance(reply, Died):
            raise Busy("two processes died while computing this request; the machine may be short of memory")
        if isinstance(reply, BaseException):
            raise reply
        return cast(T, reply)

    async def _attempt(self, task: bytes, gone: Gone) -> Any:
        reply = await self._turn(task, gone, placed=False)
        if not isinstance(reply, Stopped):
            return reply
        try:
            await asyncio.wait_for(self._long_places.acquire(), self._settings.max_wait_seconds)
        except TimeoutError:
            raise Busy("every place for long work is taken (max_computing); /jobs would queue it") from None
        return await self._turn(task, gone, placed=True)

    async def _turn(self, task: bytes, gone: Gone, placed: bool) -> Any:
        """One run in one process. `placed` is whether it holds a place for long work, which it gives up at the end."""
        limit, process, call = self._settings.max_route_seconds, None, None
        try:
            process = await self._take(self._settings.max_wait_seconds)
            call, deadline = process.begin(task), monotonic() + limit
            while not await call.ends_within(min(SLICE_SECONDS, limit)):
                if monotonic() >= deadline:
                    raise too_heavy(f"the answer takes more than the {limit:g} s that a route has (max_route_seconds)")
                if await gone():
                    raise Abandoned
                if not placed and not self._long_places.locked():
                    placed = await self._long_places.acquire()
                if not placed and self._queue:
                    process.stop(call)
            return call.reply
        finally:
            if process and call:
                process.stop(call)
            if placed:
                self._long_places.release()

    async def _take(self, patience: float) -> Process:
        if self._idle:
            return self._idle.pop()  # the last to be used has the warmest caches
        waiter = asyncio.get_running_loop().create_future()
        self._queue.append(waiter)
        try:
            async with asyncio.timeout(patience):
                return cast(Process, await waiter)
        except BaseException as error:
            if not waiter.cancelled():
                self._free(waiter.result())
            elif waiter in self._queue:
                self._queue.remove(waiter)
            if isinstance(error, TimeoutError):
                raise Busy(f"no process came free in {patience:g} s (max_wait_seconds)") from None
            raise

    def _free(self, process: Process) -> None:
        while self._queue:
            if not (waiter := self._queue.popleft()).done():
                waiter.set_result(process)
                return
        self._idle.append(process)

    async def _keep_one_alive(self) -> None:
        while True:
            born = monotonic()
            try:
                await self._see_one_out()
            except (OSError, EOFError) as error:
                log("process_not_started", logging.ERROR, cause=str(error))
            await asyncio.sleep(born + 1.0 - monotonic())  # one that dies at birth must not make this spin

    async def _see_one_out(self) -> None:
        process = Process(self._settings, self._free)
        try:
            await process.start()
            self._processes.add(process)
            await process.gone.wait()
            log("process_ended", logging.WARNING, pid=process.pid)
        finally:
            process.kill()
            self._processes.discard(process)
            if process in self._idle:
                self._idle.remove(process)
