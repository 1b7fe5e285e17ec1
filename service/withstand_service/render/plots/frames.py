"""A frame with its supports, loads and hinges, and its likeliest mechanisms. Lengths are inches on the page."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Any, Self

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from withstand.frame.answer import CollapseMechanism, FrameCollapseAnswer, Hinge
from withstand_service.render.plots.canvas import BLUE, GREY, INK, PALE, RED, WIDTH, Canvas
from withstand_service.render.plots.symbols import Stroke, arrow, couple, load_row, support
from withstand_service.render.report import Json
from withstand_service.render.text import index, number, phrase, shortened

_MOST_MECHANISMS = 3
_MOST_LABELS = 130
_LEAST_LABELLED_MEMBER = 0.42
_MARGIN = 0.75
_TALLEST = 6.6
_ARROW = 0.4
_AXES = {"fx": 1, "wx": 1, "fy": 1j, "wy": 1j}


@dataclass(frozen=True)
class Outline:
    """A frame scaled into a box. Points are complex numbers, x + iy."""

    nodes: dict[str, complex]
    members: dict[str, Sequence[str]]

    @classmethod
    def within(cls, body: Json, width: float, height: float) -> Self:
        xs, ys = zip(*body["nodes"].values(), strict=True)
        scale = 1 / max((max(xs) - min(xs)) / width, (max(ys) - min(ys)) / height)
        corner = complex(min(xs), min(ys))
        nodes = {name: (complex(*point) - corner) * scale for name, point in body["nodes"].items()}
        return cls(nodes, {name: member["nodes"] for name, member in body["members"].items()})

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
        least = inset / max(abs(end - start), 4 * inset)
        return start + (end - start) * min(max(position, least), 1 - least)

    def crowding(self, node: str, direction: complex) -> float:
        """The cosine of the angle from a direction to the nearest member."""
        return round(max(((spoke / direction).real for spoke in self.spokes[node]), default=-1.0), 2)


def collapse(canvas: Canvas, body: Json, answer: FrameCollapseAnswer) -> None:
    outline = Outline.within(body, WIDTH - 2 * _MARGIN - 1, _TALLEST)
    if len(outline.members) < 8:
        outline = Outline.within(body, WIDTH - 2 * _MARGIN - 1, 2.6)
    factor = answer.load_factor
    canvas.heading(
        "The mean loads cannot cause collapse"
        if factor is None
        else f"At the means: the hinges in the order that they form, to collapse at a load factor of {number(factor)}"
    )
    axes = _panel(canvas, outline, 0, canvas.bottom, WIDTH, _MARGIN * 0.85)
    _strokes(axes, map(outline.ends, outline.members), INK, 1.8 if len(outline.members) < 200 else 0.7)
    _supports(axes, outline, body)
    _loads(axes, outline, body["loads"])
    _hinges(axes, outline, answer.hinges)
    if _has_room(outline, len(outline.nodes)):
        _node_names(axes, outline, body["supports"])
    if answer.mechanisms:
        _mechanisms(canvas, body, answer.mechanisms[:_MOST_MECHANISMS])


def _panel(canvas: Canvas, outline: Outline, left: float, top: float, width: float, margin: float) -> Axes:
    """Axes in which a unit is an inch, with the frame in the middle."""
    axes = canvas.place(left, top, width, outline.size.imag + 2 * margin)
    side = (width - outline.size.real) / 2
    axes.set(xlim=(-side, width - side), ylim=(-margin, outline.size.imag + margin))
    axes.set_axis_off()
    return axes


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def _has_room(outline: Outline, labels: int) -> bool:
    return labels <= _MOST_LABELS and outline.usual_length >= _LEAST_LABELLED_MEMBER


def _strokes(axes: Axes, strokes: Iterable[Stroke], colour: str, width: float) -> None:
    lines = [[(point.real, point.imag) for point in stroke] for stroke in strokes]
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, capstyle="round"), autolim=False)


def _dots(axes: Axes, points: Sequence[complex], size: float, colour: str, fill: str) -> None:
    x, y = [point.real for point in points], [point.imag for point in points]
    axes.plot(x, y, "o", markersize=size, color=colour, markerfacecolor=fill, zorder=3)


def _label(axes: Axes, at: complex, towards: complex, text: str, **look: Any) -> None:
    """Text that lies on the side of a point that `towards` names."""
    across = "left" if towards.real > 0.3 else "right" if towards.real < -0.3 else "center"
    upright = "bottom" if towards.imag > 0.3 else "top" if towards.imag < -0.3 else "center_baseline"
    axes.text(at.real, at.imag, text, ha=across, va=upright, zorder=4, **look)


def _supports(axes: Axes, outline: Outline, body: Json) -> None:
    strokes: list[Stroke] = []
    for node, held in body["supports"].items():
        free = min((-1j, -1, 1, 1j), key=lambda direction: outline.crowding(node, direction))
        strokes += support(outline.nodes[node], held, free, min(0.16, outline.usual_length / 3))
    _strokes(axes, strokes, INK, 0.9)
    pins = [
        outline.along(name, member["nodes"].index(node), 0.06)
        for name, member in body["members"].items()
        for node in member.get("pinned") or ()
    ]
    _dots(axes, pins, 4, INK, "white")


def _loads(axes: Axes, outline: Outline, loads: Sequence[Json]) -> None:
    """Each is labelled as it was written, and points the way of the sign that it starts with."""
    terms = defaultdict(list)
    for load in loads:
        for part in (*_AXES, "mz"):
            if load.get(part):
                terms[load.get("node") or load["member"], part].append(phrase(load[part]).strip())
    strokes: list[Stroke] = []
    scale = min(1.0, outline.usual_length / 0.8)
    for (place, part), written in terms.items():
        sense = -1 if written[0].startswith("-") else 1
        if part == "mz":
            strokes += couple(outline.nodes[place], sense, 0.24 * scale)
            at, towards = outline.nodes[place] + (0.19 + 0.19j) * scale, 1 + 1j
        elif part in ("wx", "wy"):
            (start, end), pull = outline.ends(place), sense * _AXES[part]
            drawn, at, towards = load_row(start, end, pull, 0.17 * scale)
            strokes += drawn
        else:
            drawn, at, towards = _force(outline, place, sense * _AXES[part], _ARROW * scale)
            strokes += drawn
        if _has_room(outline, len(terms)):
            text = f"{part} = {shortened(' + '.join(written).replace('+ -', '- '), 16)}"
            _label(axes, at + 0.03 * towards, towards, text, color=BLUE, size=8 if scale == 1 else 6.5)
    _strokes(axes, strokes, BLUE, 0.9)


def _force(outline: Outline, node: str, pull: complex, length: float) -> tuple[list[Stroke], complex, complex]:
    """An arrow that pushes on the node, or pulls if a member is in the way; then its label's place and side."""
    side = pull if outline.crowding(node, -pull) > 0.8 >= outline.crowding(node, pull) else -pull
    near, far = outline.nodes[node] + 0.05 * side, outline.nodes[node] + (0.05 + length) * side
    strokes = arrow(near, far) if side == pull else arrow(far, near)
    if outline.crowding(node, side) > 0.8:
        return strokes, far, side * -1j
    return strokes, far, side


