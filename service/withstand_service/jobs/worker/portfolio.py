"""A portfolio as tasks: divided into chunks that last seconds, each assessed by any worker, and ranked at the end."""

import json
import math
import random
from collections.abc import Iterable
from contextlib import suppress
from time import thread_time

from withstand.contract.limits import Limits
from withstand.contract.progress import Progress
from withstand.contract.refusal import quote
from withstand.studies.assets import Assessment, Chunk, PortfolioRequest, assess
from withstand.studies.assets.chunks import OWN_FIELDS
from withstand_service.jobs.packing import pack
from withstand_service.jobs.pooled import encode
from withstand_service.jobs.worker.ledger import Answered, Assessed, Divided, Part
from withstand_service.registers.results import ranked_json

_CHUNK_SECONDS = 2.0
"""Long beside the hand-over between two tasks, and short beside what a crash may cost or another job may wait."""
_TRIAL_SECONDS = 0.1
_TRIAL_ASSETS = 1_000
_MOST_CHUNKS = 2_000


class _TrialOver(BaseException):
    pass


def chunk_size(request: PortfolioRequest) -> int:
    """How many assets fill a chunk's time."""
    return max(int(_pace(request) * _CHUNK_SECONDS), math.ceil(request.register.count / _MOST_CHUNKS))


def divide(request: PortfolioRequest, size: int) -> Divided:
    """What the chunks share is stored once, for a template may be large."""
    register = request.register
    parts = [
        Part(_subject(chunk), len(chunk.rows) / register.count, encode(chunk.model_dump(include=OWN_FIELDS)))
        for chunk in register.chunks(size)
    ]
    return Divided(encode(register.common.model_dump(mode="json", exclude=OWN_FIELDS)), parts)


def assess_part(common: bytes, own: bytes, limits: Limits, progress: Progress) -> Assessed:
    chunk = Chunk.model_validate(json.loads(common) | json.loads(own))
    return Assessed(assess(chunk, limits, progress=progress).model_dump_json().encode())


def rank(assessments: Iterable[bytes]) -> Answered:
    return Answered(pack(ranked_json(map(Assessment.model_validate_json, assessments))))


def _pace(request: PortfolioRequest) -> float:
    """Assets a second, in a short trial on assets from all over the register. The first only warms the process up."""
    singles = [
        chunk.model_copy(update={"assets": [asset], "rows": [row]})
        for chunk in request.register.sample(_TRIAL_ASSETS)
        for asset, row in zip(chunk.assets, chunk.rows, strict=True)
    ]
    random.Random(0).shuffle(singles)
    began, ends = thread_time(), []

    def watch(fraction: float) -> None:
        if thread_time() - began > _CHUNK_SECONDS / 2:
            raise _TrialOver

    with suppress(_TrialOver):
        for one in singles:
            assess(one, request.limits, progress=watch)
            ends.append(thread_time())
            if ends[-1] - ends[0] > _TRIAL_SECONDS:
                break
    return (len(ends) - 1) / max(thread_time() - ends[0], 1e-3) if ends else 0.0


def _subject(chunk: Chunk) -> str:
    first, last = chunk.rows[0], chunk.rows[-1]
    rows = f"row {first}" if first == last else f"the chunk of rows {first} to {last}"
    return f"{rows} of {quote(chunk.sheet)}" if chunk.heading.has_sheets else rows
