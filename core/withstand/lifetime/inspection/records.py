"""What an inspection can say of a crack: its likelihood, as a function of the true depth."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy import special
from typing_extensions import TypeAliasType

from withstand.contract.requests import Model, NonNegative, Positive
from withstand.contract.unions import branch, chosen_by, has, number_or_object
from withstand.probability.arrays import Array, as_array
from withstand.probability.tails import log_complement

_LIKELIHOODS = np.array([0.9, 0.2, 1e-3])  # the shoulder, the flank and the foot of a detection curve
_ERRORS = np.array([-8.0, -4.5, -2.0, 0.0, 2.0, 4.5, 8.0])  # of a sizing, in standard deviations


class ExponentialPod(Model):
    """The probability of detection is 1 - exp(-a/mean)."""

    type: Literal["exponential"] = "exponential"
    """The kind of curve."""
    mean: Positive
    """The mean detectable depth."""

    def log_miss(self, log_depth: Array) -> Array:
        return as_array(np.exp(log_depth) / -self.mean)

    def missed_at(self, miss: Array) -> Array:
        """The depths that are missed with these probabilities."""
        return as_array(-self.mean * np.log(miss))


class LogLogisticPod(Model):
    """The probability of detection is 1 - 1/(1 + (a/x0)^b)."""

    type: Literal["log_logistic"] = "log_logistic"
    """The kind of curve."""
    x0: Positive
    """The depth that is found half of the time."""
    b: Positive
    """The steepness."""

    def log_miss(self, log_depth: Array) -> Array:
        odds = self.b * (log_depth - math.log(self.x0))
        return as_array(-np.maximum(odds, 0.0) - np.log1p(np.exp(-np.abs(odds))))

    def missed_at(self, miss: Array) -> Array:
        return as_array(self.x0 * (1 / miss - 1) ** (1 / self.b))


class LognormalPod(Model):
    """The probability of detection is Φ(ln(a/median)/sigma)."""

    type: Literal["lognormal"] = "lognormal"
    """The kind of curve."""
    median: Positive
    """The depth that is found half of the time."""
    sigma: Positive
    """The standard deviation of the logarithm of the detectable depth."""

    def log_miss(self, log_depth: Array) -> Array:
        return as_array(special.log_ndtr((math.log(self.median) - log_depth) / self.sigma))

    def missed_at(self, miss: Array) -> Array:
        return as_array(self.median * np.exp(-self.sigma * special.ndtri(miss)))


Pod = TypeAliasType("Pod", Annotated[ExponentialPod | LogLogisticPod | LognormalPod, Field(discriminator="type")])


class HitOrMiss(Model):
    """An inspection that sized no crack: it found none, or found one and did not measure it."""

    age: NonNegative
    """The age at which it was made."""
    pod: Pod
    """The probability that it detects a crack, by depth."""
    found: Annotated[bool, Field(strict=True)] = False
    """Whether it found a crack."""

    @property
    def log_likeliest(self) -> float:
        """ln of the depth that explains it best."""
        return math.inf if self.found else -math.inf

    def log_likelihood(self, log_depth: Array) -> Array:
        log_miss = self.pod.log_miss(log_depth)
        return log_complement(log_miss) if self.found else log_miss

    def corners(self) -> Array:
        """Depths between which the likelihood changes gently."""
        return self.pod.missed_at(1 - _LIKELIHOODS if self.found else _LIKELIHOODS)


class Sizing(Model):
    """An inspection that measured the crack, with a normal error."""

    age: NonNegative
    """The age at which it was made."""
    depth: NonNegative
    """The depth that was measured."""
    std: Positive
    """The standard deviation of the measurement's error."""

    @property
    def log_likeliest(self) -> float:
        return float(np.log(self.depth))

    def log_likelihood(self, log_depth: Array) -> Array:
        """Scaled to be at most 1."""
        return as_array(-0.5 * ((np.exp(log_depth) - self.depth) / self.std) ** 2)

    def corners(self) -> Array:
        depths = self.depth + self.std * _ERRORS
        return as_array(depths[depths > 0])


def _kind_of_inspection(value: Any) -> str | None:
    if number_or_object(value) != "object":
        return None
    return "sizing" if not has(value, "pod") and (has(value, "depth") or has(value, "std")) else "no_find"


Inspection = TypeAliasType(
    "Inspection",
    Annotated[
        Annotated[HitOrMiss, branch("no_find")] | Annotated[Sizing, branch("sizing")],
        chosen_by(_kind_of_inspection, 'must be {"age", "pod", "found"}, or {"age", "depth", "std"} for a sizing'),
    ],
)
