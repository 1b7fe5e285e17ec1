"""H = ∫h dt along many crack histories at once, from tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, Indices, Values, as_array
from withstand.probability.quadrature import cut
from withstand.probability.tails import LOG_TINY
from withstand.random_vibration.model.growth import Cracks
from withstand.random_vibration.model.member import Member
from withstand.random_vibration.random_crack.tables import LookupTables, RateTable

_PIECES = np.array([0.0, 0.6, 0.88, 0.97, 1.0])  # shorter towards the end, where the hazard lies


@dataclass(frozen=True)
class Span:
    """A stretch of time under one regime, cut into pieces within which ageing counts as the crack's growth."""

    levels: RateTable
    ages: Array
    """A row for each cut; a column for each end, if there are several."""
    log_ageing: Array

    @classmethod
    def of(cls, member: Member, tables: LookupTables, start: float, ends: Array) -> Self:
        """One piece is exact where nothing ages."""
        corners = cut(np.array([start, ends.max()]), member.corners)
        if np.ptp(member.log_ageing(corners)) < 1e-6:
            times = np.array([np.full_like(ends, start), ends])
        else:
            times = np.sort(np.concatenate([np.minimum.outer(corners[1:-1], ends), _between(start, ends, _PIECES)]), 0)
            finer = _between(times[:-1], times[1:], np.arange(tables.fineness) / tables.fineness)
            times = np.concatenate([*finer.swapaxes(0, 1), times[-1:]])
        levels = tables.regimes[int(member.schedule.index_at(ends.max()))]
        return cls(levels, member.age + times, member.log_ageing(times))

    @classmethod
    def until(cls, member: Member, tables: LookupTables, end: float) -> list[Self]:
        """From age 0."""
        edges = cut(np.unique([-member.age, end]), member.schedule.changes)
        return [cls.of(member, tables, first, as_array(last)) for first, last in pairwise(edges)]

    def ending(self, chosen: Indices) -> Self:
        return type(self)(self.levels, self.ages[:, chosen], self.log_ageing[:, chosen])


def _between(starts: Values, ends: Array, shares: Array) -> Array:
    return as_array(starts + np.multiply.outer(shares, ends - starts))


@dataclass(frozen=True)
class _Reading:
    """A regime's tables at y = ln barrier."""

    levels: RateTable
    y: Array
    log_rate: Array
    log_tail: Array

    @classmethod
    def of(cls, levels: RateTable, y: Array) -> Self:
        """Above the table h adds nothing, but the time spent there counts, so y is not held to it."""
        return cls(levels, y, *levels.table(y, 2))


def hazards(
    member: Member, cracks: Cracks, log_resistance: Array, first_barrier: Array, spans: Sequence[Span]
) -> tuple[Array, Array, Array]:
    """H over all spans but the last, H over the last, and ln barrier at its end. The critical depth is left out."""
    past, hazard = np.zeros((2, *np.shape(cracks.pace)))
    before = _Reading.of(spans[0].levels, first_barrier)
    for span in spans:
        past, hazard = past + hazard, np.zeros_like(hazard)
        if before.levels is not span.levels:
            before = _Reading.of(span.levels, before.y)
        for length, age, log_ageing in zip(np.diff(span.ages, axis=0), span.ages[1:], span.log_ageing[1:], strict=True):
            member.heartbeat(0.0)
            after = _Reading.of(span.levels, log_resistance + log_ageing + cracks.log_barrier(cracks.log_depth(age)))
            hazard += length * _mean_rate(before, after, cracks.growth.m - 2)
            hazard[np.minimum(before.y, after.y) <= span.levels.log_floor] = np.inf
            before = after
    return past, hazard, before.y


def _mean_rate(before: _Reading, after: _Reading, q: float) -> Array:
    """The mean of h over the time that a crack takes between two barriers.

    By Paris's law dt ∝ exp(q·y) dy, with q = m - 2 and y = ln barrier, so the mean is |ΔG|/|∫exp(q·y) dy|. It lies
    between the rates at the two ends, which stand in for it where the barrier hardly moves.
    """
    first, last = (np.maximum(one.y, one.levels.table.points[0]) for one in (before, after))
    spread = np.expm1(q * (first - last)) / q if q else first - last
    share = np.abs(np.expm1(-np.abs(after.log_tail - before.log_tail)) / spread)
    log_mean = np.maximum(before.log_tail, after.log_tail) - q * last + np.log(share)
    least, most = np.minimum(before.log_rate, after.log_rate), np.maximum(before.log_rate, after.log_rate)
    return as_array(np.exp(np.fmin(np.fmax(log_mean, least), most).clip(LOG_TINY)))
