"""What the routes of jobs leave to the processes of the pool: validating a request, and showing a stored result."""

import hashlib
import json
from collections.abc import Iterator
from itertools import chain
from typing import Any, Literal, NamedTuple

from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand.queries import query_named
from withstand.studies.assets import asset_request
from withstand_service.decoding import decode_json
from withstand_service.jobs.models import JobRequest
from withstand_service.jobs.packing import blocks_of, pack, unpack
from withstand_service.pool import Work
from withstand_service.render import Document, Format, render, render_ranking

_ENTRIES_AT_ONCE = 10_000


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


def order_of(query: str, body: Any, fingerprinted: Any = None) -> Order:
    """The fingerprint is that of `[query, body]` in JSON, or of what is given in the body's place."""
    digest = hashlib.sha256(f"[{json.dumps(query)}, ".encode())
    for piece in chain(_pieces(fingerprinted or body, json.JSONEncoder(sort_keys=True)), "]"):
        digest.update(piece.encode())
    pieces = _pieces(body, json.JSONEncoder(separators=(",", ":")))
    return Order(query, pack(piece.encode() for piece in pieces), digest.hexdigest())


def _pieces(value: Any, encoder: json.JSONEncoder) -> Iterator[str]:
    """What `encoder` makes of the value, with a register's long lists in parts: whole, it would double the memory."""
    comma = encoder.item_separator
    if isinstance(value, list) and value:
        for start in range(0, len(value), _ENTRIES_AT_ONCE):
            yield (comma if start else "[") + encoder.encode(value[start : start + _ENTRIES_AT_ONCE])[1:-1]
        yield "]"
    elif isinstance(value, dict) and value:
        for index, key in enumerate(sorted(value) if encoder.sort_keys else value):
            yield (comma if index else "{") + encoder.encode(key) + encoder.key_separator
            yield from _pieces(value[key], encoder)
        yield "}"
    else:
        yield encoder.encode(value)


def request_of_row(work: Work, body: bytes, row: int, sheet: str | None) -> bytes | None:
    """The query and body of one asset of a stored portfolio. None if it has none in that row."""
    own = asset_request(json.loads(unpack(body).decode()), row, sheet, work.settings)
    return None if own is None else encode(own)


def render_stored(work: Work, query: str, body: bytes, result: bytes, format: Literal[Format, "xlsx"]) -> Document:
    request = json.loads(unpack(body).decode())
    if query == "portfolio" or format == "xlsx":
        return render_ranking(request, lambda: blocks_of(result), format, work.settings, work.progress)
    answer = query_named(query).form_of(request).restored(request, json.loads(unpack(result)))
    return render(query, request, answer, format)


def encode(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()
