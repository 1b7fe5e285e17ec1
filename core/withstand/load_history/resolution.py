"""Choosing the method, and refining it until two resolutions agree."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from withstand.contract.answers import Accuracy, Caution
from withstand.contract.progress import Progress, portion
from withstand.contract.refusal import Refusal
from withstand.lifetime.hazard_table.table import TIMES_A_TABLE
from withstand.lifetime.negligible import NEGLIGIBLE_PF, error_floor
from withstand.load_history.forecast import FailureCurve, Forecast
from withstand.load_history.importance_sampling.forecast import SimulatedForecast
from withstand.load_history.importance_sampling.sequences import Sampler
from withstand.load_history.markov_chain.refinement import LOG_FAR_TAIL, far_tail_approximate, without_noise
from withstand.load_history.markov_chain.forecast import LEAST_PF, ChainCurve, ChainForecast
from withstand.load_history.markov_chain.last_load import LastLoadForecast, last_load_decides
from withstand.load_history.markov_chain.layout import Layout
from withstand.load_history.markov_chain.load_rule import Transitions
from withstand.load_history.model.service_life import ServiceLife, doubts
from withstand.load_history.quadrature.method import QuadratureForecast
from withstand.load_history.quadrature.updating import check_possible, posterior_after
from withstand.probability.arrays import Array
from withstand.probability.law import Constant, Law
from withstand.probability.quadrature import cut
from withstand.probability.tails import Chance, relative_change

T = TypeVar("T")

_LEVELS = 6
_TYPICAL_TOLERANCE = 1e-3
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
    life, damage, judgement = problem.life, problem.life.future.damage, problem.judgement
    start = posterior_after(life, life.exact_steps, problem.tolerance, problem.progress)
    check_possible(life, life.exact_steps, start.log_evidence, problem.tolerance, problem.progress)
    if damage is None or not life.scatters:
        yield QuadratureForecast(start, life.future, judgement, problem.tolerance, problem.progress), start.log_evidence
        return
    layout = Layout(life, start, damage, judgement, problem.density, problem.indices)
    steps = Transitions(layout)
    kind = LastLoadForecast if judgement is None and last_load_decides(life) else ChainForecast
    for level in range(_LEVELS):
        progress = portion(problem.progress, 1 - 0.6**level, 1 - 0.6 ** (level + 1))
        progress(0.0)
        if (panels := layout.panels(level)) is None:
            return
        yield kind(life, start, judgement, steps, panels, progress), start.log_evidence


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
    future = problem.life.future
    if not (problem.life.scatters or problem.sampling):
        return _by_quadrature(problem, times, watched)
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
    else:
        assert isinstance(forecast, SimulatedForecast)
        accuracy = forecast.accuracy(times)
    return ConvergedForecast(
        forecast,
        _never_falling(outlook.chance[shown]),
        outlook.hazard[shown],
        accuracy,
        cautions + accuracy.cautions(limit),
        float(every[np.isnan(outlook.chance.log_pf)].min(initial=np.inf)),
        lambda times: -forecast.failure_curve(times).chance.log_reliability,
    )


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
