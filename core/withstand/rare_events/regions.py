"""Every region in which an event happens: its design points, and searches from failures that those do not explain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, as_array
from withstand.rare_events.densities import Blend, Density, Mixture
from withstand.rare_events.design_point import DesignPoint
from withstand.rare_events.event import FARTHEST, RareEvent
from withstand.rare_events.ridge import Ridge

# What these limits leave out still shows, as variance, when a density is judged by failures found without it.
_MOST_CENTRES = 300
_MOST_STARTS, _MOST_SEARCHES, _MOST_FRUITLESS = 100, 60, 4
_NEGLIGIBLE = 28.0  # in β²: a million times less likely
_SAME_POINT = 0.1
BESIDE = 1.0  # samples around one point also serve another that is this near
_EXPLAINED = 0.95  # of the way to a tangent plane, which allows for a little curvature
_FARTHER = 1.001  # than its start: a search that ends so has left the region in which it began
_SCAN, _BALL, _BALL_RADIUS = 300, 200, 1.05  # the samples that look for a first design point, or for a nearer one
_WIDE_SHARE = 0.2  # of a sample that is to show what the design points miss
_ACROSS_RIDGES = 0.7  # of the hidden half; the rest has unit spread, for the flanks of a broad peak
_RUNGS = np.linspace(1 / 16, 1, 16)
_CHAIN_STEPS, _CHAIN_LENGTH = np.geomspace(0.01, 0.9, 64), 40  # a step for each chain, since no one length suits all


@dataclass(frozen=True)
class FailureRegions:
    """What is known of where an event lies."""

    design_points: tuple[DesignPoint, ...] = ()
    """The nearest first."""
    is_complete: bool = False
    """Whether the search converged on every branch."""
    landmarks: tuple[Array, ...] = ()
    """Failing points that are no design points, and that no design point explains."""
    hidden: tuple[Array, ...] = ()
    """Points behind rare switches. As with `ridges`, the margin does not fall toward them."""
    ridges: tuple[Ridge, ...] = ()
    log_unsearched: float = -math.inf
    """A bound on the probability of the hidden regions for which a limit on work left no search."""
    holds_origin: bool = False
    """Whether the event happens there, and so has no design point."""

    @classmethod
    def of(cls, found: Sequence[DesignPoint | None]) -> Self:
        """From a search on each branch."""
        distinct = {(point.u.round(3) + 0.0).tobytes(): point for point in found if point}
        return cls(tuple(sorted(distinct.values(), key=lambda point: point.beta)), all(found))

    def with_point(self, point: DesignPoint) -> Self:
        return replace(self, design_points=self.of([*self.design_points, point]).design_points)

    def with_unsearched(self, distance: float) -> Self:
        return replace(self, log_unsearched=float(np.logaddexp(self.log_unsearched, special.log_ndtr(-distance))))

    @cached_property
    def centres(self) -> Array:
        """Design points and landmarks, as rows."""
        return np.array([*(point.u for point in self.design_points[:_MOST_CENTRES]), *self.landmarks])

    @cached_property
    def distance(self) -> float:
        """Of the nearest failure known."""
        return min((math.sqrt(centre.dot(centre)) for centre in self.centres), default=math.inf)

    @property
    def reach(self) -> float:
        return reach_beyond(self.distance)

    def point_near(self, u: Array) -> DesignPoint | None:
        """A known design point that is at this place; or beside it, and no farther from the origin."""
        if not self.design_points:
            return None
        squares = np.square(self.centres[: min(len(self.design_points), _MOST_CENTRES)] - u).sum(axis=1)
        nearest = int(squares.argmin())
        point = self.design_points[nearest]
        return point if squares[nearest] < (BESIDE if u.dot(u) >= point.beta**2 else _SAME_POINT) ** 2 else None

    def mixture(self, *, wide: bool = False) -> Mixture | None:
        """Around the centres; if `wide`, but for a share that spreads from the origin as far as they lie."""
        if not self.centres.size:
            return None
        near = _around(self.centres, origin=_WIDE_SHARE * wide)
        return replace(near, spreads=as_array([1.0] * (near.size - 1) + [max(self.distance, 1.0)])) if wide else near

    def with_hidden_half(self, density: Density | None) -> Density | None:
        """Half goes to what is hidden: a density that missed it would have the least variance, and be chosen."""
        if not (self.hidden or self.ridges):
            return density
        on_ridges = [ridge.centre for ridge in self.ridges]
        hidden: Density = _around(np.array([*self.hidden, *on_ridges]))
        if on_ridges:
            shares = np.append(1 - _ACROSS_RIDGES, _ACROSS_RIDGES * _around(np.array(on_ridges)).shares)
            hidden = Blend([hidden, *self.ridges], shares)
        return Blend([density, hidden], np.full(2, 1 / 2)) if density else hidden

    def with_nearest(self, event: RareEvent, generator: np.random.Generator) -> Self:
        """A search from the origin may end at a far design point, or not start: look for a nearer one."""
        if not self.design_points:
            return self.extended(event, event.scan(math.inf, generator, _SCAN).points, generator)
        return self.extended(event, event.failures_within(_BALL_RADIUS * self.distance, generator, _BALL), generator)

    def extended(self, event: RareEvent, failures: Array, generator: np.random.Generator) -> Self:
        """By searches from those `failures` that lie behind no known tangent plane.

        Starts in a new direction go first, then near ones. It ends when several have found nothing that counts.
        """
        starts = failures[:, self._cover(failures) < _EXPLAINED] if failures.size else failures
        if not starts.size or self.holds_origin:
            return self
        starts = _first_failures(event, starts[:, np.argsort(np.square(starts).sum(axis=0))[:_MOST_STARTS]])
        known, fruitless = self, 0
        for _ in range(_MOST_SEARCHES):
            cover = known._cover(starts)
            starts, cover = starts[:, cover < _EXPLAINED], cover[cover < _EXPLAINED]
            if not starts.size or fruitless == _MOST_FRUITLESS:
                break
            chosen = int(np.argmin(np.linalg.norm(starts, axis=0) * (1 + cover.clip(0))))
            start, starts = starts[:, chosen], np.delete(starts, chosen, axis=1)
            point = event.design_point(start, known.point_near)
            is_new = point is not None and not known.point_near(point.u)
            fruitless += not (point and is_new and point.beta**2 < known.distance**2 + _NEGLIGIBLE)
            if point and is_new:
                known = known.with_point(point)
            if point is None or point.beta > _FARTHER * np.linalg.norm(start):
                known = replace(known, landmarks=(*known.landmarks, start, _mean_of_chains(event, start, generator)))
            elif not is_new:
                known = replace(known, landmarks=(*known.landmarks, start))
        return known

    def _cover(self, u: Array) -> Array:
        """For each sample, the greatest c·u/|c|² over the centres: at least 1 behind a centre's tangent plane."""
        if not self.centres.size:
            return np.zeros(u.shape[1])
        squares = np.maximum(np.square(self.centres).sum(axis=1), np.finfo(float).eps)
        return as_array((self.centres @ u / squares[:, None]).max(axis=0))


