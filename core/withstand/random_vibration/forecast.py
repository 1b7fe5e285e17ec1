"""What the two methods, for known and for random cracks, have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol, Self

from withstand.contract.answers import Caution
from withstand.contract.progress import Progress
from withstand.lifetime.inspection.records import HitOrMiss
from withstand.lifetime.targets import Target, TargetCheck, check_target
from withstand.probability.arrays import Array
from withstand.probability.tails import Chance


@dataclass(frozen=True)
class PassageForecast:
    """The forecast at the output times that come before failure is certain."""

    method: str
    error: float
    chance: Chance
    hazard: Array
    mean: Array
    """Of a survivor's initial resistance."""
    std: Array
    pf_if_struck: Array | None
    log_survival: Callable[[Array], Array]
    """ln of the chance, up to a factor, that each initial resistance lasts until the last time."""
    cautions: list[Caution]
    more: Mapping[str, Array] = field(default_factory=dict)
    """The columns that need constant crack inputs."""
    least_pf: float = 0.0
    """A pf of at most this is only a bound, and is given as 0."""


@dataclass(frozen=True)
class InspectionInterval:
    """What a target is checked against, from some start on."""

    cumulative_hazard: Callable[[Array], Array]
    """Both it and `times` count from the start."""
    times: Array
    """They lie close enough to show every hump, and the last is the end."""

    def check(self, target: Target) -> tuple[float | None, TargetCheck]:
        return check_target(target, self.cumulative_hazard, self.times)


class PassageMethod(Protocol):
    """A forecast that is worked out stretch by stretch, with an inspection between two stretches of a plan."""

    @property
    def tolerance(self) -> float: ...

    def extended(self, start: float, end: float, progress: Progress) -> Self:
        """Reaching from `start` to `end`, in place of what it held from `start` on."""

    def inspected(self, inspection: HitOrMiss) -> Self: ...

    def interval(self, start: float, end: float) -> InspectionInterval: ...

    def forecast(self, progress: Progress) -> PassageForecast: ...
