"""One event, from its formulas to its probability and its design point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand.limit_state.form import MISLEADING, approximate, spot_checked
from withstand.limit_state.hidden import with_hidden
from withstand.limit_state.model.domain import refusal_if_undefined
from withstand.limit_state.model.failure import Problem
from withstand.limit_state.planes import is_plane, one_plane, series_of_planes
from withstand.limit_state.request import LimitStateRequest
from withstand.limit_state.root_finding import by_intervals
from withstand.probability.formula.events import Event, Gate
from withstand.probability.formula.tree import Formula
from withstand.probability.joint.nataf import Nataf
from withstand.probability.tails import Chance
from withstand.rare_events.design_point import DesignPoint
from withstand.rare_events.outcome import Outcome
from withstand.rare_events.regions import Survey, survey_of, with_nearest
from withstand.rare_events.simulation import Sampling, simulate_failure

DEFAULT_TOLERANCE = 0.05
_DEFAULT_WORK = 3e8  # in units of `Problem.cost`
_LEAST_BY_DEFAULT = 100_000
_MOST_BY_DEFAULT = 20_000_000


@dataclass(frozen=True)
class Analysis:
    outcome: Outcome
    point: DesignPoint | None
    """The nearest design point, with its normal pointing to the safe side."""
    refusal: Refusal | None = None
    """Of a formula that is undefined where it matters to this event. That need not matter to a system it is in."""

    @property
    def form_misleads(self) -> bool:
        """Whether Φ(-β) of the design point is far from the probability found, on the side of the lesser tail."""
        chance, accuracy = self.outcome.chance, self.outcome.accuracy
        if self.point is None or chance is None or accuracy.relative_error is None or not math.isfinite(chance.beta):
            return False
        first_order = Chance.of_beta(self.point.beta)
        miss = max(abs(first_order.log_pf - chance.log_pf), abs(first_order.log_reliability - chance.log_reliability))
        return bool(miss > math.log(MISLEADING) + math.log1p(accuracy.relative_error))


def analyse(
    request: LimitStateRequest,
    space: Nataf,
    system: Event,
    margins: Mapping[str, Formula],
    progress: Progress,
    linearised: Outcome | None = None,
) -> Analysis:
    """The event `system`, over `margins` by field, by the request's method.

    FORM and SORM take a system's probability from its components, and pass it in as `linearised`.
    """
    problem = Problem.of(space, system, progress)
    origin_fails = bool(problem.fails(np.zeros((space.dimension, 1)))[0])
    if not space.dimension:
        return Analysis(Outcome.certain(origin_fails), None)
    sampling, far_side = sampling_for(request, problem.cost), problem.opposite() if origin_fails else problem
    survey = with_hidden(far_side, with_nearest(far_side, survey_of(far_side), sampling.generator))
    if request.method in ("form", "sorm"):
        linearised = linearised.opposite() if linearised and origin_fails else linearised
        outcome = linearised or approximate(far_side, survey, request.method)
        if linearised is None or not all(is_plane(space, margin) for margin in margins.values()):
            outcome = spot_checked(outcome, far_side, survey, sampling.generator)
        outcome = outcome.opposite() if origin_fails else outcome
    else:
        direct = _direct(problem, system, survey, sampling) if request.method == "auto" else None
        outcome = direct or simulate_failure(problem, survey, origin_fails, sampling)
    refusal = refusal_if_undefined(problem, margins, _log_negligible(outcome, sampling.tolerance), sampling.generator)
    if refusal:
        return Analysis(Outcome.unconverged(request.method, str(refusal)), None, refusal)
    point = survey.modes[0].point if survey.modes else None
    return Analysis(outcome, DesignPoint(point.u, -point.normal) if point and origin_fails else point)


def sampling_for(request: LimitStateRequest, cost: float) -> Sampling:
    """With the defaults put in, for samples of this cost."""
    by_work = int(min(max(_DEFAULT_WORK / cost, _LEAST_BY_DEFAULT), _MOST_BY_DEFAULT, request.limits.max_samples))
    generator = np.random.default_rng(request.seed)
    return Sampling(request.method, request.tolerance or DEFAULT_TOLERANCE, request.max_samples or by_work, generator)


def _direct(problem: Problem, system: Event, survey: Survey, sampling: Sampling) -> Outcome | None:
    """For the events whose shape is known, and so needs no exploring."""
    if isinstance(system, Formula) and (outcome := one_plane(problem.space, system)):
        return outcome
    if problem.space.dimension == 1:
        return by_intervals(problem, survey, sampling.tolerance)
    if isinstance(system, Gate) and system.needed == 1:
        margins = [part for part in system.parts if isinstance(part, Formula)]
        if len(margins) == len(system.parts):
            return series_of_planes(problem.space, margins, sampling, problem.progress)
    return None


def _log_negligible(outcome: Outcome, tolerance: float) -> float:
    """ln of a probability too small to matter: a fifth of the tolerance on pf, or on its bound."""
    share = math.log(min(tolerance, DEFAULT_TOLERANCE) / 5)
    if outcome.chance is None:
        return share + math.log(1e-3)
    return share + (math.log(upper) if (upper := outcome.accuracy.pf_upper) else float(outcome.chance.log_pf))
