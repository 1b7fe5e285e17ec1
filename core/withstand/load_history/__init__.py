"""Repeated loads that damage what they do not break (Koike and Kameda 1974)."""

from withstand.load_history.answer import HazardAnswer, MemberAnswer, ResidualAnswer
from withstand.load_history.examples import HAZARD_EXAMPLES, MEMBER_EXAMPLES, RESIDUAL_EXAMPLES
from withstand.load_history.request import HazardRequest, MemberRequest, ResidualRequest
from withstand.load_history.solve import hazard, member_beta, residual

__all__ = [
    "HAZARD_EXAMPLES",
    "MEMBER_EXAMPLES",
    "RESIDUAL_EXAMPLES",
    "HazardAnswer",
    "HazardRequest",
    "MemberAnswer",
    "MemberRequest",
    "ResidualAnswer",
    "ResidualRequest",
    "hazard",
    "member_beta",
    "residual",
]
