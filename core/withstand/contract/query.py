"""A row of the table of queries, and the guard around every query's function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, Protocol, TypeVar, cast

import numpy as np
from pydantic import ValidationError

from withstand.contract.answers import Answer
from withstand.contract.limits import DEFAULT_LIMITS, Limits
from withstand.contract.parsing import parse
from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand.contract.requests import Request

P = ParamSpec("P")
T = TypeVar("T")


class Solver(Protocol):
    def __call__(self, request: Any, /, *, progress: Progress = ...) -> Answer: ...


@dataclass(frozen=True)
class Query:
    """What routes, jobs, the command line and the studies know of a query."""

    name: str
    summary: str
    request: Any
    """The request model, or a union of them."""
    solve: Solver
    answer: Any
    """The answer model, or a union of them."""
    examples: Mapping[str, Mapping[str, Any]]
    """Bodies that run, by title. The first is the one to start from."""
    has_pf: bool = True

    def parse(self, body: object, limits: Limits = DEFAULT_LIMITS) -> Request:
        return cast(Request, parse(self.request, body, limits))


def guarded(solve: Callable[P, T]) -> Callable[P, T]:
    """Decorates a query's function.

    Kernels work with infinities and logarithms of 0 on purpose, so NumPy's warnings are off. A model whose numbers
    defeat floating point, which shows as an overflow or as a NaN in a probability, is refused.
    """

    @wraps(solve)
    def run(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            with np.errstate(all="ignore"):
                return solve(*args, **kwargs)
        except (ArithmeticError, np.linalg.LinAlgError, ValidationError) as error:
            message = "the model's numbers lie too far apart to be computed reliably; check their units and spreads"
            raise Refusal("", message, "out_of_range") from error

    return run
