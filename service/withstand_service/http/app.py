"""The application, put together."""

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from withstand.contract.version import VERSION
from withstand_service.http.problems import install_handlers
from withstand_service.http.queries import query_routes
from withstand_service.settings import Settings


def create_app(settings: Settings) -> FastAPI:
    app = FastAPIOffline(
        title="Withstand", version=VERSION, redoc_url=None, swagger_ui_parameters={"validatorUrl": None}
    )
    install_handlers(app)
    app.include_router(query_routes(settings))

    @app.get("/health")
    async def health() -> dict[str, str]:
        return {"status": "ok", "version": VERSION}

    return app
