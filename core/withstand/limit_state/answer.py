"""The answer for a limit state, or for a system of them."""

from typing import ClassVar

from withstand.contract.answers import Answer, Probability, Real, Result
from withstand.contract.slips.roles import Roles
from withstand.lifetime.targets import TargetCheck
from withstand.probability.joint.sensitivities import Sensitivity


class FormResult(Result):
    """The first-order approximation at the nearest design point."""

    beta: float
    """The design point's distance in standard normal space; negative where the median point fails."""
    pf: Probability
    """Φ(-beta)."""
    design_point: dict[str, Real]
    """The likeliest combination of values on the limit state, by variable."""
    alpha: dict[str, Real]
    """Sensitivity factors, whose squares add to 1: positive for a resistance, negative for a load."""
    partial_factors: dict[str, Real]
    """Each design value over its variable's mean, or its median if it has none; null where that is 0."""
    derived: dict[str, Real] | None = None
    """The request's derived quantities at the design point."""
    sensitivities: dict[str, Sensitivity] | None = None
    """If asked for: the derivatives of this `beta`, by random variable."""


class LimitStateComponent(Result):
    """One limit state of a system, taken alone."""

    name: str
    """Its name in `limit_states`."""
    pf: Probability | None
    """Its failure probability; null if the method did not converge on it."""
    beta: Real
    """Its reliability index."""
    relative_error: Real
    """The estimated relative error of its `pf`; null for an approximation."""


class SeriesBounds(Result):
    """Bounds on a series system's `pf` from its components' own, each as [lower, upper] and widened by their errors."""

    simple: list[Probability]
    """The greatest of the components' probabilities, and their sum."""
    ditlevsen: list[Probability]
    """Narrower bounds from pairs of components. A pair's probability comes from the linearised margins."""


class LimitStateAnswer(Answer):
    """How likely a limit state, or a system of them, is to be reached."""

    pf: Probability | None
    """The failure probability; null if the method did not converge."""
    reliability: Probability | None
    """1 - pf."""
    beta: Real
    """The reliability index, -Φ⁻¹(pf)."""
    form: FormResult | None = None
    """The first-order approximation, where the search for a design point converged and no variable is discrete."""
    components: list[LimitStateComponent] | None = None
    """For a system: each limit state alone, in the order sent."""
    bounds: SeriesBounds | None = None
    """For a series system: bounds from the components."""
    target: TargetCheck | None = None
    """The request's target, with its verdict."""

    roles: ClassVar[Roles] = {"pf": "pf_of_one_load", "form.partial_factors": "partial_factor"}
