"""Members that share one load (Hoshiya 1972)."""

from withstand.contract.query import Query
from withstand.load_sharing.answer import SystemAnswer
from withstand.load_sharing.examples import SYSTEM_EXAMPLES
from withstand.load_sharing.request import SystemRequest
from withstand.load_sharing.solve import system

__all__ = ["QUERIES", "SystemAnswer", "SystemRequest", "system"]

QUERIES: tuple[Query, ...] = (
    Query(
        "system",
        "How likely members that share one load are to fail",
        SystemRequest,
        system,
        SystemAnswer,
        SYSTEM_EXAMPLES,
    ),
)
