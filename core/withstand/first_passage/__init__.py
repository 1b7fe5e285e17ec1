"""Random vibration against an uncertain, weakening barrier (Koike 1978)."""

from withstand.contract.query import Query
from withstand.first_passage.answer import FirstPassageAnswer, InspectionPlanAnswer
from withstand.first_passage.examples import PASSAGE_EXAMPLES, PLAN_EXAMPLES
from withstand.first_passage.request import FirstPassageRequest, InspectionPlanRequest
from withstand.first_passage.solve import first_passage, inspection_plan

__all__ = [
    "QUERIES",
    "FirstPassageAnswer",
    "FirstPassageRequest",
    "InspectionPlanAnswer",
    "InspectionPlanRequest",
    "first_passage",
    "inspection_plan",
]

QUERIES: tuple[Query, ...] = (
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
)