def _hinges(axes: Axes, outline: Outline, hinges: Sequence[Hinge]) -> None:
    numbered = _has_room(outline, len(hinges))
    size = (13 if outline.usual_length > 1 else 10) if numbered else 3
    points = [outline.along(hinge.member, hinge.position, size / 80) for hinge in hinges]
    _dots(axes, points, size, RED, "white" if numbered else RED)
    for order, point in enumerate(points if numbered else (), 1):
        _label(axes, point, 0, str(order), color=RED, size=size * (0.62 if order < 100 else 0.45), weight="bold")


def _node_names(axes: Axes, outline: Outline, supports: Json) -> None:
    roomy = outline.usual_length > 1
    for node, at in outline.nodes.items():
        corners = (1 + 1j, -1 + 1j) if node in supports else (1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j)
        corner = min(corners, key=lambda corner: max(outline.crowding(node, _unit(corner)), 0.71))
        name = shortened(node, 12 if roomy else 7)
        _label(axes, at + corner * (0.1 if roomy else 0.075), corner, name, color=GREY, size=8 if roomy else 6)


def _mechanisms(canvas: Canvas, body: Json, mechanisms: Sequence[CollapseMechanism]) -> None:
    canvas.heading("The likeliest mechanisms" if len(mechanisms) > 1 else "The likeliest mechanism")
    width, top = WIDTH / len(mechanisms), canvas.bottom
    outline = Outline.within(body, min(width - 0.6, 3), 1.3 if len(body["members"]) < 8 else 2.2)
    for place, mechanism in enumerate(mechanisms):
        caption = f"{place + 1}: β = {index(mechanism.beta)}, pf = {number(mechanism.pf, 2)}"
        canvas.write((place + 0.5) * width, top, caption, ha="center")
        axes = _panel(canvas, outline, place * width, top + 0.15, width, 0.14)
        _strokes(axes, map(outline.ends, outline.members), PALE, 1.3)
        size = min(6.0, max(17 * outline.usual_length, 2.0))
        points = [outline.along(hinge.member, hinge.position, size / 80) for hinge in mechanism.hinges]
        _dots(axes, points, size, RED, RED)
