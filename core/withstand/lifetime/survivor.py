"""How a request asks for the distribution of a survivor's resistance, and how an answer gives it."""

from typing import Annotated, Protocol

import numpy as np
from pydantic import Field
from scipy import special

from withstand.contract.answers import Column, Result
from withstand.contract.limits import at_most
from withstand.contract.requests import Fraction, Model, Number
from withstand.probability.arrays import Array
from withstand.probability.roots import first_crossing

_BRACKETING_SCORES = np.array([-39.0, -20.0, -12.0, -8.0, -5.0, -3.0, -1.0, 1.0, 3.0, 5.0, 8.0, 12.0])
_QUANTILE_TOLERANCE = 1e-12


class SurvivorOptions(Model):
    points: Annotated[list[Number], Field(min_length=1), at_most("max_points", "points")] | None = None
    """Resistances at which to give a survivor's density and distribution function."""
    quantiles: Annotated[list[Fraction], Field(min_length=1), at_most("max_points", "quantiles")] | None = None
    """Probabilities at which to give a survivor's resistance."""


class SurvivorDistribution(Result):
    """The distribution of a survivor's resistance at the last time."""

    x: Column
    """The resistance."""
    pdf: Column
    """Its density."""
    cdf: Column
    """The probability of a resistance of at most `x`."""


class SurvivorQuantiles(Result):
    """Quantiles of a survivor's resistance at the last time."""

    p: Column
    """The probability."""
    x: Column
    """The resistance that a survivor falls below with that probability."""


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


def describe(survivor: Resistance, points: Array, probabilities: Array) -> tuple[Array, Array, Array]:
    """The density and the distribution function at the points, and the quantiles."""
    if not len(probabilities):
        quantiles = probabilities
    else:
        scores, x = special.ndtri(probabilities), survivor.rough_quantiles(_BRACKETING_SCORES)
        reached = np.maximum.accumulate(survivor.score(x))
        sides = (reached.searchsorted(scores)[:, None] + [-1, 0]).clip(0, len(x) - 1)
        quantiles = first_crossing(
            lambda guesses: survivor.score(guesses.ravel()).reshape(guesses.shape) - scores[:, None],
            x[sides],
            relative=_QUANTILE_TOLERANCE,
            values=reached[sides] - scores[:, None],
        )
    if not len(points):
        return points, points, _rising_with(probabilities, quantiles)
    cdf = special.ndtr(survivor.score(points))
    return survivor.pdf(points), _rising_with(points, cdf), _rising_with(probabilities, quantiles)


def _rising_with(keys: Array, values: Array) -> Array:
    """Rounding must not make a flat stretch fall."""
    order, rising = np.argsort(keys), np.empty(len(keys))
    rising[order] = np.maximum.accumulate(values[order])
    return rising
