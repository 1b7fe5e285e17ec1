"""One event, from its formulas to its probability and its design point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from withstand.contract.answers import Accuracy
from withstand.contract.progress import Progress
from withstand.limit_state.approximation import MISLEADING, approximate, exact
from withstand.limit_state.events import Event
from withstand.limit_state.outcome import Outcome
from withstand.limit_state.problem import Problem
from withstand.limit_state.request import LimitStateRequest
from withstand.limit_state.search import DesignPoint
from withstand.limit_state.simulation import Sampling, simulate_failure
from withstand.limit_state.survey import survey_of, with_nearest
from withstand.limit_state.undefined import refuse_if_undefined
from withstand.probability.formula import Formula
from withstand.probability.nataf import Nataf
from withstand.probability.tails import Chance

DEFAULT_TOLERANCE = 0.05
_DEFAULT_WORK = 3e8  # in units of `Problem.cost`
_DEFAULT_SAMPLES = (100_000, 20_000_000)


@dataclass(frozen=True)
class Analysis:
    outcome: Outcome
    point: DesignPoint | None
    """The nearest design point, with its normal pointing to the safe side."""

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
    request: LimitStateRequest, space: Nataf, system: Event, margins: Mapping[str, Formula], progress: Progress
) -> Analysis:
    """The event `system`, over `margins` by field, by the request's method."""
    generator, origin = np.random.default_rng(request.seed), np.zeros((space.dimension, 1))
    problem = Problem.of(space, system, progress)
    origin_fails = bool(problem.fails(origin)[0])
    if not space.dimension:
        return Analysis(Outcome(Chance.of_pf(float(origin_fails)), Accuracy(method="exact", relative_error=0.0)), None)
    far_side = problem.opposite() if origin_fails else problem
    survey = survey_of(far_side)
    outcome = exact(space, system) if request.method == "auto" and isinstance(system, Formula) else None
    if outcome is None:
        survey = with_nearest(far_side, survey, generator)
        if request.method in ("form", "sorm"):
            outcome = approximate(far_side, survey, request.method, generator)
            outcome = outcome.opposite() if origin_fails else outcome
        else:
            outcome = simulate_failure(problem, survey, origin_fails, _sampling(request, problem, generator))
    refuse_if_undefined(problem, margins, _log_negligible(outcome, request), generator)
    point = survey.modes[0].point if survey.modes else None
    return Analysis(outcome, DesignPoint(point.u, -point.normal) if point and origin_fails else point)


def _sampling(request: LimitStateRequest, problem: Problem, generator: np.random.Generator) -> Sampling:
    by_work = min(int(np.clip(_DEFAULT_WORK / problem.cost, *_DEFAULT_SAMPLES)), request.limits.max_samples)
    return Sampling(request.method, request.tolerance or DEFAULT_TOLERANCE, request.max_samples or by_work, generator)


def _log_negligible(outcome: Outcome, request: LimitStateRequest) -> float:
    """ln of a probability too small to matter: a fifth of the tolerance on pf, or on its bound."""
    share = math.log(min(request.tolerance or DEFAULT_TOLERANCE, DEFAULT_TOLERANCE) / 5)
    if outcome.chance is None:
        return share + math.log(1e-3)
    return share + (math.log(upper) if (upper := outcome.accuracy.pf_upper) else float(outcome.chance.log_pf))
