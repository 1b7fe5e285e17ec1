"""How likely a structure is to fail, given what it has survived, and when to inspect it next.

There is one function a query. Each takes the body that its route takes, as a dict or as its request model, and an
optional `progress` callback, which may raise to stop the work. It returns a frozen answer, or raises `Refusal`.
"""

from withstand.contract.refusal import Refusal
from withstand.contract.version import VERSION as __version__
from withstand.frame import FrameCollapseAnswer, FrameCollapseRequest, frame_collapse
from withstand.limit_state import LimitStateAnswer, LimitStateRequest
from withstand.load_history import (
    HazardAnswer,
    HazardRequest,
    MemberAnswer,
    MemberRequest,
    ResidualAnswer,
    ResidualRequest,
    hazard,
    residual,
)
from withstand.load_sharing import SystemAnswer, SystemRequest, system
from withstand.random_vibration import (
    FirstPassageAnswer,
    FirstPassageRequest,
    InspectionPlanAnswer,
    InspectionPlanRequest,
    first_passage,
    inspection_plan,
)
from withstand.studies import DesignAnswer, DesignRequest, PortfolioAnswer, PortfolioRequest, design, portfolio
from withstand.studies.beta import beta

__all__ = [
    "DesignAnswer",
    "DesignRequest",
    "FirstPassageAnswer",
    "FirstPassageRequest",
    "FrameCollapseAnswer",
    "FrameCollapseRequest",
    "HazardAnswer",
    "HazardRequest",
    "InspectionPlanAnswer",
    "InspectionPlanRequest",
    "LimitStateAnswer",
    "LimitStateRequest",
    "MemberAnswer",
    "MemberRequest",
    "PortfolioAnswer",
    "PortfolioRequest",
    "Refusal",
    "ResidualAnswer",
    "ResidualRequest",
    "SystemAnswer",
    "SystemRequest",
    "__version__",
    "beta",
    "design",
    "first_passage",
    "frame_collapse",
    "hazard",
    "inspection_plan",
    "portfolio",
    "residual",
    "system",
]
