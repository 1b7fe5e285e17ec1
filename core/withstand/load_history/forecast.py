"""What each method of looking ahead provides: by quadrature, by a Markov chain, or by simulation."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from withstand.lifetime.hazard_table.posterior import Posterior
from withstand.lifetime.survivor import Resistance
from withstand.probability.arrays import Array
from withstand.probability.law import Law
from withstand.probability.tails import Chance

LOAD_REACH = 20.0
"""The moments of the equivalent load are taken up to this many mean resistances."""
LOAD_SPILL = 1e-9
"""They are null where more of it than this lies beyond."""
_ORDER = 10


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


def judged_moments(mean: Array, variance: Array, judgement: Law | None, spill: Array) -> tuple[Array, Array]:
    """The mean and standard deviation of max(N, 0)·Q from those of Q; NaN where too much of it spills."""
    if judgement is not None:
        factors, weights = Posterior.of(judgement).atoms(np.zeros(1), _ORDER)
        factor = float(weights @ np.maximum(factors, 0.0))
        scatter = float(weights @ (np.maximum(factors, 0.0) - factor) ** 2)
        mean, variance = factor * mean, (factor**2 + scatter) * variance + scatter * mean**2
    kept = spill <= LOAD_SPILL
    return np.where(kept, mean, np.nan), np.where(kept, np.sqrt(np.maximum(variance, 0.0)), np.nan)
