"""The index, the failure probability and the hazard in time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from withstand.lifetime.targets import TargetCheck
from withstand.load_history.answer import HazardCurve, MemberCurve
from withstand.probability.arrays import Array
from withstand.random_vibration.answer import InspectionPlanAnswer, PassageCurve
from withstand.report.base import Forecast, Report
from withstand.report.text import index
from withstand_service.render.plots.canvas import (
    AMBER,
    GREEN,
    GREY,
    RED,
    TARGET,
    Canvas,
    decades,
    floats,
    line,
    probability_scale,
    say_if_empty,
)

Curve = HazardCurve | MemberCurve | PassageCurve


def forecast(canvas: Canvas, report: Report, answer: Forecast, curve: Curve) -> None:
    """A target is drawn across the curves only if it limits them; one for a period is set against the hazard."""
    time, target = floats(curve.time), answer.target
    planned = answer.inspections.time if isinstance(answer, InspectionPlanAnswer) else []
    restarts = target if target and (planned or target.period) else None
    across = None if restarts else target
    panels = [_beta_panel(canvas, report, time, curve, across), _pf_panel(canvas, time, curve, across)]
    if restarts and not isinstance(curve, MemberCurve):
        panels.append(_hazard_panel(canvas, report, time, decades(curve.hazard), restarts))
    start = _mark_events(panels, report, answer, planned, time[-1])
    for axes in panels:
        axes.set_xlim(start - 0.01 * time[-1], 1.02 * time[-1])
        axes.tick_params(labelbottom=axes is panels[-1])
        axes.yaxis.set_label_coords(-0.095, 0.5)
        if report.time_unit == "load":
            axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))
    panels[-1].set_xlabel(f"{report.time_unit}s from now")
    canvas.bottom += 0.4
    canvas.legend(*panels)
    if restarts:
        scope = f"each period of {report.duration(restarts.period)}" if restarts.period else "each interval"
        canvas.paragraph(f"The target limits {scope}, so it is not drawn across β and pf, which count from now.")


def _beta_panel(canvas: Canvas, report: Report, time: Array, curve: Curve, target: TargetCheck | None) -> Axes:
    axes, beta = canvas.panel(1.7, below=0.18), floats(curve.beta)
    others = []
    if not isinstance(curve, HazardCurve) and not report.body.get("age"):  # they count from age 0, and not from now
        named = (("normal", curve.beta_normal, GREY), ("lognormal", curve.beta_lognormal, AMBER))
        others = [(name, floats(values), colour) for name, values, colour in named if values and any(values)]
    line(axes, time, beta, label="exact index" if others else None, zorder=3)
    for name, values, colour in others:
        line(axes, time, values, color=colour, linewidth=1, label=f"{name} approximation")
    if target:
        axes.axhline(target.beta, label=f"target, β = {index(target.beta)}", **TARGET)
        axes.autoscale(axis="y")
    say_if_empty(axes, beta, "β is infinite or undefined at every time")
    axes.set_ylabel("β from now")
    return axes


def _pf_panel(canvas: Canvas, time: Array, curve: Curve, target: TargetCheck | None) -> Axes:
    axes, pf = canvas.panel(1.7, below=0.18), decades(curve.pf)
    line(axes, time, pf)
    if isinstance(curve, PassageCurve) and curve.pf_if_struck:
        struck = decades(curve.pf_if_struck)
        line(axes, time, struck, linestyle="-.", linewidth=1, label="if the episode strikes then")
        pf = np.append(pf, struck)
    say_if_empty(axes, pf, "pf is 0 or unknown at every time")
    limit = np.log10(target.pf) if target else None
    if limit is not None:
        axes.axhline(limit, **TARGET)
    axes.set(ylim=probability_scale(axes.yaxis, pf, limit), ylabel="pf from now")
    return axes


def _hazard_panel(canvas: Canvas, report: Report, time: Array, hazard: Array, target: TargetCheck) -> Axes:
    axes, limit = canvas.panel(1.4, below=0.18), None
    line(axes, time, hazard)
    say_if_empty(axes, hazard, "the hazard is 0 or unknown at every time")
    if target.period:
        limit = np.log10(-np.log1p(-target.pf)) - np.log10(target.period)
        axes.axhline(limit, label=f"target for the average over {report.duration(target.period)}", **TARGET)
    axes.set(ylim=probability_scale(axes.yaxis, hazard, limit), ylabel=f"hazard per {report.time_unit}")
    return axes


def _mark_events(
    panels: list[Axes], report: Report, answer: Forecast, planned: list[float | None], horizon: float
) -> float:
    """Mark the inspections and the breach of the target, and return the earliest time marked."""
    past = [inspection["age"] - report.body.get("age", 0) for inspection in report.body.get("inspections", ())]
    recent = [time for time in past if time >= -horizon / 2]
    events = [(recent, GREY, "-", "past inspection"), (planned, GREEN, "-", "planned inspection")]
    if (breach := answer.target_time) is not None:
        events.append(([breach], RED, ":", f"target breached at {report.duration(breach)}"))
    for axes in panels:
        for times, colour, dashes, label in events:
            if times:
                spanning = axes.get_xaxis_transform()
                axes.vlines(times, 0, 1, colour, label=label, transform=spanning, ls=dashes, lw=1.1, zorder=1.8)
    return float(min([0, *recent]))
