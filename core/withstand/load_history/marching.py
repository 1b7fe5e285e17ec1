"""Carrying states through a stretch of loading, on either clock.

A march takes states as rows, and probes as columns: it reads each state with each probe at any time. The last probe
is added here: the chance that the next load breaks it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np
from scipy import special

from withstand.contract.progress import Progress
from withstand.load_history.loading import Loading
from withstand.load_history.panels import FAILED, Panels
from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.law import Law

_BLOCK = 500_000  # values held at once
_DEGREE = 8  # of the polynomial that follows ln g through a segment
_LOBATTO = (1 - np.cos(np.pi * np.arange(2 * _DEGREE + 1) / (2 * _DEGREE))) / 2
_FIT = np.linalg.inv(np.vander(_LOBATTO[::2], increasing=True))
_CHECK = np.vander(_LOBATTO[1::2], _DEGREE + 1, increasing=True)


class March(Protocol):
    def read(self, times: Array) -> Array:
        """As (time, state, probe)."""

    def final(self) -> Array:
        """The states at the end."""


def march(
    states: Array, probes: Array, loading: Loading, panels: Panels, step_of: Callable[[Law], Array], progress: Progress
) -> March:
    """`step_of` gives the matrix of one load."""
    step = step_of(loading.loads[0])
    if loading.rate and loading.ages:
        return _ageing_calendar(states, _with_next_load(probes, step), loading, panels, step, progress)
    if loading.ages or len(loading.loads) > 1:
        return _load_by_load(states, probes, loading, panels, step_of, progress)
    steps = _poisson_range(as_array(loading.count))[1] if loading.rate else loading.duration
    powers = _Powers.of(states, _with_next_load(probes, step), step, int(steps), progress)
    return _Arrivals(powers, loading.rate, loading.count, progress) if loading.rate else powers


def _with_next_load(probes: Array, step: Array) -> Array:
    probes = np.column_stack([probes, step[:, FAILED]])
    probes[FAILED, -1] = 0.0
    return probes


@dataclass(frozen=True)
class _Powers:
    """Like loads with no ageing: w·Kⁿ·f = (w·K^(jB))·(Kⁱ·f), so about 2√n products serve every n."""

    strides: Array
    """w·K^(jB), as (j, state, entry)."""
    probes: Array
    """Kⁱ·f for i < B, as (i, probe, entry)."""
    step: Array
    steps: int

    @classmethod
    def of(cls, states: Array, probes: Array, step: Array, steps: int, progress: Progress) -> "_Powers":
        stride, stepped = step, probes.T
        worthwhile = min(steps * len(states) * 12 / len(step), 2 * math.sqrt(steps))
        for _ in range(int(math.log2(max(worthwhile, 1)))):
            progress(0.0)
            stepped, stride = np.vstack([stepped, stepped @ stride.T]), stride @ stride
        stepped = stepped.reshape(-1, probes.shape[1], len(step))
        strides = np.empty((steps // len(stepped) + 1, *states.shape))
        strides[0] = states
        for index in range(1, len(strides)):
            if index % 32 == 0:
                progress(index / len(strides))
            np.matmul(strides[index - 1], stride, out=strides[index])
        return cls(strides, stepped, step, steps)

    def read(self, times: Array) -> Array:
        far, near = np.divmod(times.astype(int), len(self.probes))
        size = max(_BLOCK // (self.strides[0].size + self.probes[0].size), 1)
        parts = [slice(start, start + size) for start in range(0, len(times), size)]
        return np.concatenate([self.strides[far[part]] @ self.probes[near[part]].transpose(0, 2, 1) for part in parts])

    def final(self) -> Array:
        return self.mixed(np.array([self.steps]), np.ones(1))

    def mixed(self, counts: Indices, weights: Array) -> Array:
        """The states after a random number of loads, by Horner's rule."""
        far, near = np.divmod(counts, len(self.probes))
        total = np.zeros(self.strides.shape[1:])
        for power in range(int(near.max()), -1, -1):
            total = total @ self.step
            if (chosen := near == power).any():
                total += np.tensordot(weights[chosen], self.strides[far[chosen]], 1)
        return total


