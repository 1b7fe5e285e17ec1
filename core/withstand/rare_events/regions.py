"""Finding every design point that matters: by a search on each branch, then from failures that they do not explain."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import special

from withstand.contract.progress import Progress
from withstand.limit_state.model.failure import Problem
from withstand.probability.arrays import Array, as_array
from withstand.probability.formula.events import Cut, cuts, nearest_cut
from withstand.probability.formula.tree import Formula
from withstand.probability.joint.nataf import Nataf
from withstand.rare_events.corner import find_corner
from withstand.rare_events.design_point import DesignPoint, find_design_point
from withstand.rare_events.event import failures_within, scan
from withstand.rare_events.ridge import Ridge
from withstand.rare_events.sampling import Blend, Density, Mixture

_MOST_CENTRES = 300
_MOST_STARTS = 60
_MOST_FRUITLESS = 4
_NEGLIGIBLE = 28.0  # in β²: a million times less likely
_FARTHEST = 40.0  # beyond this, pf underflows
_ACROSS_RIDGES = 0.7  # of the hidden half; the rest has unit spread, for the flanks of a broad peak
_SAME_POINT = 0.1
_BESIDE = 1.0  # samples around one point also serve another that is this near
_RUNGS = np.linspace(1 / 16, 1, 16)


@dataclass(frozen=True)
class Mode:
    """A way to fail."""

    point: DesignPoint
    margin: Formula | None
    """The margin on which the point lies; None at a corner, where several meet."""


@dataclass(frozen=True)
class Survey:
    """What is known of where an event lies."""

    modes: tuple[Mode, ...] = ()
    """The nearest first."""
    landmarks: tuple[Array, ...] = ()
    """Failing points that are no design points, and that no design point explains."""
    is_whole: bool = False
    """Whether the search converged on every branch."""
    hidden: tuple[Array, ...] = ()
    """Points behind rare switches. As with `ridges`, no descent leads there."""
    ridges: tuple[Ridge, ...] = ()
    log_unsearched: float = -math.inf
    """A bound on the probability of the hidden regions for which a limit on work left no search."""
    holds_origin: bool = False
    """Whether the event happens there, and so has no design point."""

    @property
    def reach(self) -> float:
        return reach_beyond(self.distance)

    @property
    def hides(self) -> bool:
        return bool(self.hidden or self.ridges)

    @cached_property
    def centres(self) -> Array:
        """Design points and landmarks, as rows."""
        return np.array([*(mode.point.u for mode in self.modes[:_MOST_CENTRES]), *self.landmarks])

    @cached_property
    def distance(self) -> float:
        """Of the nearest failure known."""
        return min((math.sqrt(centre.dot(centre)) for centre in self.centres), default=math.inf)

    def mixture(self, wide: float = 0.0) -> Mixture | None:
        """Around the centres; but for a share that spreads `wide` from the origin, as far as they lie."""
        if not (self.modes or self.landmarks):
            return None
        near = _around(self.centres)
        if not wide:
            return near
        origin = Mixture(np.zeros_like(self.centres[:1]), np.ones(1), np.array([max(self.distance, 1.0)]))
        return near.beside(origin, wide)

    def with_hidden_half(self, density: Density | None) -> Density | None:
        """Half goes to what is hidden: a density that missed it would have the least variance, and be chosen."""
        if not self.hides:
            return density
        on_ridges = [ridge.centre for ridge in self.ridges]
        hidden: Density = _around(np.array([*self.hidden, *on_ridges]))
        if on_ridges:
            shares = np.append(1 - _ACROSS_RIDGES, _ACROSS_RIDGES * _around(np.array(on_ridges), even=0.3).shares)
            hidden = Blend([hidden, *self.ridges], shares)
        return Blend([density, hidden], np.full(2, 1 / 2)) if density else hidden

    def has_point_at(self, u: Array) -> bool:
        return any(np.abs(mode.point.u - u).max() < _SAME_POINT for mode in self.modes)

    def with_unsearched(self, log_chance: float) -> Self:
        return replace(self, log_unsearched=float(np.logaddexp(self.log_unsearched, log_chance)))

    def point_near(self, u: Array) -> DesignPoint | None:
        """A known design point that is at this place; or beside it, and no farther from the origin."""
        if not self.modes:
            return None
        squares = np.square(self.centres[: min(len(self.modes), _MOST_CENTRES)] - u).sum(axis=1)
        nearest = int(squares.argmin())
        point = self.modes[nearest].point
        return point if squares[nearest] < (_BESIDE if u.dot(u) >= point.beta**2 else _SAME_POINT) ** 2 else None

    def with_mode(self, mode: Mode) -> Self:
        return replace(self, modes=tuple(sorted((*self.modes, mode), key=lambda each: each.point.beta)))

    def with_landmarks(self, *points: Array) -> Self:
        return replace(self, landmarks=(*self.landmarks, *points))


def reach_beyond(distance: float) -> float:
    """How far from the origin a region may lie and still count, beside one at this distance."""
    return min(math.hypot(max(distance, 0.0), math.sqrt(_NEGLIGIBLE)), _FARTHEST)


def _around(centres: Array, even: float = 0.1) -> Mixture:
    return Mixture.around(centres, special.log_ndtr(-np.sqrt(np.square(centres).sum(axis=1))), even=even)


def survey_of(problem: Problem) -> Survey:
    """The design point of each branch of an event that does not happen at the origin, searched from there."""
    origin = np.zeros(problem.space.dimension)
    found = [
        search(problem.space, cut, origin, Survey(), problem.progress)
        for cut in cuts(problem.event, problem.levels_at(origin))
    ]
    distinct = {(mode.point.u.round(3) + 0.0).tobytes(): mode for mode in found if mode}
    return Survey(tuple(sorted(distinct.values(), key=lambda mode: mode.point.beta)), is_whole=all(found))


def with_nearest(problem: Problem, survey: Survey, generator: np.random.Generator) -> Survey:
    """A search from the origin may end at a far design point, or not start: look for a nearer one."""
    if not survey.modes:
        return follow_up(problem, survey, scan(problem, math.inf, generator, 300).failures, generator)
    return follow_up(problem, survey, failures_within(problem, 1.05 * survey.distance, generator, 200), generator)


def follow_up(problem: Problem, survey: Survey, failures: Array, generator: np.random.Generator) -> Survey:
    """Search on from those `failures` that lie behind no known tangent plane.

    Starts in a new direction go first, then near ones. It ends when several searches have found nothing that counts.
    """
    starts = failures[:, _cover(survey.centres, failures) < 0.95] if failures.size else failures
    if not starts.size or survey.holds_origin:
        return survey
    starts = _first_failures(problem, starts[:, np.argsort(np.square(starts).sum(axis=0))[:100]])
    fruitless = 0
    for _ in range(_MOST_STARTS):
        cover = _cover(survey.centres, starts)
        starts, cover = starts[:, cover < 0.95], cover[cover < 0.95]
        if not starts.size or fruitless == _MOST_FRUITLESS:
            break
        chosen = int(np.argmin(np.linalg.norm(starts, axis=0) * (1 + cover.clip(0))))
        start, starts = starts[:, chosen], np.delete(starts, chosen, axis=1)
        mode = search(
            problem.space, nearest_cut(problem.event, problem.levels_at(start)), start, survey, problem.progress
        )
        is_new = mode is not None and not survey.point_near(mode.point.u)
        fruitless += not (mode and is_new and mode.point.beta**2 < survey.distance**2 + _NEGLIGIBLE)
        if mode and is_new:
            survey = survey.with_mode(mode)
        if mode is None or mode.point.beta > 1.001 * np.linalg.norm(start):
            survey = survey.with_landmarks(start, _settled(problem, start, generator))
        elif not is_new:
            survey = survey.with_landmarks(start)
    return survey


def _cover(centres: Array, u: Array) -> Array:
    """For each sample, the greatest c·u/|c|² over the centres: at least 1 behind a centre's tangent plane."""
    if not centres.size:
        return np.zeros(u.shape[1])
    return as_array((centres @ u / np.square(centres).sum(axis=1).clip(1e-12)[:, None]).max(axis=0))


