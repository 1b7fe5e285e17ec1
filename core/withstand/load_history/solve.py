"""/hazard, /residual and a member's /beta, from request to answer."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from withstand.contract.answers import Accuracy, Caution, no_mean
from withstand.contract.progress import Progress, portion, silent
from withstand.contract.query import guarded
from withstand.lifetime.hazard_table.table import TIMES_A_TABLE
from withstand.lifetime.survivor import SurvivorDistribution, SurvivorQuantiles
from withstand.lifetime.targets import WATCHED_SHARES, TargetCheck, check_target
from withstand.load_history.answer import (
    HazardAnswer,
    HazardCurve,
    MemberAnswer,
    MemberCurve,
    MemberIndices,
    ResidualAnswer,
    ResidualCurve,
    TwoFactorEstimate,
)
from withstand.load_history.importance_sampling.sequences import CorrelatedLoads
from withstand.load_history.indices import rackwitz_fiessler_index, single_load_index
from withstand.load_history.model.history import KnownLoad
from withstand.load_history.model.service_life import life_of
from withstand.load_history.quadrature.updating import lower_bound
from withstand.load_history.request import HazardRequest, LoadHistoryRequest, MemberRequest, ResidualRequest, TwoFactor
from withstand.load_history.residual import SurvivorSummary, existing, present_moments, summarise
from withstand.load_history.resolution import ConvergedForecast, MemberProblem, refine, settle
from withstand.probability.arrays import Array, as_array
from withstand.probability.distributions import law_of
from withstand.probability.law import Constant, Law
from withstand.probability.moment_indices import lognormal_index, normal_index
from withstand.probability.tails import Chance

_SHAPE_TOLERANCE = 1e-4


@guarded
def hazard(request: HazardRequest, /, *, progress: Progress = silent) -> HazardAnswer:
    """How likely a member is to fail at each time from now, given what it has survived."""
    times = request.output_times()
    problem = _problem(request, progress)
    settled = _settle(request, problem, times)
    chance = settled.chance
    pf, reliability, beta = chance.pf, chance.reliability, chance.beta
    target_time, target = _check_target(request, problem, settled, times)
    return HazardAnswer(
        pf=_last(pf),
        reliability=_last(reliability),
        beta=beta[-1],
        curve=HazardCurve(time=times, pf=pf, reliability=reliability, beta=beta, hazard=settled.hazard),
        target_time=target_time,
        target=target,
        accuracy=settled.accuracy,
        warnings=settled.cautions + _about_the_request(request),
    )


@guarded
def residual(request: ResidualRequest, /, *, progress: Progress = silent) -> ResidualAnswer:
    """How strong a survivor is, now or at the horizon."""
    times, points, probabilities = (
        request.output_times(),
        as_array(request.points or []),
        as_array(request.quantiles or []),
    )
    problem = _problem(request, portion(progress, 0.0, 0.7 if request.target else 1.0))
    summary, accuracy, cautions = _summarise(request, replace(problem, density=True), times, points, probabilities)
    target_time, target = None, None
    if request.target:
        problem = replace(problem, progress=portion(progress, 0.7, 1.0))
        settled = _settle(request, problem, times[-1:])
        target_time, target = _check_target(request, problem, settled, times[-1:])
        cautions += [caution for caution in settled.cautions if caution not in cautions]
    mean, std = summary.mean, summary.std
    cov = std / np.abs(mean)
    if not summary.has_survivor:
        cautions.append(
            Caution(code="no_survivor", message="failure is certain, or all but: no survivor is left to describe")
        )
    return ResidualAnswer(
        mean=mean[-1],
        std=std[-1],
        cov=cov[-1],
        lower_bound=lower_bound(problem.life) if summary.has_survivor else None,
        distribution=SurvivorDistribution(x=points, pdf=summary.pdf, cdf=summary.cdf) if request.points else None,
        quantiles=SurvivorQuantiles(p=probabilities, x=summary.quantiles) if request.quantiles else None,
        curve=ResidualCurve(time=times, mean=mean, std=std, cov=cov) if len(times) else None,
        target_time=target_time,
        target=target,
        accuracy=accuracy,
        warnings=cautions + _about_the_request(request),
    )


@guarded
def member_beta(request: MemberRequest, /, *, progress: Progress = silent) -> MemberAnswer:
    """A member's exact reliability index, beside the approximate ones."""
    times = request.output_times() if request.last_time else np.ones(1)
    judgement = None if request.judgement is None else law_of(request.judgement)
    problem = _problem(request, portion(progress, 0.0, 0.8 if request.two_factor else 1.0), horizon_default=1.0)
    problem = replace(problem, judgement=judgement, indices=True)
    settled = _settle(request, problem, times)
    forecast, future = settled.forecast, problem.life.future
    pf, beta = settled.chance.pf, settled.chance.beta
    resistance = present_moments(forecast, problem.life.tail_index(now=True))
    load_tail = min(law.tail_indices[1] for law in (*future.loads, judgement or future.loads[0]))
    load_mean, load_std = existing(forecast.load_moments(times), load_tail)
    normal, lognormal = (index(*resistance, load_mean, load_std) for index in (normal_index, lognormal_index))
    # With a single random quantity the first-order index is the exact one.
    is_single = resistance[1] == 0 or (future.is_known and (judgement is None or judgement.std == 0))
    indices = MemberIndices(
        normal=normal[-1],
        lognormal=lognormal[-1],
        rackwitz_fiessler=beta[-1] if is_single else rackwitz_fiessler_index(forecast, future),
        single_load=single_load_index(resistance, future),
    )
    curve = MemberCurve(
        time=times,
        pf=pf,
        beta=beta,
        beta_normal=normal,
        beta_lognormal=lognormal,
        load_mean=load_mean,
        load_std=load_std,
    )
    target_time, target = _check_target(request, problem, settled, times)
    two_factor, cautions = None, settled.cautions
    if request.two_factor and judgement:
        at_nu = replace(
            problem, judgement=Constant(request.two_factor.nu), indices=False, progress=portion(progress, 0.8, 1)
        )
        two_factor, more = _two_factor(request.two_factor, judgement, _settle(request, at_nu, times[-1:]))
        cautions = cautions + more
    return MemberAnswer(
        pf=_last(pf),
        reliability=_last(settled.chance.reliability),
        beta=beta[-1],
        indices=indices,
        curve=curve if request.last_time else None,
        two_factor=two_factor,
        target_time=target_time,
        target=target,
        accuracy=settled.accuracy,
        warnings=cautions + _about_the_request(request),
    )


