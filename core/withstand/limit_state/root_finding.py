"""A single random variable needs no simulation: it fails on intervals, whose ends can be found."""

import numpy as np

from withstand.contract.answers import Accuracy
from withstand.limit_state.model.failure import FormulaEvent
from withstand.probability.arrays import Array
from withstand.probability.families import NormalLaw
from withstand.probability.roots import first_crossing
from withstand.probability.tails import Chance, log_sum, relative_change
from withstand.rare_events.outcome import Outcome, capped_ratio
from withstand.rare_events.regions import FailureRegions

_REACH = 38.0  # beyond this, probabilities underflow
_GRIDS = (1_201, 2_000)  # which share no point but their ends
_MOST_ENDS, _GREATEST_ERROR = 64, 1e-3  # past either, the grids cannot be trusted, and simulation takes over
_SECTIONS, _PRECISION = 64, 1e-12  # of an end's bracket: each round costs a call, however many its points
_BESIDE = np.outer([-1, 1], np.geomspace(_PRECISION, 0.1, 23)).ravel()


def by_intervals(event: FormulaEvent, regions: FailureRegions, tolerance: float) -> Outcome | None:
    """pf = Σ Φ(bᵢ) - Φ(aᵢ), over the intervals of the normal score on which the margin fails.

    They are bracketed on a grid, with points added beside the design points and ridges, which show those too short for
    it. None if there are none or very many, or if a second grid does not confirm them.
    """
    marks = np.append(regions.centres, [ridge.centre for ridge in regions.ridges])[:, None] + _BESIDE
    coarse, fine = (_ends(event, np.union1d(np.linspace(-_REACH, _REACH, count), marks)) for count in _GRIDS)
    if coarse is None or fine is None:
        return None
    (ends, first_fails), chance = fine, _chance(*fine)
    x, slopes = event.space.linearise(ends[None])
    rounding = np.fmin(np.spacing(np.abs(x[0])) / slopes[0], 1.0) + _PRECISION  # the variable's last digit, and ours
    shifted = _chance(ends + rounding * (-1) ** np.arange(len(ends)), first_fails)
    error = max(relative_change(other.log_pf, chance.log_pf) for other in (_chance(*coarse), shifted))
    error += capped_ratio(regions.log_unsearched, float(chance.log_pf))
    accuracy = Accuracy(method="root_finding", relative_error=error)
    return Outcome(chance, accuracy) if error < min(tolerance, _GREATEST_ERROR) else None


def _ends(event: FormulaEvent, grid: Array) -> tuple[Array, bool] | None:
    """The scores at which failure starts or stops, and whether the lowest scores fail."""
    failed = event.fails(grid[None])
    changes = np.flatnonzero(failed[1:] != failed[:-1])[:, None]
    if not 0 < len(changes) <= _MOST_ENDS:
        return None

    def has_changed(points: Array) -> Array:
        return np.where(event.fails(points.reshape(1, -1)).reshape(points.shape) == failed[changes], -1.0, 1.0)

    brackets = np.hstack([grid[changes], grid[changes + 1]])
    return first_crossing(has_changed, brackets, absolute=_PRECISION, sections=_SECTIONS), bool(failed[0])


def _chance(ends: Array, first_fails: bool) -> Chance:
    edges = np.concatenate([[-np.inf], ends, [np.inf]])
    log_masses = NormalLaw(0.0, 1.0).log_between(edges[:-1], edges[1:])
    return Chance.of_parts(log_sum(log_masses[not first_fails :: 2]), log_sum(log_masses[first_fails::2]))
