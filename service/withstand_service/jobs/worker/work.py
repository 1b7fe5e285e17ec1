"""What each kind of task computes."""

import json
from collections.abc import Callable, Iterator

from withstand.contract.limits import Limits
from withstand.contract.progress import Progress
from withstand.queries import query_named
from withstand.studies.assets import PortfolioRequest
from withstand_service.jobs.models import JobError
from withstand_service.jobs.packing import pack, unpack
from withstand_service.jobs.records import BODY
from withstand_service.jobs.schema import FORMAT
from withstand_service.jobs.worker import portfolio
from withstand_service.jobs.worker.ledger import COMMON, Answered, Outcome, Task, chunk_name, rows_name

Read = Callable[[str], bytes]
"""Gives the job's stored document of that name."""


def compute(task: Task, read: Read, limits: Limits, progress: Progress) -> Outcome:
    if task.format > FORMAT:
        detail = f"the job is stored in format {task.format}, and this worker reads up to {FORMAT}: upgrade it"
        return JobError(code="unknown_format", detail=detail)
    match task.kind:
        case "start":
            return _start(task, read, limits, progress)
        case "chunk":
            return portfolio.assess_part(read(COMMON), read(chunk_name(task.number)), limits, progress)
        case "rank":
            return portfolio.rank(_assessments(task, read, progress))


def _start(task: Task, read: Read, limits: Limits, progress: Progress) -> Outcome:
    query = query_named(task.query)
    request = query.parse(json.loads(unpack(read(BODY)).decode()), limits)
    if isinstance(request, PortfolioRequest) and (size := portfolio.chunk_size(request)) < request.register.count:
        return portfolio.divide(request, size)
    return Answered(pack([query.solve(request, progress=progress).model_dump_json().encode()]))


def _assessments(task: Task, read: Read, progress: Progress) -> Iterator[bytes]:
    """The chunks are the tasks between the first and this one."""
    for number in range(1, task.number):
        progress(number / task.number)
        yield read(rows_name(number))
