"""Plots of named quantities, one to a row."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from withstand.report.figures import Bars, Chances, Entry
from withstand.report.text import breadth, fitted, index, number
from withstand_service.render.plots.canvas import GREY, INKS, PALE, TARGET, Canvas, decades, floats, probability_scale

_ROW = 0.24
_LETTER = 0.082


def _rows(canvas: Canvas, entries: Sequence[Entry], values: Sequence[str], label: str) -> Axes:
    """Names stand on the left and values on the right, where no mark can cover them."""
    names = [fitted(entry.name, 26) for entry in entries]
    left, right = max(map(breadth, names)), max(map(breadth, values))
    axes = canvas.panel(_ROW * len(entries) + 0.1, left=0.3 + _LETTER * left, right=0.25 + _LETTER * right, below=0.6)
    axes.set(ylim=(len(entries) - 0.4, -0.6), yticks=[], xlabel=label)
    axes.spines["left"].set_visible(False)
    for row, (name, value) in enumerate(zip(names, values, strict=True)):
        for x, text, side in ((-0.015, name, "right"), (1.015, value, "left")):
            axes.text(x, row, text, transform=axes.get_yaxis_transform(), ha=side, va="center")
    return axes


def bars(canvas: Canvas, described: Bars) -> None:
    entries = described.entries
    axes = _rows(canvas, entries, [index(entry.value) for entry in entries], described.label)
    lengths = np.nan_to_num(floats([entry.value for entry in entries]))
    axes.barh(range(len(entries)), lengths, 0.62, color=[INKS[entry.ink] for entry in entries])
    axes.axvline(0, color=GREY, linewidth=0.8)
    if described.target:
        axes.axvline(described.target.value, label=described.target.label, **TARGET)
    if described.span:
        axes.set_xlim(described.span)
    canvas.legend(axes)


def chances(canvas: Canvas, described: Chances) -> None:
    """Dots, since a bar has no foot on a logarithmic scale. One that is off the scale lies at its end."""
    entries = described.entries
    values = [number(entry.value, 3) + entry.remark for entry in entries]
    axes = _rows(canvas, entries, values, "probability of failure")
    places, rows = decades([entry.value for entry in entries]), range(len(entries))
    low, high = probability_scale(axes.xaxis, places)
    axes.hlines(rows, low, high, PALE, ":", linewidth=0.6)
    axes.scatter(np.maximum(places, low), rows, 42, [INKS[entry.ink] for entry in entries], zorder=3, clip_on=False)
    axes.set_xlim(low, high)
    for ink, meaning in described.key.items():
        if any(entry.ink == ink for entry in entries):
            axes.plot([], [], "o", color=INKS[ink], label=meaning)
    canvas.legend(axes)
