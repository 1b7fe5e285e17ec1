"""`withstand openapi`."""

import json

import typer


def openapi() -> None:
    """Print the OpenAPI document, as /openapi.json serves it."""
    from withstand_service.http.app import create_app
    from withstand_service.http.routes.openapi import describe
    from withstand_service.settings import DEFAULT_SETTINGS

    typer.echo(json.dumps(describe(create_app(DEFAULT_SETTINGS)), indent=2, ensure_ascii=False).encode())
