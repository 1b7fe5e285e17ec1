"""Loads that arrive as a Poisson process: how many come, and the chain's state while it ages between them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import special

from withstand.load_history.markov_chain.panels import ORDERS, Panels
from withstand.load_history.model.loading import Loading
from withstand.probability.arrays import Array, Indices
from withstand.probability.tails import LOG_TINY

_DEGREE = 8  # of the polynomial that follows ln g through a segment
_POWERS = np.arange(_DEGREE)
_LOBATTO = (1 - np.cos(np.pi * np.arange(2 * _DEGREE + 1) / (2 * _DEGREE))) / 2
_FIT = np.linalg.inv(np.vander(_LOBATTO[::2], increasing=True))
_CHECK = np.vander(_LOBATTO[1::2], _DEGREE + 1, increasing=True)
_MIRROR = special.comb(_POWERS, _POWERS[:, None]) * (-1.0) ** _POWERS[:, None]  # p(τ) to p(1 - τ)
_MOST_LOADS = 400  # in a segment
_POISSON_REACH, _COUNTS_PER_ORDER = 6, 4  # standard deviations beyond the order; and more counts, for a small mean


def poisson_range(means: Array, order: int) -> tuple[Array, Array]:
    """The counts outside which less than about 1e-35 lies: later loads weigh far more than earlier ones.

    It widens with the panels' order, so that what it leaves out shows in the error.
    """
    reach = (order + _POISSON_REACH) * np.sqrt(means)
    return np.floor(means - reach).clip(0), np.ceil(means + reach + _COUNTS_PER_ORDER * order)


def poisson_rule(means: Array, order: int, last: float = np.inf) -> tuple[Indices, Array]:
    """Counts up to `last` that serve all of `means`, and their probabilities, as (mean, count)."""
    firsts, ends = poisson_range(np.array([means.min(), means.max()]), order)
    counts = np.arange(firsts[0], min(ends[1], last) + 1)
    logs = np.log(np.maximum(means, 1e-305))[:, None] * counts - (means[:, None] + special.gammaln(counts + 1))
    weights = np.exp(np.maximum(logs, LOG_TINY)) * (logs > LOG_TINY)
    return counts.astype(int), weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Segment:
    """A stretch of time, with τ from 0 to 1, in which dw/dτ = w·(loads·(K - I) + γ(τ)·A).

    K is the matrix of a load, A the drift, and γ = -g'/g a polynomial. For any ρ, w = Σ Poisson(k; ρτ)·b_k if

        b_(k+1) = b_k + (loads·b_k·(K - I) + Σ_j γ_j·k!/((k - j)!·ρ^j)·b_(k-j)·A)/ρ
    """

    start: float
    end: float
    loads: float
    speeds: Array
    """The coefficients of γ."""
    mean: float
    """ρ."""
    jump: float
    """A loss in ln R to take at once at the end."""

    def mirrored(self) -> Self:
        """With time running backwards."""
        return replace(self, speeds=_MIRROR @ self.speeds)

    def series(self, states: Array, stacked: list[Array]) -> tuple[Array, Array]:
        """The terms b, as (state, k, entry), and the states at τ = 1. `stacked` is K - I over A, down and up."""
        mean, rising = self.mean, bool(self.speeds @ (1 / (_POWERS + 1)) < 0)
        count = math.ceil(mean + 10 * math.sqrt(mean) + 20)
        falling_powers = np.cumprod((np.arange(count)[:, None] - _POWERS[:-1]).clip(0) / max(mean, 1.0), axis=1)
        mixes = np.zeros((count, 2, _DEGREE))
        mixes[:, 0, -1] = self.loads / mean
        mixes[:, 1, ::-1] = (
            np.column_stack([np.ones(count), falling_powers]) * self.speeds / (-mean if rising else mean)
        )
        terms = np.zeros((len(states), _DEGREE + count, states.shape[1]))
        terms[:, _DEGREE - 1] = states
        matrix = stacked[rising]
        for own in terms:
            for k, mix in enumerate(mixes):
                np.add(own[k + _DEGREE - 1], mix.dot(own[k : k + _DEGREE]).ravel().dot(matrix), own[k + _DEGREE])
        terms = terms[:, _DEGREE - 1 :]
        counts, weights = poisson_rule(np.array([mean]), ORDERS[0], count)
        return terms, weights[0] @ terms[:, counts]


def segments(loading: Loading, panels: Panels) -> Iterator[Segment]:
    """Halves each stretch between corners of the ageing, until a polynomial follows it and the series is stable."""
    deepest = -panels.deepest_loss
    pending = list(pairwise(loading.corners.tolist()))[::-1]
    while pending:
        start, end = pending.pop()
        log_g, loads = loading.log_ageing(start + (end - start) * _LOBATTO), (loading.rate or 0.0) * (end - start)
        total = float(np.nan_to_num(log_g[0] - log_g[-1], posinf=np.inf))
        if end - start < 1e-10 * loading.duration or (loads <= _MOST_LOADS and (log_g.max() < deepest or total == 0)):
            yield Segment(start, end, loads, np.zeros(_DEGREE), loads + 1e-300, total)
            continue
        losses = log_g[0] - log_g
        fit = _FIT @ losses[::2]
        speeds = fit[1:] * (_POWERS + 1)
        miss = np.abs(_CHECK @ fit - losses[1::2]).max() * (end - start) / loading.duration
        drift = panels.stiffness * float(np.abs(speeds).sum())
        if loads <= _MOST_LOADS and drift <= max(24.0, 5 * math.sqrt(loads)) and miss < 10.0 ** -(panels.order + 1):
            yield Segment(start, end, loads, speeds, loads + drift / 2 + 2, 0.0)
        else:
            pending += [((start + end) / 2, end), (start, (start + end) / 2)]
