"""Repeated loads that damage what they do not break (Koike and Kameda 1974)."""

from withstand.contract.query import Query
from withstand.load_history.answer import HazardAnswer, MemberAnswer, ResidualAnswer
from withstand.load_history.examples import HAZARD_EXAMPLES, MEMBER_EXAMPLES, RESIDUAL_EXAMPLES
from withstand.load_history.request import HazardRequest, MemberRequest, ResidualRequest
from withstand.load_history.solve import hazard, member_beta, residual

__all__ = ["MEMBER_EXAMPLES", "QUERIES", "MemberAnswer", "MemberRequest", "member_beta"]

QUERIES: tuple[Query, ...] = (
    Query(
        "hazard",
        "How likely a member is to fail under repeated loads",
        HazardRequest,
        hazard,
        HazardAnswer,
        HAZARD_EXAMPLES,
    ),
    Query(
        "residual",
        "How strong a survivor is",
        ResidualRequest,
        residual,
        ResidualAnswer,
        RESIDUAL_EXAMPLES,
        has_pf=False,
    ),
)
