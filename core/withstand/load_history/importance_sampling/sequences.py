"""Sequences of loads joined by a Gaussian AR(1) copula, drawn by importance sampling.

A sample is shifted toward failure at one load k, chosen at random: that load's score by θ_k, and the others' by their
conditional means θ_k·ρ^|j - k|. This is a mixture about each load's design point (Schuëller and Stix 1987). Its density
over the true one is Σ share_k·exp(θ_k·z_k - θ_k²/2), one term a load, where a general mixture takes them all.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from withstand.contract.progress import Progress
from withstand.lifetime.hazard_table.posterior import Posterior
from withstand.lifetime.survivor import Resistance
from withstand.load_history.model.loading import Loading
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Law
from withstand.probability.tails import log_sum
from withstand.rare_events.sampling import Estimate, Terms, simulate

UNSHIFTED = 0.3
"""The share of plain samples, which bounds every weight."""
KEPT = 200_000
"""How many samples stand for a distribution at the horizon."""
_VALUES_AT_ONCE = 30_000  # whose arrays fit the processor's cache
_LEAST_BATCH = 8
_PATIENCE = 2e7  # loads drawn before giving up on a part of a curve; its error is still stated
_TABLE_SCORES = np.concatenate([np.arange(-38.0, -12.0, 0.1), np.arange(-12.0, 9.0, 0.01)])
_FARTHEST_SCORE = 40.0
# The design points are sought on these grids, for so many loads. Poor ones cost samples, and bias nothing.
_LOAD_SCORES = np.concatenate([np.arange(0.0, 12.0, 0.125), np.arange(12.0, 38.0, 0.5)])
_JUDGEMENT_SCORES = np.arange(0.0, 12.0, 0.5)
_LIKE_LOADS_PROBED, _LISTED_LOADS_PROBED = 40, 400
_BLIND_SHIFT, _LOG_UNREACHED = 2.5, -1e6  # for a load that cannot break the member at the mean damage


class LoadSequences(NamedTuple):
    """A batch of samples; the arrays in time are (load, sample)."""

    log_weights: Array
    needed: Array
    """N·Q: the present resistance must exceed this to last through each load."""
    log_factors: Array
    """ln of what has multiplied the resistance after each load."""


class CorrelatedLoads(NamedTuple):
    correlation: float
    times: Array
    """Where the tolerance is to be met."""
    seed: int
    most_samples: int


@dataclass(frozen=True)
class SequenceSampler:
    present: Resistance
    loading: Loading
    judgement: Law
    asked: CorrelatedLoads
    tolerance: float
    progress: Progress

    @property
    def count(self) -> int:
        return int(self.loading.duration)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        x = np.unique(self.present.rough_quantiles(_TABLE_SCORES))
        return x, np.maximum.accumulate(self.present.score(x).clip(-_FARTHEST_SCORE, _FARTHEST_SCORE))

    def score(self, x: Array) -> Array:
        """The present resistance's normal score, from a table where it would take an integral."""
        if isinstance(self.present, Posterior) and self.present.is_plain:
            return self.present.score(x)
        return as_array(np.interp(x, *self._table, left=-np.inf, right=np.inf))

    def from_score(self, scores: Array) -> Array:
        return as_array(np.interp(scores, *self._table[::-1]))

    def simulate(self, draw: Callable[[int], Terms], needs: Callable[[Estimate, float], float], least: int) -> Estimate:
        batch, most = max(_VALUES_AT_ONCE // self.count, _LEAST_BATCH), self.asked.most_samples
        return simulate(draw, self.tolerance, most, batch=batch, least=least, needs=needs, progress=self.progress)

    def is_spent(self, estimate: Estimate) -> bool:
        return estimate.samples * self.count > _PATIENCE

    def load_scores(
        self, generator: np.random.Generator, size: int, shifts: "LoadShifts"
    ) -> tuple[Array, Array, Array]:
        """The loads' scores, the judgement's, and the logarithms of the weights."""
        count, correlation = self.count, self.asked.correlation
        scores, lag = generator.standard_normal((count, size)), 1
        scores[1:] *= math.sqrt(1 - correlation**2)
        while lag < count and abs(correlation) ** lag > np.finfo(float).eps:  # z_k = ρ·z_(k-1) + ε_k, by doubling
            scores[lag:] += correlation**lag * scores[:-lag]
            lag *= 2
        aimed, shifted = generator.choice(count, size, p=shifts.shares), generator.random(size) > UNSHIFTED
        decay = correlation ** np.arange(count)
        scores += decay[np.abs(np.arange(count)[:, None] - aimed)] * (shifts.load[aimed] * shifted)
        judged = generator.standard_normal(size) + shifts.judgement[aimed] * shifted
        offsets = np.log(shifts.shares * (1 - UNSHIFTED)) - (shifts.load**2 + shifts.judgement**2) / 2
        exponents = shifts.load[:, None] * scores + np.outer(shifts.judgement, judged) + offsets[:, None]
        return scores, judged, -np.logaddexp(log_sum(exponents, axis=0), math.log(UNSHIFTED))

    def draw(self, generator: np.random.Generator, size: int, shifts: "LoadShifts") -> LoadSequences:
        loading, (scores, judged, log_weights) = self.loading, self.load_scores(generator, size, shifts)
        loads = np.maximum(loading.each_load(lambda law, row: law.from_score(row), scores), 0.0)
        log_factors = loading.log_ageing(np.arange(self.count + 1.0))[:, None]
        if loading.damage:
            log_factors = log_factors - np.vstack([np.zeros(size), loading.damage.loss(loads).cumsum(axis=0)])
        effects, before = loads * np.maximum(self.judgement.from_score(judged), 0.0), log_factors[:-1]
        needed = np.where(effects > 0, effects * np.exp(-before), np.where(before > -np.inf, 0.0, np.inf))
        return LoadSequences(log_weights, np.maximum.accumulate(needed), np.broadcast_to(log_factors[1:], loads.shape))


@dataclass(frozen=True)
class LoadShifts:
    """For each load: the share of the samples aimed at it, the shift in its score, and that in the judgement's."""

    shares: Array
    load: Array
    judgement: Array

    @classmethod
    def none(cls, count: int) -> Self:
        return cls(np.full(count, 1 / count), np.zeros(count), np.zeros(count))

    @classmethod
    def toward_failure(cls, sampler: SequenceSampler) -> Self:
        """Each load's likeliest failure, had the damage before it been the mean. Every early part of the curve gets
        its due: a load's share is its part of the probability so far."""
        loading, count, designs = sampler.loading, sampler.count, []
        most = _LIKE_LOADS_PROBED if len(loading.loads) == 1 else _LISTED_LOADS_PROBED
        probed = np.unique(np.linspace(0, count - 1, most).astype(int))
        judgement_scores = _JUDGEMENT_SCORES if sampler.judgement.spread else np.zeros(1)
        factors = np.maximum(sampler.judgement.from_score(judgement_scores), 0.0)
        log_densities = -np.add.outer(_LOAD_SCORES**2, judgement_scores**2) / 2
        for index, log_factor in zip(probed.tolist(), loading.log_factor(as_array(probed)), strict=True):
            needed = np.maximum(loading.load(index).from_score(_LOAD_SCORES), np.finfo(float).tiny) / np.exp(log_factor)
            merit = special.log_ndtr(sampler.score(np.outer(needed, factors))) + log_densities
            row, column = np.unravel_index(merit.argmax(), merit.shape)
            shift = _LOAD_SCORES[row] if merit[row, column] > -np.inf else _BLIND_SHIFT
            designs.append([max(merit[row, column], _LOG_UNREACHED), shift, judgement_scores[column]])
        log_pf, load, judged = (as_array(np.interp(np.arange(count), probed, part)) for part in as_array(designs).T)
        shares = np.exp(log_pf - np.logaddexp.accumulate(log_pf)) + np.exp(log_pf - log_sum(log_pf)) * math.log1p(count)
        return cls(shares / shares.sum(), load, judged)
