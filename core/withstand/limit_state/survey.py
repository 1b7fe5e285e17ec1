"""Finding every design point that matters: by a search on each branch, then from failures that they do not explain."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from withstand.limit_state.corner import find_corner
from withstand.limit_state.events import Cut, cuts, nearest_cut
from withstand.limit_state.problem import Problem
from withstand.limit_state.search import DesignPoint, find_design_point
from withstand.probability.arrays import Array, as_array
from withstand.probability.formula import Formula
from withstand.probability.sampling import Mixture

_MOST_CENTRES = 300
_MOST_STARTS = 60
_MOST_FRUITLESS = 4
_NEGLIGIBLE = 28.0  # in β²: a million times less likely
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

    @property
    def centres(self) -> Array:
        """Design points and landmarks, as rows."""
        return np.array([*(mode.point.u for mode in self.modes[:_MOST_CENTRES]), *self.landmarks])

    @property
    def distance(self) -> float:
        """Of the nearest failure known."""
        return float(np.linalg.norm(self.centres, axis=1).min()) if self.modes or self.landmarks else math.inf

    def mixture(self, origin: float = 0.0) -> Mixture | None:
        if not (self.modes or self.landmarks):
            return None
        centres = self.centres
        return Mixture.around(centres, special.log_ndtr(-np.linalg.norm(centres, axis=1)), origin=origin)

    def knows(self, mode: Mode) -> bool:
        return any(np.abs(known.point.u - mode.point.u).max() < 0.05 for known in self.modes)

    def with_mode(self, mode: Mode) -> Self:
        return replace(self, modes=tuple(sorted((*self.modes, mode), key=lambda each: each.point.beta)))

    def with_landmarks(self, *points: Array) -> Self:
        return replace(self, landmarks=(*self.landmarks, *points))


def survey_of(problem: Problem) -> Survey:
    """The design point of each branch of an event that does not happen at the origin, searched from there."""
    origin = np.zeros(problem.space.dimension)
    level = {} if isinstance(problem.event, Formula) else problem.levels_at(origin)
    found = [mode for cut in cuts(problem.event, level) if (mode := _search(problem, cut, origin))]
    distinct = {(mode.point.u.round(3) + 0.0).tobytes(): mode for mode in found}
    return Survey(tuple(sorted(distinct.values(), key=lambda mode: mode.point.beta)))


def scan(problem: Problem, distance: float, generator: np.random.Generator, count: int) -> Array:
    """The failures in a sample spread wide enough to pass `distance`, and along each variable's own axis.

    It owes nothing to gradients or to how the margin falls, so it sees behind ridges, poles and plateaus. The axes
    show a single heavy tail among many variables.
    """
    space = problem.space
    reach = min(distance, 1e100) + 2 if distance < math.inf else 40.0
    u = generator.standard_normal((space.dimension, count)) * np.exp(np.linspace(0, math.log(reach), count))
    failures = [u[:, problem.fails(u)]]
    for first in range(0, space.dimension, 128):
        axes = space.pull_back(np.eye(min(128, space.dimension - first), space.dimension, first)).T
        u = np.hstack([axes * length for length in (reach, -reach, reach / 2, -reach / 2)])
        failures.append(u[:, problem.fails(u)])
    return np.hstack(failures)


def follow_up(
    problem: Problem, survey: Survey, failures: Array, generator: np.random.Generator, *, within: float = math.inf
) -> Survey:
    """Search on from those `failures` that lie behind no known tangent plane, and `within` a distance.

    Starts in a new direction go first, then near ones. It ends when several searches have found nothing that counts.
    """
    starts = failures[:, _cover(survey.centres, failures) < 1]
    if not starts.size:
        return survey
    starts = _first_failures(problem, starts[:, np.argsort(np.square(starts).sum(axis=0))[:200]])
    starts = starts[:, np.linalg.norm(starts, axis=0) < within]
    fruitless = 0
    for _ in range(_MOST_STARTS):
        cover = _cover(survey.centres, starts)
        starts, cover = starts[:, cover < 0.95], cover[cover < 0.95]
        if not starts.size or fruitless == _MOST_FRUITLESS:
            break
        chosen = int(np.argmin(np.linalg.norm(starts, axis=0) * (1 + cover.clip(0))))
        start, starts = starts[:, chosen], np.delete(starts, chosen, axis=1)
        mode = _search(problem, nearest_cut(problem.event, problem.levels_at(start)), start)
        is_new = mode is not None and not survey.knows(mode)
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


def _search(problem: Problem, cut: Cut, start: Array) -> Mode | None:
    """The design point of a cut. Where one margin's own lies within the others, that is it."""
    if any(margin.is_number and not margin.offset <= 0 for margin in cut):
        return None
    cut = tuple(margin for margin in cut if not margin.is_number)
    if len(cut) != 1:
        point = find_corner(lambda u: problem.differentiate(cut, u), start) if cut else None
        if point is None:
            return None
        values, gradients = problem.differentiate(cut, point.u)
        active = np.flatnonzero(values > -1e-3 * np.hypot.reduce(gradients, axis=1, initial=0.0))
        if len(active) != 1:
            return Mode(point, None)
        cut, start = (cut[active[0]],), point.u

    def margin(u: Array) -> tuple[float, Array]:
        values, gradients = problem.differentiate(cut, u)
        return float(values[0]), gradients[0]

    point = find_design_point(margin, start)
    return Mode(point, cut[0]) if point and point.beta >= -1e-9 else None
