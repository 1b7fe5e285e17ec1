"""`withstand serve`."""


def serve(host: str = "127.0.0.1", port: int = 8000) -> None:
    """Serve the HTTP API."""
    import uvicorn

    from withstand_service.http.app import create_app
    from withstand_service.settings import Settings

    uvicorn.run(create_app(Settings()), host=host, port=port)
