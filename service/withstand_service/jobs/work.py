"""What each kind of task computes."""

import json
from collections.abc import Callable

from withstand.contract.limits import Limits
from withstand.contract.progress import Progress
from withstand.queries import query_named
from withstand_service.jobs.ledger import Answered, Outcome, Task
from withstand_service.jobs.models import JobError
from withstand_service.jobs.records import BODY
from withstand_service.jobs.schema import FORMAT

Read = Callable[[str], bytes]
"""Gives the job's stored document of that name."""


def compute(task: Task, read: Read, limits: Limits, progress: Progress) -> Outcome:
    if task.format > FORMAT:
        detail = f"the job is stored in format {task.format}, and this worker reads up to {FORMAT}: upgrade it"
        return JobError(code="unknown_format", detail=detail)
    query = query_named(task.query)
    request = query.parse(json.loads(read(BODY)), limits)
    return Answered(query.solve(request, progress=progress).model_dump_json().encode())
