"""What each method of looking ahead provides: by quadrature, by a Markov chain, or by simulation."""

from dataclasses import dataclass
from typing import Protocol

from withstand.probability.arrays import Array
from withstand.probability.tails import Chance

LOAD_REACH = 20.0
"""The moments of the equivalent load are taken up to this many mean resistances."""
LOAD_SPILL = 1e-9
"""They are null where more of it than this lies beyond."""


class Resistance(Protocol):
    """The distribution of a survivor's resistance."""

    @property
    def moments(self) -> tuple[float, float]: ...

    @property
    def error(self) -> float:
        """The relative error that it sees in itself, before it is compared with another resolution."""

    def pdf(self, x: Array, /) -> Array: ...

    def score(self, x: Array, /) -> Array:
        """Φ⁻¹ of the distribution function."""

    def rough_quantiles(self, scores: Array, /) -> Array: ...


@dataclass(frozen=True)
class FailureCurve:
    """A forecast at some times."""

    chance: Chance
    hazard: Array
    error: float
    """The relative error that the method sees by itself, before it is compared with another resolution."""


class Forecast(Protocol):
    @property
    def method(self) -> str: ...

    @property
    def present(self) -> Resistance:
        """The resistance now."""

    def failure_curve(self, times: Array) -> FailureCurve: ...

    def survivor_moments(self, times: Array) -> tuple[Array, Array, float]:
        """A survivor's mean and standard deviation, and the error that the method sees in the mean."""

    def survivor(self) -> Resistance:
        """At the horizon."""

    def load_moments(self, times: Array) -> tuple[Array, Array]:
        """The mean and standard deviation of N·Q, where Q is the least present resistance that lasts."""

    def load_score(self, x: Array) -> Array:
        """Φ⁻¹(P(N·Q < x)) at the horizon."""
