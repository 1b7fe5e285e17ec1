"""The reliability index: one query with two bodies, a member or a limit state."""

from typing import Annotated, Any, overload

from withstand.contract.progress import Progress, silent
from withstand.contract.query import Body, as_request
from withstand.contract.unions import branch, chosen_by, has, number_or_object
from withstand.limit_state import LimitStateAnswer, LimitStateRequest, limit_state_beta
from withstand.load_history import MemberAnswer, MemberRequest, member_beta


def _kind_of_body(body: Any) -> str | None:
    if number_or_object(body) != "object":
        return None
    is_limit_state = any(has(body, field) for field in ("variables", "limit_state", "limit_states"))
    return "limit_state" if is_limit_state else "member"


BetaRequest = Annotated[
    Annotated[MemberRequest, branch("member")] | Annotated[LimitStateRequest, branch("limit_state")],
    chosen_by(_kind_of_body, "must be an object with `resistance` and `load`, or with `variables` and `limit_state`"),
]


@overload
def beta(request: MemberRequest, /, *, progress: Progress = silent) -> MemberAnswer: ...
@overload
def beta(request: LimitStateRequest, /, *, progress: Progress = silent) -> LimitStateAnswer: ...
@overload
def beta(request: Body, /, *, progress: Progress = silent) -> MemberAnswer | LimitStateAnswer: ...
def beta(request: BetaRequest | Body, /, *, progress: Progress = silent) -> MemberAnswer | LimitStateAnswer:
    """The reliability index of a member, of a limit state, or of a system of limit states."""
    request = as_request(BetaRequest, request)
    if isinstance(request, LimitStateRequest):
        return limit_state_beta(request, progress=progress)
    return member_beta(request, progress=progress)
