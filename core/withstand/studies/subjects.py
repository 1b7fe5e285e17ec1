"""The rows of the table of queries for the five topics: those that a study can run."""

from withstand.contract.query import Query, table
from withstand.frame import FRAME_EXAMPLES, FrameCollapseAnswer, FrameCollapseRequest, frame_collapse
from withstand.limit_state import LIMIT_STATE_EXAMPLES, LimitStateAnswer
from withstand.load_history import (
    HAZARD_EXAMPLES,
    MEMBER_EXAMPLES,
    RESIDUAL_EXAMPLES,
    HazardAnswer,
    HazardRequest,
    MemberAnswer,
    ResidualAnswer,
    ResidualRequest,
    hazard,
    residual,
)
from withstand.load_sharing import SYSTEM_EXAMPLES, SystemAnswer, SystemRequest, system
from withstand.random_vibration import (
    PASSAGE_EXAMPLES,
    PLAN_EXAMPLES,
    FirstPassageAnswer,
    FirstPassageRequest,
    InspectionPlanAnswer,
    InspectionPlanRequest,
    first_passage,
    inspection_plan,
)
from withstand.studies.beta import BetaRequest, beta

SUBJECTS = table(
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
    Query(
        "first-passage",
        "How likely random vibration is to break an ageing or cracking member",
        FirstPassageRequest,
        first_passage,
        FirstPassageAnswer,
        PASSAGE_EXAMPLES,
    ),
    Query(
        "inspection-plan",
        "When to inspect a cracking member",
        InspectionPlanRequest,
        inspection_plan,
        InspectionPlanAnswer,
        PLAN_EXAMPLES,
    ),
    Query(
        "beta",
        "The reliability index of a member, or of any limit state",
        BetaRequest,
        beta,
        MemberAnswer | LimitStateAnswer,
        MEMBER_EXAMPLES | LIMIT_STATE_EXAMPLES,
    ),
    Query(
        "system",
        "How likely members that share one load are to fail",
        SystemRequest,
        system,
        SystemAnswer,
        SYSTEM_EXAMPLES,
    ),
    Query(
        "frame-collapse",
        "At what load a plane frame collapses, by which hinges, and how likely that is",
        FrameCollapseRequest,
        frame_collapse,
        FrameCollapseAnswer,
        FRAME_EXAMPLES,
    ),
)
