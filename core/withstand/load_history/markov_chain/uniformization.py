"""Loads that arrive as a Poisson process, by uniformization (Jensen 1953): the state at any time is a Poisson average
over one series of states. Here the series takes in the ageing between the loads too."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import scipy  # `sparse` is slow to import, and this defers it
from scipy import special

from withstand.load_history.markov_chain.stretch import Stretch, Trajectory
from withstand.load_history.markov_chain.transition import shifted
from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.tails import LOG_TINY

_DEGREE = 8  # of the polynomial that follows ln g through a segment
_POWERS = np.arange(_DEGREE)
_LOBATTO = (1 - np.cos(np.pi * np.arange(2 * _DEGREE + 1) / (2 * _DEGREE))) / 2
_FIT = np.linalg.inv(np.vander(_LOBATTO[::2], increasing=True))
_CHECK = np.vander(_LOBATTO[1::2], _DEGREE + 1, increasing=True)
_MIRROR = special.comb(_POWERS, _POWERS[:, None]) * (-1.0) ** _POWERS[:, None]  # p(τ) to p(1 - τ)
_MOST_LOADS = 400  # in a segment, whose series is held whole
_MOST_DRIFT, _DRIFT_PER_ROOT = 24.0, 5.0  # in a segment, or for each √load: with more, the series' terms swell
_SERIES_REACH, _LEAST_TERMS = 10, 20  # standard deviations, and terms, beyond the mean: 1e-23 is left out
_POISSON_REACH, _COUNTS_PER_ORDER = 6, 4  # standard deviations beyond the order; and more counts, for a small mean
_CACHED_ENTRIES, _SPARSE = 70_000, 0.3  # a matrix beyond the processor's cache, and this empty, is quicker held sparse
_TIMES_AT_ONCE = 100
SHORTEST_STEP = 1e-10
"""Of the duration. It ends the halving where the ageing starts or ends with no finite slope."""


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
    logs = np.maximum(np.log(means), LOG_TINY)[:, None] * counts - (means[:, None] + special.gammaln(counts + 1))
    weights = np.exp(np.maximum(logs, LOG_TINY)) * (logs > LOG_TINY)
    return counts.astype(int), weights / weights.sum(axis=1, keepdims=True)


def poisson_average(read: Callable[[Indices], Array], means: Array, stretch: Stretch, last: int) -> Array:
    """The readings after a Poisson number of steps, with each of these means."""
    averages = []
    for start in range(0, len(means), _TIMES_AT_ONCE):
        stretch.progress(start / len(means))
        counts, weights = poisson_rule(means[start : start + _TIMES_AT_ONCE], stretch.panels.order, last)
        readings = read(counts)
        averages.append(weights.dot(readings.reshape(len(counts), -1)).reshape(-1, *readings.shape[1:]))
    return np.concatenate(averages)


@dataclass(frozen=True)
class _Segment:
    """A span of time, with τ from 0 to 1, in which dw/dτ = w·(loads·(K - I) + γ(τ)·A).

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
    jump: float = 0.0
    """A loss in ln R to take at once at the end."""

    def series(self, states: Array, stacked: Callable[[bool], Any]) -> Array:
        """The terms b, as (state, k, entry). `stacked` gives the transpose of K - I over A, if A rises or not."""
        mean, rising = self.mean, bool(self.speeds @ (1 / (_POWERS + 1)) < 0)
        count = math.ceil(mean + _SERIES_REACH * math.sqrt(mean) + _LEAST_TERMS)
        falling_powers = np.ones((count, _DEGREE))
        falling_powers[:, 1:] = np.cumprod((np.arange(count)[:, None] - _POWERS[:-1]).clip(0) / max(mean, 1.0), axis=1)
        mixes = np.zeros((count, 2, _DEGREE))
        mixes[:, 0, -1], mixes[:, 1, ::-1] = (
            self.loads / mean,
            falling_powers * self.speeds / (-mean if rising else mean),
        )
        terms, matrix = np.zeros((len(states), _DEGREE + count, states.shape[1])), stacked(rising)
        terms[:, _DEGREE - 1] = states
        for own in terms:
            for k, mix in enumerate(mixes):
                np.add(own[k + _DEGREE - 1], matrix.dot(mix.dot(own[k : k + _DEGREE]).ravel()), own[k + _DEGREE])
        return terms[:, _DEGREE - 1 :]


def _segments(stretch: Stretch) -> Iterator[_Segment]:
    """Halves each span between corners of the ageing, until a polynomial follows it and the series is stable."""
    loading, panels = stretch.loading, stretch.panels
    pending = list(pairwise(loading.corners.tolist()))[::-1]
    while pending:
        start, end = pending.pop()
        log_g, loads = loading.log_ageing(start + (end - start) * _LOBATTO), (loading.rate or 0.0) * (end - start)
        total, share = 0.0 if log_g[0] == log_g[-1] else float(log_g[0] - log_g[-1]), (end - start) / loading.duration
        if share < SHORTEST_STEP or (loads <= _MOST_LOADS and (log_g.max() < -panels.deepest_loss or total == 0)):
            yield _Segment(start, end, loads, np.zeros(_DEGREE), loads + math.exp(LOG_TINY), total)
            continue
        losses = log_g[0] - log_g
        fit = _FIT @ losses[::2]
        speeds = fit[1:] * (_POWERS + 1)
        follows = np.abs(_CHECK @ fit - losses[1::2]).max() * share < 10.0 ** -(panels.order + 1)
        drift = panels.stiffness * float(np.abs(speeds).sum())
        if follows and loads <= _MOST_LOADS and drift <= max(_MOST_DRIFT, _DRIFT_PER_ROOT * math.sqrt(loads)):
            yield _Segment(start, end, loads, _MIRROR @ speeds if stretch.back else speeds, loads + drift / 2 + 2)
        else:
            pending += [((start + end) / 2, end), (start, (start + end) / 2)]


def uniformized(states: Array, probes: Array, stretch: Stretch) -> Trajectory:
    """The calendar clock with ageing."""
    (change, *drifts), panels, segments = stretch.generators, stretch.panels, list(_segments(stretch))

    @cache
    def stacked(rising: bool) -> Any:
        matrix = np.vstack([change, drifts[rising]]).T
        is_sparse = matrix.size > _CACHED_ENTRIES and np.count_nonzero(matrix) < _SPARSE * matrix.size
        return scipy.sparse.csr_array(matrix) if is_sparse else matrix

    readings = list[Array]()
    for segment in reversed(segments) if stretch.back else segments:
        stretch.progress(len(readings) / len(segments))
        terms = segment.series(shifted(states, panels, segment.jump, back=True) if stretch.back else states, stacked)
        counts, weights = poisson_rule(np.array([segment.mean]), panels.order, terms.shape[1] - 1)
        states = shifted(weights[0] @ terms[:, counts], panels, 0.0 if stretch.back else segment.jump)
        readings.append((terms @ probes.T).swapaxes(0, 1))
    ends = as_array([segment.end for segment in segments[:-1]])

    def read(times: Array) -> Array:
        result, order = np.empty((len(times), *readings[0].shape[1:])), times.argsort()
        indices, firsts = np.unique(ends.searchsorted(times[order]), return_index=True)
        for index, chosen in zip(indices.tolist(), np.split(order, firsts[1:]), strict=True):
            segment, series = segments[index], readings[index]
            means = segment.mean * (times[chosen] - segment.start) / (segment.end - segment.start)
            result[chosen] = poisson_average(series.__getitem__, means, stretch, len(series) - 1)
        return result

    return Trajectory(read, lambda: states)
