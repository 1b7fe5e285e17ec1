"""One event, from its formulas to its probability and its design point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from withstand.contract.refusal import Refusal
from withstand.limit_state.cautions import refusal_if_undefined
from withstand.limit_state.form import MISLEADING, approximate, spot_checked
from withstand.limit_state.hidden.switches import with_hidden
from withstand.limit_state.model.failure import FormulaEvent
from withstand.limit_state.planes import any_plane, is_plane, one_plane
from withstand.limit_state.request import LimitStateRequest
from withstand.limit_state.root_finding import by_intervals
from withstand.probability.formula.events import Gate, margins_in
from withstand.probability.formula.tree import Formula
from withstand.probability.tails import Chance
from withstand.rare_events.design_point import DesignPoint
from withstand.rare_events.outcome import SLIGHT, Outcome
from withstand.rare_events.regions import FailureRegions
from withstand.rare_events.sampling import Estimate
from withstand.rare_events.simulation import EventSimulation, SimulationOptions

DEFAULT_TOLERANCE = 0.05
_DEFAULT_WORK = 3e8  # in units of an event's `cost`: a few seconds
_LEAST_BY_DEFAULT, _MOST_BY_DEFAULT = 100_000, 20_000_000  # samples; too few show as `tolerance_not_met`
_FIRST_SAMPLES = 1_000  # plain ones, which show whether failure is common
_USUAL_PF = 1e-3  # stands in where a method found none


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
    request: LimitStateRequest, failure: FormulaEvent, margins: Mapping[str, Formula], linearised: Outcome | None = None
) -> Analysis:
    """The event, over `margins` by field, by the request's method.

    FORM and SORM take a system's probability from its components, and pass it in as `linearised`.
    """
    origin_fails = failure.holds_origin
    if not failure.dimension:
        return Analysis(Outcome.certain(origin_fails), None)
    options, far_side = options_for(request, failure.cost), failure.opposite() if origin_fails else failure
    regions = far_side.regions()
    are_planes = all(is_plane(failure.space, margin) for margin in margins_in(failure.system))
    if not are_planes or isinstance(failure.system, Gate):
        regions = with_hidden(far_side, regions.with_nearest(far_side, options.generator))
    if request.method in ("form", "sorm"):
        linearised = linearised.opposite() if linearised and origin_fails else linearised
        outcome = linearised or approximate(regions, request.method, failure.progress)
        if not are_planes:
            outcome = spot_checked(outcome, far_side, regions, options.generator)
        outcome = outcome.opposite() if origin_fails else outcome
    else:
        direct = _direct(failure, regions, options) if request.method == "auto" else None
        outcome = direct or _simulated(failure, regions, origin_fails, options)
    if refusal := refusal_if_undefined(failure, margins, _log_negligible(outcome, options), options.generator):
        return Analysis(Outcome.unconverged(request.method, str(refusal)), None, refusal)
    point = regions.design_points[0] if regions.design_points else None
    return Analysis(outcome, DesignPoint(point.u, -point.normal) if point and origin_fails else point)


def options_for(request: LimitStateRequest, cost: float) -> SimulationOptions:
    """With the defaults put in, for samples of this cost."""
    by_work = int(min(max(_DEFAULT_WORK / cost, _LEAST_BY_DEFAULT), _MOST_BY_DEFAULT, request.limits.max_samples))
    tolerance, generator = request.tolerance or DEFAULT_TOLERANCE, np.random.Generator(np.random.SFC64(request.seed))
    return SimulationOptions(request.method, tolerance, request.max_samples or by_work, generator)


def _direct(failure: FormulaEvent, regions: FailureRegions, options: SimulationOptions) -> Outcome | None:
    """For the events whose shape is known, and so needs no exploring."""
    space, system = failure.space, failure.system
    if isinstance(system, Formula) and (outcome := one_plane(space, system)):
        return outcome
    if space.dimension == 1:
        return by_intervals(failure, regions, options.tolerance)
    if isinstance(system, Gate) and system.needed == 1:
        planes = [part for part in system.parts if isinstance(part, Formula) and is_plane(space, part)]
        if len(planes) == len(system.parts):
            values, gradients = space.differentiate(planes, failure.origin)
            spreads = np.hypot.reduce(gradients, axis=1, initial=0.0)
            return any_plane(values / spreads, gradients / spreads[:, None], options, failure.progress)
    return None


def _simulated(
    failure: FormulaEvent, regions: FailureRegions, origin_fails: bool, options: SimulationOptions
) -> Outcome:
    """By the rarer of failure and survival. The `regions` are of the one that does not happen at the origin."""
    count = min(_FIRST_SAMPLES, options.max_samples)
    failed = np.count_nonzero(failure.fails(options.generator.standard_normal((failure.dimension, count))))
    mostly_fails = failed > count / 2
    rarer, seen = (failure.opposite(), count - failed) if mostly_fails else (failure, failed)
    if origin_fails != mostly_fails:
        regions = with_hidden(rarer, FailureRegions(holds_origin=True))
    plain = Estimate().plus(np.zeros(seen), count)
    outcome = EventSimulation(rarer, regions, options, plain).outcome()
    if mostly_fails and outcome.chance is None:  # survival was not found, which is no fault
        outcome = Outcome.of(plain, "monte_carlo")
    return outcome.opposite() if mostly_fails else outcome


def _log_negligible(outcome: Outcome, options: SimulationOptions) -> float:
    """ln of a probability too small to matter: a slight part of the tolerance on pf, or on its bound."""
    share = math.log(SLIGHT * min(options.tolerance, DEFAULT_TOLERANCE))
    if outcome.chance is None:
        return share + math.log(_USUAL_PF)
    return share + (math.log(upper) if (upper := outcome.accuracy.pf_upper) else float(outcome.chance.log_pf))
