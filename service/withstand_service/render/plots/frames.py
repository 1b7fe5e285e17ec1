"""A frame with its supports, loads and hinges, and its likeliest mechanisms. Lengths are inches on the page."""

import cmath
import math
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Any, Self, TypeVar

from matplotlib.axes import Axes

from withstand.report.figures import Action, Sketch, Spot
from withstand.report.text import fitted, shortened
from withstand_service.render.plots.canvas import BLUE, GREY, INK, PALE, RED, WIDTH, Canvas
from withstand_service.render.plots.symbols import Stroke, arrow, couple, load_row, support

T = TypeVar("T")

_MECHANISMS_IN_A_COLUMN = 3
_MOST_LABELS = 130
# More than these run together on the page, and only swell the file.
_CROWD, _MOST_SUPPORTS, _MOST_LOADS, _MOST_DOTS = 200, 40, 130, 250
_FINEST_CELL, _SMALLEST_SUPPORT, _SMALLEST_ARROW = 0.02, 0.03, 0.12
_GAP = complex(math.nan, math.nan)
_LEAST_LABELLED_MEMBER = 0.42
_MARGIN = 0.65
_SIDE = 1.25
_COLUMN = 1.6
_TALLEST = 6.3
_ARROW = 0.4
_ROOMY_TYPE, _CROWDED_TYPE = 8.5, 7.0  # points
_AXES = {"fx": 1, "wx": 1, "fy": 1j, "wy": 1j}


@dataclass(frozen=True)
class ScaledFrame:
    """A frame scaled into a box. Points are complex numbers, x + iy."""

    nodes: dict[str, complex]
    members: Mapping[str, Sequence[str]]

    @classmethod
    def within(cls, frame: Sketch, width: float, height: float) -> Self:
        xs, ys = zip(*frame.nodes.values(), strict=True)
        scale = 1 / max((max(xs) - min(xs)) / width, (max(ys) - min(ys)) / height)
        corner = complex(min(xs), min(ys))
        nodes = {name: (complex(*point) - corner) * scale for name, point in frame.nodes.items()}
        return cls(nodes, frame.members)

    @cached_property
    def size(self) -> complex:
        return complex(max(at.real for at in self.nodes.values()), max(at.imag for at in self.nodes.values()))

    @cached_property
    def usual_length(self) -> float:
        return median(abs(end - start) for start, end in map(self.ends, self.members))

    @cached_property
    def spokes(self) -> dict[str, list[complex]]:
        """The directions in which members leave each node."""
        spokes = defaultdict(list)
        for first, second in self.members.values():
            span = self.nodes[second] - self.nodes[first]
            spokes[first].append(_unit(span))
            spokes[second].append(-_unit(span))
        return spokes

    def ends(self, member: str) -> tuple[complex, complex]:
        first, second = self.members[member]
        return self.nodes[first], self.nodes[second]

    def along(self, member: str, position: float, inset: float) -> complex:
        """A point at least `inset` from the ends, so that it shows which member it belongs to."""
        start, end = self.ends(member)
        least = inset and inset / max(abs(end - start), 4 * inset)
        return start + (end - start) * min(max(position, least), 1 - least)

    def crowding(self, node: str, direction: complex) -> float:
        return _crowding(self.spokes[node], direction)


def _crowding(spokes: Sequence[complex], direction: complex) -> float:
    """The cosine of the angle from a direction to the nearest member."""
    return round(max(((spoke / direction).real for spoke in spokes), default=-1.0), 2)


def sketch(canvas: Canvas, frame: Sketch) -> None:
    """The mechanisms go beside a tall frame and below a wide one, so that the whole fits a printed page."""
    outline = ScaledFrame.within(frame, WIDTH - 2 * _SIDE, 2.6 if len(frame.members) < 8 else _TALLEST)
    beside = bool(frame.mechanisms) and outline.size.imag > _TALLEST - 1 and outline.size.real < WIDTH - 2 * _SIDE - 1
    numbered, top = _has_room(outline, len(frame.hinges)), canvas.bottom
    canvas.heading(frame.heading + (", in the order that they form" if numbered and frame.hinges else ""))
    axes = _panel(canvas, outline, 0, canvas.bottom - 0.1, WIDTH - _COLUMN * beside, _MARGIN)
    _members(axes, outline, INK, 1.8 if len(outline.members) < _CROWD else 0.7)
    _supports(axes, outline, frame, min(0.16, outline.usual_length / 3), INK)
    _loads(axes, outline, frame.loads)
    _hinges(axes, outline, frame.hinges, numbered)
    if _has_room(outline, len(outline.nodes)):
        _node_names(axes, outline, frame.supports)
    if beside:
        _mechanisms_beside(canvas, frame, top)
    elif frame.mechanisms:
        _mechanisms_below(canvas, frame)
    if len(frame.supports) > _MOST_SUPPORTS or len(frame.loads) > _MOST_LOADS or len(frame.hinges) > _MOST_DOTS:
        canvas.paragraph("Where supports, loads or hinges crowd together, only some are drawn.")


