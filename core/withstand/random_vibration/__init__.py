"""Random vibration against an uncertain, weakening barrier (Koike 1978)."""

from withstand.random_vibration.answer import FirstPassageAnswer, InspectionPlanAnswer
from withstand.random_vibration.examples import PASSAGE_EXAMPLES, PLAN_EXAMPLES
from withstand.random_vibration.request import FirstPassageRequest, InspectionPlanRequest
from withstand.random_vibration.solve import first_passage, inspection_plan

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
