"""Carrying states through a stretch of loading, on either clock.

A march takes states as rows, and probes as columns: it reads each state with each probe at any time. The last probe
is added here: the chance that the next load breaks it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from withstand.contract.progress import Progress
from withstand.load_history.markov_chain.panels import FAILED, ORDERS, Panels, none_left
from withstand.load_history.markov_chain.splitting import SplitMarch, Splitting
from withstand.load_history.markov_chain.transition import Transition, shifted
from withstand.load_history.markov_chain.uniformization import poisson_range, poisson_rule, segments
from withstand.load_history.model.loading import Loading
from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.law import Law

_BLOCK = 500_000  # values held at once
_FEW_STEPS = 20_000  # up to here it is quicker to take every reading than to pick some
_HEAVY_TRAFFIC = 3_000  # loads; from here on splitting is quicker than a product for each
_LOADS_PER_CORNER = 50  # as many as a step of the splitting costs, and each corner of the ageing takes one


class March(Protocol):
    def read(self, times: Array) -> Array:
        """As (time, state, probe)."""

    def final(self) -> Array:
        """The states at the end."""


def march(
    states: Array,
    probes: Array,
    loading: Loading,
    panels: Panels,
    step_of: Callable[[Law], Transition],
    progress: Progress,
) -> March:
    """`step_of` gives the matrix of one load."""
    step = step_of(loading.loads[0]).matrix
    if is_heavy(loading):
        splitting = Splitting(loading, panels, step_of(loading.loads[0]).change, progress)
        return SplitMarch(splitting, as_array(splitting.sweep(states)), _with_next_load(probes, step))
    if loading.rate and loading.ages:
        return _ageing_calendar(states, _with_next_load(probes, step), loading, panels, step, progress)
    if loading.ages or len(loading.loads) > 1:
        return _load_by_load(states, probes, loading, panels, step_of, progress)
    return _like_loads(states, _with_next_load(probes, step), loading, panels, step, progress)


def is_heavy(loading: Loading) -> bool:
    """Whether the loads are too many to be followed one by one."""
    corners = len(loading.corners) if loading.ages else 0
    return loading.rate is not None and loading.count > _HEAVY_TRAFFIC + _LOADS_PER_CORNER * corners


def _like_loads(
    states: Array, probes: Array, loading: Loading, panels: Panels, step: Array, progress: Progress
) -> March:
    steps = poisson_range(as_array(loading.count), panels.order)[1] if loading.rate else loading.duration
    powers = _Powers.of(states, probes, step, int(steps), progress)
    return _Arrivals(powers, loading.rate, loading.count, panels.order, progress) if loading.rate else powers


def march_back(
    probes: Array, loading: Loading, panels: Panels, step_of: Callable[[Law], Transition], progress: Progress
) -> Array:
    """What probes at the end, as rows, read of each state at the start: one sweep serves every resistance."""
    if is_heavy(loading):
        return Splitting(loading, panels, step_of(loading.loads[0]).change, progress, back=True).sweep(probes)[-1]
    if loading.rate and loading.ages:
        change = step_of(loading.loads[0]).change.T
        stacked = [np.vstack([change, drift.T]) for drift in panels.drifts]
        for segment in reversed(list(segments(loading, panels))):
            progress(1 - segment.end / loading.duration)
            probes = segment.mirrored().series(shifted(probes, panels, segment.jump, back=True), stacked)[1]
        return probes
    if loading.ages or len(loading.loads) > 1:
        for index, loss in reversed(list(enumerate(_losses(loading)))):
            progress(1 - index / loading.duration)
            probes = shifted(probes, panels, loss, back=True) @ step_of(loading.load(index)).matrix.T
        return probes
    return _like_loads(probes, probes.T, loading, panels, step_of(loading.loads[0]).matrix.T, progress).final()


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
        worthwhile = min(steps * len(states) * 3 / len(step), 2 * math.sqrt(steps))
        for _ in range(int(math.log2(max(worthwhile, 1)))):
            progress(0.0)
            stepped, stride = np.vstack([stepped, stepped @ stride.T]), stride @ stride
        stepped = stepped.reshape(-1, probes.shape[1], len(step))
        strides = np.empty((steps // len(stepped) + 1, *states.shape))
        strides[0] = states
        for index, (before, after) in enumerate(pairwise(strides)):
            if index % 32 == 0:
                progress(index / len(strides))
            before.dot(stride, after)
        return cls(strides, stepped, step, steps)

    @cached_property
    def _every_reading(self) -> Array:
        (_, states, size), (near, probes, _) = self.strides.shape, self.probes.shape
        readings = self.strides.reshape(-1, size) @ self.probes.reshape(-1, size).T
        return readings.reshape(-1, states, near, probes).swapaxes(1, 2).reshape(-1, states, probes)

    def read(self, times: Array) -> Array:
        if self.steps < _FEW_STEPS:
            return as_array(self._every_reading[times.astype(int)])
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


def _poisson_average(read: Callable[[Array], Array], means: Array, order: int, last: int, progress: Progress) -> Array:
    averages = []
    for start in range(0, len(means), 100):
        progress(start / len(means))
        counts, weights = poisson_rule(means[start : start + 100], order, last)
        readings = read(as_array(counts))
        averages.append((weights @ readings.reshape(len(counts), -1)).reshape(-1, *readings.shape[1:]))
    return np.concatenate(averages)


@dataclass(frozen=True)
class _Arrivals:
    """The calendar clock with no ageing: the event clock, after a Poisson number of loads."""

    powers: _Powers
    rate: float
    count: float
    order: int
    progress: Progress

    def read(self, times: Array) -> Array:
        return _poisson_average(self.powers.read, self.rate * times, self.order, self.powers.steps, self.progress)

    def final(self) -> Array:
        counts, weights = poisson_rule(np.array([self.count]), self.order, self.powers.steps)
        return self.powers.mixed(counts, weights[0])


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
    states: Array,
    probes: Array,
    loading: Loading,
    panels: Panels,
    step_of: Callable[[Law], Transition],
    progress: Progress,
) -> _Recorded:
    """The event clock with ageing or a list of loads."""
    steps = int(loading.duration)
    wanted = steps + 1 if probes.shape[1] else 1
    readings = np.empty((wanted, len(states), probes.shape[1] + 1))
    for index, loss in enumerate(_losses(loading)):
        if index == 0 or len(loading.loads) > 1:
            step = step_of(loading.load(index)).matrix
            with_next = _with_next_load(probes, step)
        if index % 16 == 0 or len(loading.loads) > 1:
            progress(index / steps)
            if none_left(states):
                readings[index:] = states @ with_next
                break
        readings[index % wanted] = states @ with_next
        states = shifted(states @ step, panels, loss)
    readings[-1] = states @ with_next
    return _Recorded(readings, states)


def _losses(loading: Loading) -> list[float]:
    """-ln of the ageing factor between each load and the next."""
    log_factors = loading.log_ageing(np.arange(loading.duration + 1.0))
    return list(np.nan_to_num(-np.diff(log_factors), nan=0.0, posinf=np.inf))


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
            readings[chosen] = _poisson_average(series.read, means, ORDERS[0], len(series.readings) - 1, self.progress)
        return readings

    def final(self) -> Array:
        return self.series[-1].last


def _ageing_calendar(
    states: Array, probes: Array, loading: Loading, panels: Panels, step: Array, progress: Progress
) -> _Segments:
    stacked = [np.vstack([step - np.eye(len(step)), drift]) for drift in panels.drifts]
    starts, rates, series = [], [], []
    for segment in segments(loading, panels):
        progress(segment.start / loading.duration)
        terms, states = segment.series(states, stacked)
        states = shifted(states, panels, segment.jump)
        starts.append(segment.start)
        rates.append(segment.mean / (segment.end - segment.start))
        series.append(_Recorded((terms @ probes).transpose(1, 0, 2), states))
    return _Segments(as_array(starts), rates, series, progress)
