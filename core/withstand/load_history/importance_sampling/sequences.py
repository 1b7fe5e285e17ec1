"""Sequences of loads joined by a Gaussian AR(1) copula, drawn by importance sampling.

A sample is shifted toward failure at one load k, chosen at random: that load's score by θ_k, and the others' by their
conditional means θ_k·ρ^|j - k|. The density of the mixture over the true one is then Σ share_k·exp(θ_k·z_k - θ_k²/2).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from withstand.load_history.model.loading import Loading
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Law
from withstand.probability.tails import log_sum

UNSHIFTED = 0.3  # the share of plain samples, which bounds every weight
_LOAD_SCORES = np.concatenate([np.arange(0.0, 12.0, 0.125), np.arange(12.0, 38.0, 0.5)])
_JUDGEMENT_SCORES = np.arange(0.0, 12.0, 0.5)


@dataclass(frozen=True)
class Shifts:
    """For each load: the share of the samples aimed at it, the shift in its score, and that in the judgement's."""

    shares: Array
    load: Array
    judgement: Array

    @classmethod
    def none(cls, count: int) -> Self:
        return cls(np.full(count, 1 / count), np.zeros(count), np.zeros(count))

    @classmethod
    def toward_failure(cls, loading: Loading, score_of: Callable[[Array], Array], judgement: Law) -> Self:
        """Each load's likeliest failure, had the damage before it been the mean. Every early part of the curve gets
        its due: a load's share is its part of the probability so far."""
        moments = np.arange(loading.duration)
        probed = moments[
            np.unique(np.linspace(0, len(moments) - 1, 40 if len(loading.loads) == 1 else 400).astype(int))
        ]
        factors = np.maximum(judgement.from_score(_JUDGEMENT_SCORES), 0.0)
        designs = []
        for moment in probed:
            needed = np.maximum(loading.load(int(moment)).from_score(_LOAD_SCORES), 1e-300) / np.exp(
                loading.log_factor(moment)
            )
            merit = (
                special.log_ndtr(score_of(np.outer(needed, factors)))
                - np.add.outer(_LOAD_SCORES**2, _JUDGEMENT_SCORES**2) / 2
            )
            row, column = np.unravel_index(np.argmax(merit), merit.shape)
            reached = merit[row, column] > -np.inf
            designs.append(
                [max(merit[row, column], -1e6), _LOAD_SCORES[row] if reached else 2.5, _JUDGEMENT_SCORES[column]]
            )
        log_pf, load, judged = (np.interp(moments, probed, column) for column in as_array(designs).T)
        shares = np.exp(log_pf - np.logaddexp.accumulate(log_pf)) + np.exp(log_pf - log_sum(log_pf)) * math.log(
            1 + len(moments)
        )
        return cls(shares / shares.sum(), as_array(load), as_array(judged))


@dataclass(frozen=True)
class Paths:
    """A batch of samples; the arrays in time are (load, sample)."""

    log_weights: Array
    needed: Array
    """N·Q: the present resistance must exceed this to last through each load."""
    log_factors: Array
    """ln of what has multiplied the resistance after each load."""


def draw_paths(
    rng: np.random.Generator, size: int, loading: Loading, correlation: float, judgement: Law, shifts: Shifts
) -> Paths:
    count = len(shifts.shares)
    scores = rng.standard_normal((count, size))
    scores[1:] *= math.sqrt(1 - correlation**2)
    lag = 1
    while lag < count and abs(correlation) ** lag > 1e-17:  # z_k = ρ·z_(k-1) + ε_k, by doubling
        scores[lag:] += correlation**lag * scores[:-lag]
        lag *= 2
    aimed, shifted = rng.choice(count, size, p=shifts.shares), rng.random(size) > UNSHIFTED
    decay = correlation ** np.arange(count)
    scores += decay[np.abs(np.arange(count)[:, None] - aimed)] * (shifts.load[aimed] * shifted)
    judged = rng.standard_normal(size) + shifts.judgement[aimed] * shifted
    offsets = np.log(shifts.shares * (1 - UNSHIFTED)) - (shifts.load**2 + shifts.judgement**2) / 2
    log_ratio = log_sum(shifts.load[:, None] * scores + np.outer(shifts.judgement, judged) + offsets[:, None], axis=0)

    if len(loading.loads) == 1:
        loads = np.maximum(loading.loads[0].from_score(scores), 0.0)
    else:
        loads = np.maximum([law.from_score(row) for law, row in zip(loading.loads, scores, strict=True)], 0.0)
    log_factors = np.tile(loading.log_ageing(np.arange(count + 1.0))[:, None], size)
    if loading.damage:
        log_factors[1:] -= np.cumsum(loading.damage.loss(loads), axis=0)
    effects = loads * np.maximum(judgement.from_score(judged), 0.0)
    needed = np.where(
        effects > 0, effects * np.exp(-log_factors[:-1]), np.where(log_factors[:-1] > -np.inf, 0.0, np.inf)
    )
    return Paths(-np.logaddexp(log_ratio, math.log(UNSHIFTED)), np.maximum.accumulate(needed), log_factors[1:])
