"""Functions that random cracks need millions of times, tabulated on even grids."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Law
from withstand.random_vibration.model.crossings import Climate
from withstand.random_vibration.model.member import Member
from withstand.random_vibration.random_crack.grid import MOST_SCORE

# What these leave rough shows when the lines are checked against tables twice as fine.
_SCORE_STEP = 0.025
_LEVEL_STEP = 0.015  # in deviations of the stress, where members fail
_MOST_LEVELS = 100_000
_MOST_LEVELS_IN_ALL = 2_000_000

BREAKING_DEVIATIONS = 6.0
"""Where members fail: a barrier this far above the mean stress is crossed about once in 1e8 cycles."""
_LOWEST, _HIGHEST = 1e-3, 45.0  # barriers, in deviations: below, h is flat; above, it underflows
_ABOVE_THE_FLOOR = 0.1  # of a step, about: at the floor h is infinite
_LOG_EXTREME = 1e4
_EXTREMES = 1e-300, 1e300


def finite_log(values: Array) -> Array:
    return as_array(np.log(values.clip(*_EXTREMES)))


@dataclass(frozen=True)
class EvenTable:
    """Columns that are linear between evenly spaced points, and flat beyond them."""

    points: Array
    values: Array
    rises: Array
    """To the next point."""

    @classmethod
    def of(cls, points: Array, *columns: Array) -> Self:
        values = np.array(columns)
        return cls(points, values, np.diff(values, append=values[:, -1:]))

    def __call__(self, x: Array, columns: int) -> list[Array]:
        last = len(self.points) - 1
        place = ((x - self.points[0]) * (last / (self.points[-1] - self.points[0]))).clip(0, last)
        index = place.astype(np.intp)
        place -= index
        return [
            self.values[column].take(index, mode="clip") + place * self.rises[column].take(index, mode="clip")
            for column in range(columns)
        ]


@dataclass(frozen=True)
class LogQuantiles:
    """ln x against the normal score, for a positive variable."""

    table: EvenTable

    @classmethod
    def of(cls, law: Law, fineness: int) -> Self:
        scores = np.linspace(-MOST_SCORE, MOST_SCORE, round(2 * MOST_SCORE / _SCORE_STEP) * fineness + 1)
        return cls(EvenTable.of(scores, finite_log(law.from_score(scores))))

    def at(self, scores: Array) -> Array:
        return self.table(scores, 1)[0]

    def score(self, log_x: Array) -> Array:
        return as_array(np.interp(log_x, self.table.values[0], self.table.points))


@dataclass(frozen=True)
class RateTable:
    """The logarithm of a rate or a hazard h against y = ln barrier, with that of G(y) = ∫ h·exp(q·y) dy above y."""

    table: EvenTable
    log_floor: float
    """At or below this, h is infinite."""

    @classmethod
    def of(
        cls, log_value: Callable[[Array], Array], climates: list[Climate], q: float | None, fineness: int, most: int
    ) -> Self:
        """Without `q` there is no G. `climates` are those that h comes from, the everyday one first."""
        floor, high = climates[0].floor, math.log(max(climate.level(_HIGHEST) for climate in climates))
        low = math.log(_LOWEST * float(climates[0].std.min()))
        steepness = BREAKING_DEVIATIONS + max(float((one.mean.clip(0.0) / one.std).max()) for one in climates)
        count = round(min((high - low) * steepness / _LEVEL_STEP, most)) * fineness
        y = np.linspace(max(low, np.log(floor) + _ABOVE_THE_FLOOR / count), high, count)
        values = log_value(np.exp(y)).clip(-_LOG_EXTREME, _LOG_EXTREME)
        if q is None:
            return cls(EvenTable.of(y, values), float(np.log(floor)))
        terms = values + q * y
        drop = np.maximum(np.abs(np.diff(terms)), _EXTREMES[0])
        cells = np.maximum(terms[:-1], terms[1:]) + np.log(-np.expm1(-drop) / drop * (y[1] - y[0]))
        tails = np.logaddexp.accumulate(np.append(cells, cells[-1] - 1)[::-1])[::-1]
        return cls(EvenTable.of(y, values, tails), float(np.log(floor)))

    def at(self, y: Array) -> Array:
        return np.where(y > self.log_floor, self.table(y, 1)[0], np.inf)

    def barriers(self, log_values: Array) -> Array:
        """The y at which h has each value, and the floor if there is one."""
        rising = np.maximum.accumulate(self.table.values[0, ::-1])
        y = as_array(np.interp(log_values, rising, self.table.points[::-1]))
        return np.insert(y, y.shape[-1], self.log_floor, axis=-1) if self.log_floor > -np.inf else y


@dataclass(frozen=True)
class LookupTables:
    """All the tables of one member, at one resolution."""

    fineness: int
    regimes: tuple[RateTable, ...]
    first_instant: RateTable
    what_if: RateTable | None
    quantiles: LogQuantiles
    """Of the input along which lines run."""

    @classmethod
    def of(cls, member: Member, law: Law, q: float, fineness: int) -> Self:
        everyday, what_if, regimes = member.schedule.everyday.climate, member.what_if, member.schedule.regimes
        size = fineness, min(_MOST_LEVELS, _MOST_LEVELS_IN_ALL // len(regimes))
        return cls(
            fineness,
            tuple(RateTable.of(regime.log_rate, regime.climates, q, *size) for regime in regimes),
            RateTable.of(everyday.log_first_instant, [everyday], None, *size),
            RateTable.of(what_if.log_hazard, [what_if.climate], None, *size) if what_if else None,
            LogQuantiles.of(law, fineness),
        )
