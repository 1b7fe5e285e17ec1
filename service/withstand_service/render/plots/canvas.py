"""A figure that is filled from the top down, in inches. That takes half the time of an automatic layout."""

import io
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Affine2D, Bbox, Transform

from withstand.probability.arrays import Array
from withstand.report.text import number, wrapped

WIDTH = 6.8
"""Inches. Ordinary labels are then 10 px high on a screen that gives the figure 576 px."""
INK, GREY, PALE = "#1b232c", "#66717d", "#b9c1ca"
BLUE, RED, GREEN, AMBER = "#1f5f99", "#b3261e", "#1d7a46", "#b87400"
INKS = {"blue": BLUE, "grey": GREY, "pale": PALE, "amber": AMBER, "red": RED, "green": GREEN}

TARGET: dict[str, Any] = {"color": RED, "linewidth": 1.1, "linestyle": "--"}

_LINE = 0.17
_LINE_LETTERS = 100
_LEGEND_LETTERS, _KEY_LETTERS = 90, 8  # the room in a legend's line, and what the key of each entry takes of it
_MOST_DECADES = 12
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",  # text stays text: it can be searched, and the viewer has fonts for other scripts
    "svg.hashsalt": "withstand",  # the same answer gives the same file
    "text.parse_math": False,  # a name may hold a dollar sign
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 8.5,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.unicode_minus": False,
    "grid.color": "#e6e9ed",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.7,
    "lines.markersize": 5,
    "legend.frameon": False,
}
_TURN = threading.Lock()  # Matplotlib's settings belong to the process


class Canvas:
    """`bottom` is how far down it has been filled."""

    def __init__(self) -> None:
        self.figure = Figure()
        self.bottom = 0.08
        self._boxes: list[tuple[Axes, Bbox]] = []
        self._from_top = Affine2D()

    @property
    def inches(self) -> Transform:
        """From the top left corner."""
        return self._from_top + self.figure.dpi_scale_trans

    def write(self, x: float, y: float, text: str, **look: Any) -> None:
        self.figure.text(x, y, text, transform=self.inches, va="top", **look)

    def heading(self, text: str, size: float = 9.5, colour: str = INK) -> None:
        self.write(0.1, self.bottom, text, size=size, weight="bold", color=colour)
        self.bottom += 0.12 + size / 72

    def paragraph(self, text: str, colour: str = GREY) -> None:
        for row in wrapped(text, _LINE_LETTERS):
            self.write(0.1, self.bottom, row, color=colour)
            self.bottom += _LINE
        self.bottom += 0.12

    def place(self, left: float, top: float, width: float, height: float) -> Axes:
        axes = self.figure.add_axes((0, 0, 1, 1))
        self._boxes.append((axes, Bbox.from_bounds(left, top, width, height)))
        self.bottom = max(self.bottom, top + height)
        return axes

    def panel(self, height: float, *, left: float = 0.9, right: float = 0.3, below: float = 0.55) -> Axes:
        """The next chart, with room `below` for its ticks and label."""
        axes = self.place(left, self.bottom, WIDTH - left - right, height)
        self.bottom += below
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(8 if axis is axes.xaxis else 6, steps=[1, 2, 5, 10], min_n_ticks=3))
            axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 6)))
        return axes

    def legend(self, *panels: Axes) -> None:
        """One entry for each label in these panels."""
        entries: dict[str, Artist] = {}
        for axes in panels:
            handles, labels = axes.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        if entries:
            columns = max(min(_LEGEND_LETTERS // (max(map(len, entries)) + _KEY_LETTERS), len(entries)), 1)
            self.figure.legend(
                list(entries.values()),
                list(entries),
                ncols=columns,
                loc="upper center",
                bbox_to_anchor=(WIDTH / 2, self.bottom - 0.08),
                bbox_transform=self.inches,
            )
            self.bottom += 0.08 + (_LINE + 0.02) * math.ceil(len(entries) / columns)

    def svg(self, title: str) -> str:
        height = self.bottom + 0.05
        self.figure.set_size_inches(WIDTH, height)
        self._from_top.scale(1, -1).translate(0, height)
        for axes, box in self._boxes:
            axes.set_position((box.x0 / WIDTH, 1 - box.y1 / height, box.width / WIDTH, box.height / height))
        file = io.StringIO()
        metadata = {"Title": title, "Creator": None, "Date": None, "Format": None, "Type": None}
        self.figure.savefig(file, format="svg", metadata=metadata)
        return "<svg" + file.getvalue().partition("<svg")[2]


@contextmanager
def drawing() -> Iterator[Canvas]:
    with _TURN, style.context(["default", _STYLE]), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield Canvas()


def floats(values: Sequence[float | None]) -> Array:
    """Null becomes NaN, which is not drawn."""
    return np.array(values, dtype=float)


def decades(values: Sequence[float | None]) -> Array:
    """For a `probability_scale`. Null and 0 are not drawn."""
    given = floats(values)
    return np.log10(np.where(given > 0, given, np.nan))


def probability_scale(axis: Axis, shown: Array, least: float | None = None) -> tuple[float, float]:
    """Tick an axis on which `decades` are drawn, and return its limits. They take in `least` however low it is."""
    finite = shown[np.isfinite(shown)]
    low, high = (finite.min(), finite.max()) if finite.size else (-6.0, 0.0)
    low = max(low, high - _MOST_DECADES)
    if least is not None:
        low, high = min(low, least), max(high, least)
    margin = max(0.06 * (high - low), (0.8 - (high - low)) / 2)
    low, high = low - margin, high + margin
    stride, leads = math.ceil((high - low) / 8), (1, 2, 5) if high - low < 2.5 else (1,)
    powers = (power for power in range(math.floor(low), math.ceil(high) + 1) if power % stride == 0)
    ticks = {power + math.log10(lead): f"{lead}e{power}" for power in powers for lead in leads}
    ticks = {at: f"{10**at:.3g}" if -2 <= at <= 2 else label for at, label in ticks.items() if low <= at <= high}
    axis.set_ticks(list(ticks), list(ticks.values()))
    return low, high
