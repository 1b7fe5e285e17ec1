"""The parts of a frame as a request gives them: supports, sections, members and loads."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from withstand.contract.refusal import Refusal, join, unknown
from withstand.contract.requests import Model, Name, Number
from withstand.contract.unions import branch, chosen_by, has
from withstand.probability.joint.variables import FormulaText

Pair = Annotated[list[Name], Field(min_length=2, max_length=2)]
Freedom = Literal["x", "y", "rotation"]


def _kind_of_value(value: Any) -> str | None:
    return "formula" if isinstance(value, str) else "number" if isinstance(value, int | float) else None


Quantity = Annotated[
    Annotated[Number, branch("number")] | Annotated[FormulaText, branch("formula")],
    chosen_by(_kind_of_value, 'must be a number or a formula such as "1.2*M"; a distribution belongs in `variables`'),
]


Intensity = Annotated[
    Annotated[Quantity, branch("one")] | Annotated[list[Quantity], Field(min_length=2, max_length=2), branch("pair")],
    chosen_by(lambda value: "pair" if isinstance(value, list | tuple) else "one", "must be one value or a pair"),
]
Position = Annotated[Number, Field(ge=0, le=1)]
NEAREST = 1e-6
"""Loads nearer each other than this part of their member act at one place: a shorter piece would defeat the solver."""


class InclinedRoller(Model):
    """A roller on a slope."""

    type: Literal["roller"]
    """The kind of support."""
    degrees: Annotated[Number, Field(ge=-360, le=360)] = 0.0
    """It slides along the x axis turned counter-clockwise by this angle."""


def _kind_of_support(value: Any) -> str | None:
    if isinstance(value, dict | InclinedRoller):
        return "object"
    return "word" if isinstance(value, str) else "list" if isinstance(value, list | tuple) else None


Support = Annotated[
    Annotated[Literal["fixed", "pinned", "roller"], branch("word")]
    | Annotated[list[Freedom], Field(min_length=1, max_length=3), branch("list")]
    | Annotated[InclinedRoller, branch("object")],
    chosen_by(
        _kind_of_support,
        'must be "fixed", "pinned", "roller", a list out of "x", "y" and "rotation", or a roller with `degrees`',
    ),
]


class BareSection(Model):
    """A section known by its strength in bending, with no shape."""

    ei: Quantity | None = None
    """The bending stiffness, which orders the hinges. By default it is the same in every member."""
    ea: Quantity | None = None
    """The axial stiffness; it needs `ei`. By default there is no axial strain."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ea is not None and self.ei is None:
            raise Refusal("ei", "is required with ea")
        return self


class MomentSection(BareSection):
    """A section known by its plastic moment."""

    plastic_moment: Quantity
    """The moment at which it turns freely."""


class SaggingHoggingSection(BareSection):
    """A section with a plastic moment for each sense, as of reinforced concrete."""

    sagging: Quantity
    """The moment, as a positive number, that stretches the member's underside; in a vertical member, its right face."""
    hogging: Quantity
    """The moment, as a positive number, that stretches the other face."""


class _Shape(Model):
    shape: str
    width: Quantity
    """Across the plane of the frame."""
    depth: Quantity
    """In the plane of the frame, overall."""
    yield_stress: Quantity
    """The same in tension and compression."""
    elastic_modulus: Quantity
    """Young's modulus."""


class Rectangle(_Shape):
    """A solid rectangle."""

    shape: Literal["rectangle"] = "rectangle"
    """The shape."""


class ISection(_Shape):
    """A doubly symmetric I, bent about its strong axis."""

    shape: Literal["i"] = "i"
    """The shape."""
    flange: Quantity
    """The thickness of each flange."""
    web: Quantity
    """The thickness of the web."""


def _kind_of_section(value: Any) -> str | None:
    return next(
        (field for field in ("shape", "plastic_moment", "sagging") if has(value, field)), _nearest_section(value)
    )


def _nearest_section(value: Any) -> str | None:
    """An object that names neither kind goes to the one whose refusal will say the most."""
    if not isinstance(value, dict):
        return None
    if "hogging" in value:
        return "sagging"
    return "shape" if value.keys() & _Shape.model_fields.keys() else "plastic_moment"


Section = Annotated[
    Annotated[MomentSection, branch("plastic_moment")]
    | Annotated[SaggingHoggingSection, branch("sagging")]
    | Annotated[Annotated[Rectangle | ISection, Field(discriminator="shape")], branch("shape")],
    chosen_by(_kind_of_section, "must be an object with a plastic_moment, a shape, or sagging and hogging"),
]


class FrameMember(Model):
    """A straight member, joined rigidly to its nodes unless pinned."""

    nodes: Pair
    """Where it starts and ends. A `position` on it runs from 0 at the first to 1 at the second."""
    section: Name | None = None
    """Its section. Give this or `sections`."""
    sections: Pair | None = None
    """A section for each end; the strength is linear between them."""
    pinned: Annotated[list[Name], Field(max_length=2)] = Field(default_factory=list)
    """Those of its nodes at which it carries no moment."""

    @property
    def end_sections(self) -> list[str]:
        return self.sections or [self.section or ""] * 2

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.section is None) == (self.sections is None):
            raise Refusal("section", "give exactly one of section and sections")
        for index, node in enumerate(self.pinned):
            if node not in self.nodes:
                raise Refusal(join("pinned", index), "is no end of this member: " + unknown("node", node, self.nodes))
        return self


class NodeLoad(Model):
    """Forces and a couple at a node."""

    node: Name
    """Where they act."""
    fx: Quantity = 0.0
    """The force to the right."""
    fy: Quantity = 0.0
    """The force upwards."""
    mz: Quantity = 0.0
    """The couple, counter-clockwise."""


class MemberLoad(Model):
    """A load spread along a member, per unit of its length. A pair runs linearly from one value to the other."""

    member: Name
    """Where it acts."""
    wx: Intensity = 0.0
    """The load to the right."""
    wy: Intensity = 0.0
    """The load upwards."""
    between: Annotated[list[Position], Field(min_length=2, max_length=2)] = [0.0, 1.0]  # noqa: RUF012
    """The positions at which it starts and ends, from 0 at the member's first node to 1 at its second."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.between[1] - self.between[0] <= 2 * NEAREST:
            raise Refusal("between", "the second position must lie beyond the first; for a force, give a `position`")
        return self


class PointLoad(Model):
    """A force within a member."""

    member: Name
    """Where it acts."""
    position: Position
    """From 0 at the member's first node to 1 at its second."""
    fx: Quantity = 0.0
    """The force to the right."""
    fy: Quantity = 0.0
    """The force upwards."""


def _kind_of_load(value: Any) -> str | None:
    kinds = [field for field in ("node", "member") if has(value, field)]
    if kinds == ["member"] and any(has(value, field) for field in ("position", "fx", "fy")):
        return "point"
    return kinds[0] if len(kinds) == 1 else None


FrameLoad = Annotated[
    Annotated[NodeLoad, branch("node")]
    | Annotated[MemberLoad, branch("member")]
    | Annotated[PointLoad, branch("point")],
    chosen_by(
        _kind_of_load,
        "must be an object with either a node (and fx, fy, mz) or a member (and wx, wy, or a position and fx, fy)",
    ),
]
