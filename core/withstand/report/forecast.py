"""The figure of a forecast: the index, the failure probability and the hazard in time."""

import math
from collections.abc import Iterator
from typing import Any, TypeVar

from withstand.contract.answers import Answer
from withstand.report.base import Report
from withstand.report.figures import Chart, Figure, Ink, Level, Line, Mark, Note, Panel, Verticals
from withstand.report.text import index

A = TypeVar("A", bound=Answer)

_APPROXIMATIONS: dict[str, Ink] = {"normal": "grey", "lognormal": "amber"}


class ForecastReport(Report[A]):
    """Of an answer with a `curve` in time, a `target` and a `target_time`."""

    def events(self) -> Iterator[Verticals]:
        if (breach := vars(self.answer)["target_time"]) is not None:
            yield Verticals([breach], f"target breached at {self.duration(breach)}", "red", dotted=True)

    def approximate_indices(self) -> list[Line]:
        curve = vars(self.answer)["curve"]
        return [
            Line(curve.time, values, f"{name} approximation", ink, "thin")
            for name, ink in _APPROXIMATIONS.items()
            if any(values := getattr(curve, f"beta_{name}", None) or ())
        ]

    def other_chances(self) -> list[Line]:
        return []

    def figure(self) -> Figure:
        """A target is drawn across the curves only if it limits them; one for a period is set against the hazard."""
        curve, target = vars(self.answer)["curve"], vars(self.answer)["target"]
        restarts = target and (target.period or self.answer.comes_to_the_limit)
        events, others = [*self.events()], self.approximate_indices()
        betas: list[Mark] = [Line(curve.time, curve.beta, "exact index" if others else None), *others]
        pfs: list[Mark] = [Line(curve.time, curve.pf), *self.other_chances()]
        if target and not restarts:
            betas.append(Level(target.beta, f"target, β = {index(target.beta)}"))
            pfs.append(Level(target.pf))
        panels = [
            Panel("β from now", [*betas, *events], "linear", "β is infinite or undefined at every time"),
            Panel("pf from now", [*pfs, *events], "logarithmic", "pf is 0 or unknown at every time"),
        ]
        if restarts and hasattr(curve, "hazard"):
            marks = [Line(curve.time, curve.hazard), *self._allowed_hazard(target), *events]
            empty = "the hazard is 0 or unknown at every time"
            panels.append(Panel(f"hazard per {self.time_unit}", marks, "logarithmic", empty, height=1.4))
        start, end = min([0, *(time or 0 for event in events for time in event.x)]), curve.time[-1]
        yield Chart(f"{self.time_unit}s from now", panels, (start - 0.01 * end, 1.02 * end), self.time_unit == "load")
        if restarts:
            scope = f"each period of {self.duration(target.period)}" if target.period else "each interval"
            yield Note(f"The target limits {scope}, so it is not drawn across β and pf, which count from now.")

    def _allowed_hazard(self, target: Any) -> Iterator[Mark]:
        if target.period and target.pf < 1:
            label = f"target for the average over {self.duration(target.period)}"
            yield Level(-math.log1p(-target.pf) / target.period, label)
