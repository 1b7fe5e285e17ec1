"""pf(t) = E[1 - exp(-H(R/N, t))], and all else that a forecast gives, from hazard tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.contract.progress import Progress
from withstand.lifetime.hazard_table.equivalent_load import equivalent_load
from withstand.lifetime.hazard_table.exposure import Exposure
from withstand.lifetime.hazard_table.posterior import REACH, Posterior
from withstand.lifetime.hazard_table.table import TIMES_A_TABLE, tabulate
from withstand.lifetime.hazard_table.time_panels import resolved_for_survival
from withstand.load_history.forecast import LOAD_REACH, FailureCurve, judged_moments
from withstand.load_history.model.loading import Loading
from withstand.load_history.quadrature.exposure import LoadExposure
from withstand.load_history.quadrature.judgement import judged_table
from withstand.load_history.quadrature.updating import updated
from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.interpolation import sample_curves
from withstand.probability.law import Constant, Law
from withstand.probability.quadrature import cut, integrate
from withstand.probability.tails import LOG_TINY, Chance, log_pf_of_hazard, normal_score

_LONG_CURVE = 3 * TIMES_A_TABLE  # from here on, sampling a curve is quicker than computing all of it
_SHARE_OF_SAMPLES = 0.02  # of the tolerance: their scatter must not look like roughness
_SHARE_BETWEEN_SAMPLES = 0.2
_LOAD_TOLERANCE = 1e-7
_LOG_NEVER = -15.0  # of a negative load, which then moves neither moment by a millionth
_SPILL_TOLERANCE = 1e-2
_INDEX_TOLERANCE = 1e-5

Rows = tuple[Array, float]
"""Rows of values in time, and their worst relative error."""


@dataclass(frozen=True)
class QuadratureForecast:
    present: Posterior
    future: Loading
    judgement: Law | None
    tolerance: float
    progress: Progress

    method = "quadrature"

    @cached_property
    def _exposure(self) -> LoadExposure:
        return LoadExposure(self.future, progress=self.progress)

    def failure_curve(self, times: Array) -> FailureCurve:
        return self.curve_and_evidence(times)[0]

    def curve_and_evidence(self, times: Array) -> tuple[FailureCurve, float]:
        """On the event clock, the hazard at a load is the chance that it breaks a survivor of the one before."""
        before = times if self.future.rate else np.maximum(times - 1, 0.0)

        def compute(block: Array, tolerance: float) -> Rows:
            def rates(x: Array, hazard: Array) -> list[Array]:
                return [self._exposure.failure_rate(x, block)]

            table = judged_table(self.present, self.judgement, self._exposure, block, tolerance, rates)
            odds = table.chance.log_pf - table.chance.log_reliability
            return np.array([odds, np.log(table.means[0]), np.full(len(block), table.log_evidence)]), table.error

        every = cut(np.array([before[0], times[-1]]), before, times)
        (odds, log_rates, log_evidence), error = self._curves(compute, every, logs=True)
        hazard = np.exp(log_rates[every.searchsorted(before)])
        hazard = hazard if self.future.rate else np.where(times > 0, np.minimum(hazard, 1.0), np.nan)
        curve = FailureCurve(Chance.of_parts(odds[every.searchsorted(times)], 0.0), hazard, error)
        return curve, self.present.log_evidence if self.judgement else float(log_evidence[0])

    def cumulative_hazard(self, times: Array) -> Array:
        """Never from samples: a window is the difference of two."""

        def compute(block: Array, tolerance: float) -> Rows:
            table = judged_table(self.present, self.judgement, self._exposure, block, tolerance)
            return -table.chance.log_reliability, table.error

        return self._in_blocks(compute, times, self.tolerance)[0]

    def _in_blocks(self, compute: Callable[[Array, float], Rows], times: Array, tolerance: float) -> Rows:
        size = max(TIMES_A_TABLE, len(self.future.corners), 0 if self.future.is_known else len(self.future.loads) + 1)
        if len(times) <= size:
            return compute(times, tolerance)
        blocks = []
        for first in range(0, len(times), size):
            self.progress(first / len(times))
            blocks.append(compute(times[first : first + size], tolerance))
        return np.hstack([values for values, _ in blocks]), max(error for _, error in blocks)

    def _curves(self, compute: Callable[[Array, float], Rows], times: Array, *, logs: bool = False) -> Rows:
        """Long ones from samples, where they are smooth in ln t."""
        future, between = self.future, _SHARE_BETWEEN_SAMPLES * self.tolerance
        if len(times) < _LONG_CURVE * (len(future.corners) - 1) or future.is_known or len(future.loads) > 1:
            return self._in_blocks(compute, times, self.tolerance)
        errors = []

        def sampled(indices: Indices) -> Array:
            values, error = self._in_blocks(compute, times[indices], _SHARE_OF_SAMPLES * self.tolerance)
            errors.append(error)
            return values

        def allowed(values: Array) -> Array:
            """A logarithm of what underflows is held to a relative error."""
            return between * (np.maximum(np.abs(values / LOG_TINY), 1.0) if logs else np.abs(values))

        return sample_curves(sampled, times, future.corners, allowed), max(errors) + between

    def survivor(self) -> Posterior:
        return updated(self.present, self.future, self.tolerance, self.progress)

    def survivor_moments(self, times: Array) -> tuple[Array, Array, float]:
        def compute(block: Array, tolerance: float) -> Rows:
            table = tabulate(self.present, self._exposure, block, tolerance, moments=True)
            return np.array(table.moments), table.means_error

        moments, error = self._curves(compute, times)
        mean, std = moments * np.exp(self.future.log_factor(times))
        return mean, std, error

    def load_moments(self, times: Array) -> tuple[Array, Array]:
        mean = self.present.moments[0]
        reach = LOAD_REACH * (mean if np.isfinite(mean) else float(self.present.rough_quantiles(np.zeros(1))[0]))
        if not reach > 0:
            return np.full(len(times), np.nan), np.full(len(times), np.nan)
        farthest = reach / min(float(self.judgement.from_score(0.0)), 1.0) if self.judgement else reach

        def moments(block: Array, tolerance: float) -> Rows:
            if self.future.is_known:
                return np.array([np.maximum(self.future.least_lasting(block), 0.0), np.zeros(len(block))]), 0.0
            if self._only_load and self._only_load.logcdf(0.0) < _LOG_NEVER:
                return np.outer(self._only_load.moments, block) ** [[1], [2]], 0.0
            tolerance = min(tolerance, _LOAD_TOLERANCE)
            exposure = resolved_for_survival(self._exposure, block, tolerance)
            return np.array(equivalent_load(exposure, block, tolerance, farthest)), 0.0

        def spill(block: Array, tolerance: float) -> Rows:
            if self.judgement is None:
                return -np.expm1(-self._exposure.hazard(np.array([reach]), block)[:, 0]), 0.0
            strong = Posterior.of(Constant(reach))
            return judged_table(strong, self.judgement, self._exposure, block, tolerance).chance.pf, 0.0

        mean, variance = self._curves(moments, times)[0]
        return judged_moments(mean, variance, self.judgement, self._in_blocks(spill, times, _SPILL_TOLERANCE)[0])

    @cached_property
    def _to_the_horizon(self) -> Exposure:
        """Resolved where the resistances that fail lie."""
        if self._exposure.is_exact:
            return self._exposure
        horizon = np.array([self.future.duration])
        return judged_table(self.present, self.judgement, self._exposure, horizon, _INDEX_TOLERANCE).exposure

    @property
    def _only_load(self) -> Law | None:
        """If there is just one, it is Q, wherever it is positive."""
        return self.future.loads[0] if self.future.rate is None and self.future.duration == 1 else None

    def load_score(self, x: Array) -> Array:
        if self._only_load and self.judgement is None:
            return self._only_load.score(x)
        horizon, judgement = np.array([self.future.duration]), Posterior.of(self.judgement or Constant(1.0))

        def sides(scores: Array) -> Array:
            factors, log_density, _ = judgement.at(scores)
            resistance = x[:, None] / np.maximum(factors, 0.0)
            log_hazard = self._to_the_horizon.hazard(resistance.ravel(), horizon, logs=True).reshape(resistance.shape)
            return as_array(np.concatenate([-np.exp(log_hazard), log_pf_of_hazard(log_hazard)]) + log_density)

        if judgement.is_constant:
            return normal_score(*sides(np.zeros(1)).reshape(2, -1))
        integral = integrate(sides, judgement.edges(np.zeros(1), REACH), _INDEX_TOLERANCE, rows=2 * len(x), logs=True)
        return normal_score(*integral.log_value.reshape(2, -1))
