"""An event in standard normal space, as the searches and the simulations see it."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from withstand.contract.progress import Progress
from withstand.limit_state.events import Event, Gate, levels, opposite, parts_in, smooth_event, with_margins
from withstand.probability.arrays import Array, Mask, Values
from withstand.probability.families import NormalLaw
from withstand.probability.formula import Formula, Point
from withstand.probability.incomplete import BetaLaw, GammaLaw
from withstand.probability.law import Law, Truncated
from withstand.probability.nataf import Nataf
from withstand.probability.sampling import batch_size

_MOST_BRANCHES = 256
_TINY = np.finfo(float).tiny

Test = Callable[[Point], tuple[Mask, Mask]]
"""Where the event happens, and where the formulas are defined."""


@dataclass(frozen=True)
class Problem:
    """`test` alone decides what fails. `event` is its smooth likeness, which only guides the searches."""

    space: Nataf
    test: Test
    event: Event
    progress: Progress
    undefined: list[Array] = field(default_factory=list)
    """Collects a few samples at which a formula was undefined. They count as safe until they are weighed."""

    @classmethod
    def of(cls, space: Nataf, system: Event, progress: Progress) -> Self:
        """The failure of gates over formulas as they were written."""
        parts = parts_in(system)
        margins = [part for part in parts if isinstance(part, Formula)]

        def test(point: Point) -> tuple[Mask, Mask]:
            level = levels(parts, lambda margin: margin.evaluate(point))
            defined = np.isfinite(level[margins[0]])
            for margin in margins[1:]:
                defined = defined & np.isfinite(level[margin])
            return (level[system] <= 0) & defined, defined

        most = max(_MOST_BRANCHES // len(margins), 4)
        return cls(space, test, with_margins(system, lambda margin: smooth_event(margin, most)), progress)

    def opposite(self) -> Self:
        """Survival."""

        def test(point: Point) -> tuple[Mask, Mask]:
            failed, defined = self.test(point)
            return ~failed & defined, defined

        return replace(self, test=test, event=opposite(self.event))

    @cached_property
    def parts(self) -> dict[Event, None]:
        return parts_in(self.event)

    @cached_property
    def margins(self) -> list[Formula]:
        return [part for part in self.parts if isinstance(part, Formula)]

    @cached_property
    def cost(self) -> float:
        """The work in one sample, roughly, in units of drawing one normal number."""
        nodes = sum(1 for margin in self.margins for _ in margin.nodes())
        links = sum(len(part.parts) for part in self.parts if isinstance(part, Gate))
        laws = sum(_cost_of(self.space.laws[name]) for name in self.space.rows)
        return laws + (nodes + links) / 8 + len(self.margins) + len(self.space.linked) ** 2 / 200

    @property
    def batch(self) -> int:
        return max(batch_size(self.cost), 64)

    def fails(self, u: Array) -> Mask:
        return self._in_batches(u, self._failed).astype(bool, copy=False)

    def depth(self, u: Array, scales: Mapping[Formula, float]) -> Array:
        """How far each sample is from failing, with each margin in its own scale; at most 0 just where it fails."""

        def of_batch(batch: Array, point: Point) -> Array:
            level = levels(self.parts, lambda margin: np.fmin(margin.evaluate(point) / scales[margin], np.inf))
            depth = level[self.event]
            return np.where(self._failed(batch, point), np.minimum(depth, 0.0), np.maximum(depth, _TINY))

        return self._in_batches(u, of_batch)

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
        """The level of every part at one point. A margin that is undefined there does not fail."""
        point = self.space.named(self.space.values(u))
        return levels(self.parts, lambda margin: np.fmin(margin.evaluate(point), np.inf))

    def differentiate(self, margins: Collection[Formula], u: Array) -> tuple[Array, Array]:
        self.progress(0.0)
        return self.space.differentiate(margins, u)

    def _failed(self, u: Array, point: Point) -> Mask:
        failed, defined = self.test(point)
        if not defined.all() and len(self.undefined) < 8:
            self.undefined.append(u[:, np.flatnonzero(~defined)[:32]])
        return failed if failed.ndim else np.full(u.shape[1], failed)

    def _in_batches(self, u: Array, work: Callable[[Array, Point], Array | Mask]) -> Array:
        results = []
        for start in range(0, max(u.shape[1], 1), self.batch):
            self.progress(0.0)
            batch = u[:, start : start + self.batch]
            results.append(work(batch, self.space.named(self.space.values(batch))))
        return np.concatenate(results)


def _cost_of(law: Law) -> float:
    if isinstance(law, Truncated):
        return 10 + _cost_of(law.parent)
    return 1 if isinstance(law, NormalLaw) else 50 if isinstance(law, BetaLaw | GammaLaw) else 2