def _panel(canvas: Canvas, outline: ScaledFrame, left: float, top: float, width: float, margin: float) -> Axes:
    """Axes in which a unit is an inch, with the frame in the middle."""
    axes = canvas.place(left, top, width, outline.size.imag + 2 * margin)
    side = (width - outline.size.real) / 2
    axes.set(xlim=(-side, width - side), ylim=(-margin, outline.size.imag + margin))
    axes.set_axis_off()
    return axes


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def _has_room(outline: ScaledFrame, labels: int) -> bool:
    return labels <= _MOST_LABELS and outline.usual_length >= _LEAST_LABELLED_MEMBER


def _strokes(axes: Axes, strokes: Iterable[Stroke], colour: str, width: float) -> None:
    """As one line with gaps, which takes a third of the room in the file."""
    points = [point for stroke in strokes for point in (*stroke, _GAP)]
    x, y = [point.real for point in points], [point.imag for point in points]
    axes.plot(x, y, color=colour, linewidth=width, solid_capstyle="round", zorder=1)


def _members(axes: Axes, outline: ScaledFrame, colour: str, width: float) -> None:
    """Those of a crowded frame are moved to a grid as fine as the pen, where many coincide."""
    ends: Iterable[Stroke] = map(outline.ends, outline.members)
    if len(outline.members) >= _CROWD:
        pen = 2 * width / 72
        ends = dict.fromkeys((_on_grid(start, pen), _on_grid(end, pen)) for start, end in ends)
    _strokes(axes, ends, colour, width)


def _on_grid(point: complex, step: float) -> complex:
    return step * complex(round(point.real / step), round(point.imag / step))


def _thinned(places: Mapping[T, complex], most: int) -> list[T]:
    """One from each cell of the finest grid that leaves at most `most`, so that whatever stands alone is kept."""
    kept, step = list(places), _FINEST_CELL
    while len(kept) > most:
        kept, step = list({_on_grid(places[key], step): key for key in kept}.values()), 1.5 * step
    return kept


def _dots(axes: Axes, points: Sequence[complex], size: float, colour: str, fill: str) -> None:
    points = _thinned({point: point for point in points}, _MOST_DOTS)
    x, y = [point.real for point in points], [point.imag for point in points]
    axes.plot(x, y, "o", markersize=size, color=colour, markerfacecolor=fill, zorder=3)


def _label(axes: Axes, at: complex, towards: complex, text: str, slope: float = 0.0, **look: Any) -> None:
    """Text at a `slope` in degrees, on the side of a point that `towards` names."""
    towards /= cmath.rect(1, math.radians(slope))
    across = "left" if towards.real > 0.3 else "right" if towards.real < -0.3 else "center"
    upright = "bottom" if towards.imag > 0.3 else "top" if towards.imag < -0.3 else "center_baseline"
    axes.text(at.real, at.imag, text, ha=across, va=upright, rotation=slope, rotation_mode="anchor", zorder=4, **look)


def _supports(axes: Axes, outline: ScaledFrame, frame: Sketch, size: float, colour: str) -> None:
    strokes: list[Stroke] = []
    for node in _thinned({node: outline.nodes[node] for node in frame.supports}, _MOST_SUPPORTS):
        free = min((-1j, -1, 1, 1j), key=lambda direction: outline.crowding(node, direction))
        strokes += support(
            outline.nodes[node], frame.supports[node], free, max(size, _SMALLEST_SUPPORT), frame.slopes.get(node, 0.0)
        )
    _strokes(axes, strokes, colour, 0.9)
    pins = [outline.along(*pin, 0.06) for pin in frame.pins]
    _dots(axes, pins, 25 * size, colour, "white")


