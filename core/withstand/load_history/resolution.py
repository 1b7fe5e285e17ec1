"""Choosing the method, and refining it until two resolutions agree."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from withstand.contract.answers import Accuracy, Caution
from withstand.contract.progress import Progress, portion
from withstand.contract.refusal import Refusal
from withstand.lifetime.negligible import NEGLIGIBLE_PF, error_floor
from withstand.load_history.forecast import FailureCurve, Forecast
from withstand.load_history.importance_sampling.forecast import SimulatedForecast
from withstand.load_history.importance_sampling.sequences import Sampler
from withstand.load_history.markov_chain.error import LOG_FAR_TAIL, far_tail_approximate, without_noise
from withstand.load_history.markov_chain.forecast import LEAST_PF, ChainCurve, ChainForecast
from withstand.load_history.markov_chain.last_load import LastLoadForecast, last_load_decides
from withstand.load_history.markov_chain.layout import Layout
from withstand.load_history.markov_chain.load_rule import Transitions
from withstand.load_history.model.service_life import ServiceLife, doubts
from withstand.load_history.quadrature.exposure import Exposure
from withstand.load_history.quadrature.method import QuadratureForecast
from withstand.load_history.quadrature.posterior import Posterior
from withstand.probability.arrays import Array
from withstand.probability.law import Constant, Law
from withstand.probability.tails import Chance, relative_change

T = TypeVar("T")

_LEVELS = 6
# A bounded load leaves corners that ageing moves off the panels' edges. Unless asked for more, this is then enough:
_BOUNDED_TOLERANCE, _BOUNDED_NEGLIGIBLE_PF = 0.005, 1e-6
# Its error swings with time, so at a few times two resolutions may agree by chance. Those just before are compared too.
_FEW_TIMES, _NEIGHBOURS = 25, (0.96, 0.98)


@dataclass(frozen=True)
class CorrelatedLoads:
    """What correlated loads need."""

    correlation: float
    times: Array
    seed: int
    most_samples: int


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


@dataclass(frozen=True)
class Refined(Generic[T]):
    """What was measured at the last two resolutions; one and the same if the method needs no second."""

    forecast: Forecast
    coarse: T
    fine: T
    cautions: list[Caution]


def refine(problem: MemberProblem, measure: Callable[[Forecast], T], agree: Callable[[T, T, int], bool]) -> Refined[T]:
    """`agree` takes the coarser measure, the finer, and the finer's level."""
    if problem.sampling:
        simulated, cautions = _simulated(problem, problem.sampling)
        measured = measure(simulated)
        return Refined(simulated, measured, measured, cautions)
    refined, refusal = None, None
    for level, (forecast, log_likelihood) in enumerate(_forecasts(problem)):
        try:
            fine = measure(forecast)
        except Refusal as error:  # a past may seem impossible only because it is not yet resolved
            refined, refusal = None, error
            if level >= 2:
                break
            continue
        log_likelihood += forecast.log_likelihood if isinstance(forecast, ChainForecast) else 0.0
        if refined is not None and agree(refined.fine, fine, level):
            return Refined(forecast, refined.fine, fine, doubts(log_likelihood))
        refusal = refusal if refined is None else None
        refined = Refined(forecast, fine if refined is None else refined.fine, fine, doubts(log_likelihood))
    if refusal is not None or refined is None:
        raise refusal or ArithmeticError("no resolution was tried")
    return refined


def _forecasts(problem: MemberProblem) -> Iterator[tuple[Forecast, float]]:
    """Ever finer forecasts, each with ln of how likely the undamaging part of the past was."""
    life, damage, steps = problem.life, problem.life.future.damage, None
    for level in range(_LEVELS):
        progress = portion(problem.progress, 1 - 0.6**level, 1 - 0.6 ** (level + 1))
        progress(0.0)
        start, log_likelihood = life.belief(life.exact_steps, level, progress)
        if damage is None or not life.scatters:
            direct = _direct(problem, level, progress, start)
            yield direct, log_likelihood
            if direct.is_exact and all(Exposure(past, 0, progress).is_exact for past in life.loadings[:-1]):
                return
        else:
            steps = steps or Transitions(
                Layout(life, start, damage, problem.judgement, problem.density, problem.indices)
            )
            if (panels := steps.layout.panels(level)) is None:
                return
            kind = LastLoadForecast if problem.judgement is None and last_load_decides(life) else ChainForecast
            yield kind(life, start, problem.judgement, steps, panels, progress), log_likelihood


