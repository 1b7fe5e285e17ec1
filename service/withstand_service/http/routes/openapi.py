"""The OpenAPI document. FastAPI describes the routes that it validates; the queries are described from their table."""

import json
from functools import cache
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.openapi.utils import get_openapi
from starlette.routing import Route

from withstand.queries import QUERIES, Query
from withstand_service.http import problems
from withstand_service.http.access import is_open
from withstand_service.http.routes.queries import FORMAT_HELP, FORMATS
from withstand_service.http.routes.schemas import Json, Schemas, reference
from withstand_service.http.routes.uploads import PREVIEW, describe_forms, describe_preview
from withstand_service.render import MEDIA_TYPES, WORKBOOK

_INTRODUCTION = """\
How likely a structure is to fail, given what it has survived, and when to inspect it next.

Every query is a `POST` with a JSON body, in any consistent units. `pf` is the probability of failure, and `beta` is
-Φ⁻¹(pf). Read `accuracy` and `warnings` before acting on either. Errors are `application/problem+json` with a stable
`code`. Ignore the answer fields and warning codes that you do not know.
"""
_TAGS = {
    "queries": "Answered at once.",
    "jobs": "Any query, stored and answered in the background.",
    "service": "For operators.",
}
_BINARY = {"type": "string", "format": "binary"}
_KEY = {"type": "http", "scheme": "bearer", "description": "One of WITHSTAND_API_KEYS; not needed where none is set."}
_PROBLEMS = {
    "401": "The key is missing or unknown.",
    "403": "No keys are set, and the call came from another site or under an unknown host name.",
    "404": "There is no such job for this key.",
    "413": "The body is too large.",
    "422": "The request is refused: `errors` names each field and its cause. With `too_heavy`, send it to `/jobs`.",
    "503": "Busy, or the database of jobs is down. Try again after `Retry-After` seconds.",
    "default": "Any other problem.",
}


def publish_document(app: FastAPI) -> None:
    """Put `describe` in the place of FastAPI's own document. It is made once, and in a thread: that takes a while."""

    @cache
    def content() -> bytes:
        return json.dumps(describe(app), ensure_ascii=False).encode()

    def openapi(request: Request) -> Response:
        return Response(content(), media_type="application/json")

    routes = app.router.routes
    place = next(place for place, route in enumerate(routes) if getattr(route, "path", None) == "/openapi.json")
    routes[place] = Route("/openapi.json", openapi)


def describe(app: FastAPI) -> Json:
    """The same whatever the settings."""
    schemas = Schemas()
    theirs = get_openapi(title=app.title, version=app.version, routes=app.routes, separate_input_output_schemas=False)
    paths = {f"/{query.name}": {"post": _query(query, schemas)} for query in QUERIES.values()} | theirs["paths"]
    if "/jobs" in paths:
        paths["/jobs"]["post"]["requestBody"] = _job_body(schemas)
    paths["/portfolio"]["post"]["responses"]["200"]["content"][WORKBOOK] = {"schema": _BINARY}
    paths[PREVIEW] = {"post": describe_preview(paths["/portfolio"]["post"]["requestBody"], schemas)}
    for path, form in describe_forms(schemas).items():
        if path in paths:
            paths[path]["post"]["requestBody"]["content"] |= form
    for path, operations in paths.items():
        for operation in operations.values():
            _add_problems(path, operation)
    schemas.adopt(theirs["components"]["schemas"])
    schemas.of_answer(problems.Problem, "Problem")
    return {
        "openapi": theirs["openapi"],
        "info": theirs["info"] | {"description": _INTRODUCTION},
        "tags": [{"name": name, "description": description} for name, description in _TAGS.items()],
        "paths": paths,
        "components": {"schemas": schemas.used_by(paths), "securitySchemes": {"key": _KEY}},
    }


def _query(query: Query, schemas: Schemas) -> Json:
    request = schemas.of_request(query.request, _class_name(query, "Request"))
    answer = schemas.of_answer(query.answer, _class_name(query, "Answer"))
    documents = {media_type.split(";")[0]: {"schema": {"type": "string"}} for media_type in MEDIA_TYPES.values()}
    format_parameter = {
        "name": "format",
        "in": "query",
        "description": FORMAT_HELP,
        "schema": schemas.add("AnswerFormat", {"type": "string", "enum": list(FORMATS), "default": "json"}),
    }
    return {
        "tags": ["queries"],
        "summary": query.summary,
        "operationId": query.name.replace("-", "_"),
        "parameters": [format_parameter],
        "requestBody": _body(request, dict(query.examples)),
        "responses": {
            "200": {"description": "The answer.", "content": {"application/json": {"schema": answer}, **documents}}
        },
    }


def _job_body(schemas: Schemas) -> Json:
    members, examples = {}, {}
    for name, query in QUERIES.items():
        properties = {
            "query": {"type": "string", "const": name, "description": "The query to answer."},
            "body": reference(_class_name(query, "Request")) | {"description": "What its route would be sent."},
        }
        members[name] = schemas.add(
            _class_name(query, "Job"),
            {
                "type": "object",
                "description": f"`/{name}` as a job.",
                "properties": properties,
                "required": list(properties),
                "additionalProperties": False,
            },
        )
        examples[name] = {"query": name, "body": next(iter(query.examples.values()))}
    choice = {"propertyName": "query", "mapping": {name: member["$ref"] for name, member in members.items()}}
    union = {"description": "A query and its body.", "oneOf": list(members.values()), "discriminator": choice}
    return _body(schemas.add("JobRequest", union), examples)


def _body(schema: Json, examples: dict[str, Any]) -> Json:
    listed = {title: {"summary": title, "value": value} for title, value in examples.items()}
    return {"required": True, "content": {"application/json": {"schema": schema, "examples": listed}}}


def _add_problems(path: str, operation: Json) -> None:
    """Every error is a problem, whatever FastAPI assumes; a route's own words for one are kept."""
    responses = operation["responses"]
    responses.pop("422", None)
    applies = {
        "401": not is_open(path),
        "404": "{" in path,
        "413": "requestBody" in operation,
        "422": "requestBody" in operation or "parameters" in operation,
        "503": path not in ("/health", "/metrics"),
    }
    for status, description in _PROBLEMS.items():
        if applies.get(status, True):
            responses.setdefault(status, {"description": description})
    for status, response in responses.items():
        if status >= "400":
            response["content"] = {problems.MEDIA_TYPE: {"schema": reference("Problem")}}
    operation["responses"] = dict(sorted(responses.items()))
    if not is_open(path):
        operation["security"] = [{"key": []}, {}]


def _class_name(query: Query, suffix: str) -> str:
    return query.name.title().replace("-", "") + suffix
