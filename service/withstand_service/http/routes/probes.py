"""The routes that an operator's tools call."""

import math
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from withstand.contract.answers import Result
from withstand.contract.version import VERSION
from withstand_service.http.metrics import Metrics
from withstand_service.http.problems import RETRY_SOON, HttpProblem
from withstand_service.jobs.outages import Unavailable
from withstand_service.jobs.store import JobStore
from withstand_service.pool import Pools


class Health(Result):
    """The service is up."""

    status: Literal["ok"] = "ok"
    """Always `ok`: anything else is a problem, with its own HTTP status."""
    version: str = VERSION
    """The release of Withstand."""


def probe_routes(measures: Metrics, store: JobStore) -> APIRouter:
    router = APIRouter(tags=["service"])

    @router.head("/health", include_in_schema=False)
    @router.get("/health", summary="Whether the server is alive")
    async def health() -> Health:
        """Answers as long as the server runs, whatever the state of the database."""
        return Health()

    @router.head("/ready", include_in_schema=False)
    @router.get("/ready", summary="Whether queries and jobs can be taken")
    async def ready(request: Request) -> Health:
        """Answers 503 while no job can be stored, or no process can compute."""
        if not all(pool.live for pool in request.state.pools):
            raise HttpProblem(503, "busy", "no process is ready to compute", RETRY_SOON)
        await run_in_threadpool(store.ping)
        return Health()

    @router.get("/metrics", summary="Metrics for Prometheus", response_class=PlainTextResponse)
    async def metrics(request: Request) -> Response:
        """Requests and latency by query, warnings by code, the depth of the queue and the live workers."""
        try:
            census = await run_in_threadpool(store.census)
        except Unavailable:
            census = None
        measures.queue_depth.set(census.queued if census else math.nan)
        measures.jobs_running.set(census.running if census else math.nan)
        measures.live_workers.set(census.workers if census else math.nan)
        for status in ("succeeded", "failed", "cancelled"):
            measures.jobs_kept.labels(status).set(getattr(census, status, math.nan))
        pools: Pools = request.state.pools
        measures.processes.set(pools.queries.live)
        measures.computing.set(sum(pool.computing for pool in pools))
        measures.waiting.set(sum(max(pool.admitted - pool.computing, 0) for pool in pools))
        return Response(generate_latest(measures.registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    return router
