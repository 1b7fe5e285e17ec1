"""The distribution of a survivor's resistance: the prior, weighted by each resistance's chance of having lasted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, as_array
from withstand.probability.interpolation import Interpolant, approximate
from withstand.probability.law import Law
from withstand.probability.quadrature import bisect, cut, gauss_between, integrate_log
from withstand.probability.tails import log_normal_density, log_sum

_SCORES = np.array([-38.0, -20, -12, -8, -6, -4, -2, 0, 2, 4, 6, 8, 12, 20, 38])
_ORDER = 16


@dataclass(frozen=True)
class Survivor:
    """Integrals run over the prior's normal score."""

    law: Law
    log_survival: Callable[[Array], Array]
    """Against the score."""
    edges: Array
    log_below: Array
    """The weight below each edge."""

    @classmethod
    def of(cls, law: Law, log_survival: Callable[[Array], Array], tolerance: float) -> Self:
        edges = cut(_SCORES, law.score(np.zeros(1)))
        edges = integrate_log(lambda z: log_normal_density(z) + log_survival(z), edges, tolerance).edges
        parts = _log_between(log_survival, edges[:-1], edges[1:])
        return cls(law, log_survival, edges, np.append(-np.inf, np.logaddexp.accumulate(parts)))

    def pdf(self, x: Array) -> Array:
        scores = self.law.score(x).clip(self.edges[0], self.edges[-1])
        return as_array(np.exp(self.law.logpdf(x) + self.log_survival(scores) - self.log_below[-1]))

    def cdf(self, x: Array) -> Array:
        return np.minimum(np.exp(self._log_cdf(self.law.score(x).clip(self.edges[0], self.edges[-1]))), 1.0)

    def quantiles(self, probabilities: Array) -> Array:
        log_p = np.log(probabilities)
        after = np.searchsorted(self.log_below - self.log_below[-1], log_p).clip(1, len(self.edges) - 1)
        scores = bisect(lambda z: self._log_cdf(z) >= log_p, self.edges[after - 1], self.edges[after], 30)
        return self.law.from_score(scores)

    def _log_cdf(self, scores: Array) -> Array:
        before = np.searchsorted(self.edges, scores, side="right") - 1
        part = _log_between(self.log_survival, self.edges[before], scores)
        return as_array(np.logaddexp(self.log_below[before], part) - self.log_below[-1])


def _log_between(log_survival: Callable[[Array], Array], starts: Array, ends: Array) -> Array:
    scores, weights = gauss_between(starts, ends, _ORDER)
    return log_sum(log_normal_density(scores) + log_survival(scores.ravel()).reshape(scores.shape) + np.log(weights))


def survivor_of(law: Law, log_survival: Callable[[Array], Array], tolerance: float) -> Survivor:
    """Survival is costly, so it is tabulated first: as asinh of its logarithm, more finely where the survivors are."""
    lowest = max(float(law.score(np.zeros(1))[0]), _SCORES[0])
    scores = cut(np.array([lowest, _SCORES[-1]]), _SCORES)
    scores = np.union1d(scores, np.linspace(lowest, min(lowest + 20, _SCORES[-1]), 5))
    peak = float(log_survival(law.from_score(scores[-1:]).clip(1e-300, 1e300))[0])

    def bent(scores: Array) -> Array:
        return as_array(np.arcsinh(np.fmax(log_survival(law.from_score(scores).clip(1e-300, 1e300)) - peak, -1e6)))

    def allowed(curve: Interpolant) -> Array:
        nearest = np.maximum(np.maximum(curve.nodes[:-1], -curve.nodes[1:]), 0.0)
        log_most = np.sinh(curve.values[1:]) - nearest**2 / 2
        log_total = (np.sinh(curve.values) - curve.nodes**2 / 2).max()
        slack = np.exp(np.clip(log_total - log_most - 8, 0, 50))
        return np.where(np.diff(curve.nodes) > tolerance, tolerance * slack, np.inf)

    curve = approximate(bent, scores, 4, allowed)

    def tabulated(scores: Array) -> Array:
        after = np.searchsorted(curve.nodes, scores).clip(1, len(curve.nodes) - 1)
        ends = curve.values[after - 1], curve.values[after]
        return np.where(scores >= lowest, np.sinh(curve(scores).clip(np.minimum(*ends), np.maximum(*ends))), -np.inf)

    return Survivor.of(law, tabulated, min(tolerance, 1e-6))
