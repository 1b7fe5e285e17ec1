"""Members that share one load (Hoshiya 1972)."""

from withstand.load_sharing.answer import SystemAnswer
from withstand.load_sharing.examples import SYSTEM_EXAMPLES
from withstand.load_sharing.request import SystemRequest
from withstand.load_sharing.solve import system

__all__ = ["SYSTEM_EXAMPLES", "SystemAnswer", "SystemRequest", "system"]
