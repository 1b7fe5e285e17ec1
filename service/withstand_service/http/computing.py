"""How a route does anything that takes more than microseconds."""

from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

from fastapi import Request

from withstand_service.pool import Pool, Work

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


async def compute(request: Request, function: Callable[[Work, *Arguments], T], *arguments: *Arguments) -> T:
    """Call `function(work, *arguments)` in the pool of queries, under their time limit and while the client waits.

    Read the body first. The function must be a module's own, and change nothing; arguments and result are pickled, so
    large ones are best bytes. A `Refusal` that it raises is raised here.
    """
    pool: Pool = request.scope["state"]["pools"].queries
    with request.scope["state"]["client"]:
        return await pool.run(function, *arguments)


async def compute_for_job(request: Request, function: Callable[[Work, *Arguments], T], *arguments: *Arguments) -> T:
    """Likewise, in the pool that reads jobs' requests and draws their results, where no time limit holds."""
    pool: Pool = request.state.pools.jobs
    with request.state.client:
        return await pool.run(function, *arguments)
