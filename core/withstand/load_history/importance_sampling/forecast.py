"""The forecast under correlated loads: they are simulated, and the resistance is integrated out (Koike 1978).

    pf(k) = E[F_R(N·Q_k)]

Here Q_k is the least present resistance that lasts through k loads, and N the model error. The estimate is
self-normalised, so that the curve rises and stays within 0 and 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.contract.answers import Accuracy
from withstand.lifetime.survivor import Resistance
from withstand.load_history.forecast import LOAD_REACH, LOAD_SPILL, FailureCurve
from withstand.load_history.importance_sampling.sequences import KEPT, UNSHIFTED, LoadShifts, SequenceSampler
from withstand.load_history.importance_sampling.survivor import SampledSurvivor
from withstand.probability.arrays import Array, as_array
from withstand.probability.tails import Chance, normal_score
from withstand.rare_events.sampling import Estimate, Ratio

_LEAST_SAMPLES = 4_000


@dataclass(frozen=True)
class SimulatedForecast:
    sampler: SequenceSampler

    method = "importance_sampling"

    @property
    def present(self) -> Resistance:
        return self.sampler.present

    @cached_property
    def _sample(self) -> tuple[Estimate, Array, Array]:
        """After each load: pf; and as rows, the means of 1 - F_R(N·Q), of N·Q and its square about a centre, and of
        its lying beyond reach. Last, some of its values at the horizon, over their weights."""
        sampler, kept = self.sampler, list[Array]()
        generator, shifts = np.random.default_rng(sampler.asked.seed), LoadShifts.toward_failure(sampler)
        sums, shown = np.zeros((4, sampler.count)), sampler.asked.times[sampler.asked.times > 0].astype(int) - 1

        def draw(size: int) -> Ratio:
            sample = sampler.draw(generator, size, shifts)
            scores, weights = sampler.score(sample.needed), np.exp(sample.log_weights)
            log_failed = special.log_ndtr(scores)
            offsets = np.minimum(sample.needed, self._reach) - sampler.loading.loads[0].centre
            sums[:] += [
                term @ weights for term in (-np.expm1(log_failed), offsets, offsets**2, sample.needed > self._reach)
            ]
            if sum(part.shape[1] for part in kept) < KEPT:
                kept.append(np.stack([sample.needed[-1], weights]))
            return Ratio(log_failed + sample.log_weights, sample.log_weights)

        def needs(estimate: Estimate, tolerance: float) -> float:
            """Once its patience is spent, only for the horizon, and none if nothing has failed."""
            errors = estimate.relative_errors
            worst = np.nan_to_num(errors[-1], posinf=0.0) if sampler.is_spent(estimate) else errors[shown].max()
            return estimate.samples * float(worst / tolerance) ** 2

        estimate = sampler.simulate(draw, needs, _LEAST_SAMPLES)
        return estimate, sums / np.exp((estimate.denominator or estimate).log_total), np.hstack(kept)

    @cached_property
    def _reach(self) -> float:
        return LOAD_REACH * self.present.moments[0]

    def failure_curve(self, times: Array) -> FailureCurve:
        (estimate, means, _), loads = self._sample, times.astype(int)
        chance = Chance.of_parts(np.append(-np.inf, estimate.log_means), np.append(0.0, np.log(means[0])))
        hazard = -np.expm1(chance.log_reliability[loads] - chance.log_reliability[(loads - 1).clip(0)])
        error = min(float(np.append(0.0, estimate.relative_errors)[loads].max()), 1.0)
        return FailureCurve(chance[loads], np.where(times > 0, hazard.clip(0.0), np.nan), error)

    def accuracy(self, times: Array) -> Accuracy:
        estimate = self._sample[0]
        if not estimate.seen:
            return Estimate(estimate.samples).accuracy(self.method, 1 / UNSHIFTED)
        return Accuracy(method=self.method, relative_error=self.failure_curve(times).error, samples=estimate.samples)

    def load_moments(self, times: Array) -> tuple[Array, Array]:
        """What lies beyond reach may be too rare to be sampled: at least as much does as by single loads."""
        loading, (_, offset, square, spill) = self.sampler.loading, self._sample[1]
        bounds = self._reach * np.exp(loading.log_factor(np.arange(loading.duration)))
        single = loading.each_load(lambda law, bound: law.sf(bound), bounds)
        both = [loading.loads[0].centre + offset, np.sqrt((square - offset**2).clip(0.0))]
        moments = np.where(np.maximum(spill, np.cumsum(single)) <= LOAD_SPILL, both, np.nan)
        mean, std = np.insert(moments, 0, 0.0, axis=1)[:, times.astype(int)]
        return mean, std

    @cached_property
    def _equivalent_loads(self) -> tuple[Array, Array]:
        """Those that were kept, rising, and the normal score below each and above the last."""
        needed, weights = self._sample[2][:, self._sample[2][0].argsort()]
        below, above = np.append(0.0, weights.cumsum()), np.append(weights[::-1].cumsum()[::-1], 0.0)
        return needed, normal_score(np.log(below / below[-1]), np.log(above / above[0]))

    def load_score(self, x: Array) -> Array:
        needed, scores = self._equivalent_loads
        return as_array(scores[needed.searchsorted(x)])

    def survivor_moments(self, times: Array) -> tuple[Array, Array, float]:
        survivor, shown = self._survivor, self.sampler.asked.times.searchsorted(times)
        return survivor.means[shown], survivor.stds[shown], survivor.error

    def survivor(self) -> Resistance:
        return self._survivor

    @cached_property
    def _survivor(self) -> SampledSurvivor:
        return SampledSurvivor.of(self.sampler)
