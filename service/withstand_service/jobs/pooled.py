"""What the routes of jobs leave to the processes of the pool: validating a request, and showing a stored result."""

import hashlib
import json
from typing import Any, NamedTuple

from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand.queries import query_named
from withstand_service.decoding import decode_json
from withstand_service.jobs.models import JobRequest
from withstand_service.jobs.packing import pack, unpack
from withstand_service.pool import Work
from withstand_service.render import Document, Format, render


class Order(NamedTuple):
    """A validated query."""

    query: str
    body: bytes
    """JSON, packed, with its keys in the order sent."""
    fingerprint: str
    """The same for the same request, however its JSON was laid out."""


def order_from_json(work: Work, data: bytes) -> Order:
    request = parse(JobRequest, decode_json(data, work.settings))
    query = query_named(request.query)
    try:
        query.parse(request.body, work.settings)
    except Refusal as refusal:
        raise refusal.under("body") from None
    return order_of(query.name, request.body)


def order_of(query: str, body: Any) -> Order:
    fingerprint = hashlib.sha256(json.dumps([query, body], sort_keys=True).encode()).hexdigest()
    return Order(query, pack([encode(body)]), fingerprint)


def render_stored(work: Work, query: str, body: bytes, result: bytes, format: Format) -> Document:
    request = json.loads(unpack(body))
    return render(
        query, request, query_named(query).form_of(request).restored(request, json.loads(unpack(result))), format
    )


def encode(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()
