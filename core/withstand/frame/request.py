"""The request for the plastic collapse of a plane frame."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from withstand.contract.limits import at_most
from withstand.contract.refusal import Refusal, join, quote, unknown
from withstand.contract.requests import Fraction, Model, Name, Number
from withstand.contract.slips.roles import Roles
from withstand.frame.parts import BareSection, FrameLoad, FrameMember, NodeLoad, SaggingHoggingSection, Section, Support
from withstand.lifetime.targets import Target
from withstand.probability.distributions import Distribution, law_of
from withstand.probability.formula.tree import Formula
from withstand.probability.joint.variables import VariablesRequest
from withstand.probability.law import Constant


class SecondMomentOptions(Model):
    """Asks for Miyawaki's estimate beside the true probability."""

    ductility: Distribution = 1.0
    """The ductility factor μ, independent of the variables. A section fails at √(2μ - 1) times its yield forces."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not law_of(self.ductility).mean > 0.5:
            raise Refusal("ductility", "its mean must be greater than 0.5, or √(2μ - 1) leaves no strength")
        if math.isnan(law_of(self.ductility).std):
            raise Refusal("ductility", "has no variance, which the estimate needs")
        return self


class FrameCollapseRequest(VariablesRequest):
    """Asks at what load a plane frame collapses plastically, by which hinges, and how likely that is.

    x points right, y up, and moments turn counter-clockwise. Strengths and loads are numbers or formulas.
    """

    nodes: Annotated[
        dict[Name, Annotated[list[Number], Field(min_length=2, max_length=2)]], at_most("max_points", "nodes")
    ]
    """Each node's [x, y]."""
    supports: Annotated[dict[Name, Support], at_most("max_points", "supports")]
    """By node: `fixed`, `pinned`, `roller` (which holds y), a list of what is held, or a roller on a slope."""
    sections: Annotated[dict[Name, Section], at_most("max_points", "sections")]
    """Sections, by the name that members use."""
    members: Annotated[dict[Name, FrameMember], Field(min_length=1), at_most("max_members", "members")]
    """The members. Hinges that form together are listed in this order."""
    loads: Annotated[list[FrameLoad], at_most("max_points", "loads")]
    """The loads. One factor scales them all."""
    interaction: Literal["moment", "combined"] = "moment"
    """What yields a section: its moment alone, or moment, axial force and shear `combined`, which needs shapes."""
    second_moment: SecondMomentOptions | None = None
    """Adds Miyawaki's estimate of `pf`, which is no bound and can be far too low."""
    tolerance: Fraction | None = None
    """The 95 % half-width of `pf`, over `pf`, at which the simulation stops; 0.05 by default."""
    target: Target | None = None
    """A limit on `pf`. There is no clock: a `period` only picks a standard's index, and the loads must be its own."""
    sensitivities: Annotated[bool, Field(strict=True)] = False
    """Whether each mechanism is to give the derivatives of its `beta` by each variable's mean and spread."""

    roles: ClassVar[Roles] = {"second_moment.ductility": "distribution", "target": "target"}
    discrete_as_steps: ClassVar[bool] = True

    @cached_property
    def is_random(self) -> bool:
        return not all(isinstance(law, Constant) for law in self.laws.values())

    @cached_property
    def used_sections(self) -> dict[str, Section]:
        used = {name for member in self.members.values() for name in member.end_sections}
        return {name: section for name, section in self.sections.items() if name in used}

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        """The tree of every number or formula in a section or a load, by the path of its field."""
        trees: dict[str | float, Formula] = {}
        for field, given in (quantities := dict(self._quantities())).items():
            if given not in trees:
                trees[given] = self.formula(given, field)
        return {field: trees[given] for field, given in quantities.items()}

    def formulas_used(self) -> Iterator[Formula]:
        for field, formula in self.formulas.items():
            group, key, *_ = field.split(".")
            if group == "loads" or key in self.used_sections:
                yield formula

    def _quantities(self) -> Iterator[tuple[str, str | float]]:
        for group, parts in (("sections", self.sections.items()), ("loads", enumerate(self.loads))):
            for key, part in parts:
                for field, given in vars(part).items():
                    if given is None or field in ("shape", "node", "member", "position", "between"):
                        continue
                    if isinstance(given, list):
                        yield from ((f"{group}.{key}.{field}.{side}", value) for side, value in enumerate(given))
                    else:
                        yield f"{group}.{key}.{field}", given

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_names()
        self._check_sections()
        if self.target and not self.is_random:
            raise Refusal("target", "needs a probability, and this frame has no random variable")
        if self.second_moment:
            self._check_moments()
        for field, formula in self.formulas.items():
            if formula.is_number and not abs(formula.offset) < float("inf"):
                raise Refusal(field, "the formula is undefined or overflows with the constants given")
        return self

    def _check_moments(self) -> None:
        if any(isinstance(section, SaggingHoggingSection) for section in self.used_sections.values()):
            raise Refusal("second_moment", "needs one plastic moment for each section, in place of sagging and hogging")
        used = {name for formula in self.formulas_used() for name in formula.names}
        for name, law in self.laws.items():
            if name in used and math.isnan(law.std):
                raise Refusal("second_moment", f"needs the variance of every variable, and {quote(name)} has none")
        for index, pair in enumerate(self.correlation):
            if pair.rank and used.issuperset(pair.between):
                raise Refusal(join("correlation", index, "rank"), "second_moment needs Pearson's rho in its place")

    def _check_names(self) -> None:
        for name, member in self.members.items():
            for end, (node, section) in enumerate(zip(member.nodes, member.end_sections, strict=True)):
                _look_up("node", node, self.nodes, "members", name, "nodes", end)
                field = join("sections", end) if member.sections else "section"
                _look_up("section", section, self.sections, "members", name, field)
        for node in self.supports:
            _look_up("node", node, self.nodes, "supports", node)
        for index, load in enumerate(self.loads):
            if isinstance(load, NodeLoad):
                _look_up("node", load.node, self.nodes, "loads", index, "node")
            else:
                _look_up("member", load.member, self.members, "loads", index, "member")

    def _check_sections(self) -> None:
        plain = {name: section for name, section in self.used_sections.items() if isinstance(section, BareSection)}
        if plain and self.interaction == "combined":
            message = "has no shape, and the interaction `combined` needs one for the axial force and the shear"
            raise Refusal(join("sections", next(iter(plain))), message)
        bare = [name for name, section in plain.items() if section.ei is None]
        if 0 < len(bare) < len(self.used_sections):
            other = quote(next(name for name in self.used_sections if name not in bare))
            message = f"is required, since the section {other} has a stiffness: give one for every section or for none"
            raise Refusal(join("sections", bare[0], "ei"), message)


def _look_up(what: str, name: str, known: Mapping[str, object], *path: str | int) -> None:
    if name not in known:
        raise Refusal(join(*path), unknown(what, name, known))