def _problem(request: LoadHistoryRequest, progress: Progress, horizon_default: float = 0.0) -> MemberProblem:
    life, sampling = life_of(request, horizon_default=horizon_default), None
    if request.load_correlation and life.future.duration > 1 and not life.future.is_known:
        sampling = CorrelatedLoads(
            request.load_correlation, request.output_times(), request.seed, request.limits.max_samples
        )
    tolerance, target_pf = (
        request.tolerance or (0.05 if sampling else 1e-6),
        request.target.greatest_pf if request.target else None,
    )
    return MemberProblem(
        life, None, tolerance, progress, sampling, target_pf=target_pf, tolerance_given=bool(request.tolerance)
    )


def _about_the_request(request: LoadHistoryRequest) -> list[Caution]:
    cautions, resistance = [], request.resistance
    is_relative = request.deterioration and not getattr(request.deterioration, "reference", True)
    if is_relative and not isinstance(resistance, float) and math.isnan(resistance.moments[0]):
        cautions += no_mean(["resistance"])
    if request.load_correlation and request.history and isinstance(request.history[-1], float | KnownLoad):
        message = "the first future load is taken to be independent of the known load that ends the history"
        cautions.append(Caution(code="past_load_not_correlated", message=message))
    return cautions


def _watched(request: LoadHistoryRequest, problem: MemberProblem) -> Array:
    """The times at which a target is first looked at, whatever the output times."""
    if request.target is None:
        return np.empty(0)
    future = problem.life.future
    if len(future.loads) > 1 or (future.rate is None and future.duration < TIMES_A_TABLE):
        return np.arange(1, future.duration + 1)
    times = np.concatenate([future.duration * WATCHED_SHARES, future.corners[1:]])
    if future.rate:
        return np.unique(times)
    beside_corners = np.append(np.floor(future.corners), np.ceil(future.corners)) + 1  # when those loads count
    return np.union1d(np.ceil(times), np.minimum(beside_corners, future.duration))


def _settle(request: LoadHistoryRequest, problem: MemberProblem, times: Array) -> ConvergedForecast:
    return settle(problem, times, _watched(request, problem))


def _check_target(
    request: LoadHistoryRequest, problem: MemberProblem, settled: ConvergedForecast, times: Array
) -> tuple[float | None, TargetCheck | None]:
    """Nothing is taken from after a time at which pf is unknown."""
    if request.target is None:
        return None, None
    watched, is_lost = _watched(request, problem), settled.lost_from < math.inf
    if is_lost:
        watched = np.union1d(times, watched)
        watched = watched[watched < settled.lost_from]
    whole = problem.life.future.rate is None
    target_time, check = check_target(request.target, settled.cumulative_hazard, watched, whole=whole)
    return target_time, TargetCheck.of(request.target, Chance.of_pf(math.nan)) if is_lost else check


def _summarise(
    request: ResidualRequest, problem: MemberProblem, times: Array, points: Array, probabilities: Array
) -> tuple[SurvivorSummary, Accuracy, list[Caution]]:
    shape_tolerance, tail_index = max(problem.tolerance, _SHAPE_TOLERANCE), problem.life.tail_index(now=not len(times))

    def agree(coarse: SurvivorSummary, fine: SurvivorSummary, level: int) -> bool:
        return fine.mean_change(coarse) <= problem.tolerance and fine.shape_change(coarse) <= shape_tolerance / 10 ** (
            level < 3
        )

    measure = partial(summarise, tail_index=tail_index, times=times, points=points, probabilities=probabilities)
    method, coarse, fine, cautions = refine(problem, measure, agree)
    error = fine.mean_change(coarse) + fine.error + np.finfo(float).eps
    accuracy = Accuracy(method=method, relative_error=min(error, 1.0))
    cautions += accuracy.cautions(problem.tolerance)
    if (change := fine.shape_change(coarse)) > shape_tolerance:
        message = (
            f"std, the distribution or the quantiles moved by {change:.1g} between the two finest resolutions: "
            "a survivor's density has a jump or a spike that the method smooths"
        )
        cautions.append(Caution(code="distribution_approximate", message=message))
    return fine, accuracy, cautions


def _two_factor(
    factors: TwoFactor, judgement: Law, at_nu: ConvergedForecast
) -> tuple[TwoFactorEstimate, list[Caution]]:
    pf, p_judgement = _last(at_nu.chance.pf), float(judgement.sf(factors.h * factors.nu))
    estimate = TwoFactorEstimate(pf_at_nu=pf, p_judgement=p_judgement, pf=None if pf is None else pf * p_judgement)
    if at_nu.accuracy.cautions(1e-4 if at_nu.accuracy.samples is None else 0.2):
        message = "two_factor.pf_at_nu could be found only roughly; `pf` itself is not affected"
        return estimate, [Caution(code="two_factor_approximate", message=message)]
    return estimate, []


def _last(column: Array) -> float | None:
    return None if math.isnan(column[-1]) else float(column[-1])
