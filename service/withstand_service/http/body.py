"""Reading a request's body, within the limits on its size and on the memory of all bodies together."""

import asyncio

from fastapi import Request
from starlette.requests import ClientDisconnect

from withstand_service.http.problems import HttpProblem
from withstand_service.settings import Settings


def is_upload(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


async def read_body(request: Request, limit: str = "max_body_bytes") -> bytes:
    """The body, whatever its content type says; `limit` names the setting that bounds it, in chunks or not."""
    settings: Settings = request.scope["state"]["settings"]
    most, headers = getattr(settings, limit), request.scope["state"]["headers"]
    if int(headers.get(b"content-length", 0)) > most:
        raise _too_large(most, limit)
    if headers.get(b"content-encoding", b"identity").lower() != b"identity":
        raise HttpProblem(415, "unsupported_encoding", "send the body uncompressed", {"Accept-Encoding": "identity"})
    try:
        async with asyncio.timeout(settings.max_read_seconds):
            return await _gather(request, most, limit)
    except TimeoutError:
        cause = f"the body did not arrive within {settings.max_read_seconds:g} s (max_read_seconds)"
        raise HttpProblem(408, "body_timeout", cause, {"Connection": "close"}) from None


async def _gather(request: Request, most: int, limit: str) -> bytes:
    state, chunks, size = request.scope["state"], [], 0
    while (message := await request.receive())["type"] == "http.request":
        chunks.append(chunk := message["body"])
        if (size := size + len(chunk)) > most:
            raise _too_large(most, limit)
        state["buffers"].bodies.hold(state["held"], len(chunk))
        if not message["more_body"]:
            return b"".join(chunks)
    raise ClientDisconnect


def _too_large(most: int, limit: str) -> HttpProblem:
    return HttpProblem(413, "too_large", f"the body is larger than the {most:,} bytes allowed ({limit})")