def _loads(axes: Axes, outline: ScaledFrame, loads: Mapping[Action, str]) -> None:
    """Each is labelled as it was written, and points the way of the sign that it starts with."""
    strokes: list[Stroke] = []
    scale = min(1.0, max(outline.usual_length / 0.8, _SMALLEST_ARROW / _ARROW))
    places: dict[str, dict[Action, complex]] = defaultdict(dict)
    for load in loads:
        middle = outline.along(load.place, sum(load.between) / 2, 0.0) if load.between else outline.nodes[load.place]
        places[load.part][load] = middle
    for load in [load for at in places.values() for load in _thinned(at, _MOST_LOADS)]:
        (place, part, between, sizes), written, slope = load, loads[load], 0.0
        sense, point = -1 if written.startswith("-") else 1, places[part][load]
        if part == "mz":
            strokes += couple(point, sense, 0.24 * scale)
            at, towards = point + (0.19 + 0.19j) * scale, 1 + 1j
        elif between and part in ("wx", "wy"):
            start, end = (outline.along(place, position, 0.0) for position in between)
            drawn, at, towards = load_row(start, end, _AXES[part], 0.17 * scale, sizes or (sense, sense))
            strokes += drawn
            slope = 90 - (90 - math.degrees(cmath.phase(end - start))) % 180
        else:
            heading = _unit(outline.ends(place)[1] - outline.ends(place)[0]) if between else 0
            spokes = [heading, -heading] if between else outline.spokes[place]
            drawn, at, towards = _force(point, spokes, sense * _AXES[part], _ARROW * scale)
            strokes += drawn
        if _has_room(outline, len(loads)):
            text = f"{part} = {shortened(written, 16)}"
            _label(
                axes,
                at + 0.03 * towards,
                towards,
                text,
                slope,
                color=BLUE,
                size=_ROOMY_TYPE if scale == 1 else _CROWDED_TYPE,
            )
    _strokes(axes, strokes, BLUE, 0.9)


def _force(
    at: complex, spokes: Sequence[complex], pull: complex, length: float
) -> tuple[list[Stroke], complex, complex]:
    """An arrow that pushes on the point, or pulls if a member is in the way; then its label's place and side."""
    side = pull if _crowding(spokes, -pull) > 0.8 >= _crowding(spokes, pull) else -pull
    near, far = at + 0.05 * side, at + (0.05 + length) * side
    strokes = arrow(near, far) if side == pull else arrow(far, near)
    return strokes, far, side * -1j if _crowding(spokes, side) > 0.8 else side


def _hinges(axes: Axes, outline: ScaledFrame, hinges: Sequence[Spot], numbered: bool) -> None:
    size = (14 if outline.usual_length > 1 else 11.5) if numbered else 3
    points = [outline.along(*hinge, size / 80) for hinge in hinges]
    _dots(axes, points, size, RED, "white" if numbered else RED)
    for order, point in enumerate(points if numbered else (), 1):
        _label(axes, point, 0, str(order), color=RED, size=size * (0.61 if order < 100 else 0.42))


def _node_names(axes: Axes, outline: ScaledFrame, supports: Container[str]) -> None:
    """Below the node where there is room, since loads come from above."""
    roomy = outline.usual_length > 1
    for node, at in outline.nodes.items():
        sides = (1 + 1j, -1 + 1j) if node in supports else (1 - 1j, -1 - 1j, -1j, 1 + 1j, -1 + 1j)
        side = min(sides, key=lambda side: max(outline.crowding(node, _unit(side)), 0.71))
        gap = _unit(side) * (0.18 if roomy else 0.145)
        if node in supports and abs(outline.crowding(node, 1j)) < 0.3:  # under a beam, clear of the support's sign
            side, gap = 1 - 1j, 0.19 - 0.07j
        name, size = (fitted(node, 12), _ROOMY_TYPE) if roomy else (fitted(node, 7), _CROWDED_TYPE)
        _label(axes, at + gap, side, name, color=GREY, size=size)


def _mechanisms_below(canvas: Canvas, frame: Sketch) -> None:
    canvas.heading("The likeliest mechanisms")
    width, top = WIDTH / len(frame.mechanisms), canvas.bottom
    outline = ScaledFrame.within(frame, min(width - 0.6, 3), 1.3)
    for place, caption in enumerate(frame.mechanisms):
        _mechanism(canvas, frame, outline, caption, complex(place * width, top), width)


def _mechanisms_beside(canvas: Canvas, frame: Sketch, top: float) -> None:
    left, height = WIDTH - _COLUMN, (canvas.bottom - top - 0.3) / _MECHANISMS_IN_A_COLUMN
    canvas.write(left + _COLUMN / 2, top, "Mechanisms", size=9.5, weight="bold", ha="center")
    outline = ScaledFrame.within(frame, _COLUMN - 0.4, height - 0.55)
    for place, caption in enumerate(frame.mechanisms):
        _mechanism(canvas, frame, outline, caption, complex(left, top + 0.3 + place * height), _COLUMN)


def _mechanism(
    canvas: Canvas, frame: Sketch, outline: ScaledFrame, caption: str, corner: complex, width: float
) -> None:
    canvas.write(corner.real + width / 2, corner.imag, caption, ha="center")
    axes = _panel(canvas, outline, corner.real, corner.imag + 0.1, width, 0.17)
    _members(axes, outline, PALE, 1.3)
    _supports(axes, outline, frame, min(0.09, outline.usual_length / 3), PALE)
    size = min(6.0, max(17 * outline.usual_length, 2.0))
    points = [outline.along(*hinge, size / 80) for hinge in frame.mechanisms[caption]]
    _dots(axes, points, size, RED, RED)
