"""Things that requests take turns to hold."""

import asyncio
from collections import deque
from collections.abc import Iterable
from typing import Generic, TypeVar

T = TypeVar("T")


class Places(Generic[T]):
    """Their queue is served from its two ends in turn: a crowd keeps no newcomer out, and still moves on itself."""

    def __init__(self, free: Iterable[T] = ()) -> None:
        self.free = list(free)
        self.waiting: deque[asyncio.Future[T]] = deque()
        self._newest_next = False

    async def take(self, deadline: float) -> T:
        """Raises `TimeoutError` at the deadline, which is by the event loop's clock."""
        if self.free:
            return self.free.pop()  # of processes, the last to be used has the warmest caches
        waiter: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self.waiting.append(waiter)
        try:
            async with asyncio.timeout_at(deadline):
                return await waiter
        except BaseException:
            if not waiter.cancelled():
                self.give(waiter.result())
            elif waiter in self.waiting:
                self.waiting.remove(waiter)
            raise

    def give(self, place: T) -> None:
        while self.waiting:
            self._newest_next = not self._newest_next
            waiter = self.waiting.pop() if self._newest_next else self.waiting.popleft()
            if not waiter.done():
                waiter.set_result(place)
                return
        self.free.append(place)
