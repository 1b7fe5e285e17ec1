"""H = ∫h dt for known initial resistances, where the crack, if there is one, is known too."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.lifetime.ageing import NO_AGEING
from withstand.lifetime.hazard_table.exposure import Exposure
from withstand.probability.arrays import Array, as_array
from withstand.probability.tails import exp_unless_tiny
from withstand.random_vibration.model.growth import Cracks
from withstand.random_vibration.model.member import Member

_LEAST_EXPONENT = 0.005  # u²/2 of a barrier that is crossed in nearly every cycle
_MANY_CYCLES = 1e3
_LOG_RARE = -20.0  # a hazard this small may come from any episode


@dataclass(frozen=True)
class CrossingExposure(Exposure):
    """A barrier x·D(t) that every initial resistance x follows in proportion. Times count from now."""

    member: Member
    crack: Cracks | None

    def log_factor(self, times: Array) -> Array:
        log_factor = self.member.log_ageing(times)
        if self.crack:
            log_factor += self.crack.log_barrier(self.crack.log_depth(self.member.age + times))
        return log_factor

    def rate(self, weakened: Array, times: Array, *, logs: bool = False) -> Array:
        schedule, rows = self.member.schedule, times.reshape(len(times), -1)
        regimes = schedule.index_at(rows[:, rows.shape[1] // 2])
        if not regimes.any():
            log_rates = schedule.everyday.log_rate(weakened)
        else:
            log_rates = np.empty_like(weakened)
            for index in set(regimes.tolist()):
                log_rates[regimes == index] = schedule.regimes[index].log_rate(weakened[regimes == index])
        return log_rates if logs else exp_unless_tiny(log_rates)

    def hazard(self, x: Array, times: Array, *, logs: bool = False) -> Array:
        """From age 0 it includes the first instant. It is infinite once the barrier has touched the floor."""
        hazard = super().hazard(x, times, logs=logs)
        if self.fails_at_once:
            at_once = self.member.schedule.everyday.climate.log_first_instant(x * self._first_factor)
            hazard = np.logaddexp(hazard, at_once) if logs else hazard + np.exp(at_once)
        if self._floors.any():
            hazard[x <= self._highest_floors(times)[:, None]] = np.inf
        return hazard

    def floors(self, times: Array) -> Array:
        """At each time, the initial resistance at or below which failure is certain."""
        return as_array(self._floors[self.member.schedule.index_at(times)] / np.exp(self.log_factor(times)))

    def _highest_floors(self, times: Array) -> Array:
        edges = self.panels(times)
        factors, floors = np.exp(self.log_factor(edges)), self._floors[self.member.schedule.index_at(edges[1:])]
        highest = np.maximum.accumulate(np.append(-np.inf, floors / np.minimum(factors[:-1], factors[1:])))
        return as_array(highest[edges.searchsorted(times)])

    @cached_property
    def _floors(self) -> Array:
        return np.array([regime.climate.floor for regime in self.member.schedule.regimes])

    @cached_property
    def _first_factor(self) -> Array:
        return np.exp(self.log_factor(np.array([self.start])))

    def knots(self, times: Array) -> Array:
        """The floors, for as long as a barrier just above one may last."""
        early = times[(times - self.start) * self.member.schedule.everyday.climate.cycle_rate < _MANY_CYCLES]
        if not len(early):
            return early
        return np.concatenate([self._highest_floors(early), self.floors(np.append(self.start, early))])

    def resistance_at(self, log_hazards: Array, spans: Array) -> Array:
        """N cycles gather the hazard H at a barrier of about √(2·ln(N/H)) standard deviations."""
        member, everyday = self.member, self.member.schedule.everyday.climate
        climates = [climate for regime in member.schedule.regimes for climate in regime.climates]
        climates += [member.what_if.climate] if member.what_if else []
        cycles = everyday.fraction * everyday.frequency * spans  # of each state
        exponents = np.maximum(np.log1p(cycles) - log_hazards, _LEAST_EXPONENT)
        return np.array(
            [
                max(climate.level(deviations[:, None]) for climate in (climates if is_rare else [everyday]))
                for deviations, is_rare in zip(np.sqrt(2 * exponents.T), log_hazards < _LOG_RARE, strict=True)
            ]
        )

    @cached_property
    def corners(self) -> Array:
        return np.append(self.member.corners, self.member.schedule.changes)

    @property
    def is_steady(self) -> bool:
        return not (self.crack or len(self.member.schedule.changes)) and self.member.ageing is NO_AGEING

    @property
    def fails_at_once(self) -> bool:
        return self.start == -self.member.age
