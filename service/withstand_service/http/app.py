"""The application, put together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.routing import Route

from withstand.contract.version import VERSION
from withstand_service.http.access import DOCS_FILES
from withstand_service.http.metrics import Metrics
from withstand_service.http.middleware import Middleware
from withstand_service.http.playground import playground_routes
from withstand_service.http.problems import install_handlers
from withstand_service.http.routes import jobs
from withstand_service.http.routes.openapi import publish_document
from withstand_service.http.routes.probes import probe_routes
from withstand_service.http.routes.queries import query_routes
from withstand_service.jobs.store import JobStore
from withstand_service.pool import running_pools
from withstand_service.settings import Settings


def create_app(settings: Settings) -> FastAPI:
    """Nothing is started or opened until the application is served.

    `app.state.stopping` is an event that the server sets when it begins to shut down.
    """
    store, metrics = JobStore(settings), Metrics()
    queries, probes = query_routes(), probe_routes(metrics, store)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[dict[str, object]]:
        with closing(store):
            async with running_pools(settings) as pools:
                yield {"settings": settings, "pools": pools, "store": store}

    app = FastAPIOffline(
        title="Withstand",
        version=VERSION,
        lifespan=lifespan,
        routes=queries,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        redoc_url=None,
        static_url=DOCS_FILES,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.stopping = asyncio.Event()
    app.add_middleware(Middleware, settings=settings, metrics=metrics, queries=queries)
    install_handlers(app)
    app.include_router(jobs.router)
    app.include_router(probes)
    app.include_router(playground_routes())
    publish_document(app)
    metrics.expect(route.name for route in (*queries, *jobs.router.routes, *probes.routes) if isinstance(route, Route))
    return app
