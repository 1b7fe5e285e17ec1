"""The law of a resistance that is a known multiple of the initial one, given its past (Bayes's rule).

A known load truncates the prior, a measurement multiplies its density by a likelihood, and service by the chance
exp(-H) of having survived. Integrals run over the prior's normal score, which takes narrow laws and singular densities
in its stride.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from withstand.lifetime.hazard_table.exposure import Exposure
from withstand.lifetime.hazard_table.rungs import rungs_of
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law, Truncated
from withstand.probability.quadrature import Integral, cut, divide, gauss_between, gauss_panels, integrate, thinned
from withstand.probability.tails import log_normal_density, log_sum, normal_score

_HALF_SCORES = np.array([1.5, 4.5, 7.5, 11.0, 15.0, 21.0, 30.0, 39.0, 70.0, 200.0, 1e3, 1e4, 1e6, 1e9])
SCORES = np.concatenate([-_HALF_SCORES[::-1], _HALF_SCORES])
"""The first edges of every integral over a normal score."""
MEASUREMENT_SCORES = np.array([-12.0, -8.0, -5.0, -3.0, -1.5, 0.0, 1.5, 3.0, 5.0, 8.0, 12.0])
REACH = 39.0
"""Beyond this score, probabilities underflow."""
_HUGE = 1e150  # a resistance that can still be squared
_BEYOND_ANY_SCORE = 1e3
_GONE = 1e-200  # a scale at which nothing is left
# Every stretch of the past is evaluated beside every knot, so a long past keeps few. The rule finds the others.
_MOST_KNOTS, _FEWEST_KNOTS = 2_500, 32
_TOLERANCE = 1e-10
_PIECES = 3  # of a resolved panel, on each of which a Gauss rule of modest order then serves
_TOWARD_A_BOUND = np.array([1e-13, 1e-7, 1e-3])  # where the far quantiles of a truncated law lie
_ORDER = 16


class Measure(Protocol):
    """A distribution of resistances, along a coordinate of its own that rises with them."""

    @property
    def span(self) -> tuple[float, float]:
        """The ends of the coordinate, which may be infinite."""

    @property
    def past_error(self) -> float: ...

    def edges(self, knots: Array, reach: float, /) -> Array:
        """Panels over which the density is near monotonic, out to this normal score, and cut at these resistances."""

    def at(self, coordinates: Array, /) -> tuple[Array, Array, Array]:
        """The resistances; and a and H of the density exp(a - H), of which H falls as they rise."""


@dataclass(frozen=True)
class Survival:
    """A stretch of the past that was survived, in terms of the initial resistance."""

    hazard: Callable[[Array], Array]
    knots: Array
    rungs: Callable[[], Array]
    error: float


@dataclass(frozen=True)
class Posterior:
    """The resistance is `scale` times a variable with the density of `prior` between the bounds, times the evidence."""

    prior: Law
    lower: float
    upper: float
    scale: float = 1.0
    log_constant: float = 0.0
    """The factor of the density that does not depend on the resistance."""
    reading: tuple[float, float] | None = None
    """The value and the standard deviation of the one measurement that stands for all."""
    survivals: tuple[Survival, ...] = ()

    @classmethod
    def of(cls, law: Law) -> Self:
        if isinstance(law, Truncated):
            return cls(law.parent, *law.support, log_constant=-law.log_mass)
        return cls(law, *law.support)

    def times(self, factor: float) -> Self:
        if self.scale * factor < _GONE:
            return type(self)(Constant(0.0), 0.0, 0.0, log_constant=self.log_evidence)
        return self if factor == 1 else replace(self, scale=self.scale * factor)

    def above(self, bound: float) -> Self:
        """Given that the resistance exceeds `bound`."""
        if not bound < self.scale * self.upper:
            return replace(self, log_constant=-math.inf)
        return replace(self, lower=bound / self.scale) if bound > self.scale * self.lower else self

    def measured(self, value: float, std: float) -> Self:
        """The likelihood is scaled so that a reading near the prior's mean has an evidence of about 1."""
        value, std = value / self.scale, std / self.scale
        log_constant = self.log_constant + math.log(math.hypot(std, self._bounded.spread) / std)
        if self.reading:
            earlier, earlier_std = self.reading
            both = math.hypot(std, earlier_std)
            log_constant -= float(np.square((value - earlier) / both)) / 2
            value, std = value + (earlier - value) * (std / both) ** 2, std / both * earlier_std
        return replace(self, reading=(value, std), log_constant=log_constant)

    def through(self, exposure: Exposure, end: float) -> Self:
        """Given that it lasted through an exposure, which is resolved. It is not weakened."""
        scale, ends = self.scale, np.array([end])
        return self.given(
            Survival(
                lambda x: exposure.hazard(scale * x, ends)[0],
                exposure.knots(ends) / scale,
                lambda: rungs_of(exposure, ends) / scale,
                exposure.error,
            )
        )

    def given(self, survival: Survival) -> Self:
        return replace(self, survivals=(*self.survivals, survival))

    @property
    def support(self) -> tuple[float, float]:
        return self.scale * self.lower, self.scale * self.upper

    @property
    def is_constant(self) -> bool:
        return isinstance(self.prior, Constant)

    @property
    def is_plain(self) -> bool:
        """Whether it is the prior between its bounds, whose functions need no integral."""
        return self.is_constant or not (self.reading or self.survivals)

    @cached_property
    def _bounded(self) -> Law:
        is_whole = (self.lower, self.upper) == self.prior.support
        return self.prior if is_whole else Truncated(self.prior, self.lower, self.upper)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The scores of the bounds. A constant has one panel of unit width."""
        if self.is_constant:
            return 0.0, 1.0
        if (self.lower, self.upper) == self.prior.support:
            return -math.inf, math.inf
        first, last = self.prior.score(np.array([self.lower, self.upper])).tolist()
        return min(first, REACH), max(last, -REACH)

    def edges(self, knots: Array, reach: float) -> Array:
        """Panels in the score, out to `reach`, and cut at these resistances too."""
        first, last = self.span
        if self.is_constant:
            return np.array(self.span)
        ends = np.array([max(first, min(-reach, last - 1)), min(last, max(reach, first + 1))])
        return cut(ends, SCORES, self.prior.score(np.concatenate([knots / self.scale, self._knots])))

    @cached_property
    def _knots(self) -> Array:
        knots = np.concatenate([self.prior.corners, *(survival.knots for survival in self.survivals)])
        knots = thinned(knots, max(_MOST_KNOTS // max(len(self.survivals), 1) ** 2, _FEWEST_KNOTS))
        return np.append(knots, self.reading[0] + self.reading[1] * MEASUREMENT_SCORES[::2]) if self.reading else knots

    def at(self, scores: Array) -> tuple[Array, Array, Array]:
        """The resistances at these scores, ln of the density there without survival, and the past's H."""
        x = self.prior.from_score(scores)
        if self.is_constant:
            return self.scale * x, self._log_likelihood(x) + np.zeros(len(x)), self._past(x)
        x = np.minimum(np.maximum(x, max(math.nextafter(self.lower, math.inf), -_HUGE)), min(self.upper, _HUGE))
        return self.scale * x, self._log_likelihood(x) + log_normal_density(scores), self._past(x)

    def _log_likelihood(self, x: Array) -> Array | float:
        return self.log_constant - (np.square((x - self.reading[0]) / self.reading[1]) / 2 if self.reading else 0.0)

    def _past(self, x: Array) -> Array:
        return sum((survival.hazard(x) for survival in self.survivals), start=np.zeros(len(x)))

    def _log_density(self, scores: Array) -> Array:
        return as_array(np.subtract(*self.at(scores.ravel())[1:]).reshape(scores.shape))

    @cached_property
    def _integral(self) -> Integral:
        rungs = np.concatenate([[], *(survival.rungs() for survival in self.survivals)])
        return integrate(
            self._log_density, self.edges(self.scale * thinned(rungs, _FEWEST_KNOTS), REACH), _TOLERANCE, logs=True
        )

    @cached_property
    def log_evidence(self) -> float:
        """ln of how likely the past was."""
        if self.is_constant or not self.is_plain:
            return float(self._integral.log_value[0])
        return self.log_constant + (self._bounded.log_mass if isinstance(self._bounded, Truncated) else 0.0)

    @property
    def past_error(self) -> float:
        """What the rules in time leave in the density."""
        return max((survival.error for survival in self.survivals), default=0.0)

    @property
    def error(self) -> float:
        return 0.0 if self.is_plain else float(self._integral.relative_error[0]) + self.past_error

    @cached_property
    def resolved_edges(self) -> Array:
        """Panels in the score that serve the density."""
        is_prior = self.is_plain and self._bounded is self.prior
        return self.edges(np.empty(0), REACH) if is_prior else self._integral.edges

    @cached_property
    def _fine_edges(self) -> Array:
        edges = self.resolved_edges
        return cut(divide(edges, _PIECES), edges[0] + _TOWARD_A_BOUND, edges[-1] - _TOWARD_A_BOUND)

    def atoms(self, knots: Array, order: int) -> tuple[Array, Array]:
        """Resistances and their probabilities: a Gauss rule for the posterior, cut at `knots`."""
        scores, weights = gauss_panels(cut(self._fine_edges, self.prior.score(knots / self.scale)), order)
        x, log_density, past = self.at(scores.ravel())
        weights = weights.ravel() * np.exp(log_density - past - (log_density - past).max())
        held = weights > 0
        return x[held], weights[held] / weights.sum()

    @cached_property
    def moments(self) -> tuple[float, float]:
        if self.is_plain:
            return self.scale * self._bounded.mean, self.scale * self._bounded.std
        x, weights = self.atoms(np.empty(0), _ORDER)
        mean = float(weights @ x)
        return mean, float(np.linalg.norm(np.sqrt(weights) * (x - mean)))

    def pdf(self, x: Array) -> Array:
        return as_array(np.exp(self.logpdf(x)))

    def logpdf(self, x: Array) -> Array:
        x = x / self.scale
        log_density = self.prior.logpdf(x) + self._log_likelihood(x) - self._past(x) - self.log_evidence
        return np.where((x >= self.lower) & (x <= self.upper), log_density - math.log(self.scale), -np.inf)

    def score(self, x: Array) -> Array:
        """Φ⁻¹ of the distribution function."""
        if self.is_plain:
            return self._bounded.score(x / self.scale)
        edges, (below, above) = self._fine_edges, self._cumulative
        own = self.prior.score(x / self.scale)
        scores = own.clip(edges[0], edges[-1])
        panel = edges.searchsorted(scores).clip(1, len(edges) - 1)
        before, after = self._log_mass(np.stack([edges[panel - 1], scores]), np.stack([scores, edges[panel]]))
        log_below, log_above = np.logaddexp(below[panel - 1], before), np.logaddexp(above[panel], after)
        if (is_deep := (own < edges[0]) & (own > self.span[0])).any():  # by Mills's ratio, past underflow
            log_below[is_deep] = self._log_density(own[is_deep]) - np.log(-own[is_deep])
        return normal_score(log_below - below[-1], log_above - below[-1])

    def rough_quantiles(self, scores: Array) -> Array:
        """Near enough to lay out panels."""
        if self.is_plain:
            return self.scale * self._bounded.from_score(scores)
        below, above = self._cumulative
        own = normal_score(below - below[-1], above - below[-1]).clip(-_BEYOND_ANY_SCORE, _BEYOND_ANY_SCORE)
        return self.scale * self.prior.from_score(np.interp(scores, own, self._fine_edges))

    def _log_mass(self, starts: Array, ends: Array) -> Array:
        scores, weights = gauss_between(starts, ends, _ORDER)
        return log_sum(self._log_density(scores) + np.log(weights))

    @cached_property
    def _cumulative(self) -> tuple[Array, Array]:
        """The logarithms of the mass below and above each of the fine edges."""
        masses = self._log_mass(self._fine_edges[:-1], self._fine_edges[1:])
        below, above = (np.logaddexp.accumulate(np.append(-np.inf, part)) for part in (masses, masses[::-1]))
        return below, above[::-1]
