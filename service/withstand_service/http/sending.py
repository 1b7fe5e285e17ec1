"""Sending an answer of any size, no faster than its client reads."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import ExitStack

from fastapi import Request, Response
from fastapi.responses import StreamingResponse

from withstand_service.jobs.packing import BLOCK, blocks_of, size_of

JSON = "application/json"


def hold(request: Request, held: ExitStack, content: bytes) -> None:
    """Count content against the answers' budget. A single block is free, so that light requests always pass."""
    if len(content) > BLOCK:
        request.state.buffers.answers.hold(held, len(content))


def response_of(
    *parts: bytes, status: int = 200, media_type: str = JSON, headers: Mapping[str, str] | None = None
) -> Response:
    """The parts one after the other. Each may be packed, as stored documents are."""
    size = sum(map(size_of, parts))
    if size <= BLOCK:
        return Response(b"".join(parts), status, headers, media_type)
    return StreamingResponse(_blocks(parts), status, {**(headers or {}), "Content-Length": str(size)}, media_type)


async def _blocks(parts: Iterable[bytes]) -> AsyncIterator[bytes]:
    for part in parts:
        for block in blocks_of(part):
            yield block
            await asyncio.sleep(0)  # a client that keeps up would otherwise have the event loop to itself
