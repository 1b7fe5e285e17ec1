"""A single random variable needs no simulation: it fails on intervals, whose ends can be found."""

import math

import numpy as np

from withstand.contract.answers import Accuracy
from withstand.limit_state.model.failure import Problem
from withstand.probability.arrays import Array, as_array
from withstand.probability.families import NormalLaw
from withstand.probability.tails import Chance, log_sum, relative_change
from withstand.rare_events.outcome import Outcome
from withstand.rare_events.regions import Survey

_REACH = 38.0  # beyond this, probabilities underflow
_GRIDS = (1_201, 2_000)
_MOST_ENDS = 64
_SECTIONS = np.linspace(0, 1, 65)
_NARROWINGS = 6
_LAST_SECTION = 2 * _REACH / _GRIDS[1] * _SECTIONS[1] ** _NARROWINGS
_BESIDE = np.outer([-1, 1], np.geomspace(1e-12, 0.1, 23)).ravel()


def by_intervals(problem: Problem, survey: Survey, tolerance: float) -> Outcome | None:
    """pf = Σ Φ(bᵢ) - Φ(aᵢ), over the intervals of the normal score on which the margin fails.

    They are bracketed on a grid, with points added beside the design points, which show those too short for it.
    None if there are none or very many, or if a second grid does not confirm them.
    """
    marks = (np.append(survey.centres, [ridge.centre for ridge in survey.ridges])[:, None] + _BESIDE).ravel()
    found = [_ends(problem, np.union1d(np.linspace(-_REACH, _REACH, count), marks)) for count in _GRIDS]
    if found[0] is None or found[1] is None:
        return None
    coarse, fine = _chance(*found[0]), _chance(*found[1])
    ends, first_fails = found[1]
    shifted = _chance(ends + _rounding(problem, ends) * (-1) ** np.arange(len(ends)), first_fails)
    error = math.exp(min(survey.log_unsearched - fine.log_pf, 0.0))
    error += max(relative_change(coarse.log_pf, fine.log_pf), relative_change(shifted.log_pf, fine.log_pf))
    return (
        Outcome(fine, Accuracy(method="root_finding", relative_error=error)) if error < min(tolerance, 1e-3) else None
    )


def _ends(problem: Problem, grid: Array) -> tuple[Array, bool] | None:
    """The scores at which failure starts or stops, and whether the lowest scores fail."""
    failed = problem.fails(grid[None])
    changes = np.flatnonzero(failed[1:] != failed[:-1])
    if not 0 < len(changes) <= _MOST_ENDS:
        return None
    low, width = grid[changes], np.diff(grid)[changes]
    for _ in range(_NARROWINGS):
        points = low[:, None] + width[:, None] * _SECTIONS[1:]
        changed = problem.fails(points.reshape(1, -1)).reshape(points.shape) != failed[changes, None]
        changed[:, -1] = True
        low, width = low + width * _SECTIONS[changed.argmax(axis=1)], width * _SECTIONS[1]
    return low + width / 2, bool(failed[0])


def _rounding(problem: Problem, ends: Array) -> Array:
    """How far an end may be off: by the last digit of the variable, and by the last section."""
    x, slopes = problem.space.linearise(ends[None])
    return as_array(np.fmin(np.spacing(np.abs(x[0])) / slopes[0], 1.0) + _LAST_SECTION)


def _chance(ends: Array, first_fails: bool) -> Chance:
    edges = np.concatenate([[-np.inf], ends, [np.inf]])
    log_masses = NormalLaw(0.0, 1.0).log_between(edges[:-1], edges[1:])
    return Chance.of_parts(log_sum(log_masses[not first_fails :: 2]), log_sum(log_masses[first_fails::2]))
