"""Plots of one quantity along another."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from withstand.probability.arrays import Array
from withstand_service.render.plots.canvas import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    RED,
    Canvas,
    decades,
    floats,
    probability_scale,
    say_if_empty,
)
from withstand_service.render.report import Json, Report
from withstand_service.render.text import index, number, shortened

_TARGET: dict[str, Any] = {"color": RED, "linewidth": 1.1, "linestyle": "--"}
_MOST_MARKED = 20
_MOST_QUANTILES = 7


def forecast(canvas: Canvas, report: Report) -> None:
    """A target is drawn across the curves only if it limits them; one for a period is set against the hazard."""
    curve, target = report.answer["curve"], report.answer.get("target")
    time = floats(curve["time"])
    restarts = report.kind == "inspection-plan" or bool(target and target["period"])
    across = None if restarts else target
    panels = [_beta_panel(canvas, time, curve, across), _pf_panel(canvas, time, curve, across)]
    if restarts and curve.get("hazard"):
        panels.append(_hazard_panel(canvas, report, time))
    start = _mark_events(panels, report)
    for axes in panels:
        axes.set_xlim(start - 0.01 * time[-1], 1.02 * time[-1])
        axes.tick_params(labelbottom=axes is panels[-1])
        axes.yaxis.set_label_coords(-0.095, 0.5)
    panels[-1].set_xlabel(f"{report.time_unit}s from now")
    canvas.bottom += 0.4
    canvas.legend(*panels)


def _line(axes: Axes, x: Array, y: Array, **look: Any) -> None:
    """A few points are marked, since a line through a single one cannot be seen."""
    few = np.isfinite(y).sum() <= _MOST_MARKED
    axes.plot(x, y, **{"color": BLUE, "marker": "o" if few else None, "markersize": 3.5, **look})


def _beta_panel(canvas: Canvas, time: Array, curve: Json, target: Json | None) -> Axes:
    axes, beta = canvas.panel(1.7, below=0.18), floats(curve["beta"])
    others = [
        (name, colour)
        for name, colour in (("normal", GREY), ("lognormal", AMBER))
        if any(curve.get(f"beta_{name}") or ())
    ]
    _line(axes, time, beta, label="exact index" if others else None, zorder=3)
    for name, colour in others:
        _line(axes, time, floats(curve[f"beta_{name}"]), color=colour, linewidth=1, label=f"{name} approximation")
    if target:
        axes.axhline(target["beta"], label=f"target, β = {index(target['beta'])}", **_TARGET)
    say_if_empty(axes, beta, "β is infinite or undefined at every time")
    axes.set_ylabel("reliability index β")
    return axes


def _pf_panel(canvas: Canvas, time: Array, curve: Json, target: Json | None) -> Axes:
    axes, pf = canvas.panel(1.7, below=0.18), decades(curve["pf"])
    _line(axes, time, pf)
    say_if_empty(axes, pf, "pf is 0 or unknown at every time")
    if curve.get("pf_if_struck"):
        struck = decades(curve["pf_if_struck"])
        _line(axes, time, struck, color=BLUE, linestyle="-.", linewidth=1, label="if the episode strikes then")
        pf = np.append(pf, struck)
    limit = np.log10(target["pf"]) if target else None
    if limit is not None:
        axes.axhline(limit, **_TARGET)
    axes.set_ylim(probability_scale(axes.yaxis, pf, limit))
    axes.set_ylabel("pf from now")
    return axes


def _hazard_panel(canvas: Canvas, report: Report, time: Array) -> Axes:
    axes, hazard = canvas.panel(1.4, below=0.18), decades(report.answer["curve"]["hazard"])
    _line(axes, time, hazard)
    say_if_empty(axes, hazard, "the hazard is 0 or unknown at every time")
    target, limit = report.answer["target"], None
    if target["period"]:
        limit = np.log10(target["pf"]) - np.log10(target["period"])
        axes.axhline(limit, label=f"target for the average over {report.duration(target['period'])}", **_TARGET)
    axes.set_ylim(probability_scale(axes.yaxis, hazard, limit))
    axes.set_ylabel(f"hazard per {report.time_unit}")
    return axes


def _mark_events(panels: list[Axes], report: Report) -> float:
    """Mark the inspections and the breach of the target, and return the earliest time marked."""
    age, breach = report.body.get("age") or 0, report.answer.get("target_time")
    past = [inspection["age"] - age for inspection in report.body.get("inspections") or ()]
    recent = [time for time in past if time >= -report.answer["curve"]["time"][-1] / 2]
    events = [
        (recent, GREY, ":", "past inspection"),
        (report.answer.get("inspections", {}).get("time"), GREEN, "-", "planned inspection"),
    ]
    if breach is not None:
        events.append(([breach], RED, ":", f"target breached after {report.duration(breach)}"))
    for axes in panels:
        for times, colour, dashes, label in events:
            if times:
                spanning = axes.get_xaxis_transform()
                axes.vlines(times, 0, 1, colour, label=label, transform=spanning, ls=dashes, lw=1.1, zorder=1.8)
    return float(min([0, *recent]))


def survivor(canvas: Canvas, report: Report) -> None:
    """The density, or without `points` the mean and its spread; then those two in time."""
    answer = report.answer
    if answer["mean"] is None:
        canvas.paragraph("There is no survivor to describe.")
        return
    density, mean, std = answer.get("distribution"), answer["mean"], answer["std"] or 0
    axes = canvas.panel(2.3 if density else 0.9)
    if density:
        order = np.argsort(density["x"])
        x, pdf = floats(density["x"])[order], floats(density["pdf"])[order]
        _line(axes, x, pdf, label="density")
        axes.set(ylabel="probability density", ylim=(0, None))
    else:
        axes.set_yticks([])
    axes.axvspan(mean - std, mean + std, color=BLUE, alpha=0.12, linewidth=0, label="mean ± one standard deviation")
    axes.axvline(mean, color=BLUE, linewidth=1, label=f"mean, {number(mean)}")
    if (bound := answer["lower_bound"]) is not None:
        axes.axvline(bound, color=GREEN, label=f"lower bound, {number(bound)}")
    if (quantiles := answer.get("quantiles")) and len(quantiles["x"]) <= _MOST_QUANTILES:
        listed = ", ".join(map(number, quantiles["p"]))
        along = axes.get_xaxis_transform()
        x = floats(quantiles["x"])
        axes.plot(x, 0 * x + 0.03, "^", color=AMBER, transform=along, label=f"quantiles at {listed}")
    axes.set_xlabel(
        "a survivor's resistance " + (f"after {report.duration(report.horizon)}" if report.horizon else "now")
    )
    canvas.legend(axes)
    if curve := answer.get("curve"):
        canvas.bottom += 0.15
        _moments(canvas.panel(1.7), report, curve)


def _moments(axes: Axes, report: Report, curve: Json) -> None:
    time, mean, std = (floats(curve[name]) for name in ("time", "mean", "std"))
    _line(axes, time, mean)
    for side in (-1, 1):
        _line(axes, time, mean + side * std, linewidth=0.9, linestyle="--")
    axes.set(xlabel=f"{report.time_unit}s from now", ylabel="mean ± one std")


def design(canvas: Canvas, report: Report) -> None:
    answer = report.answer
    axes, curve, target = canvas.panel(2.8), answer["curve"], answer["target"]
    _line(axes, floats(curve["value"]), floats(curve["beta"]), label="values tried")
    axes.axhline(target["beta"], label=f"target, β = {index(target['beta'])}", **_TARGET)
    axes.axvline(answer["value"], color=GREEN, linewidth=1.1, label=f"value found, {number(answer['value'], 5)}")
    worst = " of the worst period" if target["period"] else ""
    axes.set(xlabel=shortened(report.body["vary"], 60), ylabel=f"reliability index β{worst}")
    canvas.legend(axes)
