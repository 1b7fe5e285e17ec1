"""The answer of /system."""

from typing import ClassVar

from withstand.contract.answers import Answer, Probability, Real, Result
from withstand.contract.slips.roles import Roles
from withstand.lifetime.targets import TargetCheck


class FirstFailure(Result):
    """The probability that any member fails, beside Hoshiya's three approximations of it."""

    pf: Probability
    """The exact value, at the correlation given."""
    correlated_strengths: Probability
    """With the strengths fully correlated: a lower bound."""
    independent_strengths: Probability
    """With the strengths independent, under the one load: an upper bound."""
    independent_members: Probability
    """As if each member had a load of its own: a higher upper bound."""
    relative_error: Real
    """The worst estimated relative error of these four."""


class SystemAnswer(Answer):
    """How likely members that share one load are to fail."""

    pf: Probability
    """The probability that the system fails."""
    reliability: Probability
    """1 - pf."""
    beta: Real
    """The reliability index, -Φ⁻¹(pf)."""
    first_failure: FirstFailure
    """The probability that any member fails."""
    target: TargetCheck | None = None
    """The request's target, with its verdict."""

    roles: ClassVar[Roles] = {"pf": "pf_of_one_load"}
