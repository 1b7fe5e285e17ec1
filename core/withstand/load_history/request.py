"""The bodies of /hazard, /residual and a member's /beta."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from withstand.contract.limits import at_most
from withstand.contract.refusal import Refusal, join
from withstand.contract.requests import Model, Number, Positive
from withstand.contract.slips.roles import Roles
from withstand.contract.unions import branch, chosen_by
from withstand.lifetime.survivor import SurvivorOptions
from withstand.lifetime.times import ForecastRequest
from withstand.load_history.model.damage import Damage, TableDamage
from withstand.load_history.model.history import HistoryEntry, Idle, KnownLoad, Service
from withstand.probability.distributions import AnyDistribution, Discrete, Distribution, law_of, mean_as_written

_Loads = Annotated[
    Annotated[AnyDistribution, branch("one")]
    | Annotated[list[AnyDistribution], Field(min_length=1), at_most("max_points", "listed loads"), branch("list")],
    chosen_by(lambda value: "list" if isinstance(value, list | tuple) else "one", "must be a distribution or a list"),
]
_LONGEST_COUNT = 2**53


class LoadHistoryRequest(ForecastRequest):
    """A member under repeated loads, with what is known of its past."""

    resistance: Distribution
    """The resistance when new, before any of `history`."""
    load: _Loads
    """The size of each load. On the event clock, a list gives each future load its own."""
    rate: Positive | None = None
    """Loads per unit of time, as a Poisson process: the calendar clock. Without it, time counts loads."""
    deterioration: Damage | None = None
    """The damage that a survived load does. None by default."""
    history: Annotated[list[HistoryEntry], at_most("max_history", "history entries")] = Field(default_factory=list)
    """What is known of the past, oldest first. A bare number is a load that was survived."""
    load_correlation: Annotated[Number, Field(gt=-1, le=1)] = 0.0
    """The correlation between the normal scores of successive future loads, on the event clock. They are then
    simulated, and `tolerance` defaults to 0.05."""

    roles: ClassVar[Roles] = {
        "resistance": "strength",
        "load": "load",
        "deterioration": "deterioration",
        "history": "event",
        "history.duration": "time",
        "history.factor": "factor",
    }

    @property
    def last_age(self) -> float:
        """The age at the last time. On the event clock a known load adds 1."""
        waits = [entry.duration for entry in self.history if isinstance(entry, Service | Idle)]
        loads = sum(isinstance(entry, int | float | KnownLoad) for entry in self.history) if self.rate is None else 0
        return sum(waits) + loads + (self.last_time or 0.0)

    @model_validator(mode="after")
    def _check_loads(self) -> Self:
        if self.rate is not None and self.load_correlation:
            raise Refusal("load_correlation", "belongs to the event clock; leave out `rate` or the correlation")
        if not isinstance(self.load, list):
            return self
        if self.rate is not None:
            raise Refusal("load", "a list of loads belongs to the event clock; leave out `rate` or give one load")
        if len(self.load) < (self.last_time or 1):
            raise Refusal("load", f"lists {len(self.load)} loads, but the horizon holds {self.last_time:g}")
        for index, entry in enumerate(self.history):
            if isinstance(entry, Service):
                raise Refusal(join("history", index), "`service` needs one distribution for `load`, not a list")
        return self

    @model_validator(mode="after")
    def _check_discrete(self) -> Self:
        field = "deterioration" if self.deterioration else "load_correlation" if self.load_correlation else None
        if field and any(
            isinstance(load, Discrete) for load in (self.load if isinstance(self.load, list) else [self.load])
        ):
            raise Refusal(field, "cannot go with a `discrete` load; leave it out, or give a continuous load")
        return self

    @model_validator(mode="after")
    def _check_whole_times(self) -> Self:
        if self.rate is not None:
            return self
        spans = {"horizon": self.horizon, "step": self.step, "target.period": self.target and self.target.window}
        spans |= {join("times", index): time for index, time in enumerate(self.times or ())}
        for index, entry in enumerate(self.history):
            if isinstance(entry, Service | Idle):
                spans[join("history", index, "duration")] = entry.duration
        for field, span in spans.items():
            if span and (span % 1 or span > _LONGEST_COUNT):
                cause = f"{span:g} is not a whole number of loads" if span % 1 else f"{span:g} are too many loads"
                raise Refusal(field, f"{cause}; without `rate`, time counts loads")
        return self

    @model_validator(mode="after")
    def _check_reference(self) -> Self:
        damage = self.deterioration
        if (
            damage
            and not isinstance(damage, TableDamage)
            and not damage.reference
            and mean_as_written(self.resistance) <= 0
        ):
            raise Refusal("deterioration.reference", "is required, since the resistance's mean is not positive")
        return self


class HazardRequest(LoadHistoryRequest):
    """Asks how likely a member is to fail, at each time up to a horizon."""

    @model_validator(mode="after")
    def _check_horizon(self) -> Self:
        self.require_horizon()
        return self


class ResidualRequest(SurvivorOptions, LoadHistoryRequest):
    """Asks how strong a survivor is, now or at a horizon."""

    @model_validator(mode="after")
    def _check_horizon(self) -> Self:
        if self.target:
            self.require_horizon()
        return self


class TwoFactor(Model):
    """Asks for Ang and Amin's product of a load's and a judgement's probabilities (Hoshiya 1972)."""

    nu: Positive
    """The factor on the load that stands for model error."""
    h: Positive = 1.0
    """Judgement fails where it exceeds h·nu. At 1 the product is a lower bound."""


class MemberRequest(LoadHistoryRequest):
    """Asks for a member's reliability index. Without a horizon it meets one load, now."""

    judgement: Distribution | None = None
    """Model error N, drawn once for the whole horizon: failure is R < N·S. It touches neither damage nor history."""
    two_factor: TwoFactor | None = None
    """Adds the two-factor estimate. Needs `judgement`."""

    roles: ClassVar[Roles] = {"judgement": "factor"}

    @model_validator(mode="after")
    def _check_judgement(self) -> Self:
        if self.two_factor and self.judgement is None:
            raise Refusal("judgement", "is required beside `two_factor`")
        if self.judgement is not None and law_of(self.judgement).from_score(0.0) <= 0:
            raise Refusal("judgement", "multiplies the load, so its median must be greater than 0")
        return self
