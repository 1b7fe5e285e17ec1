"""Lines through the points of a grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from withstand.lifetime.inspection.records import Sizing
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law
from withstand.random_vibration.model.growth import Growth
from withstand.random_vibration.model.member import Member
from withstand.random_vibration.random_crack.anchor import Anchor
from withstand.random_vibration.random_crack.grid import PLAIN, Axis, ShiftedGrid
from withstand.random_vibration.random_crack.lines import Input, Lines
from withstand.random_vibration.random_crack.tables import BREAKING_DEVIATIONS, LogQuantiles, LookupTables, finite_log

# These choose among rules that all converge, and so bear on the time taken alone.
_DEPTH_WIDTH = 0.45  # in ln depth: a little under the scatter of a usual initial depth
_RIDGE_WIDTHS = 1.25  # of the stress factor's scatter
_LEAST_WIDTH = 0.08  # in ln toughness: the scatter of the greatest stress widens the ridge too
_MOST_GROWTH = 5.0  # in ln depth: by then a crack has spent nearly all its life
_LEAST_STRETCH = 1e-3  # keeps the order of the inputs for a crack that hardly grows
_LESS_WELCOME = 0.4  # the stress factor moves the barrier too, so its lines cost more
_BRITTLE_CHANCE = 1e-11  # a hundredth of the floor


@dataclass(frozen=True)
class LineSampler:
    """Draws lines for a member with random crack inputs."""

    member: Member
    growth: Growth
    along: Input
    anchor: Anchor | None
    tables: LookupTables
    finer_tables: LookupTables
    """Twice as fine, for the error of the integration along the lines."""
    random: np.random.Generator

    @classmethod
    def of(cls, member: Member, growth: Growth, horizon: float, random: np.random.Generator) -> Self:
        anchor = Anchor.of(growth, member.inspections)
        free = [one for one in _directions(member, growth, horizon) if not (anchor and one is Input.DEPTH)]
        is_brittle = anchor and _brittle_now(member, growth, anchor.sizing)
        along = Input.STRESS_FACTOR if is_brittle and Input.STRESS_FACTOR in free else free[0]
        tables, finer = (LookupTables.of(member, growth.laws[along], growth.m - 2, fineness) for fineness in (1, 2))
        return cls(member, growth, along, anchor, tables, finer, random)

    def refined(self) -> Self:
        finer = LookupTables.of(self.member, self._laws[self.along], self.growth.m - 2, 2 * self.finer_tables.fineness)
        return replace(self, tables=self.finer_tables, finer_tables=finer)

    def at_birth(self) -> Self:
        """Paris's coefficient plays no part in the first instant, so the lines run along another input."""
        growth = replace(self.growth, coefficient=Constant(self.growth.coefficient.centre))
        if not growth.is_random or self.anchor:
            return self
        return replace(self, growth=growth)._turned(_directions(self.member, growth, 0.0)[0])

    def alternatives(self) -> Iterator[Self]:
        """Along each other random input of the crack. The stress factor is first: it moves every way of failing."""
        free = [one for one in _directions(self.member, self.growth, 0.0) if not (self.anchor and one is Input.DEPTH)]
        return (self._turned(one) for one in reversed(self.across) if one in free)

    def _turned(self, along: Input) -> Self:
        tables, finer = (
            replace(one, quantiles=LogQuantiles.of(self._laws[along], one.fineness))
            for one in (self.tables, self.finer_tables)
        )
        return replace(self, along=along, tables=tables, finer_tables=finer)

    def shifts(self, count: int) -> Array:
        """Evenly spaced along a cell's diagonal, from a random point."""
        count = count if self.across else 1
        return as_array((self.random.random(len(self.across)) + np.arange(count)[:, None] / count) % 1)

    def lines(self, grid: ShiftedGrid) -> Lines:
        """A grid with too few axes leaves the last inputs at their centres."""
        values = np.array([[law.centre] for law in self._laws]).repeat(grid.size, axis=1)
        for scores, across in zip(grid.scores, self.across, strict=False):
            self.member.heartbeat(0.0)
            values[across] = self._laws[across].from_score(scores)
        values[self.along] = 1.0
        log_inputs = finite_log(values)
        log_inputs[Input.RESISTANCE, values[Input.RESISTANCE] <= 0] = -math.inf
        log_weights = grid.log_weights + (self.anchor.log_weights(log_inputs[Input.DEPTH]) if self.anchor else 0.0)
        return Lines(self.member, self.growth, self.tables, self.along, self.anchor, log_inputs, log_weights)

    @cached_property
    def across(self) -> list[Input]:
        """The random inputs that tell one line from another: the axes of the grid."""
        return [one for one in Input if one is not self.along and not isinstance(self._laws[one], Constant)]

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        """Where a law's lower tail nears 0, a step in its score spans too great a ratio."""
        axes = dict.fromkeys(self.across, PLAIN)
        if self.anchor:
            axes[Input.DEPTH] = Axis.stretched(self.anchor.law, _DEPTH_WIDTH, float(self.growth.depth.from_score(-1.0)))
        breaking = self.anchor and _brittle_now(self.member, self.growth, self.anchor.sizing)
        if breaking and Input.RESISTANCE in axes:
            factor = self.growth.stress_factor
            width = max(_RIDGE_WIDTHS * factor.spread / factor.centre, _LEAST_WIDTH)
            axes[Input.RESISTANCE] = Axis.stretched(self.member.resistance, width, breaking / 2)
        return tuple(axes.values())

    @property
    def _laws(self) -> tuple[Law, ...]:
        return self.anchor.law if self.anchor else self.growth.depth, *self.growth.laws[1:], self.member.resistance