def _poisson_range(means: Array) -> tuple[Array, Array]:
    """The counts outside which less than about 1e-35 lies: later loads weigh far more than earlier ones."""
    return np.floor(means - 13 * np.sqrt(means)).clip(0), np.ceil(means + 13 * np.sqrt(means) + 30)


def _poisson(means: Array, last: int) -> tuple[Indices, Array]:
    """Counts up to `last` and their probabilities, as (mean, count); spaced out where the law is very wide."""
    first, end = _poisson_range(means)
    stride = np.floor(np.sqrt(means) / 50).clip(1)
    counts = first[:, None] + stride[:, None] * np.arange(np.max((np.minimum(end, last) - first) // stride) + 1)
    weights = np.exp(special.xlogy(counts, means[:, None]) - means[:, None] - special.gammaln(counts + 1))
    weights[counts > last] = 0.0
    return np.minimum(counts, last).astype(int), weights / weights.sum(axis=1, keepdims=True)


def _poisson_average(read: Callable[[Array], Array], means: Array, last: int, progress: Progress) -> Array:
    averages = []
    for start in range(0, len(means), 100):
        progress(start / len(means))
        counts, weights = _poisson(means[start : start + 100], last)
        distinct, places = np.unique(counts, return_inverse=True)
        averages.append(np.einsum("tk,tksp->tsp", weights, read(as_array(distinct))[places.reshape(counts.shape)]))
    return np.concatenate(averages)


@dataclass(frozen=True)
class _Arrivals:
    """The calendar clock with no ageing: the event clock, after a Poisson number of loads."""

    powers: _Powers
    rate: float
    count: float
    progress: Progress

    def read(self, times: Array) -> Array:
        return _poisson_average(self.powers.read, self.rate * times, self.powers.steps, self.progress)

    def final(self) -> Array:
        counts, weights = _poisson(np.array([self.count]), self.powers.steps)
        return self.powers.mixed(counts[0], weights[0])


@dataclass(frozen=True)
class _Recorded:
    """Readings after each of a number of steps."""

    readings: Array
    last: Array

    def read(self, times: Array) -> Array:
        return as_array(self.readings[times.astype(int)])

    def final(self) -> Array:
        return self.last


def _load_by_load(
    states: Array, probes: Array, loading: Loading, panels: Panels, step_of: Callable[[Law], Array], progress: Progress
) -> _Recorded:
    """The event clock with ageing or a list of loads."""
    steps = int(loading.duration)
    losses = np.nan_to_num(-np.diff(loading.log_ageing(np.arange(steps + 1.0))), nan=0.0, posinf=np.inf)
    wanted = steps + 1 if probes.shape[1] else 1
    readings = np.empty((wanted, len(states), probes.shape[1] + 1))
    for index, loss in enumerate(losses.tolist()):
        if index == 0 or len(loading.loads) > 1:
            step = step_of(loading.load(index))
            with_next = _with_next_load(probes, step)
        if index % 16 == 0 or len(loading.loads) > 1:
            progress(index / steps)
        readings[index % wanted] = states @ with_next
        states = aged(states @ step, loss, panels)
    readings[-1] = states @ with_next
    return _Recorded(readings, states)


def aged(states: Array, loss: float, panels: Panels) -> Array:
    """The states with the resistance multiplied by exp(-loss); by the generator's series where that is short."""
    size = abs(loss) * panels.stiffness
    if size > 3:
        return states @ panels.shift(loss)
    term, bound, power = states, size, 1
    while bound > 1e-12 * size:
        term = term @ panels.drifts[loss < 0] * (abs(loss) / power)
        states, power = states + term, power + 1
        bound *= size / power
    return states


@dataclass(frozen=True)
class _Segments:
    """The calendar clock with ageing. In each segment a reading is a Poisson average over a recorded series."""

    starts: Array
    rates: list[float]
    series: list[_Recorded]
    progress: Progress

    def read(self, times: Array) -> Array:
        readings = np.empty((len(times), *self.series[0].readings.shape[1:]))
        segments = np.searchsorted(self.starts[1:], times)
        for index in np.unique(segments):
            chosen, series = segments == index, self.series[index]
            means = self.rates[index] * (times[chosen] - self.starts[index])
            readings[chosen] = _poisson_average(series.read, means, len(series.readings) - 1, self.progress)
        return readings

    def final(self) -> Array:
        return self.series[-1].last


def _ageing_calendar(
    states: Array, probes: Array, loading: Loading, panels: Panels, step: Array, progress: Progress
) -> _Segments:
    """Solves dw/dt = w·(rate·(K - I) + γ(t)·A), where A is the drift and γ = -g'/g.

    In a segment, with τ from 0 to 1 and γ a polynomial, w = Σ Poisson(k; ρτ)·b_k exactly, for any ρ, if

        b_(k+1) = b_k + (loads·b_k·(K - I) + Σ_j γ_j·k!/((k - j)!·ρ^j)·b_(k-j)·A)/ρ
    """
    change = step - np.eye(len(step))
    stacked = [np.vstack([change, drift]) for drift in panels.drifts]
    starts, rates, series = [], [], []
    for start, end, speeds, jump in _segments(loading, panels):
        progress(start / loading.duration)
        loads, rising = (loading.rate or 0.0) * (end - start), bool(speeds @ (1 / np.arange(1, _DEGREE + 1)) < 0)
        mean = loads + panels.stiffness * float(np.abs(speeds).sum()) / 2 + 2.0 * bool(speeds.any()) + 1e-300
        count = math.ceil(mean + 10 * math.sqrt(mean) + 20)
        falling_powers = np.cumprod(
            (np.arange(count)[:, None] - np.arange(_DEGREE - 1)).clip(0) / max(mean, 1.0), axis=1
        )
        mixes = np.zeros((count, 2, _DEGREE))
        mixes[:, 0, -1] = loads / mean
        mixes[:, 1, ::-1] = np.column_stack([np.ones(count), falling_powers]) * speeds * ((-1 if rising else 1) / mean)
        terms = np.zeros((len(states), _DEGREE + count, len(step)))
        terms[:, _DEGREE - 1] = states
        for k in range(count):
            if k % 64 == 63:
                progress(start / loading.duration)
            mixed = (mixes[k] @ terms[:, k : k + _DEGREE]).reshape(len(states), -1)
            np.add(terms[:, k + _DEGREE - 1], mixed @ stacked[rising], out=terms[:, k + _DEGREE])
        terms = terms[:, _DEGREE - 1 :]
        counts, weights = _poisson(np.array([mean]), count)
        states = aged(weights[0] @ terms[:, counts[0]], jump, panels)
        starts.append(start)
        rates.append(mean / (end - start))
        series.append(_Recorded((terms @ probes).transpose(1, 0, 2), states))
    return _Segments(as_array(starts), rates, series, progress)


def _segments(loading: Loading, panels: Panels) -> Iterator[tuple[float, float, Array, float]]:
    """Each segment's ends, the coefficients of its loss per unit τ, and a loss to take at once after it."""
    deepest = -(panels.edges[-1] - panels.edges[0]) - 5  # below this all of the resistance is on the floor
    rate, still = loading.rate or 0.0, np.zeros(_DEGREE)
    pending = list(pairwise(loading.corners.tolist()))[::-1]
    while pending:
        start, end = pending.pop()
        log_g = loading.log_ageing(start + (end - start) * _LOBATTO)
        loads, total = rate * (end - start), float(np.nan_to_num(log_g[0] - log_g[-1], posinf=np.inf))
        if end - start < 1e-10 * loading.duration or (loads <= 400 and (log_g.max() < deepest or total == 0)):
            yield start, end, still, total
            continue
        losses = log_g[0] - log_g
        fit = _FIT @ losses[::2]
        speeds = fit[1:] * np.arange(1, _DEGREE + 1)
        miss = np.abs(_CHECK @ fit - losses[1::2]).max() * (end - start) / loading.duration
        drift = panels.stiffness * np.abs(speeds).sum()
        if loads <= 400 and drift <= max(24.0, 5 * math.sqrt(loads)) and miss < 10.0 ** -(panels.order + 1):
            yield start, end, speeds, 0.0
        else:
            pending += [((start + end) / 2, end), (start, (start + end) / 2)]
