"""Any limit state, and systems of them. Its query, `beta`, is shared with members: see `studies.beta`."""

from withstand.limit_state.answer import LimitStateAnswer
from withstand.limit_state.examples import LIMIT_STATE_EXAMPLES
from withstand.limit_state.request import LimitStateRequest
from withstand.limit_state.solve import limit_state_beta

__all__ = ["LIMIT_STATE_EXAMPLES", "LimitStateAnswer", "LimitStateRequest", "limit_state_beta"]
