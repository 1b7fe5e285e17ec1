"""The failure of gates over formulas, as an event in standard normal space."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self, TypeVar

import numpy as np

from withstand.contract.progress import Progress
from withstand.probability.arrays import Array, Mask, Values, as_array
from withstand.probability.families import NormalLaw
from withstand.probability.formula.events import (
    Cut,
    Event,
    cuts,
    levels,
    margins_in,
    nearest_cut,
    opposite,
    parts_in,
    smooth_event,
    with_margins,
)
from withstand.probability.formula.tree import Formula, Point
from withstand.probability.incomplete import BetaLaw, GammaLaw
from withstand.probability.joint.nataf import Nataf
from withstand.probability.law import Law, Truncated
from withstand.rare_events.design_point import DesignPoint, Known, find_corner, find_design_point
from withstand.rare_events.event import RareEvent
from withstand.rare_events.regions import FailureRegions
from withstand.rare_events.sampling import batch_size
from withstand.rare_events.subset import Depth

_MOST_BRANCHES, _LEAST_BRANCHES = 256, 4  # in all, and for each margin; one with more has its switches reversed singly
_SCALING_SAMPLES, _NORMAL_QUARTILES = 200, 1.35  # and how many standard deviations apart these lie
_KEPT_BATCHES, _KEPT_UNDEFINED = 8, 32  # they only start the search for the region that they lie in
_ACTIVE = 1e-3  # a margin that is this near to a corner takes part in it
_ROUNDING = 1e-9  # of an index
# Roughly what these cost, in normal numbers drawn: an operand, an entry of L, a truncation, an incomplete function.
_OPERAND, _FACTOR_ENTRY, _TRUNCATION, _INCOMPLETE = 1 / 8, 1 / 200, 10, 50
_Column = TypeVar("_Column", Array, Mask)

Valuation = Callable[[Formula], Values]
"""A formula's values on one batch of samples."""
Test = Callable[[Valuation], tuple[Mask, Mask]]
"""Where the event happens, and where the formulas are defined."""


