"""The forecast under correlated loads: they are simulated, and the resistance is integrated out.

pf(k) = E[F_R(N·Q_k)]
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.contract.answers import Accuracy
from withstand.contract.progress import Progress
from withstand.load_history.forecast import LOAD_REACH, LOAD_SPILL, FailureCurve, Resistance
from withstand.load_history.importance_sampling.sequences import UNSHIFTED, Paths, Shifts, draw_paths
from withstand.load_history.model.loading import Loading
from withstand.load_history.quadrature.posterior import Posterior
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.tails import Chance, log_sum, normal_score
from withstand.rare_events.sampling import Z_95, Estimate

_VALUES_AT_ONCE = 200_000
_LEAST_SAMPLES = 4_000
_SAMPLES_TO_DESCRIBE = 20_000
_MOST_KEPT = 200_000
_PATIENCE = 2e7  # loads drawn before giving up on the early part of a curve, or on seeing any failure
_TABLE_SCORES = np.concatenate([np.arange(-38.0, -12.0, 0.1), np.arange(-12.0, 9.0, 0.01)])


@dataclass(frozen=True)
class SampledCurve:
    """After each number of loads, from 0."""

    chance: Chance
    errors: Array
    """The 95 % half-width of pf, over pf; NaN where no sample failed."""
    samples: int
    load_mean: Array
    load_std: Array
    last_needed: Array
    """Some of the samples of N·Q at the horizon, rising."""
    last_weights: Array


@dataclass(frozen=True)
class SimulatedForecast:
    present: Resistance
    loading: Loading
    correlation: float
    judgement: Law | None
    times: Array
    """Where the tolerance is to be met."""
    tolerance: float
    seed: int
    most_samples: int
    progress: Progress

    method = "importance_sampling"

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        x = np.unique(self.present.rough_quantiles(_TABLE_SCORES))
        return x, np.maximum.accumulate(self.present.score(x).clip(-40.0, 40.0))

    def score(self, x: Array) -> Array:
        """The present resistance's normal score, from a table where it would take an integral."""
        if isinstance(self.present, Posterior) and (self.present.is_constant or not self.present.evidence):
            return self.present.score(x)
        return as_array(np.interp(x, *self._table, left=-np.inf, right=np.inf))

    def _batches(self, shifts: Shifts) -> Iterator[tuple[int, Paths]]:
        """Batches, each with the number of samples so far."""
        rng, drawn = np.random.default_rng(self.seed), 0
        while drawn < self.most_samples:
            size = min(
                max(_VALUES_AT_ONCE // len(shifts.shares), 1), max(drawn, _LEAST_SAMPLES), self.most_samples - drawn
            )
            drawn += size
            yield drawn, draw_paths(rng, size, self.loading, self.correlation, self.judgement or Constant(1.0), shifts)

    @cached_property
    def estimate(self) -> SampledCurve:
        """Self-normalised, so that the curve rises and stays within 0 and 1."""
        shifts = Shifts.toward_failure(self.loading, self.score, self.judgement or Constant(1.0))
        count, shown = len(shifts.shares), self.times[self.times > 0].astype(int) - 1
        reach, centre = LOAD_REACH * self.present.moments[0], self.loading.loads[0].mean
        logs, totals, moments = np.full((4, count), -np.inf), np.zeros(2), np.zeros((3, count))
        kept: list[Array] = []
        for samples, paths in self._batches(shifts):
            scores, weights = self.score(paths.needed), np.exp(paths.log_weights)
            failed = special.log_ndtr(scores) + paths.log_weights
            survived = special.log_ndtr(-scores) + paths.log_weights
            logs = np.logaddexp(
                logs, [log_sum(terms) for terms in (failed, survived, 2 * failed, failed + paths.log_weights)]
            )
            totals += weights.sum(), weights @ weights
            offsets = np.minimum(paths.needed, reach) - centre
            moments += offsets @ weights, offsets**2 @ weights, (paths.needed > reach) @ weights
            if samples <= _MOST_KEPT:
                kept.append(np.stack([paths.needed[-1], weights]))
            variance = (
                np.exp(logs[2] - 2 * logs[0]) - 2 * np.exp(logs[3] - logs[0]) / totals[0] + totals[1] / totals[0] ** 2
            )
            errors = Z_95 * np.sqrt(variance.clip(0.0))
            worst, spent = np.nan_to_num(errors[shown], nan=np.inf).max(), samples * count > _PATIENCE
            self.progress(max(self._done(worst), samples / self.most_samples))
            if samples >= _LEAST_SAMPLES and (worst <= self.tolerance or (spent and not errors[-1] > self.tolerance)):
                break
        offset, square, spill = moments / totals[0]
        unbounded = np.where(np.maximum(spill, self._least_spill(reach)) <= LOAD_SPILL, 1.0, np.nan)
        needed, weights = np.hstack(kept)
        rising = np.argsort(needed)
        return SampledCurve(
            Chance.of_parts(np.append(-np.inf, logs[0]), np.append(0.0, logs[1])),
            np.append(0.0, errors),
            samples,
            np.append(0.0, (centre + offset) * unbounded),
            np.append(0.0, np.sqrt((square - offset**2).clip(0.0)) * unbounded),
            needed[rising],
            weights[rising] / weights.sum(),
        )

    def _done(self, error: float) -> float:
        return (self.tolerance / max(error, self.tolerance)) ** 2

    def _least_spill(self, reach: float) -> Array:
        """What lies beyond `reach` is too rare to be sampled: this much does by single loads, at the mean damage."""
        moments = np.arange(self.loading.duration)
        bounds = reach * np.exp(self.loading.log_factor(moments))
        if len(self.loading.loads) == 1:
            return np.cumsum(self.loading.loads[0].sf(bounds))
        return np.cumsum([law.sf(bound) for law, bound in zip(self.loading.loads, bounds, strict=True)])

    def failure_curve(self, times: Array) -> FailureCurve:
        loads, chance = times.astype(int), self.estimate.chance
        hazard = -np.expm1(chance.log_reliability[loads] - chance.log_reliability[(loads - 1).clip(0)])
        errors = np.nan_to_num(self.estimate.errors[loads], nan=1.0)
        return FailureCurve(chance[loads], np.where(times > 0, hazard.clip(0.0), np.nan), float(errors.max()))

    def accuracy(self, times: Array) -> Accuracy:
        samples = self.estimate.samples
        if np.isnan(self.estimate.errors[-1]):
            return Estimate(samples).accuracy(self.method, 1 / UNSHIFTED)
        return Accuracy(
            method=self.method, relative_error=max(self.failure_curve(times).error, 3 / samples), samples=samples
        )

    def load_moments(self, times: Array) -> tuple[Array, Array]:
        return self.estimate.load_mean[times.astype(int)], self.estimate.load_std[times.astype(int)]

    def load_score(self, x: Array) -> Array:
        needed, weights = self.estimate.last_needed, self.estimate.last_weights
        below, above = np.append(0.0, np.cumsum(weights)), np.append(np.cumsum(weights[::-1])[::-1], 0.0)
        place = np.searchsorted(needed, x)
        return normal_score(np.log(below[place].clip(max=1.0)), np.log(above[place].clip(max=1.0)))

    @cached_property
    def _survivors(self) -> tuple[Array, Array, float, "_Mixture"]:
        """Each sample draws a resistance that lasts through its loads, and weighs the chance of one."""
        rng, count = np.random.default_rng([self.seed, 1]), int(self.loading.duration)
        loads, (centre, spread) = self.times.astype(int), self.present.moments
        sums, kept = np.zeros((6, len(loads))), []
        for samples, paths in self._batches(Shifts.none(count)):
            needed = np.vstack([np.full(paths.needed.shape[1], -np.inf), paths.needed])[loads]
            factors = np.exp(np.vstack([np.zeros(needed.shape[1]), paths.log_factors])[loads])
            weights = special.ndtr(-self.score(needed))
            scores = -special.ndtri(weights * rng.random(needed.shape[1]))
            x = factors * (np.interp(scores, *self._table[::-1]) if spread else centre) - centre
            sums += [(weight * x**power).sum(axis=1) for weight in (weights, weights**2) for power in range(3)]
            if samples <= _MOST_KEPT:
                kept.append(np.stack([needed[-1], factors[-1]]))
            offset = sums[1] / sums[0]
            variance = (sums[5] - 2 * offset * sums[4] + offset**2 * sums[3]).clip(0.0) / sums[0] ** 2
            few = sums[0] ** 2 < 100 * sums[3]  # too few survivors count for their scatter to be trusted
            error = float(
                np.fmax.reduce(np.where(few, 1.0, Z_95 * np.sqrt(variance) / np.abs(centre + offset)), initial=0.0)
            )
            self.progress(min(samples / _SAMPLES_TO_DESCRIBE, self._done(error)))
            if samples >= _SAMPLES_TO_DESCRIBE and (
                error <= self.tolerance or (few.any() and samples * count > _PATIENCE)
            ):
                break
        std = np.sqrt((sums[2] / sums[0] - offset**2).clip(0.0))
        return centre + offset, std, error, _Mixture(self, *np.hstack(kept))

    def survivor_moments(self, times: Array) -> tuple[Array, Array, float]:
        mean, std, error, _ = self._survivors
        shown = np.searchsorted(self.times, times)
        return mean[shown], std[shown], error

    def survivor(self) -> Resistance:
        return self._survivors[3]


@dataclass(frozen=True)
class _Mixture:
    """A survivor's resistance: for each sample, the present one above `needed`, times `factors`."""

    forecast: SimulatedForecast
    needed: Array
    factors: Array

    @property
    def moments(self) -> tuple[float, float]:
        mean, std, _ = self.forecast.survivor_moments(self.forecast.times[-1:])
        return float(mean[0]), float(std[0])

    @property
    def error(self) -> float:
        return self.forecast.survivor_moments(self.forecast.times[-1:])[2]

    @cached_property
    def _chances(self) -> Array:
        return as_array(special.ndtr(-self.forecast.score(self.needed)))

    def _cdf(self, x: float) -> float:
        self.forecast.progress(1.0)
        above = special.ndtr(
            -self.forecast.score(np.where(self.factors > 0, x / self.factors, math.copysign(math.inf, x)))
        )
        return float((self._chances - above).clip(0.0).sum() / self._chances.sum())

    def score(self, x: Array) -> Array:
        return as_array(special.ndtri(np.minimum([self._cdf(point) for point in x], 1.0)))

    def pdf(self, x: Array) -> Array:
        step = self.moments[1] / 50
        return as_array([self._cdf(point + step) - self._cdf(point - step) for point in x]) / np.float64(2 * step)

    def rough_quantiles(self, scores: Array) -> Array:
        present = self.forecast.present.rough_quantiles(scores)
        return as_array(present * np.where((scores < 0) == (present > 0), self.factors.min(), self.factors.max()))
