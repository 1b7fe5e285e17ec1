"""Choosing a member's method: quadrature, the Markov chain under random damage, or simulation of correlated loads."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from withstand.contract.answers import Accuracy, Caution
from withstand.contract.progress import Progress, portion
from withstand.lifetime.hazard_table.posterior import Posterior
from withstand.lifetime.hazard_table.table import TIMES_A_TABLE
from withstand.load_history.forecast import FailureCurve, Forecast
from withstand.load_history.importance_sampling.forecast import SimulatedForecast
from withstand.load_history.importance_sampling.sequences import CorrelatedLoads, SequenceSampler
from withstand.load_history.markov_chain import refinement
from withstand.load_history.markov_chain.layout import Layout
from withstand.load_history.model.service_life import ServiceLife, doubts
from withstand.load_history.quadrature.method import QuadratureForecast
from withstand.load_history.quadrature.updating import check_possible, posterior_after
from withstand.probability.arrays import Array
from withstand.probability.law import Constant, Law
from withstand.probability.quadrature import cut
from withstand.probability.tails import Chance

T = TypeVar("T")

_TYPICAL_TOLERANCE = 1e-3
_PAST_TOLERANCE, _PAST_WORK = 0.01, 0.1  # as shares of a simulation's


@dataclass(frozen=True)
class MemberProblem:
    life: ServiceLife
    judgement: Law | None
    tolerance: float
    progress: Progress
    sampling: CorrelatedLoads | None = None
    density: bool = False
    """Whether a survivor's density will be read."""
    indices: bool = False
    """Whether the equivalent load will be read."""
    target_pf: float | None = None
    tolerance_given: bool = True


def refine(
    problem: MemberProblem, measure: Callable[[Forecast], T], agree: Callable[[T, T, int], bool]
) -> tuple[str, T, T, list[Caution]]:
    """The method, and what it measures at its last two resolutions: one and the same if it needs no second."""
    forecast: Forecast
    if problem.sampling:
        forecast, cautions = _simulated(problem, problem.sampling)
    elif layout := _layout(problem):
        chain, coarse, fine = refinement.refine(layout, measure, agree, problem.progress)
        return chain.method, coarse, fine, doubts(chain.log_evidence)
    else:
        start = _start(problem)
        forecast = QuadratureForecast(
            start, problem.life.future, problem.judgement, problem.tolerance, problem.progress
        )
        cautions = doubts(start.log_evidence)
    measured = measure(forecast)
    return forecast.method, measured, measured, cautions


def _start(problem: MemberProblem) -> Posterior:
    """The resistance now, or when the first random damage came."""
    life = problem.life
    start = posterior_after(life, life.exact_steps, problem.tolerance, problem.progress)
    check_possible(life, life.exact_steps, start.log_evidence, problem.tolerance, problem.progress)
    return start


def _layout(problem: MemberProblem) -> Layout | None:
    """The chain's, if it is needed."""
    life = problem.life
    if life.future.damage is None or not life.scatters:
        return None
    return Layout(life, _start(problem), life.future.damage, problem.judgement, problem.density, problem.indices)


def _simulated(problem: MemberProblem, sampling: CorrelatedLoads) -> tuple[SimulatedForecast, list[Caution]]:
    """The past is not simulated: the present resistance is refined until it serves for the next load."""
    life, tolerance, judgement = problem.life, problem.tolerance, problem.judgement or Constant(1.0)
    next_load = replace(life, future=replace(life.future, loads=life.future.loads[:1], duration=1.0))
    before, after = portion(problem.progress, 0.0, _PAST_WORK), portion(problem.progress, _PAST_WORK, 1.0)
    past = settle(
        MemberProblem(next_load, None, _PAST_TOLERANCE * tolerance, before, density=True), np.ones(1), np.empty(0)
    )
    sampler = SequenceSampler(past.forecast.present, life.future, judgement, sampling, tolerance, after)
    return SimulatedForecast(sampler), [own for own in past.cautions if life.later or own.code == "unlikely_history"]


@dataclass(frozen=True)
class ConvergedForecast:
    """A forecast at the output times, with its error. `chance` is NaN where it could not be found."""

    forecast: Forecast
    chance: Chance
    hazard: Array
    accuracy: Accuracy
    cautions: list[Caution]
    lost_from: float
    """The first time, shown or watched, at which pf could not be found; infinite if there is none."""
    cumulative_hazard: Callable[[Array], Array]
    """-ln(reliability), at any times."""


