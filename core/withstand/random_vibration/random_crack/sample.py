"""What the lines of one grid say of those alive at a start, and how that grid finds its place and its steps."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Mask, as_array
from withstand.probability.tails import LOG_TINY, log_sum
from withstand.random_vibration.random_crack.grid import LEAST_STEP, MOST_SCORE, ShiftedGrid
from withstand.random_vibration.random_crack.interval import CERTAIN, LEAST_HAZARD, NEGLIGIBLE, TimeInterval
from withstand.random_vibration.random_crack.lines import GREATEST, Event, Input, log_emphasis
from withstand.random_vibration.random_crack.panels import integrate_lines
from withstand.random_vibration.random_crack.sampler import LineSampler

_FOR_THE_GRID = 0.62  # of the tolerance
_FOR_THE_RIM = 0.12  # of the tolerance
_SHIFTS = 4  # the fewest whose mean cancels the leading errors along every axis and diagonal of a cell
# The mean of the shifts errs by up to their standard deviation on a cliff, and by far less on a bell whose width the
# steps barely resolve. These are the coarseness of each, and the multiple that covers the error 95 times in 100.
_CLIFF_AND_BELL = ([1.4, 1.9], [1.0, 0.3])
_FIRST_COARSENESS = 2.3  # a step over a bell's width, at which the grid usually meets the tolerance
_AFTER_A_MISS = 1.6  # the most that an axis keeps when the grid has fallen short
_HIDING = 2.5  # a peak that is this coarse hides how wide the other axes are
_FIRST_STEPS = 0.5, 2.0  # in normal scores: the least, and the most at which the plain normal density is resolved
MOST_STEP = _FIRST_STEPS[1]
# On a bell the error is about 2·exp(-2π²/coarseness²); on a cliff it falls about as the square of the step. So the
# step shortens by the shortfall to these powers, with a margin, and within a limit, since the shortfall is noisy.
_ON_A_CLIFF, _ON_A_BELL, _MARGIN, _MOST_GAIN = 0.45, 0.15, 1.13, 1.8
_SCOUTING_STEP = 2.0
_SCOUTED_RADIUS = 8.0  # holds all that matters above the usual floor
_SCOUTS_A_RADIUS = 8  # in a wider ball the scouts spread out
_MOST_WIDENING = 2.5  # of the ball at once: a wider one may find failure far likelier
_STEERING = 0.01  # an end with less weight does not choose the steps
_TELLING = 0.3  # of the greatest weight: the lines are checked at ends with more
_MOST_INTEGRALS = 800_000  # lines times ends; what this leaves rough shows in the error
_MOST_SPREADS = 300  # what lies beyond the grid shows in the error
_CELLS_CHECKED = 12  # for each end at which the lines are checked
_ENDS_AT_ONCE = 12
_MOMENT = 1e-5  # of the time since the start: short beside any change of the rate, and long beside rounding


@dataclass(frozen=True)
class LineSample:
    sampler: LineSampler
    interval: TimeInterval
    grid: ShiftedGrid
    ends: Array
    log_masses: Array
    """The logarithms of weights, by event, end and line."""

    @classmethod
    def of(cls, sampler: LineSampler, interval: TimeInterval, grid: ShiftedGrid, ends: Array) -> Self:
        return cls(sampler, interval, grid, ends, integrate_lines(sampler.lines(grid), interval.since, ends))

    @classmethod
    def scouted(cls, sampler: LineSampler, interval: TimeInterval, steps: Array | None = None) -> Self:
        """At the first, a middle and the last end, on a grid that covers all that matters of every event.

        A member can fail in ways that lie apart: by a fast crack, or by a low toughness. So coarse scouts first search
        a ball outside which the inputs are too unlikely to matter.
        """
        ends = interval.first_ends()
        if not sampler.across:
            return cls.of(sampler, interval, ShiftedGrid.ball((), 0.0, 1.0, sampler.shifts(1)), ends)
        radius, some = _SCOUTED_RADIUS, ends[np.unique(np.linspace(0, len(ends) - 1, 3).round().astype(int))]
        while True:
            step = max(_SCOUTING_STEP, radius / _SCOUTS_A_RADIUS)
            scouts = cls.of(sampler, interval, ShiftedGrid.ball(sampler.axes, radius, step, sampler.shifts(1)), some)
            rarest = scouts._totals[[Event.FAILED, Event.STRUCK] if sampler.member.what_if else [Event.FAILED]].min()
            rarest = max(rarest, scouts.log_present + math.log(interval.floor_under(scouts.hazards)))
            needed = min(math.sqrt(-2 * min(rarest + math.log(scouts._spare), 0.0)), MOST_SCORE)
            if needed <= radius:
                break
            radius = min(needed + 0.5, _MOST_WIDENING * radius)
        region = scouts.grid.only(scouts._holding(math.exp((_SCOUTING_STEP - step) * radius / 4)))
        if steps is None:
            shares = scouts._shares[Event.FAILED, scouts._needs[Event.FAILED] >= _STEERING]
            coarseness = scouts.grid.coarseness(shares).max(axis=1, initial=0.0)
            steps = np.clip(np.nan_to_num(step * _FIRST_COARSENESS / coarseness, nan=1.0), *_FIRST_STEPS)
        return cls.of(sampler, interval, region.covered(steps, sampler.shifts(_SHIFTS)), some).spread()

    def spread(self) -> Self:
        """With more cells, until only a spare part of every event lies beyond them."""
        sample = self
        for _ in range(_MOST_SPREADS):
            more = sample.grid.beside(sample._mattering(sample._beyond))
            if not more.size or sample.is_full:
                break
            added = integrate_lines(self.sampler.lines(more), self.interval.since, self.ends, sample._totals)
            sample = replace(sample, grid=sample.grid.joined(more), log_masses=np.append(sample.log_masses, added, 2))
        return sample

    def finer(self) -> Self:
        """With shorter steps where the worst event is narrow."""
        shortfall = self.shortfall
        coarseness = self.grid.coarseness(self._shares[np.unravel_index(shortfall.argmax(), shortfall.shape)])
        power = _ON_A_BELL if coarseness.max() > _AFTER_A_MISS else _ON_A_CLIFF
        gain = min(_MARGIN * shortfall.max() ** power, _MOST_GAIN)
        ratios = np.maximum(coarseness / min(coarseness.max() / gain, _AFTER_A_MISS), 1.0)
        region, steps = self.grid.only(self._holding()), self.grid.steps
        if coarseness.max() > _HIDING:
            steps = np.maximum(steps, np.minimum(steps * _AFTER_A_MISS / _MARGIN / coarseness, MOST_STEP))
        room = _MOST_INTEGRALS / (region.size * len(self.ends) * ratios.prod())
        ratios **= np.clip(1 + math.log(room) / np.log(ratios).sum(), 0.0, 1.0)
        grid = region.covered(np.maximum(steps / ratios, LEAST_STEP), self.sampler.shifts(_SHIFTS))
        return self.of(self.sampler, self.interval, grid, self.ends).spread()

    def also_at(self, more: Array) -> Self:
        """A few times at once, since each group needs only the corners of the ageing that come before its last."""
        lines, groups = self.sampler.lines(self.grid), np.array_split(more, math.ceil(len(more) / _ENDS_AT_ONCE))
        added = [integrate_lines(lines, self.interval.since, group, counted=self.log_masses[:, 0]) for group in groups]
        ends, kept = np.unique(np.append(self.ends, more), return_index=True)
        return replace(self, ends=ends, log_masses=np.hstack([self.log_masses, *added])[:, kept]).spread()

    def rate_at(self, time: float) -> float:
        """A survivor's failure rate, from the failures of one moment, on two of the shifts."""
        moment = _MOMENT * (time - self.interval.start)
        lines = self.sampler.lines(replace(self.grid, shifts=self.grid.shifts[::2]))
        failed, survived = log_sum(integrate_lines(lines, time - moment, np.array([time]))[: Event.STRUCK, 0])
        return float(np.logaddexp(0.0, failed - survived)) / moment

    @cached_property
    def shortfall(self) -> Array:
        """Each of the grid's errors, over what it may be."""
        return as_array(self.errors * self._needs / (_FOR_THE_GRID * self.interval.tolerance))

    @property
    def is_full(self) -> bool:
        return self.grid.size * len(self.ends) > _MOST_INTEGRALS

    @property
    def has_room(self) -> bool:
        """Whether a finer grid is within reach."""
        return 2 * self.grid.size * len(self.ends) < _MOST_INTEGRALS and self.grid.steps.min() > LEAST_STEP

    @property
    def log_present(self) -> float:
        """ln E[W·L] at the start."""
        return float(np.logaddexp(self._totals[Event.FAILED, 0], self._totals[Event.SURVIVED, 0]))

    @cached_property
    def hazards(self) -> Array:
        """-ln of the share that survives until each end."""
        odds = self._totals[Event.FAILED] - self._totals[Event.SURVIVED]
        return np.maximum.accumulate(np.fmin(np.logaddexp(0.0, odds), CERTAIN).clip(LEAST_HAZARD))

    @property
    def struck(self) -> Array:
        """-ln of the share of the survivors that would survive the what-if episode."""
        share = np.exp(self._totals[Event.STRUCK] - self._totals[Event.SURVIVED])
        return as_array(np.fmin(-np.log1p(-share), CERTAIN).clip(LEAST_HAZARD))

    @cached_property
    def errors(self) -> Array:
        """The relative errors of pf, of the reliability and of pf if struck, in rows like the events.

        Each is from the scatter of a ratio over the shifts, with the part that lies beyond the grid. The square of the
        denominator's own error is added: if one line held all the weight, the ratio would not scatter at all.
        """
        if not self.sampler.across:
            return np.zeros((3, len(self.ends)))
        failed, survived, struck = log_sum(self._by_cell_and_shift, axis=2)
        parts = np.array([failed, survived, np.logaddexp(failed, struck), np.logaddexp(failed, survived)])
        parts = np.exp(parts - log_sum(parts)[..., None])
        parts[:3] -= parts[3]
        scatter = np.nan_to_num(_SHIFTS * np.std(parts, axis=2, ddof=1))
        coarseness = self.grid.coarseness(self._shares[Event.FAILED]).max(axis=0)
        scatter *= np.interp(np.nan_to_num(coarseness), *_CLIFF_AND_BELL)
        return as_array(scatter[:3] + scatter[3] ** 2 + self._beyond.sum(axis=2))

    def line_error(self) -> float:
        """The worst weighted change in pf from halving every panel, piece and table step, on a few cells and ends."""
        weights = self._needs[Event.FAILED]
        if weights.max() < self._spare / 4:
            return float(weights.max())  # the most that could be at stake
        telling = np.flatnonzero(weights > _TELLING * weights.max())
        at = np.unique(telling[[0, len(telling) // 2, -1]])
        mixed = self._shares[: Event.STRUCK, at].sum(axis=(0, 1)) + LEAST_HAZARD
        count = _CELLS_CHECKED * len(at)
        picks = np.searchsorted(np.cumsum(mixed), (np.arange(count) + 0.5) / count * mixed.sum())
        cells, repeats = np.unique(picks.clip(max=len(mixed) - 1), return_counts=True)
        lines = self.sampler.lines(replace(self.grid.only(cells), shifts=self.grid.shifts[::2]))
        log_boost = np.log(repeats / mixed[cells]).repeat(len(self.grid.shifts[::2]))
        before = self._by_cell_and_shift[: Event.STRUCK, at][:, :, cells, ::2].reshape(2, len(at), -1) + log_boost
        lines = replace(lines, tables=self.sampler.finer_tables, log_weights=lines.log_weights + log_boost)
        after = integrate_lines(lines, self.interval.since, self.ends[at])[: Event.STRUCK]
        coarse, fine = (special.log_expit(np.subtract(*log_sum(events))) for events in (before, after))
        return float(np.max(np.nan_to_num(np.abs(np.expm1(coarse - fine))) * weights[at]) * 4 / 3)

    def survivor_moments(self) -> tuple[Array, Array]:
        """The mean and standard deviation of a survivor's initial resistance, at each end."""
        shares = np.exp(self.log_masses[Event.SURVIVED] - self._totals[Event.SURVIVED, :, None])
        mean = shares @ self._resistances
        return mean, np.sqrt((shares * (self._resistances - mean[:, None]) ** 2).sum(axis=1))

    def log_survival(self, x: Array, time: float) -> Array:
        """ln E[W·L] at a time, with the resistance fixed at each x."""
        flat = self.grid.without_last_axis()
        lines = self.sampler.lines(flat.covered(flat.steps / 2, flat.shifts[::2]))
        is_resistance = np.arange(len(Input))[:, None] == Input.RESISTANCE
        fixed = (replace(lines, log_inputs=np.where(is_resistance, log_x, lines.log_inputs)) for log_x in np.log(x))
        start = self.interval.since if time else None
        return np.array([log_sum(integrate_lines(one, start, np.array([time]))[Event.SURVIVED, 0]) for one in fixed])

    @cached_property
    def _needs(self) -> Array:
        return self.interval.needs(self.hazards, self.struck)

    @property
    def _spare(self) -> float:
        """The part of an event that the grid may leave out."""
        return _FOR_THE_RIM * self.interval.tolerance

    @cached_property
    def _totals(self) -> Array:
        return log_sum(self.log_masses)

    @cached_property
    def _resistances(self) -> Array:
        law, is_random = self.sampler.member.resistance, Input.RESISTANCE in self.sampler.across
        return law.from_score(self.grid.scores[-1] if is_random else np.zeros(self.grid.size)).clip(0.0, GREATEST)

    @property
    def _by_cell_and_shift(self) -> Array:
        return self.log_masses.reshape(len(Event), len(self.ends), len(self.grid.cells), -1)

    @cached_property
    def _shares(self) -> Array:
        """Each cell's part of each event at each end; none of an event that is too rare to report."""
        log_masses, totals = self.log_masses.copy(), self._totals.copy()
        is_rare = ~(totals > self.log_present + math.log(NEGLIGIBLE))
        log_masses[Event.SURVIVED] += log_emphasis(self.sampler.member.resistance, self._resistances)
        totals[Event.SURVIVED] = log_sum(log_masses[Event.SURVIVED])
        totals[Event.STRUCK] = np.logaddexp(totals[Event.STRUCK], totals[Event.FAILED])
        is_rare[Event.STRUCK] &= is_rare[Event.FAILED]
        shares = np.exp(np.fmax(log_masses - np.where(is_rare, np.inf, totals)[..., None], LOG_TINY))
        return as_array(shares.reshape(self._by_cell_and_shift.shape).sum(axis=3))

    @cached_property
    def _beyond(self) -> Array:
        return self.grid.beyond(self._shares)

    def _holding(self, leniency: float = 1.0) -> Mask:
        """The cells that matter; the central one, if none does."""
        chosen = self._mattering(self._shares / leniency)
        return chosen if chosen.any() else np.asarray(~self.grid.cells.any(axis=1))

    def _mattering(self, shares: Array) -> Mask:
        """The fewest of these parts that leave, of each event, only a spare part in the others."""
        weights = [self.interval.rate_weights(self.hazards), np.ones(len(self.ends)), self._needs[Event.STRUCK]]
        shares = np.vstack(list(shares * np.array(weights)[..., None]))
        rising = np.sort(shares)
        left_out = np.where(np.cumsum(rising, axis=1) <= self._spare, rising, 0.0)
        return np.asarray((shares > left_out.max(axis=1, keepdims=True, initial=0.0)).any(axis=0))
