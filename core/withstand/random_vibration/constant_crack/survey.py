"""The forecast where only the resistance is random: one matrix of H, by time and resistance, integrated over."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.quadrature import cut
from withstand.probability.tails import LOG_TINY, Chance, log_pf_of_hazard, log_sum
from withstand.random_vibration.constant_crack.ladder import ORDER, Ladder, first_rungs
from withstand.random_vibration.constant_crack.timeline import Dose, Timeline

_MOST_ROUNDS = 40
_MOST_CELLS = 1_500_000
_LOG_DEEP = -600.0
_LOG_NEGLIGIBLE = -26.0


def _scaled(log_terms: Array) -> tuple[Array, Array]:
    """Each row over its greatest term, and the logarithm of that term."""
    peak = log_terms.max(axis=1)
    terms = log_terms - np.where(np.isfinite(peak), peak, 0.0)[:, None]
    return np.exp(np.maximum(terms, LOG_TINY, out=terms), out=terms), peak


@dataclass(frozen=True)
class Split:
    """Weights divided, at each time, into what has failed since now and what survives."""

    log_present: Array
    log_hazard: Array

    @cached_property
    def hazard(self) -> Array:
        return as_array(np.exp(np.maximum(self.log_hazard, LOG_TINY)))

    @cached_property
    def failed(self) -> tuple[Array, Array]:
        terms, peak = _scaled(self.log_present + np.minimum(self.log_hazard, 0.0))
        return terms * (-np.expm1(-self.hazard) / np.minimum(self.hazard, 1.0)), peak

    @cached_property
    def survived(self) -> tuple[Array, Array]:
        return _scaled(self.log_present - self.hazard)

    @cached_property
    def log_survived(self) -> Array:
        return as_array(np.log(self.survived[0].sum(axis=1)) + self.survived[1])

    @cached_property
    def chance(self) -> Chance:
        return Chance.of_parts(np.log(self.failed[0].sum(axis=1)) + self.failed[1], self.log_survived)


@dataclass(frozen=True)
class Survey:
    """N(t) = E[L(t|R)] at some times before the end of life, and all that follows from the same matrix."""

    timeline: Timeline
    law: Law
    times: Array
    edges: Array
    ladder: Ladder
    dose: Dose
    deep: bool
    time_error: float

    @classmethod
    def of(cls, timeline: Timeline, law: Law, times: Array, tolerance: float, *, full: bool) -> Self:
        """Only if `full` does it reach the resistances that `load_moments` and `struck` need."""
        what_if, point = timeline.member.what_if, isinstance(law, Constant) and not full
        bounds = _Bounds.of(law, as_array([law.mean]) if point else first_rungs(timeline, law, times), full)
        edges, dose, time_error = timeline.refine(bounds.rungs, times, bounds.relevance, tolerance / 5)
        if point:
            return cls(timeline, law, times, edges, Ladder.of(law, bounds.rungs), dose, True, time_error)
        later = (times > 0) | (not timeline.member.age)  # by now itself nothing has failed
        rows = [dose.log_future[later], *([timeline.struck(bounds.rungs, times, dose)] if full and what_if else [])]
        dose = Dose(dose.log_past, np.vstack(rows))
        rungs, deep = bounds.needed(dose), bool(bounds.log_least_failed(dose).min() < _LOG_DEEP)
        for _ in range(_MOST_ROUNDS):
            ladder = Ladder.of(law, rungs)
            dose = timeline.dose(ladder.x, edges, times, deep=deep)
            survey = cls(timeline, law, times, edges, ladder, dose, deep, time_error)
            rough = survey._roughness(full) > tolerance / 5
            finer = cut(rungs, (rungs[:-1] * np.sqrt(rungs[1:] / rungs[:-1]))[rough])
            if len(finer) == len(rungs) or len(finer) * ORDER * max(len(times), 30) > _MOST_CELLS:
                break
            rungs = finer
        return survey

    @cached_property
    def split(self) -> Split:
        return Split(self.ladder.log_weights - np.exp(self.dose.log_past), self.dose.log_future)

    @property
    def has_survivors_now(self) -> bool:
        return bool(np.isfinite(self.split.log_present).any())

    @property
    def error(self) -> float:
        """The worst relative error of pf, where pf does not underflow."""
        errors = self._failed_errors.sum(axis=1)[self.split.chance.pf > 0]
        return min(2 * (float(np.fmax.reduce(errors, initial=0.0)) + self.time_error) + 1e-13, 1.0)

    def hazard_rate(self) -> Array:
        """-N'/N = E[h] over the survivors, with what the floor takes as it rises through them."""
        weights = self.split.survived[0]
        x = np.where(weights > math.exp(LOG_TINY + 1), self.ladder.x, 1e300)  # which spares the failed the costly F
        rates = np.exp(np.fmax(self.timeline.log_rates(x, self.times), LOG_TINY))
        engulfed = np.exp(self._log_engulfed() - self.split.log_survived)
        hazard = np.einsum("ij,ij->i", weights, rates) / weights.sum(axis=1) + engulfed
        return np.where(hazard < 1e-300, 0.0, hazard)

    def survivor_moments(self) -> tuple[Array, Array]:
        """The mean and standard deviation of a survivor's initial resistance."""
        weights = self.split.survived[0]
        if isinstance(self.law, Constant):
            return np.full(len(weights), self.law.mean), np.zeros(len(weights))
        centre = self.ladder.values[weights[len(weights) // 2].argmax()]
        offsets = np.where(np.isfinite(self.split.log_present), self.ladder.values - centre, 0.0)
        total, first, second = (weights @ np.column_stack([np.ones_like(offsets), offsets, offsets**2])).T
        return centre + first / total, np.sqrt(np.maximum(second / total - (first / total) ** 2, 0.0))

    @cached_property
    def struck(self) -> Split:
        """With the what-if episode at each time."""
        return Split(self.split.log_present, self.timeline.struck(self.ladder.x, self.times, self.dose))

    def load_moments(self) -> tuple[Array, Array]:
        """From E[Q] = ∫(1 - L) dx and E[Q²] = ∫2x·(1 - L) dx, both counted from the lowest rung."""
        lowest, count = self.ladder.rungs[0], len(self.ladder.widths)
        first, second = self._broken.sum(axis=1), self._broken @ (2 * (self.ladder.x[:count] - lowest))
        return lowest + first, np.sqrt(np.maximum(second - first**2, 0.0))

    def equivalent_resistance(self) -> Array:
        """The fixed resistance with the same pf, between the two nodes about it: ln H is nearly linear in x²."""
        count, chance = len(self.ladder.widths), self.split.chance
        wanted = np.where(chance.log_pf < -30, chance.log_pf, np.log(-chance.log_reliability))
        log_hazard, squares = self.dose.log_future[:, :count], self.ladder.x[:count] ** 2
        rows, above = np.arange(len(wanted)), (log_hazard > wanted[:, None]).sum(axis=1).clip(1, count - 1)
        lower, upper = log_hazard[rows, above - 1], log_hazard[rows, above]
        share = np.where(np.isfinite(lower), (wanted - upper) / (lower - upper), 0.5)
        return as_array(np.sqrt(squares[above] + share * (squares[above - 1] - squares[above])))

    def cumulative_hazard(self, times: Array) -> Array:
        """-ln(reliability) at any times, carried on from the nearest surveyed time before them."""
        before, held = np.searchsorted(self.times, times, side="right") - 1, np.isfinite(self.split.log_present)
        log_hazard = self.dose.log_future[before][:, held]
        if (is_new := times > self.times[before]).any():
            added = self.timeline.since(self.ladder.x[held], self.edges, self.times[before[is_new]], times[is_new])
            log_hazard[is_new] = np.log(np.exp(log_hazard[is_new].clip(LOG_TINY)) + added)
        return -Split(self.split.log_present[held], log_hazard).chance.log_reliability

    def log_survival(self, x: Array) -> Array:
        """ln L at the last time, for other resistances."""
        dose = self.timeline.dose(x, self.edges, self.times[-1:], deep=False)
        return as_array(-np.exp(dose.log_past) - np.exp(dose.log_future[0]))

    @cached_property
    def _broken(self) -> Array:
        """(1 - L)·dx at the panels' nodes."""
        count = len(self.ladder.widths)
        return as_array(
            np.expm1(-np.exp(self.dose.log_past[:count]) - self.split.hazard[:, :count]) * -self.ladder.widths
        )

    @cached_property
    def _failed_errors(self) -> Array:
        return self._relative_errors(self.split.failed)

    def _relative_errors(self, scaled: tuple[Array, Array]) -> Array:
        """Each panel's error over the row's sum. Where the terms just follow the weights there is none."""
        (terms, log_scale), count = scaled, len(self.ladder.widths)
        if not count:
            return np.zeros((len(terms), 0))
        log_shape = self.ladder.log_weights[:count].reshape(-1, ORDER)
        shape = np.nan_to_num(np.exp(log_shape - log_sum(log_shape)[:, None]))
        return as_array(self.ladder.errors(terms, shape) * (np.isfinite(log_scale) / terms.sum(axis=1))[:, None])

    def _roughness(self, full: bool) -> Array:
        """Each panel's worst error. What describes a survivor or the load counts for less than pf."""
        is_alive = self.split.chance.log_reliability[:, None] > LOG_TINY
        errors = np.fmax(self._failed_errors, self._relative_errors(self.split.survived) * is_alive / 10)
        if full and self.timeline.member.what_if:
            errors = np.fmax(errors, self._relative_errors(self.struck.failed))
        if full:
            scale = np.maximum(self.load_moments()[1], 1e-6 * self.ladder.rungs[0])
            errors = np.fmax(errors, self.ladder.errors(self._broken) / (30 * scale[:, None]))
        return as_array(np.fmax.reduce(errors, axis=0, initial=0.0))

    def _log_engulfed(self) -> Array:
        """ln(f(x)·L·dx/dt) at the floor x, with L read at the first node that survives."""
        floors, count = self.timeline.floors(self.times), len(self.ladder.widths)
        if not floors.any() or isinstance(self.law, Constant):
            return np.full(len(floors), -np.inf)
        step = 1e-7 * (self.times + self.timeline.member.age)
        speed = floors * (self.timeline.log_scale(self.times - step) - self.timeline.log_scale(self.times)) / step
        above = np.searchsorted(self.ladder.x[:count], floors).clip(max=count - 1)
        hazard = np.exp(self.dose.log_past[above]) + self.split.hazard[np.arange(len(floors)), above]
        log_flow = self.law.logpdf(floors) - hazard + np.log(speed)
        return np.where((floors >= self.ladder.rungs[0]) & (log_flow < np.inf), log_flow, -np.inf)


@dataclass(frozen=True)
class _Bounds:
    """What H at the rungs alone proves, since L rises with the resistance."""

    rungs: Array
    log_below: Array
    log_above: Array
    log_masses: Array
    """The probability up to each rung from the one before it."""
    exact: bool
    loads: bool

    @classmethod
    def of(cls, law: Law, rungs: Array, loads: bool) -> Self:
        log_masses = law.log_between(np.append(-np.inf, rungs[:-1]), rungs)
        return cls(rungs, law.logcdf(rungs), law.logsf(rungs), log_masses, isinstance(law, Constant), loads)

    def log_least_failed(self, dose: Dose) -> Array:
        past = np.exp(dose.log_past)
        past = past if self.exact else np.append(np.inf if past[0] else 0.0, past[:-1])
        return as_array((self.log_masses - past + np.minimum(dose.log_future, 0.0)).max(axis=1) - 0.5)

    def relevance(self, dose: Dose) -> Array:
        """How much an error in each H can matter to pf or to the load: from 0 to 1."""
        log_failed = self.log_least_failed(dose)[:, None]
        log_near = (
            self.log_masses if self.exact else np.logaddexp(self.log_masses, np.append(self.log_masses[1:], -np.inf))
        )
        log_shares = log_near - np.exp(dose.log_past) + np.minimum(dose.log_future, 0.0) - log_failed
        log_shares = np.fmin(log_shares, 0.0) - np.log1p(np.maximum(LOG_TINY - 50 - log_failed, 0.0) ** 1.5)
        log_shares = np.vstack([log_shares.max(axis=0) + np.minimum(dose.log_past + 3, 0.0), log_shares])
        log_hazard = np.vstack([dose.log_past, dose.log_future])
        if self.loads:
            log_shares = np.maximum(log_shares, np.minimum(log_hazard, 0.0))
        return as_array(np.exp(np.maximum(log_shares, -99)) * (log_hazard < 7))

    def needed(self, dose: Dose) -> Array:
        """The rungs outside which nothing that matters changes."""
        past, log_failed = np.exp(dose.log_past), self.log_least_failed(dose)[:, None]
        hazard = past + np.exp(dose.log_future)
        log_survived = (np.append(self.log_masses[1:], self.log_above[-1]) - hazard).max(axis=1)[:, None]
        log_doubt = self.log_below - (past if past[0] else hazard) - np.minimum(log_failed, log_survived)
        is_low = ~(log_doubt > _LOG_NEGLIGIBLE).any(axis=0)
        log_lost = log_pf_of_hazard(np.log(hazard).clip(dose.log_future))
        is_high = ~(self.log_above + log_lost - np.minimum(log_failed, log_survived) > _LOG_NEGLIGIBLE).any(axis=0)
        if self.loads:
            is_low &= hazard[0] > -_LOG_NEGLIGIBLE
            is_high &= log_lost[-1] < _LOG_NEGLIGIBLE
        first = min(max(int(np.argmin(np.append(is_low, False))) - 1, 0), len(self.rungs) - 2)
        last = len(self.rungs) - max(int(np.argmin(np.append(is_high[::-1], False))), 1)
        return self.rungs[first : max(last, first + 1) + 1]
