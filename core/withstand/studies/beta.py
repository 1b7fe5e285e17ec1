"""The reliability index: one query with two bodies, a member or a limit state."""

from typing import overload

from withstand.contract.answers import Answer
from withstand.contract.progress import Progress, silent
from withstand.contract.query import Body
from withstand.limit_state.answer import LimitStateAnswer
from withstand.limit_state.request import LimitStateRequest
from withstand.load_history.answer import MemberAnswer
from withstand.load_history.request import MemberRequest
from withstand.queries import QUERIES


@overload
def beta(request: MemberRequest, /, *, progress: Progress = silent) -> MemberAnswer: ...
@overload
def beta(request: LimitStateRequest, /, *, progress: Progress = silent) -> LimitStateAnswer: ...
@overload
def beta(request: Body, /, *, progress: Progress = silent) -> MemberAnswer | LimitStateAnswer: ...
def beta(request: MemberRequest | LimitStateRequest | Body, /, *, progress: Progress = silent) -> Answer:
    """The reliability index of a member, of a limit state, or of a system of limit states."""
    return QUERIES["beta"].solve(request, progress=progress)
