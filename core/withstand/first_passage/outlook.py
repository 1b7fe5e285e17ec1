"""What both methods hand to the answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from withstand.probability.arrays import Array
from withstand.probability.tails import Chance


@dataclass(frozen=True)
class Outlook:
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
    more: Mapping[str, Array] = field(default_factory=dict)
    """The columns that need constant crack inputs."""
    is_capped: bool = False
    """Whether a pf of 0 stands for one too small to compute."""


@dataclass(frozen=True)
class Stretch:
    """What a target is checked against, from some start on."""

    cumulative_hazard: Callable[[Array], Array]
    """Both it and `times` count from the start."""
    times: Array
    """They lie close enough to show every hump, and the last is the end."""
