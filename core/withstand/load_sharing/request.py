"""The body of /system."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from withstand.contract.limits import at_most
from withstand.contract.refusal import Refusal, join
from withstand.contract.requests import Count, Fraction, Model, Number, Positive, Request
from withstand.contract.slips.roles import Roles
from withstand.lifetime.targets import Target
from withstand.probability.distributions import AnyDistribution, Distribution, law_of

Behaviour = Literal["series", "brittle", "ductile"]


class SystemMember(Model):
    """One member, or several that are alike."""

    resistance: Distribution
    """The strength of each."""
    share: Positive = 1.0
    """Each carries `share` times the load while all stand. Shares are not normalised."""
    count: Count = 1
    """How many there are, each with a strength of its own."""


class SystemRequest(Request):
    """Asks how likely members that share one load are to fail."""

    load: AnyDistribution
    """The one load, of which each member carries its share."""
    members: Annotated[list[SystemMember], Field(min_length=1), at_most("max_members", "members")]
    """The members."""
    behaviour: Behaviour
    """`series`: the first failure is the end. `brittle`: a failed member sheds its force on the rest, in proportion to
    their shares. `ductile`: it keeps its strength."""
    correlation: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """The correlation between the normal scores of any two strengths."""
    tolerance: Fraction | None = None
    """The relative error of `pf` to aim for: by default 1e-5 where it is integrated, and 0.01 where it is simulated."""
    target: Target | None = None
    """A limit on `pf`. There is no clock: a `period` only picks a standard's index, and the load must be its own."""

    roles: ClassVar[Roles] = {
        "target": "target",
        "load": "load",
        "members.resistance": "strength",
        "members.share": "share",
    }

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.behaviour != "series":
            self.limits.check("max_members", sum(member.count for member in self.members), "members", "members")
        for index, member in enumerate(self.members):
            if law_of(member.resistance).centre < 0:
                raise Refusal(join("members", index, "resistance"), "is a strength, so its mean cannot be negative")
        return self
