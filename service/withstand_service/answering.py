"""From the bytes of a query to the bytes of its answer. The processes of the pool run this."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from withstand.contract.answers import Answer
from withstand.queries import QUERIES
from withstand_service.decoding import decode_json
from withstand_service.pool import Work
from withstand_service.render import Format, render, render_ranking

AnswerFormat = Literal["json", Format, "xlsx"]


class Reply(NamedTuple):
    content: bytes
    media_type: str
    headers: Mapping[str, str] | None
    warnings: list[str]
    """The codes, for the log and the metrics."""


def answer_json(work: Work, name: str, data: bytes, format: AnswerFormat) -> Reply:
    query, body = QUERIES[name], decode_json(data, work.settings)
    return reply_of(work, name, body, query.solve(query.parse(body, work.settings), progress=work.progress), format)


def reply_of(work: Work, name: str, body: Any, answer: Answer, format: AnswerFormat) -> Reply:
    warnings = [warning.code for warning in answer.warnings]
    if format == "json":
        return Reply(answer.__pydantic_serializer__.to_json(answer), "application/json", None, warnings)
    if format == "xlsx":
        document = render_ranking(
            body, lambda: [answer.model_dump_json().encode()], format, work.settings, work.progress
        )
    else:
        document = render(name, body, answer, format)
    return Reply(document.content, document.media_type, document.headers, warnings)
