"""The rate at which a Gaussian stress crosses a fixed barrier (Rice 1945; Shiraishi et al.; Vanmarcke)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from withstand.contract.progress import Progress
from withstand.lifetime.stress.processes import Stress
from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.interpolation import Interpolant, approximate
from withstand.probability.tails import LOG_HALF, LOG_TINY, log_hazard_of_pf, log_pf_of_hazard, log_sum
from withstand.random_vibration.request import Crossing

_ROOT_HALF = math.sqrt(0.5)
_CLEAR = 6.5  # standard deviations beyond which F is 1 to ten digits
_MOST_AT_ONCE = 200_000  # states times barriers: bounds the memory
_MOST_DIRECT_TERMS = 4  # a table is quicker than more
_TABLE_ERROR = 1e-10
_TABLE_UNIT = 30.0  # of ln h: up to here the table keeps h's digits, and beyond it those of ln h
_TABLE_NODES, _TABLE_DEGREE = 200, 7  # at first
_TABLE_REACH = 1e-6, 1e6  # in deviations above the floor; beyond them the terms are summed


@dataclass(frozen=True)
class Climate:
    """Gaussian stresses that take turns, as columns with one row a state, and the rule that counts their crossings."""

    fraction: Array
    mean: Array
    std: Array
    frequency: Array
    """Per unit of time, not per second."""
    bandwidth: Array
    rule: Crossing
    both: bool
    heartbeat: Progress

    @classmethod
    def of(
        cls,
        states: Sequence[tuple[float, Stress]],
        seconds_a_unit: float,
        rule: Crossing,
        both: bool,
        heartbeat: Progress,
    ) -> Self:
        fraction, mean, std, frequency, bandwidth = np.array(
            [(share, stress.mean, stress.std, stress.frequency, stress.bandwidth) for share, stress in states]
        ).T[..., None]
        nearer = np.abs(mean) if both else mean  # two barriers are symmetric
        return cls(fraction / fraction.sum(), nearer, std, frequency * seconds_a_unit, bandwidth, rule, both, heartbeat)

    @cached_property
    def floor(self) -> float:
        """The barrier at or below which failure is certain."""
        return max(float(self.mean.max()), 0.0) if self.both or self.rule == "vanmarcke" else 0.0

    @cached_property
    def cycle_rate(self) -> float:
        return float((self.fraction * self.frequency).sum())

    def level(self, deviations: Values) -> float:
        """The barrier that lies this far above every state's mean, and above 0."""
        return float((np.maximum(self.mean, 0.0) + deviations * self.std).max())

    def log_rate(self, barrier: Array) -> Array:
        """ln h, the mean over the states."""
        log_rate = self._mean_over_states(self._log_rates, barrier)
        log_rate[barrier <= self.floor] = np.inf
        return log_rate

    def log_first_instant(self, barrier: Array) -> Array:
        """ln(-ln F), where F is the chance that the stress starts inside the barriers."""
        outside = self._mean_over_states(self._log_outside, barrier)
        log_hazard = log_hazard_of_pf(outside)
        if (is_likely := outside >= LOG_HALF).any():
            log_hazard[is_likely] = np.log(-self._mean_over_states(self._log_inside, barrier[is_likely]))
        return np.where(barrier > self.floor, log_hazard, np.inf)

    def _mean_over_states(self, log_value: Callable[[Array], Array], barrier: Array) -> Array:
        if len(self.fraction) == 1:
            self.heartbeat(0.0)
            return log_value(barrier.reshape(1, -1)).reshape(barrier.shape)
        means = []
        for chunk in np.array_split(barrier.ravel(), 1 + barrier.size * len(self.fraction) // _MOST_AT_ONCE):
            self.heartbeat(0.0)
            means.append(log_sum(log_value(chunk[None]) + np.log(self.fraction), axis=0))
        return np.concatenate(means).reshape(barrier.shape)

    def _log_rates(self, barrier: Array) -> Array:
        """With u = (b - μ)/σ, v = (b + μ)/σ, n(u) = ν0·exp(-u²/2) and w = 1 + n(v)/n(u) for two barriers, else 1:

        poisson      h = w·n(max(u, 0))
        conditional  h = w·n(u)/F,  F = Φ(u) - Φ(-v)
        vanmarcke    h = w·n(u)·(1 - exp(-√(2π)·δ^1.2·u/w))/(1 - exp(-u²/2))
        """
        u = (barrier - self.mean) / self.std
        exponent = np.square(np.maximum(u, 0.0) if self.rule == "poisson" else u)
        exponent *= -0.5
        w: Values = 1 + np.exp(np.maximum(barrier * (-2 * self.mean / self.std**2), LOG_TINY)) if self.both else 1.0
        if self.rule == "vanmarcke":
            exponent += np.log(np.expm1(u * (-math.sqrt(math.tau) * self.bandwidth**1.2) / w) / np.expm1(exponent))
        elif self.rule == "conditional":
            near = u < _CLEAR
            if self.both:
                exponent[near] -= _log_between(u[near], (u + 2 * self.mean / self.std)[near])
            else:
                exponent[near] = np.log(2 / special.erfcx(u[near] * -_ROOT_HALF))
        exponent += np.log(w * self.frequency)
        return as_array(exponent)

    def _log_outside(self, barrier: Array) -> Array:
        above = special.log_ndtr((self.mean - barrier) / self.std)
        return as_array(
            np.logaddexp(above, special.log_ndtr(-(self.mean + barrier) / self.std)) if self.both else above
        )

    def _log_inside(self, barrier: Array) -> Array:
        u = (barrier - self.mean) / self.std
        return _log_between(u, (barrier + self.mean) / self.std) if self.both else as_array(special.log_ndtr(u))


def _log_between(u: Array, v: Array) -> Array:
    """ln(Φ(u) - Φ(-v)), for positive u and v."""
    return as_array(np.log((special.erf(u * _ROOT_HALF) + special.erf(v * _ROOT_HALF)) / 2))


@dataclass(frozen=True)
class Burst:
    """An episode too short for the barrier to change. Its climate includes the everyday stress."""

    climate: Climate
    duration: float
    rate: float

    def log_hazard(self, barrier: Array) -> Array:
        """ln(duration·h*), for one strike."""
        return self.climate.log_rate(barrier) + math.log(self.duration)


@dataclass(frozen=True)
class Regime:
    """All that acts over a stretch of time: a climate, and bursts that come at random."""

    climate: Climate
    bursts: tuple[Burst, ...] = ()

    @property
    def climates(self) -> list[Climate]:
        return [self.climate, *(burst.climate for burst in self.bursts)]

    def log_rate(self, barrier: Array) -> Array:
        """ln(h + Σ rate·(1 - exp(-duration·h*))); from a table where the terms are many."""
        if len(self.climate.fraction) * (1 + len(self.bursts)) <= _MOST_DIRECT_TERMS:
            return self._summed(barrier)
        margin = np.log(barrier - self.climate.floor)
        log_rate = _TABLE_UNIT * np.sinh(self._table(margin))
        if (beyond := (margin < self._table.nodes[0]) | (margin > self._table.nodes[-1])).any():
            log_rate[beyond] = self._summed(barrier[beyond])
        return np.where(barrier > self.climate.floor, log_rate, np.inf)

    def _summed(self, barrier: Array) -> Array:
        log_rate = self.climate.log_rate(barrier)
        for burst in self.bursts:
            log_rate = np.logaddexp(log_rate, math.log(burst.rate) + log_pf_of_hazard(burst.log_hazard(barrier)))
        return log_rate

    @cached_property
    def _table(self) -> Interpolant:
        """asinh(ln h) against ln(barrier - floor), which straightens both of its ends."""
        floor, highest = self.climate.floor, max(climate.level(_TABLE_REACH[1]) for climate in self.climates)
        lowest = _TABLE_REACH[0] * max(float(self.climate.std.min()), _CLEAR * floor)
        nodes = np.linspace(math.log(lowest), math.log(highest), _TABLE_NODES)
        return approximate(
            lambda margin: np.arcsinh(self._summed(floor + np.exp(margin)) / _TABLE_UNIT),
            nodes,
            _TABLE_DEGREE,
            lambda _: _TABLE_ERROR,
        )
