"""What the two methods, for known and for random cracks, have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from withstand.contract.answers import Caution
from withstand.contract.progress import Progress
from withstand.lifetime.inspection.plan import StagedForecast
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


class PassageMethod(StagedForecast, Protocol):
    @property
    def tolerance(self) -> float: ...

    def forecast(self, progress: Progress) -> PassageForecast: ...
