"""A crack that grows by Paris's law under a narrow-band Gaussian stress (Koike 1978, corrected)."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.distributions import Distribution, law_of
from withstand.probability.law import Constant, Law, Truncated
from withstand.probability.tails import LOG_TINY, log_sum
from withstand.random_vibration.model.crossings import Climate
from withstand.random_vibration.request import Crack

_PLAIN_LOGARITHM = 0.1  # the least power at which ln(1 + x), twice as quick as log1p, keeps the depth to 15 digits


def _above_zero(distribution: Distribution) -> Law:
    law = law_of(distribution)
    if law.support[0] >= 0:
        return law
    return Truncated(law.parent, 0.0, law.upper) if isinstance(law, Truncated) else Truncated(law, 0.0, math.inf)


@dataclass(frozen=True)
class Growth:
    """da/dT = κ·a^(m/2), with κ = ν0·c·(2√2·σ·B·ξ·√π)^m·Γ(1 + m/2), the mean over the sea states.

    Each up-crossing is a cycle whose range is twice a Rayleigh amplitude. With p = 1 - m/2 and the *pace* κ/a0^p,
    the crack's relative speed at age 0, the depth follows from ((a/a0)^p - 1)/p = pace·T.
    """

    depth: Law
    coefficient: Law
    stress_factor: Law
    m: float
    log_unit_speed: float
    """ln κ for c = B = 1."""
    log_intensity: float
    """ln of the stress intensity for a unit stress and depth: ξ·√π, doubled for the criterion `range`."""
    log_critical: float

    @classmethod
    def of(cls, crack: Crack, climate: Climate) -> Self:
        intensity = crack.geometry * math.sqrt(math.pi)
        states = np.log(climate.fraction * climate.frequency) + crack.m * np.log(
            2 * math.sqrt(2) * intensity * climate.std
        )
        return cls(
            _above_zero(crack.depth),
            _above_zero(crack.c),
            _above_zero(crack.stress_factor),
            crack.m,
            float(log_sum(states.ravel())) + math.lgamma(1 + crack.m / 2),
            math.log(intensity if crack.criterion == "peak" else 2 * intensity),
            math.log(crack.critical_depth or math.inf),
        )

    @property
    def laws(self) -> tuple[Law, Law, Law]:
        return self.depth, self.coefficient, self.stress_factor

    @property
    def is_random(self) -> bool:
        return not all(isinstance(law, Constant) for law in self.laws)

    @property
    def power(self) -> float:
        return 1 - self.m / 2

    def stretch(self, log_ratio: Values) -> Array:
        """The pace·T that multiplies the depth by exp(log_ratio)."""
        return as_array(np.expm1(self.power * log_ratio) / self.power if self.power else log_ratio)

    def log_ratio(self, stretch: Values) -> Array:
        """The inverse of `stretch`; infinite once the crack has run away."""
        if abs(self.power) > _PLAIN_LOGARITHM:
            return as_array(np.log(np.maximum(self.power * stretch + 1, 0.0)) / self.power)
        return as_array(np.log1p(np.maximum(self.power * stretch, -1.0)) / self.power if self.power else stretch)

    def cracks(self, log_depth: Values, log_c: Values, log_factor: Values, age: float = 0.0) -> "Cracks":
        """Those that have these depths at this age."""
        log_pace = self.log_unit_speed + log_c + self.m * log_factor - self.power * log_depth
        return Cracks(self, log_depth, np.exp(np.minimum(log_pace, -LOG_TINY)), self.log_intensity + log_factor, age)

    def at_means(self) -> "Cracks":
        """A median stands in for a mean that is missing."""
        return self.cracks(*(math.log(law.centre) for law in self.laws))


@dataclass(frozen=True)
class Cracks:
    """One crack whose inputs are known, or an array of them."""

    growth: Growth
    log_initial: Values
    pace: Values
    log_intensity: Values
    origin: float
    """The age at which it has the initial depth and the pace."""

    def log_depth(self, age: Values) -> Array:
        return self.log_initial + self.growth.log_ratio(self.pace * (age - self.origin))

    def log_barrier(self, log_depth: Values) -> Array:
        """ln of the stress that breaks a unit toughness."""
        return as_array(-0.5 * log_depth - self.log_intensity)

    @property
    def life(self) -> Array:
        """The age at which it is critical."""
        stretch = self.growth.stretch(self.growth.log_critical - self.log_initial)
        return as_array(np.fmax(self.origin + stretch / self.pace, 0.0))
