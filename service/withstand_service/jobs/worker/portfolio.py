"""A portfolio as tasks: divided into chunks that last seconds, each assessed by any worker, and ranked at the end."""

import json
import math
import random
from collections.abc import Iterable
from contextlib import suppress
from time import thread_time

from withstand.contract.limits import Limits
from withstand.contract.progress import Progress
from withstand.studies.assets import Assessment, Chunk, PortfolioRequest, assess, merge, split
from withstand_service.jobs.packing import pack
from withstand_service.jobs.pooled import encode
from withstand_service.jobs.worker.ledger import Answered, Assessed, Divided, Part

_CHUNK_SECONDS = 2.0
"""Long beside the hand-over between two tasks, and short beside what a crash may cost or another job may wait."""
_TRIAL_SECONDS = 0.1
_TRIAL_ASSETS = 1_000
_MOST_CHUNKS = 2_000
_OWN = {"assets", "rows", "unread"}
"""The fields in which chunks differ. The others are stored once, for a template may be large."""


class _TrialOver(BaseException):
    pass


def chunk_size(request: PortfolioRequest) -> int:
    """How many assets fill a chunk's time."""
    return max(int(_pace(request) * _CHUNK_SECONDS), math.ceil(len(request.assets) / _MOST_CHUNKS))


def divide(request: PortfolioRequest, size: int) -> Divided:
    chunks = list(split(request, size))
    parts = [
        Part(_subject(chunk), len(chunk.rows) / len(request.assets), encode(chunk.model_dump(include=_OWN)))
        for chunk in chunks
    ]
    return Divided(encode(chunks[0].model_dump(exclude=_OWN)), parts)


def assess_part(common: bytes, own: bytes, limits: Limits, progress: Progress) -> Assessed:
    chunk = Chunk.model_validate(json.loads(common) | json.loads(own))
    return Assessed(assess(chunk, limits, progress=progress).model_dump_json().encode())


def rank(assessments: Iterable[bytes]) -> Answered:
    return Answered(pack([merge(map(Assessment.model_validate_json, assessments)).model_dump_json().encode()]))


def _pace(request: PortfolioRequest) -> float:
    """Assets a second, in a short trial on assets from all over the register. The first only warms the process up."""
    count = len(request.assets)
    whole, began, ends = next(split(request, count)), thread_time(), []

    def watch(fraction: float) -> None:
        if thread_time() - began > _CHUNK_SECONDS / 2:
            raise _TrialOver

    with suppress(_TrialOver):
        for place in random.Random(0).sample(range(count), min(count, _TRIAL_ASSETS)):
            one = whole.model_copy(update={"assets": [whole.assets[place]], "rows": [whole.rows[place]]})
            assess(one, request.limits, progress=watch)
            ends.append(thread_time())
            if ends[-1] - ends[0] > _TRIAL_SECONDS:
                break
    return (len(ends) - 1) / max(thread_time() - ends[0], 1e-3) if ends else 0.0


def _subject(chunk: Chunk) -> str:
    first, last = chunk.rows[0], chunk.rows[-1]
    return f"row {first}" if first == last else f"the chunk of rows {first} to {last}"
