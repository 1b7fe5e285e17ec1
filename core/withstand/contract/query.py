"""What a query's function is, and the guard around every one."""

from functools import wraps
from typing import Any, Protocol, TypeVar, cast

import numpy as np
from pydantic import ValidationError

from withstand.contract.answers import Answer
from withstand.contract.parsing import parse
from withstand.contract.progress import Progress, never_falling, silent
from withstand.contract.refusal import Refusal
from withstand.contract.requests import Request
from withstand.contract.slips.search import slips_in
from withstand.contract.verdict import verdict_on

R = TypeVar("R", contravariant=True)
A = TypeVar("A", covariant=True)

Body = dict[str, Any]
"""A request as decoded JSON."""


class Solver(Protocol[R, A]):
    def __call__(self, request: R, /, *, progress: Progress = ...) -> A: ...


def as_request(model: Any, request: object) -> Any:
    """A request as it is, and anything else read as the body of `model`."""
    return request if isinstance(request, Request) else parse(model, request)


def guarded(solve: Solver[R, A]) -> Solver[R | Body, A]:
    """Decorates a query's function, which then also takes a body in place of its request model.

    Kernels work with infinities and logarithms of 0 on purpose, so NumPy's warnings are off. A model whose numbers
    defeat floating point, which shows as an overflow or as a NaN in a probability, is refused. Progress never falls.
    The answer gains the warnings of any slips, and its target the verdict.
    """
    model = solve.__annotations__["request"]

    @wraps(solve)
    def run(request: R | Body, /, *, progress: Progress = silent) -> A:
        parsed = as_request(model, request)
        try:
            with np.errstate(all="ignore"):
                return cast(A, _reviewed(parsed, cast(Answer, solve(parsed, progress=never_falling(progress)))))
        except (ArithmeticError, np.linalg.LinAlgError, ValidationError) as error:
            message = "the model's numbers lie too far apart to be computed reliably; check their units and spreads"
            raise Refusal("", message, "out_of_range") from error

    return run


def _reviewed(request: Request, answer: Answer) -> Answer:
    if slips := slips_in(request, answer):
        codes = {slip.code for slip in slips}  # a study repeats those of the query that it ran
        others = [warning for warning in answer.warnings if warning.code not in codes]
        answer = answer.model_copy(update={"warnings": slips + others})
    if target := vars(answer).get("target"):
        answer = answer.model_copy(update={"target": target.model_copy(update={"verdict": verdict_on(answer, target)})})
    return answer
