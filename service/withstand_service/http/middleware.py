"""What every request passes through: its id, the check of its caller, its line in the log and its metrics."""

import asyncio
import logging
import re
import secrets
from collections.abc import Iterable
from contextlib import ExitStack
from time import perf_counter

from fastapi import Request
from starlette.requests import ClientDisconnect
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from withstand_service.http.access import admit, is_open
from withstand_service.http.buffers import Buffers
from withstand_service.http.metrics import OTHER, Metrics
from withstand_service.http.problems import problem_response
from withstand_service.logs import log
from withstand_service.pool import Busy
from withstand_service.settings import Settings

HUNG_UP = 499
"""The status that is logged for a request whose client left before the answer."""
_USABLE_ID = re.compile(rb"[\w.-]{1,64}")


class Middleware:
    """ASGI middleware. It leaves in `request.state`:

    - `request_id`: the caller's `X-Request-ID` if that is a plain word, else a new one;
    - `owner`: the name of the caller's key, or None;
    - `noted`: a mapping, to which a route may add fields for the request's line in the log;
    - `headers`: the request's, as a dict of bytes;
    - `held`: a stack that closes when the request has been answered, and `buffers`;
    - `in_flight`: how many requests were unanswered when it came.
    """

    def __init__(self, app: ASGIApp, settings: Settings, metrics: Metrics, queries: Iterable[Route] = ()) -> None:
        """The `queries` are called directly: FastAPI's routing would be a fifth of the server's work on each."""
        self._queries = {route.path: route for route in queries}
        self._app, self._settings, self._metrics = app, settings, metrics
        self._buffers, self._in_flight = Buffers(settings), 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, status, headers = perf_counter(), HUNG_UP, dict(scope["headers"])
        offered = headers.get(b"x-request-id", b"")
        request_id = offered.decode() if _USABLE_ID.fullmatch(offered) else secrets.token_hex(12)
        state = scope.setdefault("state", {})
        state.update(request_id=request_id, owner=None, noted={}, headers=headers)
        state.update(held=ExitStack(), buffers=self._buffers, in_flight=self._in_flight)

        async def stamp(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                ours = (b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")
                message["headers"] = [*message.get("headers", ()), *ours]
            await send(message)

        self._in_flight += 1
        try:
            state["owner"] = admit(scope["path"], headers, self._settings)
            if self._in_flight > self._settings.max_requests and not is_open(scope["path"]):
                raise Busy(f"{self._settings.max_requests:,} requests are in flight already (max_requests)")
            if scope["method"] == "POST" and (query := self._queries.get(scope["path"])):
                scope["route"] = query
                response = await query.endpoint(Request(scope, receive))
                await response(scope, receive, stamp)
            else:
                await self._app(scope, receive, stamp)
        except (Exception, asyncio.CancelledError) as error:  # cancelled: its client has gone, or the server stops
            if isinstance(error, ClientDisconnect | asyncio.CancelledError) and state["client"].gone:
                state["noted"]["code"] = "hung_up"
                return
            response = problem_response(Request(scope), error)
            if status == HUNG_UP:  # nothing has been sent
                await response(scope, receive, stamp)
        finally:
            self._in_flight -= 1
            state["held"].close()
            self._record(scope, status, perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        state = scope["state"]
        noted = state["noted"]
        route = getattr(scope.get("route"), "name", OTHER)
        self._metrics.count(route, status, seconds, noted.get("warnings", ()))
        log(
            "request",
            logging.ERROR if "traceback" in noted else logging.INFO,
            request_id=state["request_id"],
            method=scope["method"],
            path=scope["path"][:200],
            status=status,
            ms=round(seconds * 1e3, 2),
            client=(scope.get("client") or [None])[0],
            owner=state["owner"],
            **noted,
        )
