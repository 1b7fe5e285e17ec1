"""An event in standard normal space, as the searches and the simulations see it."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from withstand.contract.progress import Progress
from withstand.probability.arrays import Array, Mask, Values
from withstand.probability.families import NormalLaw
from withstand.probability.formula.events import Event, levels, opposite, parts_in, smooth_event, with_margins
from withstand.probability.formula.tree import Formula, Point
from withstand.probability.incomplete import BetaLaw, GammaLaw
from withstand.probability.joint.nataf import Nataf
from withstand.probability.law import Law, Truncated
from withstand.rare_events.sampling import batch_size

_MOST_BRANCHES = 256
_Column = TypeVar("_Column", Array, Mask)
_TINY = np.finfo(float).tiny

Valuation = Callable[[Formula], Values]
"""A formula's values on one batch of samples."""
Test = Callable[[Valuation], tuple[Mask, Mask]]
"""Where the event happens, and where the formulas are defined."""


@dataclass(frozen=True)
class Problem:
    """`test` alone decides what fails. `event` is its smooth likeness, which only guides the searches."""

    space: Nataf
    test: Test
    event: Event
    system: Event
    """The gates over the formulas as they were written."""
    cost: float
    """The work in testing one sample, roughly, in units of drawing one normal number."""
    progress: Progress
    undefined: list[Array] = field(default_factory=list)
    """Collects a few samples at which a formula was undefined. They count as safe until they are weighed."""

    @classmethod
    def of(cls, space: Nataf, system: Event, progress: Progress) -> Self:
        """The failure of gates over formulas as they were written."""
        parts = parts_in(system)
        margins = [part for part in parts if isinstance(part, Formula)]

        def test(value_of: Valuation) -> tuple[Mask, Mask]:
            level = levels(parts, value_of)
            defined = np.isfinite(level[margins[0]])
            for margin in margins[1:]:
                defined = defined & np.isfinite(level[margin])
            return (level[system] <= 0) & defined, defined

        most = max(_MOST_BRANCHES // len(margins), 4)
        event = with_margins(system, lambda margin: smooth_event(margin, most))
        laws = sum(_cost_of(space.laws[name]) for name in space.rows) + len(space.linked) ** 2 / 200
        return cls(space, test, event, system, laws + _work_in(parts), progress)

    def opposite(self) -> Self:
        """Survival."""

        def test(value_of: Valuation) -> tuple[Mask, Mask]:
            failed, defined = self.test(value_of)
            return ~failed & defined, defined

        return replace(self, test=test, event=opposite(self.event), system=opposite(self.system))

    @cached_property
    def parts(self) -> dict[Event, None]:
        return parts_in(self.event)

    @cached_property
    def margins(self) -> list[Formula]:
        return [part for part in self.parts if isinstance(part, Formula)]

    @cached_property
    def depth_cost(self) -> float:
        """The work in the depth of one sample."""
        return self.cost + _work_in(self.parts)

    @property
    def batch(self) -> int:
        return max(batch_size(self.cost), 64)

    def fails(self, u: Array) -> Mask:
        return self._in_batches(u, self.batch, self._failed)

    def depth(self, u: Array, scales: Mapping[Formula, float]) -> Array:
        """How far each sample is from failing, with each margin in its own scale; at most 0 just where it fails."""

        def of_batch(batch: Array, value_of: Valuation) -> Array:
            depth = levels(self.parts, lambda margin: np.fmin(value_of(margin) / scales[margin], np.inf))[self.event]
            return np.where(self._failed(batch, value_of), np.minimum(depth, 0.0), np.maximum(depth, _TINY))

        return self._in_batches(u, max(batch_size(self.depth_cost), 64), of_batch)

    def scales(self, u: Array) -> dict[Formula, float]:
        """Each margin's spread over a standard normal sample, from its quartiles, so that units do not count."""
        point, scales = self.space.named(self.space.values(u)), {}
        for margin in self.margins:
            self.progress(0.0)
            values = np.ravel(margin.evaluate(point))
            values = np.sort(values[np.isfinite(values)])
            spread = float(values[3 * len(values) // 4] - values[len(values) // 4]) / 1.35 if len(values) else 0.0
            scales[margin] = spread if 0 < spread < math.inf else 1.0
        return scales

    def levels_at(self, u: Array) -> dict[Event, Values]:
        """The level of every part of a gate at one point. A margin that is undefined there does not fail."""
        if isinstance(self.event, Formula):
            return {}
        point = self.space.named(self.space.values(u))
        return levels(self.parts, lambda margin: np.fmin(margin.evaluate(point), np.inf))

    def differentiate(self, margins: Collection[Formula], u: Array) -> tuple[Array, Array]:
        self.progress(0.0)
        return self.space.differentiate(margins, u)

    def _failed(self, u: Array, value_of: Valuation) -> Mask:
        failed, defined = self.test(value_of)
        if not defined.all() and len(self.undefined) < 8:
            self.undefined.append(u[:, np.flatnonzero(~defined)[:32]])
        return failed if failed.ndim else np.full(u.shape[1], failed)

    def _in_batches(self, u: Array, size: int, work: Callable[[Array, Valuation], _Column]) -> _Column:
        self.progress(0.0)
        if u.shape[1] <= size:
            return work(u, _Valued(self.space.named(self.space.values(u))).__getitem__)
        batches = [u[:, start : start + size] for start in range(0, u.shape[1], size)]
        return np.concatenate([self._in_batches(batch, size, work) for batch in batches])


class _Valued(dict[Formula, Values]):
    """Formulas on one batch, each worked out once."""

    def __init__(self, point: Point) -> None:
        self.point = point

    def __missing__(self, formula: Formula) -> Values:
        values = self[formula] = formula.evaluate(self.point)
        return values


def _work_in(parts: Collection[Event]) -> float:
    return sum(1 + part.size / 8 if isinstance(part, Formula) else len(part.parts) / 8 for part in parts)


def _cost_of(law: Law) -> float:
    if isinstance(law, Truncated):
        return 10 + _cost_of(law.parent)
    return 1 if isinstance(law, NormalLaw) else 50 if isinstance(law, BetaLaw | GammaLaw) else 2
