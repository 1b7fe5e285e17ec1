"""One route for each row of the table of queries."""

from collections.abc import Awaitable, Callable

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from withstand.contract.query import Query
from withstand.queries import QUERIES
from withstand_service.decoding import decode_json
from withstand_service.settings import Settings


def query_routes(settings: Settings) -> APIRouter:
    router = APIRouter()
    for query in QUERIES.values():
        router.add_api_route(f"/{query.name}", _route(query, settings), methods=["POST"], summary=query.summary)
    return router


def _route(query: Query, settings: Settings) -> Callable[[Request], Awaitable[Response]]:
    def answer(data: bytes) -> str:
        return query.solve(query.parse(decode_json(data), settings)).model_dump_json()

    async def route(request: Request) -> Response:
        return Response(await run_in_threadpool(answer, await request.body()), media_type="application/json")

    return route
