"""Plastic collapse of plane frames (Miyawaki 1982)."""

from withstand.contract.query import Query
from withstand.frame.answer import FrameCollapseAnswer
from withstand.frame.examples import FRAME_EXAMPLES
from withstand.frame.request import FrameCollapseRequest
from withstand.frame.solve import frame_collapse

__all__ = ["QUERIES", "FrameCollapseAnswer", "FrameCollapseRequest", "frame_collapse"]

QUERIES: tuple[Query, ...] = (
    Query(
        "frame-collapse",
        "At what load a plane frame collapses, by which hinges, and how likely that is",
        FrameCollapseRequest,
        frame_collapse,
        FrameCollapseAnswer,
        FRAME_EXAMPLES,
    ),
)
