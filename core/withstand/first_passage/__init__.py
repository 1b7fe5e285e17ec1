"""Random vibration against an uncertain, weakening barrier (Koike 1978)."""

from withstand.first_passage.answer import FirstPassageAnswer, InspectionPlanAnswer
from withstand.first_passage.examples import PASSAGE_EXAMPLES, PLAN_EXAMPLES
from withstand.first_passage.request import FirstPassageRequest, InspectionPlanRequest
from withstand.first_passage.solve import first_passage, inspection_plan

__all__ = [
    "PASSAGE_EXAMPLES",
    "PLAN_EXAMPLES",
    "FirstPassageAnswer",
    "FirstPassageRequest",
    "InspectionPlanAnswer",
    "InspectionPlanRequest",
    "first_passage",
    "inspection_plan",
]
