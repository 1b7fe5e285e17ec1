"""The forecast without random damage: one integral over the resistance.

pf(t) = E[1 - exp(-H(R/N, t))]
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.contract.progress import Progress
from withstand.load_history.curves import Curve
from withstand.load_history.forecast import LOAD_REACH, LOAD_SPILL, FailureCurve
from withstand.load_history.quadrature.exposure import Exposure
from withstand.load_history.quadrature.judgement import Measure, Quotient, effective_resistance
from withstand.load_history.quadrature.posterior import SCORES, Posterior
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.quadrature import cut, gauss_panels, integrate_log
from withstand.probability.tails import Chance, log_hazard_of_pf, log_normal_density, log_pf_of_hazard, normal_score


@dataclass(frozen=True)
class QuadratureForecast:
    present: Posterior
    exposure: Exposure
    judgement: Law | None
    tolerance: float
    progress: Progress

    method = "quadrature"

    @property
    def is_exact(self) -> bool:
        """Whether the error is all in integrals that estimate their own."""
        return self.exposure.is_exact and not isinstance(self._effective, Quotient)

    @cached_property
    def _effective(self) -> Measure:
        return effective_resistance(self.present, self.judgement, self.exposure.level, self.progress)

    def _curve(self, compute: Callable[[Array], tuple[Array, float]], *, logarithms: bool = False) -> Curve:
        loading = self.exposure.loading
        corners = None if loading.is_known or len(loading.loads) > 1 else loading.corners
        return Curve(compute, corners, self.tolerance, self.progress, logarithms)

    def failure_curve(self, times: Array) -> FailureCurve:
        return self._outlook(self._effective, times, self.tolerance)

    def _outlook(self, measure: Measure, times: Array, tolerance: float) -> FailureCurve:
        def integrate(block: Array) -> tuple[Array, float]:
            def fates(coordinates: Array) -> Array:
                x, log_density = measure.at(coordinates)
                return self._log_fates(x, block) + log_density

            integral = integrate_log(fates, measure.edges(self.exposure.knots(block)), tolerance / 4)
            reliability = Chance.of_parts(*integral.log_value[:2]).reliability
            return integral.log_value, float(np.max(integral.relative_error[:2].sum(axis=0) * reliability))

        (failed, survived, failing), error = self._curve(integrate, logarithms=True).at(times)
        if rate := self.exposure.loading.rate:
            hazard = rate * np.exp(failing - survived)
        else:
            hazard = np.where(times > 0, Chance.of_parts(failing, survived).pf, np.nan)
        return FailureCurve(Chance.of_parts(failed, survived), hazard, error)

    def _log_fates(self, x: Array, times: Array) -> Array:
        """ln of the chances that x has failed by each time, has not, and fails at that load (or would, at one then)."""
        if self.exposure.loading.rate:
            log_hazard = self.exposure.log_hazard(x, times)
            log_survived = -np.exp(log_hazard)
            log_failing = log_survived + self.exposure.log_kill(x, times)
        else:
            earlier = np.maximum(times - 1, 0.0)
            log_before = self.exposure.log_hazard(x, earlier)
            log_kill = self.exposure.log_kill(x, earlier)
            log_hazard = np.logaddexp(log_before, log_hazard_of_pf(log_kill))
            log_hazard[times == 0] = -np.inf
            log_survived, log_failing = -np.exp(log_hazard), log_kill - np.exp(log_before)
        return np.stack([log_pf_of_hazard(log_hazard), log_survived, log_failing])

    def survivor(self) -> Posterior:
        return self.present.through(self.exposure) if self.exposure.loading.duration else self.present

    def survivor_moments(self, times: Array) -> tuple[Array, Array, float]:
        moments, error = self._curve(self._survivor_moments).at(times)
        mean, std = moments * np.exp(self.exposure.loading.log_factor(times))
        return mean, std, error + self.present.error

    def _survivor_moments(self, times: Array) -> tuple[Array, float]:
        """Of the present resistance of those that will survive. A second Gauss rule gives the error."""

        def log_survivors(scores: Array) -> Array:
            x, log_density = self.present.at(scores)
            return log_density - np.exp(self.exposure.log_hazard(x, times))

        edges = integrate_log(log_survivors, self.present.edges(self.exposure.knots(times)), self.tolerance / 10).edges
        moments = []
        for order in (8, 14):
            scores, widths = (rule.ravel() for rule in gauss_panels(edges, order))
            x, log_weights = np.nan_to_num(self.present.at(scores)[0]), log_survivors(scores)
            weights = widths * np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
            weights /= weights.sum(axis=1, keepdims=True)
            centre = x[np.argmax(weights, axis=1)]
            mean = centre + np.sum(weights * (x - centre[:, None]), axis=1)
            moments.append([mean, np.linalg.norm(np.sqrt(weights) * (x - mean[:, None]), axis=1)])
        return as_array(moments[1]), float(np.fmax.reduce(np.abs(moments[0][0] / moments[1][0] - 1), initial=0.0))

    def load_moments(self, times: Array) -> tuple[Array, Array]:
        reach = LOAD_REACH * self.present.moments[0]
        if not reach > 0:
            return np.full(len(times), np.nan), np.full(len(times), np.nan)
        if self.judgement is None:
            log_hazard = self.exposure.log_hazard(np.array([reach]), times)[:, 0]
            spill = np.exp(log_pf_of_hazard(log_hazard))
        else:
            strong = effective_resistance(Posterior(Constant(reach)), self.judgement, 0, self.progress)
            spill = self._outlook(strong, times, 1e-2).chance.pf
            reach /= min(float(self.judgement.from_score(0.0)), 1.0)
        (mean, variance), _ = self._curve(lambda block: (self._load_moments(block, reach), 0.0)).at(times)
        return judged_moments(mean, variance, self.judgement, spill)

    def _load_moments(self, times: Array, reach: float) -> Array:
        """The mean and variance of Q, from integrals about a centre, so that a narrow Q loses no digits."""
        loading = self.exposure.loading
        if loading.is_known:
            return np.stack([np.maximum(loading.least_lasting(times), 0.0), np.zeros(len(times))])
        edges = cut(np.append(0.0, reach * 0.25 ** np.arange(4.0)[::-1]), self.exposure.knots(times))
        centre = edges[np.argmin(np.abs(edges - loading.load(int(times[0]) - 1).mean))]

        def tails(x: Array) -> Array:
            log_hazard = self.exposure.log_hazard(x, times)
            above = np.where(x > centre, log_pf_of_hazard(log_hazard), -np.inf)
            below = np.where(x > centre, -np.inf, -np.exp(log_hazard))
            return np.stack(
                [above, np.maximum(above, below), np.maximum(above, below) + np.log(2 * np.abs(x - centre))]
            )

        above, both, square = np.exp(integrate_log(tails, edges, 1e-7).log_value)
        offset = 2 * above - both
        return np.stack([centre + offset, square - offset**2])

    def load_score(self, x: Array) -> Array:
        horizon, judgement = np.array([self.exposure.loading.duration]), self.judgement or Constant(1.0)

        def sides(factors: Array) -> Array:
            resistance = x[:, None] / np.maximum(factors, 0.0)
            log_hazard = self.exposure.log_hazard(resistance.ravel(), horizon).reshape(resistance.shape)
            return np.stack([-np.exp(log_hazard), log_pf_of_hazard(log_hazard)])

        if isinstance(judgement, Constant):
            return normal_score(*sides(np.array([judgement.value]))[..., 0])
        integral = integrate_log(
            lambda scores: sides(judgement.from_score(scores)) + log_normal_density(scores), SCORES, 1e-5
        )
        return normal_score(*integral.log_value)


def judged_moments(mean: Array, variance: Array, judgement: Law | None, spill: Array) -> tuple[Array, Array]:
    """The mean and standard deviation of max(N, 0)·Q from those of Q; NaN where too much of it spills."""
    if judgement is not None:
        factors, weights = Posterior(judgement).atoms(np.zeros(1), 10)
        factor = float(weights @ np.maximum(factors, 0.0))
        scatter = float(weights @ (np.maximum(factors, 0.0) - factor) ** 2)
        mean, variance = factor * mean, (factor**2 + scatter) * variance + scatter * mean**2
    kept = spill <= LOAD_SPILL
    return np.where(kept, mean, np.nan), np.where(kept, np.sqrt(np.maximum(variance, 0.0)), np.nan)
