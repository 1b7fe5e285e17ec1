"""An HTTP client that is light enough to share two cores with the server that it measures."""

import asyncio
import json
import re
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from time import perf_counter
from urllib.parse import urlsplit

_LENGTH = re.compile(rb"content-length: (\d+)")


def request(method: str, path: str, body: object = None) -> bytes:
    content = b"" if body is None else json.dumps(body).encode()
    head = f"{method} {path} HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\n"
    return f"{head}content-length: {len(content)}\r\n\r\n".encode() + content


class Connection:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    async def send(self, message: bytes) -> tuple[int, bytes]:
        """The status and the body of the answer."""
        self._writer.write(message)
        head = await self._reader.readuntil(b"\r\n\r\n")
        length = _LENGTH.search(head)
        return int(head[9:12]), await self._reader.readexactly(int(length[1]) if length else 0)


@asynccontextmanager
async def connect(url: str) -> AsyncIterator[Connection]:
    address = urlsplit(url)
    reader, writer = await asyncio.open_connection(address.hostname, address.port)
    try:
        yield Connection(reader, writer)
    finally:
        writer.close()


async def rate(url: str, message: bytes, clients: int, seconds: float, verify: Callable[[bytes], None]) -> float:
    """Answers a second, to clients that each send again as soon as they are answered. Every answer is verified."""
    answers: set[tuple[int, bytes]] = set()
    start = perf_counter()

    async def client() -> int:
        count = 0
        async with connect(url) as connection:
            while perf_counter() - start < seconds:
                answers.add(await connection.send(message))
                count += 1
        return count

    total = sum(await asyncio.gather(*(client() for _ in range(clients)))) / (perf_counter() - start)
    for status, body in answers:
        if status != 200:
            raise SystemExit(f"status {status}: {body[:300]!r}")
        verify(body)
    return total
