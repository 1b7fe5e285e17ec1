"""Lines through the points of a grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from withstand.lifetime.inspection.records import Sizing
from withstand.probability.arrays import Array
from withstand.probability.law import Constant, Law
from withstand.random_vibration.model.growth import Growth
from withstand.random_vibration.model.member import Member
from withstand.random_vibration.random_crack.grid import MOST_SCORE, Grid
from withstand.random_vibration.random_crack.lines import Input, Lines
from withstand.random_vibration.random_crack.tables import LogQuantiles, LookupTables


@dataclass(frozen=True)
class LineSampler:
    """Draws lines for a member with random crack inputs."""

    member: Member
    growth: Growth
    along: Input
    tables: LookupTables
    finer_tables: LookupTables
    """Twice as fine, for the error of the integration along the lines."""
    random: np.random.Generator

    @classmethod
    def of(cls, member: Member, growth: Growth, horizon: float, random: np.random.Generator) -> Self:
        along = _directions(member, growth, horizon)[0]
        tables, finer = (LookupTables.of(member, growth.laws[along], growth.m - 2, fineness) for fineness in (1, 2))
        return cls(member, growth, along, tables, finer, random)

    def refined(self) -> Self:
        finer = LookupTables.of(self.member, self._laws[self.along], self.growth.m - 2, 2 * self.finer_tables.fineness)
        return replace(self, tables=self.finer_tables, finer_tables=finer)

    def at_birth(self) -> Self:
        """Paris's coefficient plays no part in the first instant, so the lines run along another input."""
        growth = replace(self.growth, coefficient=Constant(self.growth.coefficient.mean))
        if not growth.is_random:
            return self
        return replace(self, growth=growth)._turned(_directions(self.member, growth, 0.0)[0])

    def alternatives(self) -> Iterator[Self]:
        """Along each other random input of the crack. The stress factor is first: it moves every way of failing."""
        return (self._turned(one) for one in reversed(self.across) if one in _directions(self.member, self.growth, 0.0))

    def _turned(self, along: Input) -> Self:
        tables, finer = (
            replace(one, quantiles=LogQuantiles.of(self._laws[along], one.fineness))
            for one in (self.tables, self.finer_tables)
        )
        return replace(self, along=along, tables=tables, finer_tables=finer)

    def shifts(self, count: int) -> Array:
        return self.random.random((count if self.across else 1, len(self.across)))

    def lines(self, grid: Grid) -> Lines:
        """A grid with too few axes leaves the last inputs at their means."""
        values = np.array([[law.mean] for law in self._laws]).repeat(grid.size, axis=1)
        for scores, across in zip(grid.scores, self.across, strict=False):
            self.member.heartbeat(0.0)
            values[across] = self._laws[across].from_score(scores.clip(-MOST_SCORE, MOST_SCORE))
        values[self.along] = 1.0
        log_inputs = np.log(values.clip(1e-300, 1e300))
        log_inputs[Input.RESISTANCE, values[Input.RESISTANCE] <= 0] = -math.inf
        return Lines(self.member, self.growth, self.tables, self.along, log_inputs, grid.log_weights)

    @cached_property
    def across(self) -> list[Input]:
        """The random inputs that tell one line from another: the axes of the grid."""
        return [one for one in Input if one is not self.along and not isinstance(self._laws[one], Constant)]

    @property
    def _laws(self) -> tuple[Law, ...]:
        return *self.growth.laws, self.member.resistance


def _directions(member: Member, growth: Growth, horizon: float) -> list[Input]:
    """The inputs that lines may run along, first the one whose scatter moves the crack most.

    That is judged at the last sizing, or else near failure at the horizon.
    """
    sizings = [one for one in member.inspections if isinstance(one, Sizing) and one.age]
    scores = np.array([-1.0, 0, 1]) + (0 if sizings else 2)
    low, typical, high = np.log([law.from_score(scores) for law in growth.laws]).T
    log_depth = sizings[-1].log_likeliest if sizings else float(growth.cracks(*typical).log_depth(member.age + horizon))
    log_ratio = np.clip(min(log_depth, growth.log_critical) - typical[0], 0.0, 5.0)
    stretch = float(growth.stretch(log_ratio)) + 1e-3
    on_barrier = 0.0 if sizings else 2 * float(np.exp(growth.power * log_ratio))
    # c is preferred to the stress factor, since it moves nothing but the crack.
    effects = np.nan_to_num(high - low) * [0.5, stretch, 0.4 * (growth.m * stretch + on_barrier)]
    random = [Input(index) for index in np.argsort(-effects) if not isinstance(growth.laws[index], Constant)]
    if len({one.age for one in member.inspections if isinstance(one, Sizing)}) > 1:
        # They fix c·B^m, which would be a thin ridge aslant a grid of the two.
        return [one for one in random if one is not Input.DEPTH] or random
    return random
