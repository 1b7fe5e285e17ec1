"""A running service against its own OpenAPI document: no 5xx, and nothing that the document does not promise."""

import pytest
import schemathesis
from hypothesis import given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.support.mistakes import mistyped
from tests.support.service import serving
from withstand.queries import QUERIES
from withstand_service.http.app import create_app
from withstand_service.http.routes.openapi import describe
from withstand_service.http.routes.queries import FORMATS
from withstand_service.settings import DEFAULT_SETTINGS

DOCUMENT = describe(create_app(DEFAULT_SETTINGS))
SCHEMA = schemathesis.openapi.from_dict(DOCUMENT)
OPERATIONS = [SCHEMA[path][method] for path, methods in DOCUMENT["paths"].items() for method in methods]
TRIALS = [
    pytest.param(operation, mode, id=f"{operation.label} {mode.value}")
    for operation in OPERATIONS
    for mode in GenerationMode
    if mode is GenerationMode.POSITIVE or operation.body or operation.query  # else nothing could be wrong
]
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
SHARE = settings(max_examples=settings().max_examples // 5)
"""Of the profile's examples: there are many operations, and their bodies are slow to generate."""


@pytest.fixture(scope="module")
def service():
    with serving(max_route_seconds=1, max_job_seconds=1) as running:
        yield running
        assert [line for line in running.log() if line["level"] == "error"] == []


@pytest.mark.parametrize(("operation", "mode"), TRIALS)
def test_requests_made_from_the_document(service, operation, mode):
    @SHARE
    @given(operation.as_strategy(generation_mode=mode))
    def holds(case):
        case.call_and_validate(base_url=service.url, checks=CHECKS, timeout=120)

    holds()


@pytest.mark.parametrize("query", QUERIES)
def test_examples_with_a_slip(service, query):
    @given(mistyped(list(QUERIES[query].examples.values())), st.sampled_from(["json"] * 6 + list(FORMATS)))
    def holds(body, format):
        case = SCHEMA[f"/{query}"]["post"].Case(body=body, query={"format": format}, media_type="application/json")
        case.call_and_validate(base_url=service.url, checks=CHECKS, timeout=120)

    holds()
