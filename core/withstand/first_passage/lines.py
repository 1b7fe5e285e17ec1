"""Integration along one random input of the crack, with the other inputs fixed: one *line* for each set of them.

Failure is nearly a step along a line. Paris's law tells where, so the panels are cut there, and what is left to
integrate over the other inputs is smooth.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from withstand.contract.progress import Progress
from withstand.first_passage.growth import Growth
from withstand.first_passage.histories import Histories
from withstand.first_passage.inspections import NoFind, Sizing
from withstand.first_passage.member import Member
from withstand.first_passage.tables import MOST_SCORE, Levels, Tables
from withstand.probability.arrays import Array, Indices, Values, as_array
from withstand.probability.quadrature import gauss
from withstand.probability.tails import log_normal_density, log_sum

LEAST_HAZARD = 1e-305
_ORDER = 3
_SCORES = np.array([-25, -16, -11, -7.5, -4.5, -2.2, 0, 2.2, 4.4, 6.5, 9, 12, 16, 21, 28])
# ln(h·duration) at which to cut. The hazard gathers in a small part of the duration, so the step lies above 0.
_COMING = np.array([9.0, 5.5, 2.5, 0.0, -3.5, -9.0])
_PAST = np.array([8.0, 4.5, 1.5, -2.0])
_SUDDEN = np.array([2.5, 0.0, -3.0, -8.0])
_BEYOND = np.array([2.0, 5.5])  # e-foldings of the normal density past the step
_MOST_PANELS = 6_000
_MOST_LINES = 4_000
_LOG_DROPPED = -12.0


class Input(IntEnum):
    """The random inputs, in the order of `Growth.laws` and then the resistance."""

    DEPTH = 0
    COEFFICIENT = 1
    STRESS_FACTOR = 2
    RESISTANCE = 3


@dataclass(frozen=True)
class Tally:
    """For each line, the logarithm of its weight that meets each fate between a start and an end."""

    failed: Array
    survived: Array
    intact: Array
    """Has not reached the critical depth, whatever its resistance."""
    struck: Array
    """Survives, but would not survive the what-if episode."""


@dataclass(frozen=True)
class Lines:
    member: Member
    growth: Growth
    tables: Tables
    along: Input
    log_inputs: Array
    """A row for each input and a column for each line; 0 in the row of `along`."""
    log_weights: Array
    heartbeat: Progress

    def some(self, chosen: Indices | slice) -> Self:
        return replace(self, log_inputs=self.log_inputs[:, chosen], log_weights=self.log_weights[chosen])

    def tally(self, start: float | None, end: float) -> Tally:
        """A `start` of None is the moment before the first instant, and `end` is then 0."""
        firsts = range(0, len(self.log_weights), _MOST_LINES)
        return Tally(*np.hstack([self.some(slice(i, i + _MOST_LINES))._fates(start, end) for i in firsts]))

    def _fates(self, start: float | None, end: float) -> Array:
        """Panels are taken in order of their prior weight, until those that are left cannot matter."""
        edges = self._edges(start, end)
        lows, widths = edges[:, :-1], np.diff(edges)
        nearest = np.maximum(np.maximum(lows, -edges[:, 1:]), 0.0)
        log_bounds = self.log_weights[:, None] + log_normal_density(nearest) + np.log(np.minimum(widths, 2.5))
        fates = np.full((4, *lows.shape), -np.inf)
        margin = _LOG_DROPPED - 3 * math.log(self.tables.fineness)
        done, threshold, reach = np.inf, log_bounds.max() + margin, 20.0
        while (log_bounds > -np.inf).any() and threshold < done:
            lines, panels = np.nonzero((log_bounds > threshold) & (log_bounds <= done))
            for first in range(0, len(lines), _MOST_PANELS):
                at = lines[first : first + _MOST_PANELS], panels[first : first + _MOST_PANELS]
                fates[:, *at] = self._panels(at[0], lows[at], widths[at], start, end)
            peaks = fates.max(axis=(1, 2))[[0, 1, 3] if self.member.what_if else [0, 1]]
            needed = max(float(peaks.min()) + margin + min(math.log(len(lows)) / 2, 3), -900.0)
            done, threshold, reach = threshold, max(needed, threshold - reach), 3 * reach
        return log_sum(fates)

    def _panels(self, lines: Indices, lows: Array, widths: Array, start: float | None, end: float) -> Array:
        self.heartbeat(0.0)
        shares, weights = (column[:, None] for column in gauss(_ORDER))
        scores = lows + widths * shares
        inputs = list(self.log_inputs[:, lines])
        inputs[self.along] = self.tables.quantiles.at(scores)
        cracks = self.growth.cracks(*inputs[:3])
        histories = Histories(
            self.member, self.tables, cracks, np.broadcast_to(inputs[3], scores.shape), self.heartbeat
        )
        log_known = log_normal_density(scores) + np.log(weights)
        for inspection in self.member.inspections:
            self.heartbeat(0.0)
            log_known += inspection.log_likelihood(cracks.log_depth(inspection.age))
        if start is None:
            log_present, hazard = log_known, histories.first_instant()
        else:
            log_present = log_known - histories.first_instant() - histories.hazard(-self.member.age, start)
            hazard = histories.hazard(start, end)
        critical = histories.is_critical(end)
        hazard[critical] = np.inf
        peak = log_present.max(axis=0)
        present = np.exp(np.fmax(log_present - peak, -700.0))
        survived = present * np.exp(-hazard)
        fates = np.full((4, len(lines)), -np.inf)
        fates[0] = np.log((present * -np.expm1(-np.maximum(hazard, LEAST_HAZARD))).sum(axis=0)) + peak
        fates[1] = np.log(survived.sum(axis=0)) + peak
        fates[2] = np.log((np.exp(log_known.clip(-700.0)) * ~critical).sum(axis=0))
        if self.tables.what_if:
            blow = np.exp(self.tables.what_if.at(histories.log_barrier(end)).clip(-700.0))
            fates[3] = np.log((survived * -np.expm1(-blow)).sum(axis=0)) + peak
        return as_array(fates + self.log_weights[lines] + np.log(widths))

    def _edges(self, start: float | None, end: float) -> Array:
        """For each line, the scores to cut at. They stop where the crack was critical already at the start."""
        member, tables, critical = self.member, self.tables, np.array([self.growth.log_critical])
        if start is None:
            top, step = MOST_SCORE, self._at_barriers(tables.first_instant, _SUDDEN, end)
        else:
            top = self._at_depths(critical, start)
            step = self._at_barriers(self._regime(end), _COMING - math.log(end - start), end)
        last = self._at_depths(critical, end)
        onset = np.minimum(step[:, min(2, step.shape[1] - 1), None], last)
        cuts = [step, last, onset + _BEYOND / np.maximum(onset, 1.0), *self._at_inspections]
        if tables.what_if:
            cuts.append(self._at_barriers(tables.what_if, _SUDDEN, end))
        if start is not None and member.age + start > 0:
            changes = member.schedule.changes[(member.schedule.changes > 0) & (member.schedule.changes < start)]
            since = changes[-1] if self._regime(start) is not tables.regimes[0] and len(changes) else -member.age
            cuts.append(self._at_barriers(self._regime(start), _PAST - math.log(start - since), start))
        fixed = np.broadcast_to([-MOST_SCORE, *_SCORES, MOST_SCORE], (len(last), len(_SCORES) + 2))
        edges = np.sort(np.fmin(np.hstack([fixed, *cuts]), top))
        shares = np.arange(tables.fineness) / tables.fineness
        finer = edges[:, :-1, None] + np.diff(edges)[..., None] * shares
        return np.hstack([finer.reshape(len(edges), -1), edges[:, -1:]])

    def _regime(self, time: float) -> Levels:
        return self.tables.regimes[int(self.member.schedule.index_at(time))]

    @property
    def _at_inspections(self) -> list[Array]:
        """The latest inspections say most; the rest vary gently between their cuts."""
        sizings = [one for one in self.member.inspections if isinstance(one, Sizing)]
        no_finds = [one for one in self.member.inspections if isinstance(one, NoFind)]
        telling: list[Sizing | NoFind] = [
            *sorted(sizings, key=lambda one: -one.std / one.depth if one.depth else 0)[-3:]
        ]
        telling += no_finds[-1:]
        return [self._at_depths(np.log(one.corners()), one.age - self.member.age) for one in telling]

    def _at_depths(self, log_depths: Array, time: float) -> Array:
        """The scores at which the crack has these depths at this time."""
        growth, age = self.growth, self.member.age + time
        log_initial, log_c, log_factor = self.log_inputs[:3, :, None]
        log_travel = growth.log_unit_speed + log_c + growth.m * log_factor + np.log(age)  # ln(κ·T)
        if self.along is Input.DEPTH:
            log_value = log_depths + growth.log_ratio(-np.exp(log_travel - growth.power * log_depths))
            endless = (np.log(-growth.power) + log_travel) / growth.power if growth.power < 0 else np.inf
            return self.tables.quantiles.score(np.where(log_depths == np.inf, endless, log_value))
        stretch = growth.stretch(log_depths - log_initial)
        log_value = np.where(stretch > 0, np.log(stretch) + growth.power * log_initial - log_travel, -np.inf)
        return self.tables.quantiles.score(log_value / (growth.m if self.along is Input.STRESS_FACTOR else 1))

    def _at_barriers(self, levels: Levels, log_values: Array, time: float) -> Array:
        """The scores at which the barrier at this time gives the levels these values."""
        growth = self.growth
        log_initial, log_c, log_factor, log_resistance = self.log_inputs[..., None]
        log_strength = log_resistance + self.member.log_ageing(time) - growth.log_intensity - log_factor
        log_depths = 2 * (log_strength - levels.barriers(log_values))
        if self.along is not Input.STRESS_FACTOR:
            return self._at_depths(log_depths, time)
        # With ℓ = ln(a/a0), the barrier fixes ℓ + 2·ln B, and Paris's law then fixes ln stretch(ℓ) + m·ℓ/2.
        fixed, ratios = log_depths - log_initial, np.geomspace(1e-7, 300, 1500)
        log_stretch = np.log(growth.cracks(log_initial, log_c, 0.0).pace * (self.member.age + time))
        ratio = np.interp(
            log_stretch + growth.m * fixed / 2, np.log(growth.stretch(ratios)) + growth.m * ratios / 2, ratios
        )
        return self.tables.quantiles.score((fixed - ratio) / 2)


def steepest_input(member: Member, growth: Growth, horizon: float) -> Input:
    """The input whose scatter moves the crack most: at the last sizing, or else near failure at the horizon."""
    sizings = [one for one in member.inspections if isinstance(one, Sizing)]
    score = 0.0 if sizings else 2.0
    low, typical, high = np.log([law.from_score(score + np.array([-1.0, 0, 1])) for law in growth.laws]).T
    if sizings:
        log_ratio: Values = max(float(np.log(sizings[-1].depth) - typical[0]), 0.0) if sizings[-1].age else 0.0
    else:
        log_depth = float(growth.cracks(*typical).log_depth(member.age + horizon))
        log_ratio = np.clip(min(log_depth, growth.log_critical) - typical[0], 0.0, 5.0)
    stretch = float(growth.stretch(log_ratio)) + 1e-3
    on_barrier = 0.0 if sizings else 2 * float(np.exp(growth.power * log_ratio))
    leverage = np.array(
        [0.5, stretch, 0.4 * (growth.m * stretch + on_barrier)]
    )  # c is preferred: it moves nothing else
    spreads = [np.nan_to_num(b - a) + 1e-300 * (law.std > 0) for a, b, law in zip(low, high, growth.laws, strict=True)]
    return Input(int(np.argmax(leverage * spreads)))
