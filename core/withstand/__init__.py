"""How likely a structure is to fail, given what it has survived, and when to inspect it next.

There is one function a query. Each takes the body that its route takes, as a dict or as its request model, and an
optional `progress` callback, which may raise to stop the work. It returns a frozen answer, or raises `Refusal`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from withstand.contract.version import VERSION as __version__

if TYPE_CHECKING:
    from withstand.contract.refusal import Refusal
    from withstand.fitting.answer import FitAnswer
    from withstand.fitting.request import FitRequest
    from withstand.fitting.solve import fit
    from withstand.frame.answer import FrameCollapseAnswer
    from withstand.frame.request import FrameCollapseRequest
    from withstand.frame.solve import frame_collapse
    from withstand.limit_state.answer import LimitStateAnswer
    from withstand.limit_state.request import LimitStateRequest
    from withstand.load_history.answer import HazardAnswer, MemberAnswer, ResidualAnswer
    from withstand.load_history.request import HazardRequest, MemberRequest, ResidualRequest
    from withstand.load_history.solve import hazard, residual
    from withstand.load_sharing.answer import SystemAnswer
    from withstand.load_sharing.request import SystemRequest
    from withstand.load_sharing.solve import system
    from withstand.random_vibration.answer import FirstPassageAnswer, InspectionPlanAnswer
    from withstand.random_vibration.request import FirstPassageRequest, InspectionPlanRequest
    from withstand.random_vibration.solve import first_passage, inspection_plan
    from withstand.studies.assets import PortfolioAnswer, PortfolioRequest, portfolio
    from withstand.studies.beta import beta
    from withstand.studies.sizing import DesignAnswer, DesignRequest, design
else:

    def __getattr__(name: str) -> object:
        """Imports a topic when one of its names is first used. Its `query.py` has them all."""
        if name not in __all__:
            raise AttributeError(f"module 'withstand' has no attribute {name!r}")
        home = next(module for start, module in _HOMES.items() if name.replace("_", "").lower().startswith(start))
        return globals().setdefault(name, getattr(import_module(f"withstand.{home}"), name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


_HOMES = {
    "beta": "studies.beta",
    "design": "studies.query",
    "firstpassage": "random_vibration.query",
    "fit": "fitting.query",
    "framecollapse": "frame.query",
    "hazard": "load_history.query",
    "inspectionplan": "random_vibration.query",
    "limitstate": "limit_state.query",
    "member": "load_history.query",
    "portfolio": "studies.assets.query",
    "refusal": "contract.refusal",
    "residual": "load_history.query",
    "system": "load_sharing.query",
}
"""The module of each public name, by how the name starts."""

__all__ = [
    "DesignAnswer",
    "DesignRequest",
    "FirstPassageAnswer",
    "FirstPassageRequest",
    "FitAnswer",
    "FitRequest",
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
    "fit",
    "frame_collapse",
    "hazard",
    "inspection_plan",
    "portfolio",
    "residual",
    "system",
]