@dataclass
class FormulaEvent(RareEvent):
    """`test` alone decides what fails. `smooth` is its likeness over smooth margins, which only guides the searches."""

    space: Nataf
    system: Event
    """The gates over the formulas as they were written."""
    test: Test
    smooth: Event
    dimension: int
    cost: float
    progress: Progress
    undefined: list[Array] = field(default_factory=list)
    """Collects a few samples at which a formula was undefined. They count as safe until they are weighed."""

    @classmethod
    def of(cls, space: Nataf, system: Event, progress: Progress) -> Self:
        parts, margins = parts_in(system), margins_in(system)

        def test(value_of: Valuation) -> tuple[Mask, Mask]:
            level = levels(parts, value_of)
            defined = np.isfinite(level[margins[0]])
            for margin in margins[1:]:
                defined = defined & np.isfinite(level[margin])
            return (level[system] <= 0) & defined, defined

        most = max(_MOST_BRANCHES // len(margins), _LEAST_BRANCHES)
        smooth = with_margins(system, lambda margin: smooth_event(margin, most))
        laws = sum(_cost_of(space.laws[name]) for name in space.rows) + _FACTOR_ENTRY * len(space.linked) ** 2
        return cls(space, system, test, smooth, space.dimension, laws + _work_in(parts), progress)

    def opposite(self) -> Self:
        """Survival."""

        def test(value_of: Valuation) -> tuple[Mask, Mask]:
            failed, defined = self.test(value_of)
            return ~failed & defined, defined

        return replace(self, test=test, smooth=opposite(self.smooth))

    @cached_property
    def origin(self) -> Array:
        return np.zeros(self.dimension)

    @cached_property
    def medians(self) -> Point:
        return self.space.at(self.origin)

    @property
    def holds_origin(self) -> bool:
        return bool(self._failed(self.origin[:, None], _Valued(self.medians).__getitem__)[0])

    @cached_property
    def cuts(self) -> list[Cut]:
        """Its branches: the sets of smooth margins that bring it about."""
        return cuts(self.smooth, partial(self._levels_at, self.origin))

    def regions(self) -> FailureRegions:
        """The design point of each branch, searched from the origin, where the event must not happen."""
        return FailureRegions.of([design_point_of(self.space, cut, self.origin, self.progress) for cut in self.cuts])

    def design_point(self, start: Array, known: Known) -> DesignPoint | None:
        cut = nearest_cut(self.smooth, self._levels_at(start))
        return design_point_of(self.space, cut, start, self.progress, known)

    def gradient_by_score(self, point: DesignPoint) -> Array:
        """The normal as a gradient by z. Where variables share a score, only the margins that meet there tell it."""
        space = self.space
        if space.factor.diagonal().all():
            return space.by_score(point.normal)
        unlinked = Nataf(space.laws, space.rows)
        values, by_score = unlinked.differentiate(margins_in(self.smooth), space.scores(point.u))
        by_u = space.pull_back(by_score)
        active = np.abs(values) < _ACTIVE * np.linalg.norm(by_u, axis=1)
        if not active.any():
            return space.by_score(point.normal)
        return as_array(np.linalg.lstsq(by_u[active].T, point.normal)[0] @ by_score[active])

    def axes(self, unit_vectors: Array) -> Array:
        return self.space.pull_back(unit_vectors)

    def fails(self, u: Array) -> Mask:
        return self._in_batches(self._failed, self.batch, u)

    def depth(self, generator: np.random.Generator) -> tuple[Depth, float]:
        """Each margin counts in its own spread over a standard normal sample, so that units do not matter."""
        point, scales = self.space.at(generator.standard_normal((self.dimension, _SCALING_SAMPLES))), {}
        for margin in margins_in(self.smooth):
            self.progress(0.0)
            values = np.ravel(margin.evaluate(point))
            values = np.sort(values[np.isfinite(values)])
            spread = float(values[3 * len(values) // 4] - values[len(values) // 4]) if len(values) else 0.0
            scales[margin] = spread / _NORMAL_QUARTILES if 0 < spread < math.inf else 1.0

        def of_batch(u: Array, value_of: Valuation) -> Array:
            depth = levels(self._parts, lambda margin: np.fmin(value_of(margin) / scales[margin], np.inf))[self.smooth]
            return np.where(self._failed(u, value_of), np.minimum(depth, 0.0), np.maximum(depth, np.finfo(float).tiny))

        cost = self.cost + _work_in(self._parts)
        return partial(self._in_batches, of_batch, batch_size(cost)), cost

    @cached_property
    def _parts(self) -> dict[Event, None]:
        return parts_in(self.smooth)

    def _levels_at(self, u: Array) -> dict[Event, Values]:
        """The level of every part of a gate at one point. A margin that is undefined there does not fail."""
        if isinstance(self.smooth, Formula):
            return {}
        point = self.space.at(u)
        return levels(self._parts, lambda margin: np.fmin(margin.evaluate(point), np.inf))

    def _failed(self, u: Array, value_of: Valuation) -> Mask:
        failed, defined = self.test(value_of)
        if not defined.all() and len(self.undefined) < _KEPT_BATCHES:
            self.undefined.append(u[:, np.flatnonzero(~defined)[:_KEPT_UNDEFINED]])
        return failed if failed.ndim else np.full(u.shape[1], failed)

    def _in_batches(self, work: Callable[[Array, Valuation], _Column], size: int, u: Array) -> _Column:
        self.progress(0.0)
        if u.shape[1] <= size:
            return work(u, _Valued(self.space.at(u)).__getitem__)
        batches = [u[:, start : start + size] for start in range(0, u.shape[1], size)]
        return np.concatenate([self._in_batches(work, size, batch) for batch in batches])


def design_point_of(
    space: Nataf, cut: Cut, start: Array, progress: Progress, known: Known | None = None
) -> DesignPoint | None:
    """Of margins that must all fail. Where one margin's own lies within the others, that is it."""
    progress(0.0)
    if any(margin.is_number and not margin.offset <= 0 for margin in cut):
        return None
    cut = tuple(margin for margin in cut if not margin.is_number)
    if len(cut) != 1:
        if not cut or (corner := find_corner(partial(space.differentiate, cut), start)) is None:
            return None
        values, gradients = space.differentiate(cut, corner.u)
        active = np.flatnonzero(values > -_ACTIVE * np.hypot.reduce(gradients, axis=1, initial=0.0))
        if len(active) != 1:
            return corner
        cut, start = (cut[active[0]],), corner.u
    point = find_design_point(partial(space.margin, cut[0]), start, known=known, progress=progress)
    return point if point and point.beta >= -_ROUNDING else None


class _Valued(dict[Formula, Values]):
    """Formulas on one batch, each worked out once."""

    def __init__(self, point: Point) -> None:
        self.point = point

    def __missing__(self, formula: Formula) -> Values:
        values = self[formula] = formula.evaluate(self.point)
        return values


def _work_in(parts: Collection[Event]) -> float:
    return sum(1 + _OPERAND * part.size if isinstance(part, Formula) else _OPERAND * len(part.parts) for part in parts)


def _cost_of(law: Law) -> float:
    if isinstance(law, Truncated):
        return _TRUNCATION + _cost_of(law.parent)
    return 1 if isinstance(law, NormalLaw) else _INCOMPLETE if isinstance(law, BetaLaw | GammaLaw) else 2
