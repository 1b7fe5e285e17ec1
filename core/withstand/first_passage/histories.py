"""H = ∫h dt along many crack histories at once, from tables."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from withstand.contract.progress import Progress
from withstand.first_passage.growth import Cracks
from withstand.first_passage.member import Member
from withstand.first_passage.tables import Levels, Tables
from withstand.probability.arrays import Array, as_array
from withstand.probability.quadrature import cut

_PIECES = np.array([0.0, 0.6, 0.88, 0.97, 1.0])  # shorter towards the end, where the hazard lies
_LOG_TINY = -700.0


@dataclass(frozen=True)
class Histories:
    """Cracks, each with its toughness."""

    member: Member
    tables: Tables
    cracks: Cracks
    log_resistance: Array
    heartbeat: Progress

    def log_depth(self, time: float) -> Array:
        return self.cracks.log_depth(self.member.age + time)

    def is_critical(self, time: float) -> Array:
        return self.log_depth(time) >= self.cracks.growth.log_critical

    def log_barrier(self, time: float) -> Array:
        return self.log_resistance + self.member.log_ageing(time) + self.cracks.log_barrier(self.log_depth(time))

    def first_instant(self) -> Array:
        return as_array(np.exp(self.tables.first_instant.at(self.log_barrier(-self.member.age)).clip(_LOG_TINY)))

    def hazard(self, start: float, end: float) -> Array:
        """From crossings alone: the critical depth is left to the caller."""
        total = np.zeros_like(self.log_resistance)
        for first, last in pairwise(cut(np.unique([start, end]), self.member.schedule.changes)):
            levels = self.tables.regimes[int(self.member.schedule.index_at(last))]
            times = self._pieces(first, last)
            readings = (_Reading.of(levels, self.log_barrier(time)) for time in times)
            for length, (before, after) in zip(np.diff(times), pairwise(readings), strict=True):
                self.heartbeat(0.0)
                rate = _mean_rate(before, after, self.cracks.growth.m - 2)
                total += np.where(before.is_clear & after.is_clear, length * rate, np.inf)
        return total

    def _pieces(self, start: float, end: float) -> Array:
        """One piece is exact where nothing ages."""
        times = cut(np.array([start, end]), self.member.corners)
        if np.ptp(self.member.log_ageing(times)) < 1e-6:
            return np.array([start, end])
        times = cut(times, start + (end - start) * _PIECES[1:-1])
        count = len(times) - 1
        return as_array(np.interp(np.linspace(0, count, count * self.tables.fineness + 1), np.arange(count + 1), times))


@dataclass(frozen=True)
class _Reading:
    y: Array
    log_rate: Array
    log_tail: Array
    is_clear: Array

    @staticmethod
    def of(levels: Levels, y: Array) -> "_Reading":
        points = levels.table.points
        return _Reading(y.clip(points[0], points[-1]), *levels.table(y), y > levels.log_floor)


def _mean_rate(before: _Reading, after: _Reading, q: float) -> Array:
    """The mean of h over the time that a crack takes between two barriers.

    By Paris's law dt ∝ exp(q·y) dy, with q = m - 2 and y = ln barrier, so the mean is |ΔG|/|∫exp(q·y) dy|. It lies
    between the rates at the two ends, which stand in for it where the barrier hardly moves.
    """
    rise = after.y - before.y
    spread = np.expm1(q * rise) / q if q else rise
    share = np.abs(np.expm1(-np.abs(after.log_tail - before.log_tail)) / spread)
    log_mean = np.maximum(before.log_tail, after.log_tail) - q * before.y + np.log(share)
    least, most = np.minimum(before.log_rate, after.log_rate), np.maximum(before.log_rate, after.log_rate)
    return as_array(np.exp(np.fmin(np.fmax(log_mean, least), most).clip(_LOG_TINY)))
