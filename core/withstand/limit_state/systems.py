"""Systems of limit states: their gates, their components, their bounds, and their first-order probability."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from withstand.contract.answers import Accuracy
from withstand.contract.progress import Progress, portion
from withstand.limit_state.analysis import DEFAULT_TOLERANCE, Analysis, analyse, options_for
from withstand.limit_state.answer import SeriesBounds
from withstand.limit_state.model.failure import FormulaEvent
from withstand.limit_state.planes import any_plane
from withstand.limit_state.request import AtLeastFailed, CutSets, LimitStateRequest
from withstand.probability.arrays import Array
from withstand.probability.families import STANDARD_NORMAL
from withstand.probability.formula.events import Event, Gate, all_of, any_of
from withstand.probability.formula.tree import Formula, weighted_sum
from withstand.probability.joint.nataf import Nataf
from withstand.rare_events.bounds import ditlevsen_bounds
from withstand.rare_events.outcome import Outcome

_LINEARISED_TOLERANCE = 0.01  # far closer than tangent planes hold
_COST_OF_PLANE = 10  # for each sample of a series, in normal numbers drawn
_ROUNDING = 1e-12  # of a unit normal


def arranged(request: LimitStateRequest, margins: Sequence[Formula]) -> Event:
    """The failure of the request's system, with these margins for its limit states."""
    if isinstance(request.system, CutSets):
        named = dict(zip(request.limit_states or (), margins, strict=True))
        return any_of(*(all_of(*(named[name] for name in cut)) for cut in request.system.cut_sets))
    if isinstance(request.system, AtLeastFailed):
        return Gate(request.system.at_least_failed, tuple(margins))
    return all_of(*margins) if request.system == "parallel" else any_of(*margins)


def components_of(request: LimitStateRequest, space: Nataf, progress: Progress) -> tuple[dict[str, Analysis], Array]:
    """Each limit state alone, in its own variables; and its normal in the system's space, NaN if it has none."""
    found, names, count = {}, list(request.limit_states or ()), len(request.margins)
    normals = np.full((count, max(space.dimension, 1)), np.nan)
    for index, (field, margin) in enumerate(request.margins.items()):
        own, stage = space.of_only(margin.names), portion(progress, index / count, (index + 1) / count)
        found[names[index]] = analysis = analyse(request, FormulaEvent.of(own, margin, stage), {field: margin})
        if analysis.point:
            normals[index] = space.embedded(own, analysis.point.normal)
    return found, normals


def series_bounds(components: Sequence[Analysis], normals: Array) -> SeriesBounds | None:
    """Widened by the error of the components' own probabilities.

    A component that its tangent plane does not describe is taken to have any correlation with the others.
    """
    chances = [chance for component in components if (chance := component.outcome.chance)]
    if len(chances) < len(components):
        return None
    normals = np.where([[component.form_misleads] for component in components], np.nan, normals)
    pfs, accuracies = np.array([chance.pf for chance in chances]), [part.outcome.accuracy for part in components]
    errors = [
        accuracy.pf_upper or pf * (accuracy.relative_error or 0.0) for pf, accuracy in zip(pfs, accuracies, strict=True)
    ]
    least, most, correlation = (pfs - errors).clip(0, 1), (pfs + errors).clip(0, 1), normals @ normals.T
    lower, upper = (ditlevsen_bounds(-special.ndtri(side), correlation) for side in (least, most))
    simple = [float(least.max()), min(math.fsum(most), 1.0)]
    return SeriesBounds(simple=simple, ditlevsen=[min(lower[0], upper[1]), upper[1]])


def linearised(
    request: LimitStateRequest, components: Sequence[Analysis], normals: Array, progress: Progress
) -> Outcome:
    """The system of the planes βᵢ + normalᵢ·u, with each component's own index (Hohenbichler and Rackwitz 1983).

    Its multinormal probability is simulated, in the span of the normals, far more closely than the planes can hold.
    """
    betas = [float(chance.beta) for component in components if (chance := component.outcome.chance)]
    if len(betas) < len(components) or np.isnan(normals).any():
        return Outcome.unconverged(request.method, "a limit state has no design point; the method auto needs none")
    outcome = _of_planes(request, np.array(betas), normals, progress)
    error = outcome.accuracy.relative_error
    if error is None or error > DEFAULT_TOLERANCE:
        return Outcome.unconverged(request.method, "the linearised system could not be integrated; use the method auto")
    return Outcome(outcome.chance, Accuracy(method=request.method, relative_error=None))


def _of_planes(request: LimitStateRequest, betas: Array, normals: Array, progress: Progress) -> Outcome:
    request = request.model_copy(update={"method": "auto", "tolerance": _LINEARISED_TOLERANCE})
    if request.system == "series":
        options = options_for(request, _COST_OF_PLANE * len(betas))._replace(tolerance=_LINEARISED_TOLERANCE / 4)
        if outcome := any_plane(betas, normals, options, progress):
            return outcome
    rows = np.linalg.qr(normals.T).R.T
    scores = [Formula("variable", name=f"u{index}") for index in range(rows.shape[1])]
    planes = [
        weighted_sum([term for term in zip(row, scores, strict=True) if abs(term[0]) > _ROUNDING], beta)
        for row, beta in zip(rows, betas, strict=True)
    ]
    places = {score.name: row for row, score in enumerate(scores)}
    space = Nataf(dict.fromkeys(places, STANDARD_NORMAL), places)
    return analyse(request, FormulaEvent.of(space, arranged(request, planes), progress), {}).outcome
