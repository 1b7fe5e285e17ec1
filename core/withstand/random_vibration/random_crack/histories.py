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
_READINGS_AT_ONCE = 6_000  # more would leave the processor's cache
_UNAGED = 1e-6  # in ln g: a smaller change moves no rate by more than 1e-4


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
        if np.ptp(member.log_ageing(corners)) < _UNAGED:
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


def hazards(
    member: Member, cracks: Cracks, log_resistance: Array, barrier: Array, spans: Sequence[Span]
) -> tuple[Array, Array, Array]:
    """H over all spans but the last, H over the last, and ln barrier at its end, from that at age 0.

    The critical depth is left out.
    """
    past, hazard = np.zeros((2, *np.shape(cracks.pace)))
    stride = max(_READINGS_AT_ONCE // hazard.size, 1)
    for span in spans:
        past, hazard = past + hazard, np.zeros_like(hazard)
        ages, log_ageing = (cuts.reshape(len(cuts), 1, -1) for cuts in (span.ages, span.log_ageing))
        for first in range(1, len(ages), stride):
            member.heartbeat(0.0)
            some = slice(first, first + stride)
            later = log_resistance + log_ageing[some] + cracks.log_barrier(cracks.log_depth(ages[some]))
            barriers = np.concatenate([np.broadcast_to(barrier, later[:1].shape), later])
            rates = _mean_rates(span.levels, barriers, cracks.growth.m - 2)
            hazard += (np.diff(ages[first - 1 : first + stride], axis=0) * rates).sum(axis=0)
            hazard[barriers.min(axis=0) <= span.levels.log_floor] = np.inf
            barrier = barriers[-1]
    return past, hazard, barrier


def _mean_rates(levels: RateTable, y: Array, q: float) -> Array:
    """The mean of h over the time that a crack takes from each y = ln barrier to the next.

    By Paris's law dt ∝ exp(q·y) dy, with q = m - 2, so the mean is |ΔG|/|∫exp(q·y) dy|. Above the table h adds
    nothing, but the time spent there counts. The mean lies between the rates at the two ends, which stand in for it
    where the barrier hardly moves.
    """
    log_rate, log_tail = levels.table(y, 2)
    y = np.maximum(y, levels.table.points[0])
    spread = np.expm1(q * (y[:-1] - y[1:])) / q if q else y[:-1] - y[1:]
    share = np.abs(np.expm1(-np.abs(log_tail[1:] - log_tail[:-1])) / spread)
    log_mean = np.maximum(log_tail[:-1], log_tail[1:]) - q * y[1:] + np.log(share)
    least, most = np.minimum(log_rate[:-1], log_rate[1:]), np.maximum(log_rate[:-1], log_rate[1:])
    return as_array(np.exp(np.fmin(np.fmax(log_mean, least), most).clip(LOG_TINY)))
