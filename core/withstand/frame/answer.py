"""The answer for the plastic collapse of a plane frame."""

from typing import ClassVar, Literal

from withstand.contract.answers import Answer, Probability, Real, Result
from withstand.contract.slips.roles import Roles
from withstand.lifetime.targets import TargetCheck
from withstand.probability.joint.sensitivities import Sensitivity

Sense = Literal["sagging", "hogging"]


class HingePlace(Result):
    """Where a plastic hinge lies."""

    member: str
    """The member that yields."""
    node: str | None
    """The node at that end of the member; null inside its span."""
    position: float
    """From 0 at the member's first node to 1 at its second."""


class Hinge(HingePlace):
    """A hinge that is open at collapse."""

    load_factor: float
    """The load factor at which it formed."""
    sense: Sense | None = None
    """`sagging` stretches the member's underside; in a vertical member, its right face. Null only in a result that
    release 0.1.0 stored."""


class MechanismHinge(HingePlace):
    """A hinge of a mechanism."""

    sense: Sense | None = None
    """As for the hinges at collapse."""


class CollapseMechanism(Result):
    """One way to collapse. The same hinges turning the other way are another."""

    hinges: list[MechanismHinge]
    """Its hinges, in the order of the members."""
    beta: Real
    """Its first-order (FORM) reliability index; null if it is certain to form."""
    pf: Probability
    """Φ(-beta)."""
    alpha: dict[str, Real]
    """Sensitivity factors, whose squares add to 1: positive for a resistance, negative for a load."""
    sensitivities: dict[str, Sensitivity] | None = None
    """The derivatives of `beta`, by random variable, if they were asked for and the design point is a smooth one."""


class MechanismBounds(Result):
    """Bounds from the listed mechanisms. Their margins are linearised, so the bounds need not contain `pf`."""

    ditlevsen: list[Probability]
    """Ditlevsen's [lower, upper] for the linearised margins of the listed mechanisms alone: `pf` may lie outside."""


class SectionIndex(HingePlace):
    """A section's second-moment index, under the elastic forces at the mean loads."""

    beta: Real
    """The mean of its margin over the standard deviation; null where the margin does not vary."""
    pf: Probability
    """Φ(-beta)."""


class ModeEstimate(Result):
    """Miyawaki's estimate under one assumption on how sections fail together."""

    mode_pf: Probability
    """The probability of the mode that forms at the means."""
    pf: Probability
    """1 - (1 - mode_pf)^mode_count."""


class SecondMomentEstimate(Result):
    """Miyawaki's estimate from one sequence of hinges. It is no bound, and can be far too low."""

    sections: list[SectionIndex]
    """The sections that may yield, in the order of the members."""
    mode_count: int
    """The number of modes of collapse, all taken to be as likely as the one at the means."""
    simultaneous: ModeEstimate
    """With the sections failing independently."""
    chain: ModeEstimate
    """With the sections failing as one."""


class FrameCollapseAnswer(Answer):
    """How a frame collapses with every variable at its mean, and how likely collapse is."""

    load_factor: Real
    """The factor on all loads at which it collapses; null if the mean loads cannot cause collapse."""
    critical_load_factor: Real = None
    """The least factor on the mean loads at which the whole frame buckles in its plane, by linear elastic theory; null
    if no stiffness is given, or nothing buckles."""
    hinges: list[Hinge]
    """The hinges open at collapse, in the order that they form."""
    pf: Probability | None = None
    """The probability that the load factor is at most 1; null if no strength or load is random."""
    reliability: Probability | None = None
    """1 - pf."""
    beta: Real = None
    """The reliability index, -Φ⁻¹(pf)."""
    bounds: MechanismBounds | None = None
    """Bounds from the mechanisms."""
    mechanisms: list[CollapseMechanism] | None = None
    """The mechanisms found, the likeliest first: the first five, and all with 1 % of the likeliest's `pf` or more.
    Of several with the very same margin, such as like beams that share their variables, one is listed."""
    second_moment: SecondMomentEstimate | None = None
    """Miyawaki's estimate, if it was asked for."""
    target: TargetCheck | None = None
    """The request's target, with its verdict."""

    roles: ClassVar[Roles] = {"pf": "pf_of_one_load", "load_factor": "load_factor"}
