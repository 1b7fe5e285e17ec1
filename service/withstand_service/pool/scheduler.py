"""Who computes when: a multilevel feedback queue.

Nobody knows beforehand how heavy a request is, so each starts at the first level, and needs a place at the next once it
has computed for its level's time. Each level has one place fewer than the one before, so heavier work never holds them
all. A request that finds no place is stopped if another waits for what it holds, and starts again when it has one.
"""

import asyncio
import logging
import math
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from time import monotonic
from typing import Any, NamedTuple, Self, TypeVar, TypeVarTuple, cast

from withstand.contract.refusal import Refusal
from withstand_service.logs import log
from withstand_service.pool.child import Stopped, Work
from withstand_service.pool.places import Places
from withstand_service.pool.process import Died, Process
from withstand_service.settings import Settings

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

LEVEL_SECONDS = (0.2, 5.0, math.inf)
"""How long a request may compute at each level. The second allows for two seconds' work on cores that are shared."""
_TICK_SECONDS = 0.05
_START_SECONDS = 120.0
_RESTART_SECONDS = 1.0


class Busy(Exception):
    """The request may well succeed if it is sent again later."""


class Pool:
    """`size` processes, and a short queue before them. A task may compute for `seconds`."""

    def __init__(self, settings: Settings, size: int, seconds: float) -> None:
        self.admitted = 0
        """The requests that are computing or waiting."""
        self._settings, self._size, self._seconds = settings, size, seconds
        self._processes: set[Process] = set()
        self._idle = Places[Process]()
        higher = (Places([None] * max(size - level, 1)) for level in range(1, len(LEVEL_SECONDS)))
        self._levels: list[Places[Any]] = [self._idle, *higher]

    @property
    def live(self) -> int:
        return len(self._processes)

    @property
    def computing(self) -> int:
        return max(self.live - len(self._idle.free), 0)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[Self]:
        """Returns once a process is ready."""
        keepers = [asyncio.create_task(self._keep_one_alive()) for _ in range(self._size)]
        try:
            self._idle.give(await self._idle.take(asyncio.get_running_loop().time() + _START_SECONDS))
            yield self
        finally:
            for keeper in keepers:
                keeper.cancel()
            await asyncio.wait(keepers)

    async def run(self, function: Callable[[Work, *Arguments], T], *arguments: *Arguments) -> T:
        """Call a module's function in a process. It may be stopped and called again, so it must change nothing.

        Cancelling this stops the call, or takes it out of the queue.
        """
        if self.admitted >= self._size + self._settings.max_waiting:
            raise Busy(f"{self.admitted} requests are computing or waiting already (max_waiting)")
        self.admitted += 1
        try:
            reply = await self._reply((function, arguments))
            if isinstance(reply, Died):
                reply = await self._reply((function, arguments))
        finally:
            self.admitted -= 1
        if isinstance(reply, MemoryError) and self._seconds < math.inf:
            raise _too_heavy("the request needs more memory than a route has")
        if isinstance(reply, Died | MemoryError):
            raise Busy("the processes that took this request died or ran out of memory; the machine may be short of it")
        if isinstance(reply, BaseException):
            raise reply
        return cast(T, reply)

    async def _reply(self, task: object) -> object:
        level, patience, clock = 0, self._settings.max_wait_seconds, asyncio.get_running_loop().time
        while True:
            held: list[Places[None]] = []
            try:
                deadline = clock() + patience
                process = await self._wait(level, held, deadline)
                patience = deadline - clock()
                reply = await self._compute(task, process, held)
            finally:
                for places in held:
                    places.give(None)
            if not isinstance(reply, Stopped):
                return reply
            level = len(held) + 1

    async def _wait(self, level: int, held: list[Places[None]], deadline: float) -> Process:
        """Take a place at this level and at each below it. Those of the first level are the processes."""
        try:
            for places in self._levels[level:0:-1]:
                await places.take(deadline)
                held.append(places)
            return await self._idle.take(deadline)
        except TimeoutError:
            cause = "no place for long work" if level else "no process"
            raise Busy(f"{cause} came free in {self._settings.max_wait_seconds:g} s (max_wait_seconds)") from None

    async def _compute(self, task: object, process: Process, held: list[Places[None]]) -> object:
        reply, began, tick = process.begin(task), monotonic(), min(_TICK_SECONDS, self._seconds)
        try:
            while not (await asyncio.wait([reply], timeout=tick))[0]:
                age, level = monotonic() - began, len(held)
                if age >= self._seconds:
                    limit = f"the {self._seconds:g} s that a route has (max_route_seconds)"
                    raise _too_heavy(f"the answer takes more than {limit}")
                if age < LEVEL_SECONDS[level] or process.stopping:
                    continue
                if (above := self._levels[level + 1]).free:
                    above.free.pop()
                    held.append(above)
                elif self._levels[level].waiting:
                    process.stop(reply)
            return reply.result()
        finally:
            process.stop(reply)

    async def _keep_one_alive(self) -> None:
        while True:
            born = monotonic()
            try:
                process = await self._see_one_out()
            except (OSError, EOFError) as error:
                log("process_not_started", logging.ERROR, cause=str(error))
            else:
                if process.dismissed:
                    continue
                log("process_ended", logging.WARNING, pid=process.child.pid)
            await asyncio.sleep(born + _RESTART_SECONDS - monotonic())  # one that dies at birth must not make this spin

    async def _see_one_out(self) -> Process:
        process = Process(self._settings, self._idle.give)
        try:
            await process.start()
            self._processes.add(process)
            await process.gone.wait()
            return process
        finally:
            process.kill()
            self._processes.discard(process)
            if process in self._idle.free:
                self._idle.free.remove(process)


class Pools(NamedTuple):
    """Jobs have processes of their own, so that storing one never waits for a query."""

    queries: Pool
    jobs: Pool


@asynccontextmanager
async def running_pools(settings: Settings) -> AsyncIterator[Pools]:
    queries = Pool(settings, settings.max_computing, settings.max_route_seconds)
    jobs = Pool(settings, min(settings.max_computing, len(LEVEL_SECONDS)), math.inf)
    async with queries.running(), jobs.running():
        yield Pools(queries, jobs)


def _too_heavy(cause: str) -> Refusal:
    advice = 'send it to /jobs as {"query": ..., "body": ...}, and poll for the result'
    return Refusal("", f"{cause}; {advice}", "too_heavy")
