"""Plastic collapse of plane frames (Miyawaki 1982)."""

from withstand.frame.answer import FrameCollapseAnswer
from withstand.frame.examples import FRAME_EXAMPLES
from withstand.frame.request import FrameCollapseRequest
from withstand.frame.solve import frame_collapse

__all__ = ["FRAME_EXAMPLES", "FrameCollapseAnswer", "FrameCollapseRequest", "frame_collapse"]
