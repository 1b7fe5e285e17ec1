"""The cumulative hazard of a known resistance x, when loads do no random damage.

    event clock:     H(x, n) = -Σ ln F_S(x·D(k - 1)),  over k = 1..n
    calendar clock:  H(x, t) = rate·∫ (1 - F_S(x·D(τ))) dτ,  over τ = 0..t

D is the factor of `Loading.log_factor`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.lifetime.hazard_table.exposure import Exposure, accumulated
from withstand.load_history.model.loading import Loading
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.piecewise import DiscreteLaw
from withstand.probability.quadrature import thinned
from withstand.probability.tails import log_hazard_of_pf

_FEW_LOADS = 200  # summed one by one
_MOST_KNOTS = 2_500  # the rule over the resistance finds the others, or shows them in its error
_MOST_BREAKS = 32  # the highest; the rule over time does likewise
_HUGE = 1e150
_NARROW = 1.2  # a load is all but a jump if this ratio holds all of `_SPANNING_SCORES`
_SPANNING_SCORES = np.array([-7.0, -4.0, -2.0, 0.0, 2.0, 4.0, 7.0])
_NEARLY_CERTAIN = 4.6  # the hazard of a load that 1 in 100 survive


@dataclass(frozen=True)
class LoadExposure(Exposure):
    loading: Loading

    def log_factor(self, times: Array) -> Array:
        return self.loading.log_factor(times)

    def rate(self, weakened: Array, times: Array, *, logs: bool = False) -> Array:
        """On the event clock, -ln of the chance of surviving the load. It takes a resistance greater than max(S, 0)."""
        loads, weakened = self.loading.loads, np.where(weakened > 0, weakened, -np.inf)
        if len(loads) == 1:
            return _rate(loads[0], weakened, self.loading.rate, logs=logs)
        return np.stack(
            [_rate(loads[int(time)], row, None, logs=logs) for time, row in zip(times, weakened, strict=True)]
        )

    def failure_rate(self, x: Array, times: Array) -> Array:
        """At each time; on the event clock, the chance of failing at the next load, or at the last."""
        times = times[:1] if self.is_steady else times
        if self.loading.rate:
            return self.rate(self.weakened(x, times), times)
        moments = np.minimum(times, self.loading.duration - 1)
        weakened = self._factors[moments.astype(int)] * x if self._is_summed else self.weakened(x, moments)
        return as_array(-np.expm1(-self.rate(weakened, moments)))

    def hazard(self, x: Array, times: Array, *, logs: bool = False) -> Array:
        if self.loading.is_known:
            return np.where(x <= self.loading.least_lasting(times)[:, None], np.inf, -np.inf if logs else 0.0)
        if not self._is_summed:
            return super().hazard(x, times, logs=logs)
        count = int(times[-1])

        def summed(x: Array) -> Array:
            rates = self.rate(self._factors[:count] * x, np.arange(float(count)), logs=logs)
            return accumulated(rates, times.astype(int), logs=logs)

        return self.by_columns(summed, x, count)

    @cached_property
    def _factors(self) -> Array:
        return np.exp(self.log_factor(np.arange(self.loading.duration)))[:, None]

    def resistance_at(self, log_hazards: Array, spans: Array) -> Array:
        each = np.exp(log_hazards) / (spans * (self.loading.rate or 1.0))
        return np.minimum(
            self.loading.load(int(spans[-1]) - 1).inverse_logcdf(-np.minimum(each, _NEARLY_CERTAIN)), _HUGE
        )

    def knots(self, times: Array) -> Array:
        """0, and where the weakened resistance meets a kink of the load's law: at these times, and at the corners."""
        loading = self.loading
        if loading.is_known:
            return np.append(loading.least_lasting(np.append(times, times + 1)), 0.0)
        if not any(map(len, self._kinks)):
            return np.zeros(1)
        if loading.rate:
            moments = np.append(times, loading.corners[loading.corners < times[-1]])
        elif self._is_summed:
            moments = np.arange(min(times[-1] + 1, loading.duration))
        else:
            beside = np.concatenate([times - 1, times, np.floor(loading.corners), np.ceil(loading.corners)])
            moments = beside.clip(0, min(times[-1], loading.duration - 1))
        factors = np.exp(self.log_factor(moments))
        if len(loading.loads) > 1:
            knots = np.concatenate([kinks / factor for kinks, factor in zip(self._kinks, factors, strict=False)])
        else:
            knots = thinned(self._kinks[0], _MOST_KNOTS) / thinned(factors, _MOST_KNOTS)[:, None]
        return np.append(thinned(knots, _MOST_KNOTS), 0.0)

    @cached_property
    def _kinks(self) -> list[Array]:
        """For each load, the positive ends of its range, and the corners or atoms between them."""
        every = ([law.support[0], *law.corners.tolist(), law.support[1]] for law in self.loading.loads)
        return [np.array([kink for kink in kinks if 0 < kink < math.inf]) for kinks in every]

    @cached_property
    def breaks(self) -> Array:
        levels = self.loading.loads[0].from_score(_SPANNING_SCORES)
        levels = np.append(self._kinks[0][-_MOST_BREAKS:], levels if levels[-1] < _NARROW * levels[0] else [])
        return np.unique(levels[levels > 0])

    @property
    def corners(self) -> Array:
        return self.loading.corners

    @cached_property
    def is_steady(self) -> bool:
        return len(self.loading.loads) == 1 and self.loading.damage is None and self.loading.ageing is None

    @cached_property
    def _is_summed(self) -> bool:
        """Whether the loads are taken one by one."""
        loading = self.loading
        return (
            loading.rate is None and not self.is_steady and (len(loading.loads) > 1 or loading.duration <= _FEW_LOADS)
        )

    @property
    def is_exact(self) -> bool:
        return self._is_summed or self.is_steady or self.loading.is_known

    @property
    def counts_loads(self) -> bool:
        return self.loading.rate is None


def _rate(load: Law, resistance: Array, rate: float | None, *, logs: bool) -> Array:
    if isinstance(load, Constant | DiscreteLaw):  # a load that equals the resistance breaks it
        resistance = np.nextafter(resistance, -np.inf)
    if logs:
        log_chance = load.logsf(resistance)
        return log_chance + math.log(rate) if rate else log_hazard_of_pf(log_chance)
    return as_array(-rate * np.expm1(load.logcdf(resistance))) if rate else -load.logcdf(resistance)
