"""A stationary Gaussian stress: as a request gives it, and as the moments that crossings depend on."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator
from typing_extensions import TypeAliasType

from withstand.contract.limits import at_most
from withstand.contract.progress import Progress, silent
from withstand.contract.refusal import Refusal
from withstand.contract.requests import Model, NonNegative, Number, Positive
from withstand.contract.unions import branch, chosen_by, has, number_or_object
from withstand.lifetime.stress.spectra import Oscillator, Spectrum, spectral_moments

_MOST_SEA_STATES = 500  # more are refused
_ROUNDED = 0.01  # how far the fractions of a printed scatter diagram may miss 1


@dataclass(frozen=True)
class Stress:
    """The mean and the spectral moments λ0, λ1, λ2. λ1 is NaN where the bandwidth is not known."""

    mean: float
    zeroth: float
    first: float
    second: float

    def __add__(self, other: Self) -> Self:
        """The sum of two independent stresses."""
        return type(self)(
            self.mean + other.mean, self.zeroth + other.zeroth, self.first + other.first, self.second + other.second
        )

    @property
    def std(self) -> float:
        return math.sqrt(self.zeroth)

    @property
    def frequency(self) -> float:
        """ν0 = √(λ2/λ0)/2π, in Hz."""
        return math.sqrt(self.second / self.zeroth) / math.tau

    @property
    def bandwidth(self) -> float:
        """δ = √(1 - λ1²/(λ0·λ2))."""
        return math.sqrt(max(1 - self.first / self.zeroth * self.first / self.second, 0.0))


class DirectProcess(Model):
    """A stress given by its statistics."""

    std: Positive
    """The standard deviation."""
    frequency: Positive
    """The mean rate of zero up-crossings, in Hz."""
    mean: Number = 0.0
    """The mean stress."""
    bandwidth: Annotated[NonNegative, Field(le=1)] | None = None
    """Vanmarcke's δ: near 0 for a lightly damped structure. The crossing rule `vanmarcke` needs it."""

    def stress(self) -> Stress:
        variance, omega = self.std**2, math.tau * self.frequency
        regularity = math.nan if self.bandwidth is None else math.sqrt(1 - self.bandwidth**2)
        return Stress(self.mean, variance, variance * omega * regularity, variance * omega**2)


class SpectralProcess(Model):
    """A stress given by a spectrum, through a structure if there is one."""

    spectrum: Spectrum
    """The input's one-sided spectrum, in SI units."""
    structure: Oscillator | None = None
    """The oscillator that filters it. Without one the transfer is 1."""
    gain: Positive | None = None
    """The stress for a unit of response; 1 by default."""
    std: Positive | None = None
    """Rescales the stress to this standard deviation, in place of `gain`."""
    mean: Number = 0.0
    """The mean stress."""

    def stress(self) -> Stress:
        moments = spectral_moments(self.spectrum, self.structure)
        moments *= (self.gain or 1.0) ** 2 if self.std is None else self.std**2 / moments[0]
        if not np.all(np.isfinite(moments) & (moments > 0)):
            raise OverflowError("spectral moments")
        return Stress(self.mean, *moments.tolist())

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.gain is not None and self.std is not None:
            raise Refusal("gain", "has no effect beside `std`, which rescales the stress; give one or the other")
        if self.spectrum.needs_filter and (self.structure is None or self.structure.input == "wave"):
            raise Refusal(
                "structure" if self.structure is None else "structure.input",
                f"the moments of a {self.spectrum.type} spectrum diverge unless a structure with `force` or `ground` "
                "input filters it",
            )
        return self


def _kind_of_part(value: Any) -> str | None:
    if number_or_object(value) != "object":
        return None
    return "spectral" if has(value, "spectrum") or has(value, "structure") else "direct"


_SHAPES = 'an object such as {"std": 6, "frequency": 0.15} or {"spectrum": ...}'
ProcessPart = TypeAliasType(
    "ProcessPart",
    Annotated[
        Annotated[DirectProcess, branch("direct")] | Annotated[SpectralProcess, branch("spectral")],
        chosen_by(_kind_of_part, f"must be {_SHAPES}"),
    ],
)
Process = TypeAliasType(
    "Process",
    Annotated[
        Annotated[ProcessPart, branch("one")]
        | Annotated[list[ProcessPart], Field(min_length=1), at_most("max_variables", "processes"), branch("sum")],
        chosen_by(lambda value: "sum" if isinstance(value, list) else "one", f"must be {_SHAPES}, or a list of them"),
    ],
)


class SeaState(Model):
    """One of the states that take turns: slowly beside a cycle, and quickly beside the life."""

    fraction: Annotated[NonNegative, Field(le=1 + _ROUNDED)]
    """Its share of the time."""
    process: Process
    """The stress while it lasts."""


def _adding_to_one(states: list[SeaState]) -> list[SeaState]:
    if round(abs((total := sum(state.fraction for state in states)) - 1), 12) > _ROUNDED:
        raise Refusal("", f"the fractions add to {total:g}; they must add to 1, within 1 %")
    return states


SeaStates = Annotated[list[SeaState], Field(min_length=1, max_length=_MOST_SEA_STATES), AfterValidator(_adding_to_one)]


def parts_of(process: Process) -> list[DirectProcess | SpectralProcess]:
    return process if isinstance(process, list) else [process]


def stress_of(process: Process, heartbeat: Progress = silent) -> Stress:
    total = Stress(0.0, 0.0, 0.0, 0.0)
    for part in parts_of(process):
        heartbeat(0.0)
        total += part.stress()
    return total
