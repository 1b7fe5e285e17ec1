"""Choosing the method, and refining it until two resolutions agree."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from withstand.contract.answers import Accuracy, Caution, not_converged
from withstand.contract.progress import Progress, portion
from withstand.contract.refusal import Refusal
from withstand.load_history.belief import Belief
from withstand.load_history.chain import LEAST_PF, ChainForecast, chain_layout
from withstand.load_history.correlated import SimulatedForecast
from withstand.load_history.direct import DirectForecast
from withstand.load_history.exposure import Exposure
from withstand.load_history.forecast import Forecast, Outlook
from withstand.load_history.life import Life, doubts
from withstand.probability.arrays import Array, Mask
from withstand.probability.law import Law
from withstand.probability.tails import Chance, relative_change

T = TypeVar("T")

_LEVELS = 6
_LOG_FAR_TAIL = np.log(1e-13)
_LOST = 0.5  # a relative error at which no digit is left


@dataclass(frozen=True)
class Sampling:
    """What correlated loads need."""

    correlation: float
    times: Array
    seed: int
    most_samples: int


@dataclass(frozen=True)
class Problem:
    life: Life
    judgement: Law | None
    tolerance: float
    progress: Progress
    sampling: Sampling | None = None
    density: bool = False
    """Whether a survivor's density will be read."""
    indices: bool = False
    """Whether the equivalent load will be read."""


@dataclass(frozen=True)
class Refined(Generic[T]):
    """What was measured at the last two resolutions; one and the same if the method needs no second."""

    forecast: Forecast
    coarse: T
    fine: T
    cautions: list[Caution]


def refine(problem: Problem, measure: Callable[[Forecast], T], agree: Callable[[T, T, int], bool]) -> Refined[T]:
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


def _forecasts(problem: Problem) -> Iterator[tuple[Forecast, float]]:
    """Ever finer forecasts, each with ln of how likely the undamaging part of the past was."""
    life, damage, layout = problem.life, problem.life.future.damage, None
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
            layout = layout or chain_layout(
                life, start, damage, problem.judgement, density=problem.density, indices=problem.indices
            )
            if (panels := layout.panels(level)) is None:
                return
            yield ChainForecast(life, start, damage, problem.judgement, layout, panels, progress), log_likelihood


def _simulated(problem: Problem, sampling: Sampling) -> tuple[SimulatedForecast, list[Caution]]:
    """The past is not simulated: the present resistance is refined until it serves for the next load."""
    life = problem.life
    next_load = replace(life, future=replace(life.future, loads=life.future.loads[:1], duration=1.0))
    past = Problem(next_load, None, problem.tolerance / 100, portion(problem.progress, 0.0, 0.1), density=True)
    settled = settle(past, np.ones(1), np.empty(0))
    forecast = SimulatedForecast(
        settled.forecast.present,
        life.future,
        sampling.correlation,
        problem.judgement,
        sampling.times,
        problem.tolerance,
        sampling.seed,
        sampling.most_samples,
        portion(problem.progress, 0.1, 1.0),
    )
    exact = life.exact_steps == len(life.past)
    return forecast, [caution for caution in settled.cautions if not exact or caution.code == "unlikely_history"]


def _direct(problem: Problem, level: int, progress: Progress, start: Belief) -> DirectForecast:
    exposure = Exposure(problem.life.future, level, progress)
    return DirectForecast(start, exposure, problem.judgement, problem.tolerance, progress)


@dataclass(frozen=True)
class Settled:
    """A forecast at the output times, with its error. `chance` is NaN where it could not be found."""

    forecast: Forecast
    chance: Chance
    hazard: Array
    accuracy: Accuracy
    cautions: list[Caution]


