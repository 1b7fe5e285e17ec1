"""Integration along one random input of the crack, with the other inputs fixed: one *line* for each set of them.

Failure is nearly a step along a line. Paris's law tells where, so the panels are cut there, and what is left to
integrate over the other inputs is smooth.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from withstand.first_passage.grid import MOST_SCORE
from withstand.first_passage.growth import Cracks, Growth
from withstand.first_passage.histories import Span, hazards
from withstand.first_passage.inspections import NoFind, Sizing
from withstand.first_passage.member import Member
from withstand.first_passage.tables import Levels, Tables
from withstand.probability.arrays import Array, Indices, Mask, Values, as_array
from withstand.probability.quadrature import gauss
from withstand.probability.tails import LOG_TINY, log_difference, log_normal_density, log_sum

LEAST_HAZARD = 1e-305
_SCORES = np.array([-MOST_SCORE, -10, -4.6, -2, 0, 2, 3.9, 6, 9, 16, MOST_SCORE])
# ln(h·duration) at which to cut. The hazard gathers in a small part of the duration, so the step lies above 0.
_COMING = np.array([8.0, 4.0, 1.0, -3.0, -10.0])
_PAST = np.array([7.0, 3.5, -1.0])
_SUDDEN = np.array([2.5, 0.0, -3.0, -8.0])
_BEYOND = np.array([3.0])  # e-foldings of the normal density past the step
_PANELS_AT_ONCE = 3_000
_LINES_AT_ONCE = 1_500
_MOST_SPLITS = 5
_SMOOTH = 0.15  # the cube root of the relative error that a panel may have
_LOG_LENIENCY = 2.5  # errors have both signs, so a panel may err by more than one that is dropped holds
_LOG_FEW = -1.5
_DROPPED = 3e-4  # of a total, shared among the lines


class Input(IntEnum):
    """The random inputs, in the order of `Growth.laws` and then the resistance."""

    DEPTH = 0
    COEFFICIENT = 1
    STRESS_FACTOR = 2
    RESISTANCE = 3


class Fate(IntEnum):
    """What becomes, by some end, of the weight that was alive at a start."""

    FAILED = 0
    SURVIVED = 1
    STRUCK = 2
    """Survives, but would not survive the what-if episode."""
    INTACT = 3
    """Has not reached the critical depth, whatever its resistance."""


@dataclass(frozen=True)
class Lines:
    member: Member
    growth: Growth
    tables: Tables
    along: Input
    log_inputs: Array
    """A row for each input and a column for each line; 0 in the row of `along`."""
    log_weights: Array

    def tally(self, start: float | None, ends: Array, log_others: Values = -math.inf) -> Array:
        """The logarithm of the weight that meets each fate, by fate, end and line.

        A `start` of None is the moment before the first instant, and the end is then 0. `log_others` are the totals
        of other lines, by fate and end: what is negligible beside them is left out.
        """
        others = as_array(np.broadcast_to(log_others, (len(Fate), len(ends))))
        is_counted = (np.arange(len(ends)) == 0) | (others[Fate.FAILED] > others[Fate.SURVIVED] + _LOG_FEW)
        tallies = self._tally(start, ends, is_counted, others)
        # While few have failed, the survivors are simply the rest of those counted at the first end.
        present = np.logaddexp(tallies[Fate.FAILED, 0], tallies[Fate.SURVIVED, 0])
        tallies[Fate.SURVIVED, ~is_counted] = log_difference(present, tallies[Fate.FAILED, ~is_counted])
        tallies[Fate.INTACT, ~is_counted] = tallies[Fate.INTACT, 0]
        failed, survived = np.logaddexp(others, log_sum(tallies))[: Fate.STRUCK]
        if (again := ~is_counted & (failed > survived + _LOG_FEW)).any():
            tallies[:, again] = self._tally(start, ends[again], again[again], others[:, again])
        return tallies

    def _tally(self, start: float | None, ends: Array, is_counted: Mask, totals: Array) -> Array:
        spans = []
        if start is not None:
            spans = [*Span.until(self.member, self.tables, start), Span.of(self.member, self.tables, start, ends)]
        count, stride = len(self.log_weights), max(_LINES_AT_ONCE // (len(ends) * self.tables.fineness), 1)
        margin = math.log(_DROPPED / self.tables.fineness**3 / count)
        tallies = np.empty((len(Fate), len(ends), count))
        order = np.argsort(-self.log_weights)
        for first in range(0, count, stride):
            chosen = order[first : first + stride]
            lines = replace(self, log_inputs=self.log_inputs[:, chosen], log_weights=self.log_weights[chosen])
            edges = lines._edges(start, ends[:, None, None])
            log_bounds = lines._log_bounds(edges, spans)
            log_bounds[Fate.SURVIVED, ~is_counted] = -np.inf
            tallies[..., chosen], totals = lines._fates(edges, log_bounds, ends, spans, totals, margin)
        return tallies

    def _fates(
        self, edges: Array, log_bounds: Array, ends: Array, spans: list[Span], log_others: Array, margin: float
    ) -> tuple[Array, Array]:
        """Panels are taken in order of the most that they can hold, until those that are left cannot matter."""
        fates, (_, count, across) = len(log_bounds), log_bounds.shape[1:]
        tally, totals, reach = np.full((len(Fate), len(ends) * count), -np.inf), log_others.copy(), -margin
        while True:
            needed = _least_that_matters(totals[:fates]) + margin
            thresholds = np.maximum(needed, log_bounds.max(axis=(2, 3)) - reach)
            chosen = np.flatnonzero((log_bounds > thresholds[..., None, None]).any(axis=0))
            if not len(chosen):
                return tally.reshape(len(Fate), len(ends), count), totals
            rows, bounds = chosen // across, log_bounds.reshape(fates, -1)[:, chosen]
            lows, widths = edges.flat[chosen + rows], edges.flat[chosen + rows + 1] - edges.flat[chosen + rows]
            log_bounds.reshape(fates, -1)[:, chosen], reach = -np.inf, 2 * reach
            for splits_left in reversed(range(_MOST_SPLITS + 1)):
                at, lines = np.divmod(rows, count)
                parts = []
                for some in (slice(i, i + _PANELS_AT_ONCE) for i in range(0, len(rows), _PANELS_AT_ONCE)):
                    ending = [*spans[:-1], *(span.ending(at[some]) for span in spans[-1:])]
                    parts.append(self._panels(lines[some], lows[some], widths[some], ends[at[some]], ending))
                values, doubts = (np.hstack(part) for part in zip(*parts, strict=True))
                allowed = _least_that_matters(_gathered(totals[:fates], at, values[:fates])) + margin + _LOG_LENIENCY
                rough = (np.minimum(doubts, bounds) > allowed[:, at]).any(axis=0) & bool(splits_left)
                values[:, rough] = -np.inf
                tally = _gathered(tally, rows, values)
                totals = np.logaddexp(log_others, log_sum(tally.reshape(len(Fate), len(ends), count)))
                if not rough.any():
                    break
                lows = (lows[rough, None] + widths[rough, None] * np.arange(3) / 3).ravel()
                rows, widths, bounds = (one[..., rough].repeat(3, axis=-1) for one in (rows, widths / 3, bounds))

    def _log_bounds(self, edges: Array, spans: list[Span]) -> Array:
        """The most that each panel can add to the fates that are reported. Along a line the crack only worsens."""
        cracks, log_resistance = self._cracks(self.log_inputs[..., None], edges)
        nearest = np.maximum(np.maximum(edges[..., :-1], -edges[..., 1:]), 0.0)
        log_present = self.log_weights[:, None] + log_normal_density(nearest) + np.log(np.minimum(np.diff(edges), 2.5))
        for inspection in self._telling:
            log_depths = cracks.log_depth(inspection.age)
            likeliest = np.minimum(np.maximum(log_depths[..., :-1], inspection.log_likeliest), log_depths[..., 1:])
            log_present += inspection.log_likelihood(likeliest)
        if not spans:
            return np.array([log_present] * (3 if self.tables.what_if else 2))
        ages, log_ageing = spans[-1].ages[..., None, None], spans[-1].log_ageing[..., None, None]
        log_depths = cracks.log_depth(ages[-1])
        lowest = (log_resistance + log_ageing.min(axis=0) + cracks.log_barrier(log_depths))[..., 1:]
        log_hazard = np.minimum(spans[-1].levels.at(lowest) + np.log(ages[-1] - ages[0]), 0.0)
        log_hazard[log_depths[..., 1:] >= self.growth.log_critical - 1e-3] = 0.0
        bounds = [log_present + np.maximum(log_hazard, math.log(LEAST_HAZARD)), log_present]
        if self.tables.what_if:
            bounds.append(log_present + self.tables.what_if.at(lowest).clip(LOG_TINY, 0.0))
        return np.array(bounds)

    def _cracks(self, log_inputs: Array, scores: Array) -> tuple[Cracks, Array]:
        """The cracks at these scores along the lines, and ln of their toughness."""
        inputs = list(log_inputs)
        inputs[self.along] = self.tables.quantiles.at(scores)
        return self.growth.cracks(*inputs[:3]), inputs[Input.RESISTANCE]

    def _panels(
        self, lines: Indices, lows: Array, widths: Array, ends: Array, spans: list[Span]
    ) -> tuple[Array, Array]:
        """ln of what each panel adds to each fate, and ln of the error of that."""
        member, tables = self.member, self.tables
        shares, weights = gauss(3)
        scores = lows + widths * shares[:, None]
        cracks, log_resistance = self._cracks(self.log_inputs[:, lines], scores)
        log_known = log_normal_density(scores)
        for inspection in member.inspections:
            member.heartbeat(0.0)
            log_known = log_known + inspection.log_likelihood(cracks.log_depth(inspection.age))
        barrier: Array = log_resistance + member.log_ageing(-member.age) + cracks.log_barrier(cracks.log_initial)
        past: Values = 0.0
        hazard = as_array(np.exp(tables.first_instant.at(barrier).clip(LOG_TINY)))
        if spans:
            before, coming, barrier = hazards(member, cracks, log_resistance, barrier, spans)
            past, hazard = hazard + before, coming
        is_critical = cracks.life <= member.age + ends
        hazard = np.where(is_critical, np.inf, np.maximum(hazard, LEAST_HAZARD))
        log_present = log_known - past + self.log_weights[lines]
        log_fates = [log_present + np.log(-np.expm1(-hazard)), log_present - hazard]
        if tables.what_if:
            log_fates.append(log_fates[-1] + np.log(-np.expm1(-np.exp(tables.what_if.at(barrier).clip(LOG_TINY)))))
        nodes = np.array(log_fates)
        peaks = nodes.max(axis=1)
        nodes = np.fmax(nodes - peaks[:, None], LOG_TINY)
        peaks += np.log(widths)
        values = np.full((len(Fate), len(lines)), -np.inf)
        values[: len(nodes)] = np.log(weights @ np.exp(nodes)) + peaks
        values[Fate.INTACT] = np.log(weights @ (np.exp(log_known.clip(LOG_TINY)) * ~is_critical) * widths)
        values[Fate.INTACT] += self.log_weights[lines]
        return values, peaks + self._log_doubts(*nodes.swapaxes(0, 1))

    def _log_doubts(self, left: Array, middle: Array, right: Array) -> Array:
        """ln of the relative error of Gauss's rule, from the logarithms at its nodes; -∞ where that is small.

        It errs by a 2,016,000th of the sixth derivative, and a steep end may hide more beyond its node.
        """
        slope, bend = right - left, np.abs(left + right - 2 * middle)
        size = 0.0079 * (1.67 * slope**2 + 16.4 * bend)
        hidden = 0.29 * (np.maximum(np.maximum(left, right), middle) - middle)
        return np.where(size > _SMOOTH / self.tables.fineness, 3 * np.log(np.minimum(size, 1.0)) + hidden, -np.inf)

    def _edges(self, start: float | None, ends: Array) -> Array:
        """For each end and line, the scores to cut at. They stop where the crack was critical at the start."""
        member, tables, critical = self.member, self.tables, np.array([self.growth.log_critical])
        if start is None:
            top, step = _SCORES[-1:], self._at_barriers(tables.first_instant, _SUDDEN, ends)
        else:
            top = self._at_depths(critical, start)
            step = self._at_barriers(self._regime(ends.max()), _COMING - np.log(ends - start), ends)
        last = self._at_depths(critical, ends)
        onset = np.minimum(step[..., 2:3], last)
        cuts = [_SCORES, step, last, onset + _BEYOND / np.maximum(onset, 1.0)]
        cuts += [self._at_depths(np.log(one.corners()), one.age - member.age) for one in self._telling]
        if tables.what_if:
            cuts.append(self._at_barriers(tables.what_if, _SUDDEN, ends))
        if start is not None and member.age + start > 0:
            changes = member.schedule.changes[(member.schedule.changes >= 0) & (member.schedule.changes < start)]
            since = changes[-1] if self._regime(start) is not tables.regimes[0] and len(changes) else -member.age
            cuts.append(self._at_barriers(self._regime(start), _PAST - math.log(start - since), start))
        edges = np.concatenate([np.broadcast_to(one, (*last.shape[:2], one.shape[-1])) for one in cuts], axis=-1)
        edges = np.sort(np.fmin(edges, top))
        if tables.fineness == 1:
            return edges
        finer = edges[..., :-1, None] + np.diff(edges)[..., None] * np.arange(tables.fineness) / tables.fineness
        return np.concatenate([finer.reshape(*last.shape[:2], -1), edges[..., -1:]], axis=-1)

    def _regime(self, time: float) -> Levels:
        return self.tables.regimes[int(self.member.schedule.index_at(time))]

    @property
    def _telling(self) -> list[Sizing | NoFind]:
        """The latest no-find and the most precise sizings say most; the rest vary gently between their cuts."""
        sizings = [one for one in self.member.inspections if isinstance(one, Sizing)]
        no_finds = [one for one in self.member.inspections if isinstance(one, NoFind)]
        return [*sorted(sizings, key=lambda one: one.depth / one.std)[-3:], *no_finds[-1:]]

    def _at_depths(self, log_depths: Array, time: Values) -> Array:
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

    def _at_barriers(self, levels: Levels, log_values: Array, time: Values) -> Array:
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


def _least_that_matters(log_totals: Array) -> Array:
    """Each fate's total, unless it would underflow beside all that was alive."""
    return as_array(np.maximum(log_totals, log_totals.max(axis=0) + LOG_TINY - 10))


def _gathered(log_totals: Array, columns: Indices, log_terms: Array) -> Array:
    """The totals with terms added to their columns, which rise."""
    firsts = np.flatnonzero(np.diff(columns, prepend=-1))
    before, after = log_totals[:, columns[firsts]], log_totals.copy()
    peaks = np.maximum(np.maximum.reduceat(log_terms, firsts, axis=1), before)
    terms = np.exp(np.fmax(log_terms - peaks.repeat(np.diff(firsts, append=len(columns)), axis=1), LOG_TINY))
    sums = np.add.reduceat(terms, firsts, axis=1) + np.exp(np.fmax(before - peaks, LOG_TINY))
    after[:, columns[firsts]] = np.log(sums) + peaks
    return after