def _brittle_now(member: Member, growth: Growth, sizing: Sizing) -> float | None:
    """The toughness at which the crack, as sized, would break at once, if one so low is likely enough to matter.

    Members just above it fail soonest. They lie on a thin ridge, which only the stress factor's scatter widens.
    """
    stress = member.schedule.everyday.climate.level(BREAKING_DEVIATIONS) * float(growth.stress_factor.from_score(1.0))
    intensity = stress * math.exp(growth.log_intensity) * math.sqrt(sizing.depth + sizing.std)
    breaking = intensity / float(np.exp(member.log_ageing(0.0)))
    return breaking if member.resistance.cdf(breaking) > _BRITTLE_CHANCE else None


def _directions(member: Member, growth: Growth, horizon: float) -> list[Input]:
    """The inputs that lines may run along, first the one whose scatter moves the crack most.

    That is judged at the last sizing, or else near failure at the horizon.
    """
    sizings = [one for one in member.inspections if isinstance(one, Sizing) and one.age]
    scores = np.array([-1.0, 0, 1]) + (0 if sizings else 2)
    low, typical, high = np.log([law.from_score(scores) for law in growth.laws]).T
    log_depth = sizings[-1].log_likeliest if sizings else float(growth.cracks(*typical).log_depth(member.age + horizon))
    log_ratio = np.clip(min(log_depth, growth.log_critical) - typical[0], 0.0, _MOST_GROWTH)
    stretch = float(growth.stretch(log_ratio)) + _LEAST_STRETCH
    on_barrier = 0.0 if sizings else 2 * float(np.exp(growth.power * log_ratio))
    effects = np.nan_to_num(high - low) * [0.5, stretch, _LESS_WELCOME * (growth.m * stretch + on_barrier)]
    random = [Input(index) for index in np.argsort(-effects) if not isinstance(growth.laws[index], Constant)]
    if len({one.age for one in member.inspections if isinstance(one, Sizing)}) > 1:
        # They fix c·B^m, which would be a thin ridge aslant a grid of the two.
        return [one for one in random if one is not Input.DEPTH] or random
    return random
