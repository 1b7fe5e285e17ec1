"""Carrying the chain's states through a stretch of loading: load by load, by powers of K, or on the calendar clock."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from withstand.load_history.markov_chain.layout import is_heavy
from withstand.load_history.markov_chain.panels import FAILED, none_left
from withstand.load_history.markov_chain.splitting import Splitting
from withstand.load_history.markov_chain.stretch import Stretch, Trajectory
from withstand.load_history.markov_chain.transition import shifted
from withstand.load_history.markov_chain.uniformization import poisson_average, poisson_range, poisson_rule, uniformized
from withstand.probability.arrays import Array, Indices, as_array

_VALUES_AT_ONCE = 200_000
_FEW_LOADS = 20_000  # up to here it is quicker to take every reading than to pick some
_LOADS_PER_PICK = 10  # as it is up to this many for each that is wanted
_PRODUCTS_PER_SQUARING = 1 / 3  # squaring a matrix takes as long as this many products with a state, for each row
# Products that underflow are many times slower. High powers drop entries this small, where pf is far greater.
_FLUSHED, _FLUSHED_FROM = 1e-150, 2
_LOADS_PER_CHECK = 16  # of the progress, and of whether any survivor is left


def carry(states: Array, probes: Array, stretch: Stretch) -> Trajectory:
    """Both are rows. A last probe is added: the chance that the next load breaks it."""
    loading = stretch.loading
    if not loading.rate and (loading.ages or len(loading.loads) > 1):
        return _load_by_load(states, probes, stretch)
    probes = stretch.with_next_load(probes)
    if is_heavy(loading):
        return Splitting(stretch).carry(states, probes)
    if loading.ages:
        return uniformized(states, probes, stretch)
    if not (rate := loading.rate):
        powers = _Powers.of(states, probes, stretch, int(loading.duration))
        return Trajectory(powers.read, lambda: powers.mixed(np.array([powers.loads]), np.ones((1, 1))))
    # With no ageing, the calendar clock is the event clock after a Poisson number of loads.
    mean, order = np.array([loading.count]), stretch.panels.order
    powers = _Powers.of(states, probes, stretch, int(poisson_range(mean, order)[1][0]))
    return Trajectory(
        lambda times: poisson_average(powers.read, rate * times, stretch, powers.loads),
        lambda: powers.mixed(*poisson_rule(mean, order)),
    )


@dataclass(frozen=True)
class _Powers:
    """Like loads with no ageing: w·Kⁿ·f = (w·K^(jB))·(Kⁱ·f), so about 2√n products serve every n.

    These are the giant and the baby steps of Paterson and Stockmeyer (1973).
    """

    giant: Array
    """w·K^(jB), as (j, state, entry)."""
    baby: Array
    """Kⁱ·f for i < B, as (i, probe, entry)."""
    matrix: Array
    loads: int

    @classmethod
    def of(cls, states: Array, probes: Array, stretch: Stretch, loads: int) -> Self:
        power = matrix = stretch.matrix()
        worthwhile = min(loads * len(states) / (_PRODUCTS_PER_SQUARING * len(matrix)), 2 * math.sqrt(loads))
        baby, may_flush = probes[None], (states @ matrix[:, FAILED]).min() > math.sqrt(_FLUSHED)
        while 2 * len(baby) <= worthwhile:
            stretch.progress(0.0)
            baby = np.concatenate([baby, baby.reshape(-1, len(power)).dot(power.T).reshape(baby.shape)])
            power = power.dot(power)
            if may_flush and len(baby) > _FLUSHED_FROM:
                power[np.abs(power) < _FLUSHED] = 0.0
        giant = np.empty((loads // len(baby) + 1, *states.shape))
        giant[0] = states
        for index, (before, after) in enumerate(pairwise(giant)):
            if index % _LOADS_PER_CHECK == 0:
                stretch.progress(index / len(giant))
            before.dot(power, after)
        return cls(giant, baby, matrix, loads)

    @cached_property
    def _every_reading(self) -> Array:
        (_, states, size), (near, probes, _) = self.giant.shape, self.baby.shape
        readings = self.giant.reshape(-1, size).dot(self.baby.reshape(-1, size).T)
        return as_array(readings.reshape(-1, states, near, probes).swapaxes(1, 2).reshape(-1, states, probes))

    def read(self, counts: Array | Indices) -> Array:
        if self.loads < max(_FEW_LOADS, _LOADS_PER_PICK * len(counts)):
            return as_array(self._every_reading[counts.astype(int)])
        far, near = np.divmod(counts.astype(int), len(self.baby))
        size = max(_VALUES_AT_ONCE // (self.giant[0].size + self.baby[0].size), 1)
        parts = [slice(start, start + size) for start in range(0, len(counts), size)]
        return np.concatenate([self.giant[far[part]] @ self.baby[near[part]].transpose(0, 2, 1) for part in parts])

    def mixed(self, counts: Indices, weights: Array) -> Array:
        """The states after a random number of loads, by Horner's rule; `weights` is one row."""
        far, near = np.divmod(counts, len(self.baby))
        total = np.zeros(self.giant.shape[1:])
        for power in range(int(near.max()), -1, -1):
            total = total @ self.matrix
            if (chosen := near == power).any():
                total += np.tensordot(weights[0, chosen], self.giant[far[chosen]], 1)
        return total


def _load_by_load(states: Array, probes: Array, stretch: Stretch) -> Trajectory:
    """The event clock with ageing, or with a list of loads. With no probes, no readings are kept."""
    loading, panels, count = stretch.loading, stretch.panels, int(stretch.loading.duration)
    readings = np.empty((count + 1 if len(probes) else 1, len(states), len(probes) + 1))
    for done, (index, loss) in enumerate(_ageing_losses(stretch)):
        if done == 0 or len(loading.loads) > 1:
            matrix, with_next = stretch.matrix(index), stretch.with_next_load(probes, index).T
        if done % _LOADS_PER_CHECK == 0 or len(loading.loads) > 1:
            stretch.progress(done / count)
            if not stretch.back and none_left(states):
                readings[done:] = states @ with_next
                break
        readings[done % len(readings)] = states @ with_next
        if stretch.back:
            states = shifted(states, panels, loss, back=True) @ matrix
        else:
            states = shifted(states @ matrix, panels, loss)
    readings[-1] = states @ with_next
    return Trajectory(lambda counts: as_array(readings[counts.astype(int)]), lambda: states)


def _ageing_losses(stretch: Stretch) -> Iterator[tuple[int, float]]:
    """Each load's index, and -ln of the ageing factor between it and the next."""
    indices = range(int(stretch.loading.duration))[:: -1 if stretch.back else 1]
    for first in range(0, len(indices), _FEW_LOADS):
        block = indices[first : first + _FEW_LOADS]
        before, after = stretch.loading.log_ageing(np.add.outer([0.0, 1.0], block))
        yield from zip(block, np.where(before == after, 0.0, before - after).tolist(), strict=True)