def _simulated(problem: MemberProblem, sampling: CorrelatedLoads) -> tuple[SimulatedForecast, list[Caution]]:
    """The past is not simulated: the present resistance is refined until it serves for the next load."""
    life = problem.life
    next_load = replace(life, future=replace(life.future, loads=life.future.loads[:1], duration=1.0))
    past = MemberProblem(next_load, None, problem.tolerance / 100, portion(problem.progress, 0.0, 0.1), density=True)
    settled = settle(past, np.ones(1), np.empty(0))
    sampler = Sampler(
        settled.forecast.present,
        life.future,
        sampling.correlation,
        problem.judgement or Constant(1.0),
        sampling.times,
        problem.tolerance,
        sampling.seed,
        sampling.most_samples,
        portion(problem.progress, 0.1, 1.0),
    )
    exact = life.exact_steps == len(life.past)
    return SimulatedForecast(sampler), [
        caution for caution in settled.cautions if not exact or caution.code == "unlikely_history"
    ]


def _direct(problem: MemberProblem, level: int, progress: Progress, start: Posterior) -> QuadratureForecast:
    exposure = Exposure(problem.life.future, level, progress)
    return QuadratureForecast(start, exposure, problem.judgement, problem.tolerance, progress)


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


def settle(problem: MemberProblem, times: Array, watched: Array) -> ConvergedForecast:
    """The forecast at `times`, refined until it holds there and at `watched` too."""
    future = problem.life.future
    if future.scatters and future.is_bounded and len(times) < _FEW_TIMES:
        neighbours = np.outer(times, _NEIGHBOURS)
        watched = np.union1d(watched, neighbours if future.rate else np.floor(neighbours))
    every = np.union1d(times, watched) if len(watched) else times

    def agree(coarse: FailureCurve, fine: FailureCurve, level: int) -> bool:
        floor = LOG_FAR_TAIL if level > 2 else np.log(LEAST_PF) + 1
        logs = (np.maximum(outlook.chance.log_pf, floor) for outlook in (coarse, fine))
        return relative_change(*logs) + min(fine.error, problem.tolerance / 2) <= problem.tolerance

    refined = refine(problem, lambda forecast: forecast.failure_curve(every), agree)
    forecast, coarse, outlook, cautions = refined.forecast, refined.coarse, refined.fine, refined.cautions
    shown, limit = np.searchsorted(every, times), problem.tolerance
    if isinstance(coarse, ChainCurve) and isinstance(outlook, ChainCurve):
        negligible = NEGLIGIBLE_PF
        if future.is_bounded and not problem.tolerance_given:
            limit, negligible = _BOUNDED_TOLERANCE, _BOUNDED_NEGLIGIBLE_PF
        floor_of = partial(error_floor, target_pf=problem.target_pf, negligible=negligible)
        outlook, rough, more = without_noise(coarse, outlook, future, every, floor_of, partial(_typical, problem))
        cautions = cautions + [far_tail_approximate(time) for time in times[rough[shown]][-1:]] + more
        accuracy = Accuracy(method=forecast.method, relative_error=outlook.error)
    elif isinstance(forecast, SimulatedForecast):
        accuracy = forecast.accuracy(times)
    else:
        error = relative_change(coarse.chance.log_pf[shown], outlook.chance.log_pf[shown]) + outlook.error
        accuracy = Accuracy(method=forecast.method, relative_error=min(error, 1.0))
    lost_from = float(every[np.isnan(outlook.chance.log_pf)].min(initial=np.inf))
    # Rounding must not make a flat curve fall.
    log_pf, log_reliability = outlook.chance.log_pf[shown], outlook.chance.log_reliability[shown]
    log_pf = np.where(np.isnan(log_pf), np.nan, np.fmax.accumulate(log_pf))
    log_reliability = np.where(np.isnan(log_pf), np.nan, np.fmin.accumulate(log_reliability))
    cautions = cautions + accuracy.cautions(limit)
    return ConvergedForecast(
        forecast, Chance(log_pf, log_reliability), outlook.hazard[shown], accuracy, cautions, lost_from
    )


def _typical(problem: MemberProblem, times: Array) -> FailureCurve:
    """With every load doing the mean damage, which needs no chain and reaches any depth of the tail."""
    progress = portion(problem.progress, 0.95, 1.0)
    start = problem.life.belief(len(problem.life.past), 0, progress)[0]
    return _direct(replace(problem, tolerance=1e-3), 0, progress, start).failure_curve(times)
