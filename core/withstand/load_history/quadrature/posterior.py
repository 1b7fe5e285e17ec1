"""What is believed of a resistance that is a known multiple of the initial one.

The past then only reweights the initial law: a known load truncates it, a measurement multiplies its density by a
likelihood, and service by the chance of having survived.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from withstand.load_history.quadrature.exposure import Exposure
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law, Truncated
from withstand.probability.quadrature import LogIntegral, gauss_between, gauss_panels, integrate_log
from withstand.probability.tails import log_normal_density, log_sum, normal_score

_HALF_SCORES = np.array([1.5, 3.0, 4.5, 6.0, 7.5, 9.5, 12.0, 16.0, 22.0, 30.0, 39.0])
SCORES = np.concatenate([-_HALF_SCORES[::-1], [0.0], _HALF_SCORES])
MEASUREMENT_SCORES = np.array([-12.0, -8.0, -5.0, -3.0, -1.5, 0.0, 1.5, 3.0, 5.0, 8.0, 12.0])
_FARTHEST_SCORE = 1e13
_ORDER = 12


@dataclass(frozen=True)
class Evidence:
    """A factor on the density of the initial resistance, and the resistances at which it changes fast."""

    log_weight: Callable[[Array], Array]
    knots: Array


@dataclass(frozen=True)
class Posterior:
    """The resistance is `scale` times a variable with the density of `law` times each weight of `evidence`.

    Integrals run over the normal score of `law`, which takes narrow laws and singular densities in its stride.
    """

    law: Law
    scale: float = 1.0
    evidence: tuple[Evidence, ...] = ()

    def times(self, factor: float) -> Self:
        if self.scale * factor < 1e-200:
            return type(self)(Constant(0.0))
        return replace(self, scale=self.scale * factor)

    def above(self, bound: float) -> Self:
        """Given that the resistance exceeds `bound`, which must be possible."""
        law, lower = self.law, bound / self.scale
        if lower <= law.support[0]:
            return self
        parent, upper = (law.parent, law.upper) if isinstance(law, Truncated) else (law, math.inf)
        return replace(self, law=Truncated(parent, lower, upper))

    def measured(self, value: float, std: float) -> Self:
        value, std = value / self.scale, std / self.scale
        return self._given(Evidence(lambda x: -0.5 * ((x - value) / std) ** 2, value + std * MEASUREMENT_SCORES))

    def through(self, exposure: Exposure) -> Self:
        """The resistance at the end of an exposure, given that it lasted, which must be possible."""
        loading, scale = exposure.loading, self.scale
        end = np.array([loading.duration])

        def log_survival(x: Array) -> Array:
            return -np.exp(exposure.log_hazard(scale * x.ravel(), end)).reshape(x.shape)

        if loading.is_known:
            survivor = self.above(float(loading.least_lasting(end)[0]))
        else:
            survivor = self._given(Evidence(log_survival, exposure.knots(end) / scale))
        return survivor.times(math.exp(loading.log_factor(loading.duration)))

    @property
    def support(self) -> tuple[float, float]:
        return self.scale * self.law.support[0], self.scale * self.law.support[1]

    def _given(self, evidence: Evidence) -> Self:
        return replace(self, evidence=(*self.evidence, evidence))

    @property
    def is_constant(self) -> bool:
        return isinstance(self.law, Constant)

    def at(self, scores: Array) -> tuple[Array, Array]:
        """The resistance at these scores, and the density there, which integrates to exp(`log_evidence`)."""
        x = self.law.from_score(scores)
        log_density = np.zeros(scores.shape) if self.is_constant else log_normal_density(scores)
        return self.scale * x, log_density + self._log_weight(x)

    def _log_weight(self, x: Array) -> Array | float:
        return sum((evidence.log_weight(x) for evidence in self.evidence), start=0.0)

    def edges(self, knots: Array) -> Array:
        """Panels in score that serve the density, cut at these resistances too."""
        return self._widened(self._integral.edges if self.evidence else SCORES, knots / self.scale)

    def _widened(self, edges: Array, knots: Array) -> Array:
        if self.is_constant:
            return np.array([0.0, 1.0])
        scores = self.law.score(knots)
        edges = np.union1d(edges, scores[np.abs(scores) < _FARTHEST_SCORE])
        return np.concatenate([[edges[0] - 1], edges, [edges[-1] + 1]])

    @cached_property
    def _integral(self) -> LogIntegral:
        knots = np.concatenate([np.empty(0), *(evidence.knots for evidence in self.evidence)])
        return integrate_log(lambda scores: self.at(scores)[1], self._widened(SCORES, knots), 1e-10)

    @property
    def log_evidence(self) -> float:
        return float(self._integral.log_value) if self.evidence else 0.0

    @property
    def error(self) -> float:
        return float(self._integral.relative_error) if self.evidence else 0.0

    def atoms(self, knots: Array, order: int) -> tuple[Array, Array]:
        """Resistances and their probabilities: a Gauss rule for the belief, cut at `knots`."""
        scores, weights = gauss_panels(self.edges(knots), order)
        x, log_density = self.at(scores.ravel())
        weights = weights.ravel() * np.exp(log_density - log_density.max())
        held = weights > 0
        return x[held], weights[held] / weights.sum()

    @cached_property
    def moments(self) -> tuple[float, float]:
        if self.is_constant or not self.evidence:
            return self.scale * self.law.mean, self.scale * self.law.std
        x, weights = self.atoms(np.empty(0), _ORDER)
        mean = float(weights @ x)
        return mean, float(np.linalg.norm(np.sqrt(weights) * (x - mean)))

    def pdf(self, x: Array) -> Array:
        return as_array(np.exp(self.logpdf(x)))

    def logpdf(self, x: Array) -> Array:
        return (
            self.law.logpdf(x / self.scale)
            + self._log_weight(x / self.scale)
            - self.log_evidence
            - math.log(self.scale)
        )

    def score(self, x: Array) -> Array:
        """Φ⁻¹ of the distribution function."""
        scores = self.law.score(x / self.scale)
        if self.is_constant or not self.evidence:
            return scores
        edges, below, above = self._cumulative
        scores = scores.clip(edges[0], edges[-1])
        panel = np.searchsorted(edges, scores).clip(1, len(edges) - 1)
        log_below = np.logaddexp(below[panel - 1], self._log_mass(edges[panel - 1], scores))
        log_above = np.logaddexp(above[panel], self._log_mass(scores, edges[panel]))
        return normal_score(log_below - below[-1], log_above - below[-1])

    def rough_quantiles(self, scores: Array) -> Array:
        """Near enough to lay out panels."""
        if self.evidence and not self.is_constant:
            edges, below, above = self._cumulative
            scores = as_array(
                np.interp(scores, normal_score(below - below[-1], above - below[-1]).clip(-1e3, 1e3), edges)
            )
        return self.scale * self.law.from_score(scores)

    def _log_mass(self, starts: Array, ends: Array) -> Array:
        scores, weights = gauss_between(starts, ends, _ORDER)
        return log_sum(self.at(scores)[1] + np.log(weights))

    @cached_property
    def _cumulative(self) -> tuple[Array, Array, Array]:
        """Edges in score, and the logarithms of the mass below and above each."""
        coarse = self._integral.edges
        edges = as_array(np.interp(np.arange(0, len(coarse) - 0.9, 0.25), np.arange(len(coarse)), coarse))
        masses = self._log_mass(edges[:-1], edges[1:])
        below = np.logaddexp.accumulate(np.append(-np.inf, masses))
        return edges, below, np.logaddexp.accumulate(np.append(-np.inf, masses[::-1]))[::-1]
