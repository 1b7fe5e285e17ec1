"""The chance that a bundle of like brittle members collapses (Daniels 1945), with no subtraction.

The bundle collapses if, for every k, at least k strengths lie below the level at which k - 1 have failed. With b_k the
chance that one strength does, and j_k strengths between levels k - 1 and k,

    D = n! · Σ Π (b_k - b_(k-1))^j_k / j_k!,   over all j whose running sum is at least k at each k, and ends at n.

The sum is taken level by level, as a convolution. Its terms span thousands of powers of ten, so each step is first
tilted to the Poisson law of the likeliest collapse. What is left lies in a narrow band about that collapse, and the
work grows as n^1.5.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import special

from withstand.contract.progress import Progress
from withstand.probability.arrays import Array, as_array
from withstand.probability.families import STANDARD_NORMAL
from withstand.probability.tails import log_sum

TRUNCATION = 1e-12
"""The share of D that the band may leave out at one level."""
SURE = 1e-10
"""A chance of standing below this is lost in the rounding of D."""
_BAND, _JUMP = (8, 12), (7, 8)  # standard deviations and counts, about the count below a level and that between two
_LOG_NEVER, _LOG_NO_RATE = -1e15, -1e3  # below these, a first failure and a level's Poisson rate are taken as 0
_LEVELS_PER_REPORT = 32


def log_collapse(scores: Array, progress: Progress) -> Array:
    """ln D for each row of `scores`, which holds Φ⁻¹(b_k) for k = 1 … n."""
    scores = np.minimum.accumulate(scores[:, ::-1], axis=1)[:, ::-1]  # under a negative load the levels fall
    result = np.where(special.log_ndtr(scores[:, 0]) > _LOG_NEVER, 0.0, -np.inf)
    open_rows = (result == 0) & (_log_standing_bound(scores) > math.log(SURE))
    if open_rows.any():
        result[open_rows] = _log_sum_over_counts(scores[open_rows], progress)
    return result


def log_between_levels(scores: Array) -> Array:
    """ln(b_k - b_(k-1))."""
    return STANDARD_NORMAL.log_between(np.column_stack([np.full(len(scores), -np.inf), scores[:, :-1]]), scores)


def _log_standing_bound(scores: Array) -> Array:
    """Chernoff's bound on fewer than k strengths below level k, summed over k."""
    n = scores.shape[1]
    failed, log_below = np.arange(n) / n, special.log_ndtr(scores)
    entropy = -special.entr(failed) - special.entr(1 - failed)
    divergence = entropy - failed * log_below - (1 - failed) * special.log_ndtr(-scores)
    return log_sum(np.where(np.exp(log_below) > failed, -n * divergence, 0.0))


def _log_sum_over_counts(scores: Array, progress: Progress) -> Array:
    rows, n = scores.shape
    log_steps = log_between_levels(scores)
    log_scales = as_array([_pooled(steps) for steps in log_steps.tolist()])
    log_rates = np.maximum(log_steps - log_scales, _LOG_NO_RATE)
    rates, penalties = np.exp(log_rates), np.diff(log_scales, append=log_scales[:, -1:])
    expected = np.cumsum(rates, axis=1)
    spread = _BAND[0] * np.sqrt(np.maximum(expected * (1 - expected / n), 0.0)) + _BAND[1]
    lows = np.maximum((expected - spread).min(axis=0), np.arange(1, n + 1)).astype(int)
    highs = np.minimum((expected + spread).max(axis=0), n).astype(int)
    most = (rates + _JUMP[0] * np.sqrt(rates) + _JUMP[1]).max(axis=0).astype(int)
    counts = np.arange(n + 1.0)
    log_factorials = special.gammaln(counts + 1)

    weights, low = as_array(np.ones((rows, 1))), 0  # by the number of strengths below the level, from `low` on
    log_total = log_scales.sum(axis=1) + log_factorials[n] + expected[:, -1]
    for k, (new_low, high, jump) in enumerate(zip(lows.tolist(), highs.tolist(), most.tolist(), strict=True)):
        if k % _LEVELS_PER_REPORT == 0:
            progress(k / n)
        jumps = slice(min(jump, high - low), None, -1)
        poisson = np.exp(log_rates[:, k, None] * counts[jumps] - rates[:, k, None] - log_factorials[jumps])
        weights = _convolved(weights, poisson, new_low - low, high - new_low + 1)
        if penalties[:, k].any():
            weights *= np.exp(-penalties[:, k, None] * (counts[new_low : high + 1] - (k + 1)))
        peak = weights.max(axis=1)
        weights, low, log_total = weights / peak[:, None], new_low, log_total + np.log(peak)
    return as_array(np.minimum(log_total, 0.0))


def _convolved(weights: Array, reversed_kernel: Array, first: int, width: int) -> Array:
    """Terms `first` to `first + width` of each row's convolution."""
    rows, taps = reversed_kernel.shape
    lead = max(-first, 0) + taps - 1
    padded = np.zeros((rows, lead + max(first + width, weights.shape[1])))
    padded[:, lead : lead + weights.shape[1]] = weights
    row_stride, stride = padded.strides
    windows = as_strided(padded[:, max(first, 0) :], (rows, width, taps), (row_stride, stride, stride))
    return as_array(np.einsum("rwt,rt->rw", windows, reversed_kernel))


def _pooled(log_values: list[float]) -> list[float]:
    """The nearest rising sequence, by pooling neighbours into their mean; in logarithms, which SciPy's cannot take."""
    pools: list[tuple[float, int]] = []
    for mean in log_values:
        size = 1
        while pools and pools[-1][0] >= mean:
            earlier, more = pools.pop()
            mean = earlier + math.log((more + size * math.exp(mean - earlier)) / (more + size))
            size += more
        pools.append((mean, size))
    return [mean for mean, size in pools for _ in range(size)]