def settle(problem: Problem, times: Array, watched: Array) -> Settled:
    """The forecast at `times`, refined until it holds there and at `watched` too."""
    every = np.union1d(times, watched) if len(watched) else times

    def agree(coarse: Outlook, fine: Outlook, level: int) -> bool:
        floor = _LOG_FAR_TAIL if level > 2 else np.log(LEAST_PF) + 1
        logs = (np.maximum(outlook.chance.log_pf, floor) for outlook in (coarse, fine))
        return relative_change(*logs) + min(fine.error, problem.tolerance / 2) <= problem.tolerance

    refined = refine(problem, lambda forecast: forecast.outlook(every), agree)
    shown = np.searchsorted(every, times)
    coarse, fine = (outlook.chance[shown] for outlook in (refined.coarse, refined.fine))
    outlook = Outlook(
        fine, refined.fine.hazard[shown], min(relative_change(coarse.log_pf, fine.log_pf) + refined.fine.error, 1.0)
    )
    forecast, cautions = refined.forecast, refined.cautions
    if isinstance(forecast, ChainForecast):
        outlook, more = _without_noise(problem, times, coarse, outlook)
        cautions = cautions + more
    if isinstance(forecast, SimulatedForecast):
        accuracy = forecast.accuracy(times)
    else:
        accuracy = Accuracy(method=forecast.method, relative_error=outlook.error)
    # Rounding must not make a flat curve fall.
    log_pf, log_reliability = outlook.chance.log_pf, outlook.chance.log_reliability
    log_pf = np.where(np.isnan(log_pf), np.nan, np.fmax.accumulate(log_pf))
    log_reliability = np.where(np.isnan(log_pf), np.nan, np.fmin.accumulate(log_reliability))
    cautions = cautions + accuracy.cautions(problem.tolerance)
    return Settled(forecast, Chance(log_pf, log_reliability), outlook.hazard, accuracy, cautions)


def _without_noise(problem: Problem, times: Array, coarse: Chance, fine: Outlook) -> tuple[Outlook, list[Caution]]:
    """The chain's forecast, with nothing left in it that is only its own error."""
    log_pf, log_reliability, hazard = fine.chance.log_pf.copy(), fine.chance.log_reliability.copy(), fine.hazard.copy()
    future, error, cautions = problem.life.future, fine.error, []
    # So few survive that they are lost in the error, or lay above the panels.
    blurred = (log_reliability < -16) & ~_near(coarse.log_reliability, log_reliability, 0.1)
    if (gone := np.logical_or.accumulate(blurred | (log_reliability < -45))).any():
        log_pf[gone], log_reliability[gone] = 0.0, -np.inf
        hazard[gone] = np.where(np.isneginf(future.log_ageing(times[gone] - 1)) & (future.rate is None), 1.0, np.nan)
    lost = ~_near(coarse.log_pf, log_pf, _LOST) | (np.abs(log_pf - np.log(LEAST_PF)) < 1)
    far = lost & (np.minimum(coarse.log_pf, log_pf) < _LOG_FAR_TAIL) & (np.maximum(coarse.log_pf, log_pf) < -20)
    if far.any():
        typical = _typical(problem, times[far])
        log_pf[far], log_reliability[far] = typical.chance.log_pf, typical.chance.log_reliability
        hazard[far], error = typical.hazard, 1.0
        cautions.append(_far_tail(times, far, relative_change(coarse.log_pf[-1], log_pf[-1])))
    if (lost := lost & ~far).any():
        log_pf[lost] = log_reliability[lost] = hazard[lost] = np.nan
        cautions.append(not_converged(_TOO_SHARP))
    return Outlook(Chance(log_pf, log_reliability), hazard, error), cautions


_TOO_SHARP = (
    "at some times two resolutions share no digit, and pf is null there: with damage, the resistance and the load "
    "cannot both be this close to constants or to their bounds"
)


def _near(log_a: Array, log_b: Array, tolerance: float) -> Mask:
    return np.asarray((log_a == log_b) | (np.abs(log_a - log_b) < tolerance))


def _typical(problem: Problem, times: Array) -> Outlook:
    """With every load doing the mean damage, which needs no chain and reaches any depth of the tail."""
    progress = portion(problem.progress, 0.95, 1.0)
    start = problem.life.belief(len(problem.life.past), 0, progress)[0]
    return _direct(replace(problem, tolerance=1e-3), 0, progress, start).outlook(times)


def _far_tail(times: Array, far: Mask, last_error: float) -> Caution:
    message = (
        f"up to time {times[far][-1]:g}, pf lies too far below 1e-12 to be followed with random damage; there each "
        "load was taken to do the mean damage, which may understate pf by orders of magnitude"
    )
    if not far[-1]:
        message += f". At the last time the estimated relative error is {last_error:.1g}"
    return Caution(code="far_tail_approximate", message=message)