def reach_beyond(distance: float) -> float:
    """How far from the origin a region may lie and still count, beside one at this distance."""
    return min(math.hypot(max(distance, 0.0), math.sqrt(_NEGLIGIBLE)), FARTHEST)


def _around(centres: Array, origin: float = 0.0) -> Mixture:
    return Mixture.around(centres, special.log_ndtr(-np.sqrt(np.square(centres).sum(axis=1))), origin=origin)


def _first_failures(event: RareEvent, u: Array) -> Array:
    """Each failing sample, drawn in along its ray to the first of a ladder of points that fails."""
    failed = event.fails((u[:, :, None] * _RUNGS).reshape(len(u), -1)).reshape(-1, len(_RUNGS))
    failed[:, -1] = True
    return as_array(u * _RUNGS[failed.argmax(axis=1)])


def _mean_of_chains(event: RareEvent, start: Array, generator: np.random.Generator) -> Array:
    """Of Markov chains that run from `start` within the failure region: a centre that needs no gradient."""
    u = np.repeat(start[:, None], len(_CHAIN_STEPS), axis=1)
    for _ in range(_CHAIN_LENGTH):
        steps = generator.permutation(_CHAIN_STEPS)
        trial = np.sqrt(1 - steps**2) * u + steps * generator.standard_normal(u.shape)
        u = np.where(event.fails(trial), trial, u)
    return as_array(u.mean(axis=1))
