"""The memory that requests in flight hold: bodies on their way in, and answers on their way out."""

import asyncio
from collections.abc import Awaitable, Callable, Hashable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, TypeVar

from withstand_service.pool import Busy
from withstand_service.settings import Settings

T = TypeVar("T")


class Budget:
    """Bytes that are held until the stack `held` closes, as a request's does when it has been answered."""

    def __init__(self, most: int, what: str) -> None:
        self._most, self._what, self._taken = most, what, 0

    def hold(self, held: ExitStack, size: int) -> None:
        """What is larger than the whole budget may have it alone."""
        if self._taken and self._taken + size > self._most:
            raise Busy(f"too many large {self._what} are in flight (max_buffered_bytes)")
        self._taken += size
        held.callback(self._release, size)

    def _release(self, size: int) -> None:
        self._taken -= size


@dataclass
class _Copy:
    value: Any = None
    readers: int = 0
    making: asyncio.Lock = field(default_factory=asyncio.Lock)
    held: ExitStack = field(default_factory=ExitStack)


class Buffers:
    """Bodies and answers have a budget each, so that readers who stall cannot keep a query out."""

    def __init__(self, settings: Settings) -> None:
        most = settings.max_buffered_bytes
        self.bodies = Budget(max(most, settings.max_body_bytes, settings.max_upload_bytes), "bodies")
        self.answers = Budget(most, "answers")
        self._copies: dict[Hashable, _Copy] = {}

    async def share(self, held: ExitStack, key: Hashable, make: Callable[[ExitStack], Awaitable[T]]) -> T:
        """One copy of a value for all the requests that need it at once. What `make` holds goes with the last."""
        copy = self._copies.setdefault(key, _Copy())
        copy.readers += 1
        held.callback(self._leave, key)
        async with copy.making:
            if copy.value is None:
                copy.value = await make(copy.held)
        value: T = copy.value
        return value

    def _leave(self, key: Hashable) -> None:
        copy = self._copies[key]
        copy.readers -= 1
        if not copy.readers:
            self._copies.pop(key).held.close()
