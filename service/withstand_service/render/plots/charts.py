"""Curves, in panels above one axis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from withstand.probability.arrays import Array
from withstand.report.figures import Band, Chart, Level, Line, Mark, Numbers, Panel, Pointers, Verticals
from withstand_service.render.plots.canvas import (
    AMBER,
    BLUE,
    GREY,
    INKS,
    TARGET,
    Canvas,
    decades,
    floats,
    probability_scale,
)

_MOST_MARKED = 20
_STYLES: dict[str, dict[str, Any]] = {
    "main": {"zorder": 3},
    "thin": {"linewidth": 1},
    "dashed": {"linewidth": 0.9, "linestyle": "--"},
    "dash_dotted": {"linewidth": 1, "linestyle": "-."},
    "dots": {"linestyle": "none", "marker": "o", "zorder": 3},
    "points": {"linewidth": 1, "linestyle": ":", "marker": "o"},
}


def chart(canvas: Canvas, described: Chart) -> None:
    panels = [_panel(canvas, panel) for panel in described.panels]
    for axes in panels:
        if described.span:
            axes.set_xlim(described.span)
        if described.whole:
            axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))
        if described.ticks:
            axes.set_xticks([*described.ticks], [*described.ticks.values()])
        axes.tick_params(labelbottom=axes is panels[-1])
        axes.yaxis.set_label_coords(-0.11, 0.5)
    panels[-1].set_xlabel(described.label)
    canvas.bottom += 0.4
    canvas.legend(*panels)


def _panel(canvas: Canvas, panel: Panel) -> Axes:
    axes, scaled = canvas.panel(panel.height, below=0.18), decades if panel.scale == "logarithmic" else floats
    for mark in panel.marks:
        _draw(axes, mark, scaled)
    axes.autoscale()
    shown = np.concatenate([[], *(scaled(mark.y) for mark in panel.marks if isinstance(mark, Line))])
    if not shown.size:
        axes.set_yticks([])
    elif not np.isfinite(shown).any():
        axes.text(0.5, 0.6, panel.if_empty, transform=axes.transAxes, ha="center", color=GREY, backgroundcolor="white")
    if panel.scale == "logarithmic":
        level = next((scaled([mark.value])[0] for mark in panel.marks if isinstance(mark, Level) and mark.value), None)
        axes.set_ylim(probability_scale(axes.yaxis, shown, level))
    elif panel.scale == "from_zero":
        axes.set_ylim(0, None)
    if panel.ticks:
        axes.set_yticks([*panel.ticks], [*panel.ticks.values()])
    axes.set_ylabel(panel.label)
    return axes


def _draw(axes: Axes, mark: Mark, scaled: Callable[[Numbers], Array]) -> None:
    spanning = axes.get_xaxis_transform()
    match mark:
        case Line():
            y = scaled(mark.y)
            few = np.isfinite(y).sum() <= _MOST_MARKED  # a line through a single point cannot be seen
            look = {"marker": "o" if few else None, **_STYLES[mark.style]}
            axes.plot(floats(mark.x), y, label=mark.label, color=INKS[mark.ink], markersize=3.5, **look)
        case Level():
            axes.axhline(scaled([mark.value])[0], label=mark.label, **TARGET)
        case Verticals():
            x, look = floats(mark.x), {"ls": ":" if mark.dotted else "-", "lw": 1.1, "zorder": 1.8}
            axes.vlines(x, 0, 1, INKS[mark.ink], label=mark.label, transform=spanning, **look)
            axes.update_datalim(np.column_stack([x, 0 * x]), updatey=False)
        case Band():
            axes.axvspan(mark.low, mark.high, color=BLUE, alpha=0.12, linewidth=0, label=mark.label)
        case Pointers():
            axes.plot(floats(mark.x), [0.04] * len(mark.x), "^", color=AMBER, transform=spanning, label=mark.label)
