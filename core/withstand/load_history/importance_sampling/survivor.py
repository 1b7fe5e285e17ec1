"""A survivor's resistance under correlated loads: for each sampled sequence, the present one above what that sequence
needed, times the factor that it left."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from withstand.load_history.importance_sampling.sequences import KEPT, LoadShifts, SequenceSampler
from withstand.probability.arrays import Array, as_array
from withstand.rare_events.sampling import Z_95, Estimate

_LEAST_SAMPLES = 20_000  # for the distribution and the quantiles, which have no tolerance of their own
_LEAST_EFFECTIVE = 100  # with fewer survivors that count, their scatter is not to be trusted
_DENSITY_STEP = 0.02  # of the spread, over which the distribution function is differenced


@dataclass(frozen=True)
class SampledSurvivor:
    sampler: SequenceSampler
    means: Array
    """At each of the sampler's times, as are `stds`."""
    stds: Array
    error: float
    needed: Array
    """Of some of the sequences, at the horizon, as are `factors`."""
    factors: Array

    @classmethod
    def of(cls, sampler: SequenceSampler) -> Self:
        """Each sample draws a resistance that lasts through its loads, and weighs the chance of one."""
        generator, loads = np.random.default_rng([sampler.asked.seed, 1]), sampler.asked.times.astype(int)
        shifts, centre = LoadShifts.none(sampler.count), sampler.present.rough_quantiles(np.zeros(1))[0]
        sums, kept = np.zeros((6, len(loads))), list[Array]()
        lacks_variance = math.isnan(sampler.present.moments[1])

        def draw(size: int) -> Array:
            sample = sampler.draw(generator, size, shifts)
            needed = np.vstack([np.full(size, -np.inf), sample.needed])[loads]
            factors = np.exp(np.vstack([np.zeros(size), sample.log_factors])[loads])
            weights = special.ndtr(-sampler.score(needed))
            x = factors * sampler.from_score(-special.ndtri(weights * generator.random(size))) - centre
            sums[:] += [(weight * x**power).sum(axis=1) for weight in (weights, weights**2) for power in range(3)]
            if sum(part.shape[1] for part in kept) < KEPT:
                kept.append(np.stack([needed[-1], factors[-1]]))
            return as_array(np.log(weights[-1]))

        def errors() -> Array:
            """Of the means, by the delta method; infinite where too few survive, or the scatter has no limit."""
            offset = sums[1] / sums[0]
            variance = (sums[5] - 2 * offset * sums[4] + offset**2 * sums[3]).clip(0.0) / sums[0] ** 2
            few = (sums[0] ** 2 < _LEAST_EFFECTIVE * sums[3]) | lacks_variance
            return np.where(few, np.inf, np.nan_to_num(Z_95 * np.sqrt(variance) / np.abs(centre + offset)))

        def needs(estimate: Estimate, tolerance: float) -> float:
            worst = errors().max()
            return (
                0.0
                if worst == np.inf and (lacks_variance or sampler.is_spent(estimate))
                else estimate.samples * (worst / tolerance) ** 2
            )

        sampler.simulate(draw, needs, _LEAST_SAMPLES)
        offset, square = sums[1:3] / sums[0]
        std = np.sqrt((square - offset**2).clip(0.0))
        return cls(sampler, centre + offset, std, min(float(errors().max()), 1.0), *np.hstack(kept))

    @property
    def moments(self) -> tuple[float, float]:
        return float(self.means[-1]), float(self.stds[-1])

    @cached_property
    def _chances(self) -> Array:
        return as_array(special.ndtr(-self.sampler.score(self.needed)))

    def _cdf(self, x: float) -> float:
        self.sampler.progress(1.0)
        present = np.where(self.factors > 0, x / self.factors, math.copysign(math.inf, x))
        return float((self._chances - special.ndtr(-self.sampler.score(present))).clip(0.0).sum() / self._chances.sum())

    def score(self, x: Array) -> Array:
        return as_array(special.ndtri(np.minimum([self._cdf(point) for point in x], 1.0)))

    def pdf(self, x: Array) -> Array:
        step = _DENSITY_STEP * min(self.moments[1], float(np.ptp(self.rough_quantiles(np.array([-1.0, 1.0])))))
        return as_array([self._cdf(point + step) - self._cdf(point - step) for point in x]) / np.float64(2 * step)

    def rough_quantiles(self, scores: Array) -> Array:
        present = self.sampler.present.rough_quantiles(scores)
        return as_array(present * np.where((scores < 0) == (present > 0), self.factors.min(), self.factors.max()))
