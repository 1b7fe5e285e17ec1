"""What a topic may draw: plain descriptions, from the top of the figure down."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from withstand.contract.answers import Answer

Ink = Literal["blue", "grey", "pale", "amber", "red", "green"]
Numbers = Sequence[float | None]
"""Null is not drawn."""

MOST_ENTRIES = 20
"""As many bars or dots as can be taken in at a glance."""


class Heading(NamedTuple):
    text: str


class Note(NamedTuple):
    text: str


class Entry(NamedTuple):
    """A named quantity, in a row of its own."""

    name: str
    value: float | None
    ink: Ink = "blue"
    remark: str = ""


class Level(NamedTuple):
    """A target, drawn right across."""

    value: float
    label: str | None = None


class Bars(NamedTuple):
    entries: Sequence[Entry]
    label: str
    target: Level | None = None
    span: tuple[float, float] | None = None


class Chances(NamedTuple):
    """Probabilities, on a logarithmic scale."""

    entries: Sequence[Entry]
    key: Mapping[Ink, str] = {}
    """What the inks mean."""


class Line(NamedTuple):
    x: Numbers
    y: Numbers
    label: str | None = None
    ink: Ink = "blue"
    style: Literal["main", "thin", "dashed", "dash_dotted", "points", "dots"] = "main"


class Verticals(NamedTuple):
    x: Numbers
    label: str
    ink: Ink
    dotted: bool = False


class Band(NamedTuple):
    """A range of x."""

    low: float
    high: float
    label: str


class Pointers(NamedTuple):
    """Marks that stand on the x axis."""

    x: Numbers
    label: str


Mark = Line | Level | Verticals | Band | Pointers


class Panel(NamedTuple):
    label: str
    marks: Sequence[Mark]
    scale: Literal["linear", "from_zero", "logarithmic"] = "linear"
    if_empty: str = ""
    """What to say where no line has a point to draw."""
    height: float = 1.7
    """In inches."""
    ticks: Mapping[float, str] = {}
    """In place of round numbers."""


class Chart(NamedTuple):
    """Panels above one x axis."""

    label: str
    panels: Sequence[Panel]
    span: tuple[float, float] | None = None
    whole: bool = False
    """Whether x counts things."""
    ticks: Mapping[float, str] = {}
    """In place of round numbers."""


class Spot(NamedTuple):
    """A place on a member, from 0 at its first node to 1 at its second."""

    member: str
    position: float


class Action(NamedTuple):
    """Where one component of a load acts, and which way."""

    place: str
    """A node, or a member if it has positions."""
    part: str
    between: tuple[float, float] | None
    """On a member, where it starts and ends; for a force, one place twice."""
    sizes: tuple[float, float] | None
    """Of a load that varies: its values there, over the greater. Any other points as its first sign does."""


class Sketch(NamedTuple):
    """A plane frame with its hinges, and its mechanisms in small."""

    heading: str
    nodes: Mapping[str, Sequence[float]]
    members: Mapping[str, Sequence[str]]
    supports: Mapping[str, str | Sequence[str]]
    slopes: Mapping[str, float]
    """Of the inclined rollers, in degrees."""
    pins: Sequence[Spot]
    loads: Mapping[Action, str]
    """As written."""
    hinges: Sequence[Spot]
    mechanisms: Mapping[str, Sequence[Spot]]
    """By caption."""


Figure = Iterator[Heading | Note | Bars | Chances | Chart | Sketch]


def headline(name: str, pf: float | None, answer: Answer) -> Entry:
    """An answer's `pf`, or its bound where no failure was seen."""
    bound = answer.accuracy.pf_upper
    return Entry(name, pf) if bound is None else Entry(name, bound, "amber", " (at most)")


def share(count: int, which: str) -> str:
    """Ends a heading where only some of `count` entries are drawn."""
    return f": the {MOST_ENTRIES} {which} of {count:,}" if count > MOST_ENTRIES else ""
