"""Line sampling: a *line* runs along one random input of the crack, with the other inputs fixed.

Failure is nearly a step along a line. Paris's law tells where, so its panels are cut there, and what is left to
integrate over the other inputs is smooth.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from withstand.lifetime.inspection.records import HitOrMiss, Sizing
from withstand.probability.arrays import Array, Indices, Values, as_array
from withstand.probability.law import Law
from withstand.probability.tails import LOG_TINY, log_normal_density
from withstand.random_vibration.model.growth import Cracks, Growth
from withstand.random_vibration.model.member import Member
from withstand.random_vibration.random_crack.anchor import Anchor, InitialDepth
from withstand.random_vibration.random_crack.grid import MOST_SCORE
from withstand.random_vibration.random_crack.histories import Span, hazards
from withstand.random_vibration.random_crack.interval import LEAST_HAZARD
from withstand.random_vibration.random_crack.tables import LookupTables, RateTable

GREATEST = 1e120
"""Of a resistance: above any that a request can give, and its square is finite."""
_SCORES = np.array([-MOST_SCORE, -10, -4.6, -2, 0, 2, 3.9, 6, 9, 16, MOST_SCORE])
# ln(h·duration) at which to cut. The hazard gathers in a small part of the duration, so the step lies above 0.
_COMING = np.array([8.0, 4.0, 1.0, -3.0, -10.0])
_PAST = np.array([7.0, 3.5, -1.0])
_SUDDEN = np.array([2.5, 0.0, -3.0, -8.0])
_BEYOND = np.array([3.0])  # e-foldings of the normal density past the step
_WIDEST = math.sqrt(math.tau)  # no panel holds more than its greatest density times this
_TABLE_SLACK = 1e-3  # in ln depth: an edge that was cut at the critical depth may miss it by rounding
_LOG_RATIOS = np.geomspace(1e-7, 300, 1500)  # ln(a/a0), to find where a stress factor breaks the crack


class Input(IntEnum):
    """The random inputs, in the order of `Growth.laws` and then the resistance."""

    DEPTH = 0
    COEFFICIENT = 1
    STRESS_FACTOR = 2
    RESISTANCE = 3


class Event(IntEnum):
    """What becomes, by some end, of the weight that was alive at a start."""

    FAILED = 0
    SURVIVED = 1
    STRUCK = 2
    """Survives, but would not survive the what-if episode."""


def log_emphasis(law: Law, resistances: Array) -> Array:
    """Survivors count by their highest moment that exists, so that a heavy tail is followed as far as that needs."""
    order = sum(order < law.tail_indices[1] for order in (1, 2))
    return as_array(
        np.log1p((np.abs(resistances.clip(0.0, GREATEST) - law.centre) / (law.spread or math.inf)) ** order)
    )


@dataclass(frozen=True)
class Lines:
    member: Member
    growth: Growth
    tables: LookupTables
    along: Input
    anchor: Anchor | None
    log_inputs: Array
    """A row for each input and a column for each line; 0 in the row of `along`."""
    log_weights: Array

    def only(self, chosen: Indices) -> Self:
        return replace(self, log_inputs=self.log_inputs[:, chosen], log_weights=self.log_weights[chosen])

    def edges(self, start: float | None, ends: Array) -> Array:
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

    def log_bounds(self, edges: Array, spans: list[Span]) -> Array:
        """The most that each panel can add to the failed, the survivors and the struck.

        It rests on the crack only worsening along a line; before an anchor, a faster crack was shallower.
        """
        cracks, log_resistance = self._cracks(self.log_inputs[..., None], edges)
        nearest = np.maximum(np.maximum(edges[..., :-1], -edges[..., 1:]), 0.0)
        log_present = (
            self.log_weights[:, None] + log_normal_density(nearest) + np.log(np.minimum(np.diff(edges), _WIDEST))
        )
        for inspection in self._telling:
            log_depths = cracks.log_depth(inspection.age)
            shallow, deep = (log_depths[..., :-1], log_depths[..., 1:])[:: 1 if inspection.age >= self._origin else -1]
            likeliest = np.minimum(np.maximum(shallow, inspection.log_likeliest), deep)
            log_present += inspection.log_likelihood(likeliest)
        if not spans:
            return np.array([log_present] * (3 if self.tables.what_if else 2))
        ages, log_ageing = spans[-1].ages[..., None, None], spans[-1].log_ageing[..., None, None]
        log_depths = cracks.log_depth(ages[-1])
        lowest = (log_resistance + log_ageing.min(axis=0) + cracks.log_barrier(log_depths))[..., 1:]
        log_hazard = np.minimum(spans[-1].levels.at(lowest) + np.log(ages[-1] - ages[0]), 0.0)
        log_hazard[log_depths[..., 1:] >= self.growth.log_critical - _TABLE_SLACK] = 0.0
        emphasis = log_emphasis(self.member.resistance, np.exp(log_resistance))
        bounds = [log_present + np.maximum(log_hazard, math.log(LEAST_HAZARD)), log_present + emphasis]
        if self.tables.what_if:
            bounds.append(log_present + self.tables.what_if.at(lowest).clip(LOG_TINY, 0.0))
        return np.array(bounds)

    def log_densities(self, scores: Array, ends: Array, spans: list[Span]) -> Array:
        """ln of the density that meets each event, with a column of `scores` and an end for each line."""
        member, tables = self.member, self.tables
        cracks, log_resistance = self._cracks(self.log_inputs, scores)
        log_known = log_normal_density(scores) + self.log_weights
        for inspection in self._observed:
            member.heartbeat(0.0)
            log_known = log_known + inspection.log_likelihood(cracks.log_depth(inspection.age))
        initial = cracks.log_depth(0.0) if self.anchor else cracks.log_initial
        barrier: Array = log_resistance + member.log_ageing(-member.age) + cracks.log_barrier(initial)
        past: Values = 0.0
        hazard = as_array(np.exp(tables.first_instant.at(barrier).clip(LOG_TINY)))
        if spans:
            before, coming, barrier = hazards(member, cracks, log_resistance, barrier, spans)
            past, hazard = hazard + before, coming
        hazard = np.where(cracks.life <= member.age + ends, np.inf, np.maximum(hazard, LEAST_HAZARD))
        events = np.full((len(Event), *scores.shape), -np.inf)
        events[Event.FAILED] = log_known - past + np.log(-np.expm1(-hazard))
        events[Event.SURVIVED] = log_known - past - hazard
        if tables.what_if:
            blow = np.exp(tables.what_if.at(barrier).clip(LOG_TINY))
            events[Event.STRUCK] = events[Event.SURVIVED] + np.log(-np.expm1(-blow))
        return events

    def _cracks(self, log_inputs: Array, scores: Array) -> tuple[Cracks, Array]:
        """The cracks at these scores along the lines, and ln of their toughness."""
        inputs = list(log_inputs)
        inputs[self.along] = self.tables.quantiles.at(scores)
        return self.growth.cracks(inputs[0], inputs[1], inputs[2], self._origin), inputs[Input.RESISTANCE]

    def _regime(self, time: float) -> RateTable:
        return self.tables.regimes[int(self.member.schedule.index_at(time))]

    @property
    def _origin(self) -> float:
        """The age at which the input `DEPTH` is the crack's depth."""
        return self.anchor.sizing.age if self.anchor else 0.0

    @property
    def _observed(self) -> list[Sizing | HitOrMiss | InitialDepth]:
        anchor = self.anchor
        return [anchor.initial if anchor and one is anchor.sizing else one for one in self.member.inspections]

    @property
    def _telling(self) -> list[Sizing | HitOrMiss | InitialDepth]:
        """The latest miss, the first find and the most precise sizings say most; the rest need no cuts of their own."""
        initial = [self.anchor.initial] if self.anchor else []
        sizings = [one for one in self._observed if isinstance(one, Sizing)]
        unsized = [one for one in self.member.inspections if isinstance(one, HitOrMiss)]
        finds, misses = ([one for one in unsized if one.found == found] for found in (True, False))
        return [*initial, *sorted(sizings, key=lambda one: one.depth / one.std)[-3:], *finds[:1], *misses[-1:]]

    def _at_depths(self, log_depths: Array, time: Values) -> Array:
        """The scores at which the crack has these depths at this time."""
        growth, age = self.growth, self.member.age - self._origin + time
        log_initial, log_c, log_factor = self.log_inputs[:3, :, None]
        log_travel = growth.log_unit_speed + log_c + growth.m * log_factor + np.log(np.abs(age))  # ln(κ·T)
        if self.along is Input.DEPTH:
            log_value = log_depths + growth.log_ratio(-np.exp(log_travel - growth.power * log_depths))
            endless = (np.log(-growth.power) + log_travel) / growth.power if growth.power < 0 else np.inf
            return self.tables.quantiles.score(np.where(log_depths == np.inf, endless, log_value))
        stretch = growth.stretch(log_depths - log_initial) * np.where(age < 0, -1.0, 1.0)
        log_value = np.where(stretch > 0, np.log(stretch) + growth.power * log_initial - log_travel, -np.inf)
        return self.tables.quantiles.score(log_value / (growth.m if self.along is Input.STRESS_FACTOR else 1))

    def _at_barriers(self, levels: RateTable, log_values: Array, time: Values) -> Array:
        """The scores at which the barrier at this time gives the levels these values."""
        growth = self.growth
        log_initial, log_c, log_factor, log_resistance = self.log_inputs[..., None]
        log_strength = log_resistance + self.member.log_ageing(time) - growth.log_intensity - log_factor
        log_depths = 2 * (log_strength - levels.barriers(log_values))
        if self.along is not Input.STRESS_FACTOR:
            return self._at_depths(log_depths, time)
        # With ℓ = ln(a/a0), the barrier fixes ℓ + 2·ln B, and Paris's law then fixes ln stretch(ℓ) + m·ℓ/2.
        fixed, ratios = log_depths - log_initial, _LOG_RATIOS
        log_stretch = np.log(growth.cracks(log_initial, log_c, 0.0).pace * (self.member.age - self._origin + time))
        ratio = np.interp(
            log_stretch + growth.m * fixed / 2, np.log(growth.stretch(ratios)) + growth.m * ratios / 2, ratios
        )
        return self.tables.quantiles.score((fixed - ratio) / 2)
