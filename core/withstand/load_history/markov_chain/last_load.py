"""A constant load s on the calendar clock, where ageing never raises the resistance: the last load decides.

Each load then finds the member weaker than the one before. If the last comes at τ, after k others,

    pf(t) = ∫ rate·exp(-rate·(t - τ))·u(τ) dτ,    u(τ) = Σ_k Poisson(k; rate·τ)·F_R(s·φ(s)^(-k)/g(τ))

This takes the place of the chain's future, whose chance of failing is a staircase that ageing moves across the panels.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.load_history.markov_chain.forecast import ChainForecast
from withstand.load_history.markov_chain.uniformization import poisson_range, poisson_rule
from withstand.load_history.model.service_life import ServiceLife
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant
from withstand.probability.quadrature import cut, gauss_between
from withstand.probability.roots import first_crossing

_MOST_LOADS = 400  # the work grows as their power 1.5; with more, each step of the staircase is small
_LOADS_PER_STEP = 2.0  # over which the Poisson weights are all but polynomials
_GRADING = 0.25 ** np.arange(12)  # closes in on each corner of the ageing that may have no finite slope
_KINK_TOLERANCE = 1e-12  # of a step
_STEPS_AT_ONCE = 100


def last_load_decides(life: ServiceLife) -> bool:
    """F_R must be known point by point, so the past must have done no random damage."""
    future, load = life.future, life.future.loads[0]
    if not (future.rate and isinstance(load, Constant) and load.value > 0 and future.count <= _MOST_LOADS):
        return False
    return not life.later and bool((np.diff(np.exp(future.log_ageing(future.corners))) <= 0).all())


@dataclass(frozen=True)
class LastLoadForecast(ChainForecast):
    def _needed(self, counts: Array, times: Array) -> Array:
        """The present resistance that would just fail at these times, after so many loads."""
        future = self.life.future
        load = future.loads[0].mean
        return as_array(load * np.exp(counts * self.transitions.layout.damage.loss(load) - future.log_ageing(times)))

    def _next_load(self, times: Array) -> Array:
        """u and 1 - u, each summed on its own, along a new last axis."""
        means = (self.life.future.rate or 0.0) * times.ravel()
        counts, weights = poisson_rule(means, self.panels.order)
        needed, places = np.unique(self._needed(as_array(counts), times.reshape(-1, 1)), return_inverse=True)
        scores = self.start.score(needed)[places].reshape(weights.shape)
        sides = [(weights * special.ndtr(side * scores)).sum(axis=1) for side in (1, -1)]
        return np.stack(sides, axis=-1).reshape(*times.shape, 2)

    def _gained(self, starts: Array, ends: Array) -> Array:
        """What the loads in each step add to pf and to the reliability at its end, as (step, 2)."""
        rate, gains = self.life.future.rate or 0.0, []
        for first in range(0, len(starts), _STEPS_AT_ONCE):
            self.progress(first / len(starts))
            some = slice(first, first + _STEPS_AT_ONCE)
            times, widths = gauss_between(starts[some], ends[some], self.panels.order)
            weights = rate * widths * np.exp(-rate * (ends[some, None] - times))
            gains.append(np.einsum("sn,snc->sc", weights, self._next_load(times)))
        return np.concatenate(gains)

    @cached_property
    def _steps(self) -> tuple[Array, Array]:
        """Times between which u is smooth, and pf and the reliability at each."""
        future, fineness = self.life.future, self.panels.count / (len(self.transitions.layout.edges) - 1)
        fallen = min(-float(future.log_ageing(future.duration)), self.panels.span)
        steps = fineness * max(future.count / _LOADS_PER_STEP, 2 * fallen / self.transitions.layout.width)
        even = np.linspace(0.0, future.duration, int(steps) + 2)
        counts = np.arange(float(poisson_range(as_array(future.count), self.panels.order)[1])).repeat(2)[:, None]
        bounds, spans = np.resize(self.start.support, counts.shape), np.tile([0.0, future.duration], (len(counts), 1))
        kinks = first_crossing(
            lambda times: self._needed(counts, times) - bounds, spans, absolute=even[1] * _KINK_TOLERANCE
        )
        graded = future.corners[:2, None] + even[1] * _GRADING if future.ages else even
        times = cut(even, future.corners, kinks[kinks > even[1] * _GRADING[-1]], graded)
        chances, decays = [np.array([0.0, 1.0])], np.exp(-(future.rate or 0.0) * np.diff(times))
        for decay, gain in zip(decays, self._gained(times[:-1], times[1:]), strict=True):
            chances.append(decay * chances[-1] + gain)
        return times, as_array(chances)

    def _read(self, times: Array) -> Array:
        bounds, chances = self._steps
        steps = np.searchsorted(bounds[1:-1], times)
        decays = np.exp(-(self.life.future.rate or 0.0) * (times - bounds[steps]))
        failed, alive = (decays[:, None] * chances[steps] + self._gained(bounds[steps], times)).T
        blocks = np.array_split(times, len(times) // _STEPS_AT_ONCE + 1)
        fails, lasts = np.concatenate([self._next_load(block) for block in blocks]).T
        return as_array([failed, alive, np.where(failed < alive, fails - failed, alive - lasts)])