def _first_failures(problem: Problem, u: Array) -> Array:
    """Each failing sample, drawn in along its ray to the first of a ladder of points that fails."""
    failed = problem.fails((u[:, :, None] * _RUNGS).reshape(len(u), -1)).reshape(-1, len(_RUNGS))
    failed[:, -1] = True
    return as_array(u * _RUNGS[failed.argmax(axis=1)])


def _settled(problem: Problem, start: Array, generator: np.random.Generator) -> Array:
    """The mean of Markov chains that run from `start` within the failure region: a centre that needs no gradient."""
    steps = np.geomspace(0.01, 0.9, 64)
    u = np.repeat(start[:, None], len(steps), axis=1)
    for _ in range(40):
        steps = generator.permutation(steps)
        trial = np.sqrt(1 - steps**2) * u + steps * generator.standard_normal(u.shape)
        u = np.where(problem.fails(trial), trial, u)
    return as_array(u.mean(axis=1))


def search(space: Nataf, cut: Cut, start: Array, survey: Survey, progress: Progress) -> Mode | None:
    """The design point of a cut. Where one margin's own lies within the others, that is it."""
    if any(margin.is_number and not margin.offset <= 0 for margin in cut):
        return None
    cut = tuple(margin for margin in cut if not margin.is_number)
    if len(cut) != 1:
        progress(0.0)
        point = find_corner(partial(space.differentiate, cut), start) if cut else None
        if point is None:
            return None
        values, gradients = space.differentiate(cut, point.u)
        active = np.flatnonzero(values > -1e-3 * np.hypot.reduce(gradients, axis=1, initial=0.0))
        if len(active) != 1:
            return Mode(point, None)
        cut, start = (cut[active[0]],), point.u

    margin = partial(space.margin, cut[0])
    point = find_design_point(margin, start, known=survey.point_near, progress=progress)
    return Mode(point, cut[0]) if point and point.beta >= -1e-9 else None