def settle(problem: MemberProblem, times: Array, watched: Array) -> ConvergedForecast:
    """The forecast at `times`, refined until it holds there and at `watched` too."""
    if problem.sampling:
        forecast, cautions = _simulated(problem, problem.sampling)
        curve, accuracy = forecast.failure_curve(times), forecast.accuracy(times)
        cautions, chance = cautions + accuracy.cautions(problem.tolerance), _never_falling(curve.chance)
        return ConvergedForecast(
            forecast, chance, curve.hazard, accuracy, cautions, np.inf, partial(_hazard_of, forecast)
        )
    layout = _layout(problem)
    return _by_chain(problem, layout, times, watched) if layout else _by_quadrature(problem, times, watched)


def _by_chain(problem: MemberProblem, layout: Layout, times: Array, watched: Array) -> ConvergedForecast:
    future = problem.life.future
    every, lenient = (
        refinement.compared_times(future, times, watched),
        future.is_bounded and not problem.tolerance_given,
    )
    forecast, coarse, fine = refinement.refine_curve(layout, every, problem.tolerance, problem.progress)
    curve, rough, lost = refinement.without_noise(
        coarse, fine, future, every, problem.target_pf, partial(_typical, problem), lenient=lenient
    )
    shown, accuracy = every.searchsorted(times), Accuracy(method=forecast.method, relative_error=curve.error)
    cautions = doubts(forecast.log_evidence) + [
        refinement.far_tail_approximate(time) for time in times[rough[shown]][-1:]
    ]
    cautions += lost + accuracy.cautions(refinement.BOUNDED_TOLERANCE if lenient else problem.tolerance)
    chance, lost_from = _never_falling(curve.chance[shown]), every[np.isnan(curve.chance.log_pf)].min(initial=np.inf)
    return ConvergedForecast(
        forecast, chance, curve.hazard[shown], accuracy, cautions, lost_from, partial(_hazard_of, forecast)
    )


def _hazard_of(forecast: Forecast, times: Array) -> Array:
    return -forecast.failure_curve(times).chance.log_reliability


def _quadrature(problem: MemberProblem, tolerance: float, progress: Progress) -> QuadratureForecast:
    present = posterior_after(problem.life, len(problem.life.past), tolerance, progress)
    return QuadratureForecast(present, problem.life.future, problem.judgement, tolerance, progress)


def _by_quadrature(problem: MemberProblem, times: Array, watched: Array) -> ConvergedForecast:
    """One table gives the evidence, the curve and its error; and the target reads it too, where it has the times."""
    forecast, every = (
        _quadrature(problem, problem.tolerance, problem.progress),
        cut(np.array([0.0, times[-1]]), times, watched),
    )
    curve, log_evidence = forecast.curve_and_evidence(every)
    check_possible(problem.life, len(problem.life.past), log_evidence, problem.tolerance, problem.progress)

    def cumulative_hazard(times: Array) -> Array:
        rows = every.searchsorted(times)
        if len(every) <= TIMES_A_TABLE and (every[rows] == times).all():
            return -curve.chance.log_reliability[rows]
        return forecast.cumulative_hazard(times)

    shown, accuracy = every.searchsorted(times), Accuracy(method=forecast.method, relative_error=curve.error)
    cautions = doubts(log_evidence) + accuracy.cautions(problem.tolerance)
    chance = _never_falling(curve.chance[shown])
    return ConvergedForecast(forecast, chance, curve.hazard[shown], accuracy, cautions, np.inf, cumulative_hazard)


def _never_falling(chance: Chance) -> Chance:
    """Rounding must not make a flat curve fall."""
    log_pf, log_reliability = np.fmax.accumulate(chance.log_pf), np.fmin.accumulate(chance.log_reliability)
    if (is_lost := np.isnan(chance.log_pf)).any():
        log_pf[is_lost] = log_reliability[is_lost] = np.nan
    return Chance(log_pf, log_reliability)


def _typical(problem: MemberProblem, times: Array) -> FailureCurve:
    """With every load doing the mean damage, which needs no chain and reaches any depth of the tail."""
    return _quadrature(problem, _TYPICAL_TOLERANCE, portion(problem.progress, 0.95, 1.0)).failure_curve(times)
