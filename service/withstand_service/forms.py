"""From a file in a multipart form to its answer, its job or its preview. The processes of the pool run this."""

import logging
from io import BytesIO
from typing import Any, cast

from python_multipart import FormParser
from python_multipart.multipart import Field, File, parse_options_header

from withstand.contract.parsing import parse
from withstand.contract.refusal import Refusal
from withstand.queries import QUERIES
from withstand.studies.assets import PortfolioRequest
from withstand.studies.assets.preview import preview
from withstand_service.answering import AnswerFormat, Reply, reply_of
from withstand_service.decoding import decode_json
from withstand_service.jobs.pooled import Order, order_of
from withstand_service.pool import Work
from withstand_service.registers.options import FileOptions, RegisterOptions, SampleOptions
from withstand_service.registers.register import Upload, preview_file, read_register
from withstand_service.registers.samples import read_sample

UPLOADED = ("portfolio", "fit")
"""The queries that take a form."""

_MOST_PARTS = 20
_FINGERPRINTED = ("rows", "unread", "notes")
_FILES = ("template", "file", "mapping")

logging.getLogger("python_multipart").setLevel(logging.CRITICAL)  # it logs each fault that it also raises


def answer_form(work: Work, name: str, content_type: str, data: bytes, format: AnswerFormat) -> Reply:
    query, body = QUERIES[name], _body(work, name, _parts(content_type, data))
    return reply_of(work, name, body, query.solve(query.parse(body, work.settings), progress=work.progress), format)


def order_from_form(work: Work, content_type: str, data: bytes) -> Order:
    """With no mapping, the fingerprint covers what format 1 stores of a register, so that a retry finds such a job."""
    parts = _parts(content_type, data)
    name = "fit" if parts.get("query") == b"fit" else "portfolio"
    QUERIES[name].parse(body := _body(work, name, parts), work.settings)
    same = body | {"source": {field: body["source"][field] for field in _FINGERPRINTED}} if "assets" in body else body
    return order_of(name, body, same)


def preview_of_json(work: Work, data: bytes) -> str:
    request = parse(PortfolioRequest, decode_json(data, work.settings), work.settings)
    return preview(request, work.progress).model_dump_json()


def preview_of_form(work: Work, content_type: str, data: bytes) -> str:
    parts = _parts(content_type, data)
    if "file" not in parts or any(parts.get(name) for name in ("query", "template", "mapping")):
        return _upload(work, parts).preview(work.settings, work.progress).model_dump_json()
    later = RegisterOptions.model_fields.keys() - FileOptions.model_fields.keys()
    options = parse(FileOptions, {name: text for name, text in _fields(parts).items() if name not in later})
    return preview_file(parts["file"], options, work.settings, work.progress).model_dump_json()


def _body(work: Work, name: str, parts: dict[str, bytes]) -> dict[str, Any]:
    if name == "portfolio":
        return _upload(work, parts).body
    if "file" not in parts:
        raise Refusal("file", "is required: the form needs the file that holds the data")
    if parts.get("mapping"):
        raise Refusal("mapping", "belongs to a portfolio; a fit takes `column`")
    options = parse(SampleOptions, _fields(parts))
    return read_sample(parts["file"], parts.get("template"), options, work.settings, work.progress)


def _upload(work: Work, parts: dict[str, bytes]) -> Upload:
    for name in ("template", "file"):
        if name not in parts:
            raise Refusal(name, "is required: the form needs `query`, `template` and `file`")
    options, mapping = parse(RegisterOptions, _fields(parts)), parts.get("mapping") or None
    return read_register(parts["file"], parts["template"], mapping, options, work.settings, work.progress)


def _fields(parts: dict[str, bytes]) -> dict[str, str]:
    return {name: part.decode(errors="replace") for name, part in parts.items() if part and name not in _FILES}


def _parts(content_type: str, data: bytes) -> dict[str, bytes]:
    """Any part may be sent as text or as a file."""
    parts: dict[str, bytes] = {}
    ended = []

    def keep(part: Field | File) -> None:
        name = (part.field_name or b"")[:200].decode(errors="replace")
        if name in parts:
            raise Refusal(name, "is given twice, so it is unclear which is meant")
        if len(parts) == _MOST_PARTS:
            raise _unreadable(f"has more than {_MOST_PARTS} parts")
        parts[name] = (part.value or b"") if isinstance(part, Field) else cast(BytesIO, part.file_object).getvalue()

    try:
        boundary = parse_options_header(content_type)[1].get(b"boundary")
        in_memory = {"MAX_MEMORY_FILE_SIZE": len(data)}
        parser = FormParser("multipart/form-data", keep, keep, lambda: ended.append(True), boundary, config=in_memory)
        parser.write(data)
    except Refusal:
        raise
    except ValueError:
        raise _unreadable("is not the multipart form that its Content-Type says; let your client set that") from None
    if not ended:
        raise _unreadable("is cut off before the end of its form")
    return parts


def _unreadable(cause: str) -> Refusal:
    return Refusal("", f"the body {cause}", "invalid_form")
