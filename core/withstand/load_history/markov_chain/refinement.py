"""Refining the chain until two resolutions agree, and clearing its forecast of what is only its error."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from withstand.contract.answers import Caution, not_converged
from withstand.contract.progress import Progress, portion
from withstand.contract.refusal import Refusal
from withstand.lifetime.negligible import NEGLIGIBLE_PF, error_floor
from withstand.load_history.forecast import FailureCurve
from withstand.load_history.markov_chain.forecast import LEAST_PF, ChainCurve, ChainForecast
from withstand.load_history.markov_chain.last_load import LastLoadForecast, last_load_decides
from withstand.load_history.markov_chain.layout import Layout
from withstand.load_history.markov_chain.load_rule import Transitions
from withstand.load_history.model.loading import Loading
from withstand.probability.arrays import Array, Mask
from withstand.probability.tails import Chance, relative_change

T = TypeVar("T")

BOUNDED_TOLERANCE, _BOUNDED_NEGLIGIBLE_PF = 0.005, 1e-6
"""A bounded load leaves corners that ageing moves off the panels' edges. Unless asked for more, this is enough."""
_FEW_TIMES, _NEIGHBOURS = 25, (0.96, 0.98)  # with fewer times, these shares of each are compared too
_LEVELS, _PATIENT_LEVELS = 6, 2  # in all; and up to which a far tail is chased, or an impossible past doubted
_WORK_LEFT = 0.6  # as reported after each level
_LOG_FAR_TAIL = math.log(1e-13)  # below this a pf may be only the rounding of the chain's larger weights
_LOG_RARE = -20.0  # a pf below this is given even where it is rough, however low the floor
_LOST = 0.5  # a change in ln pf at which no digit is left
_LOG_FEW_SURVIVE, _BLURRED = -16.0, 0.1  # so few survivors are real only if their logarithm holds to this
_LOG_NONE_SURVIVE = -45.0  # fewer may have lain above the panels
_TOO_SHARP = (
    "from time {:g} on, two resolutions share no digit at some times, and pf is null there: with damage, the "
    "resistance and the load cannot both be this close to constants or to their bounds"
)


def refine(
    layout: Layout, measure: Callable[[ChainForecast], T], agree: Callable[[T, T, int], bool], progress: Progress
) -> tuple[ChainForecast, T, T]:
    """The last forecast, and the last two measures. `agree` takes the coarser, the finer, and the finer's level."""
    kind = LastLoadForecast if layout.judgement is None and last_load_decides(layout.life) else ChainForecast
    transitions, measures, refusal = Transitions(layout), list[T](), None
    for level in range(_LEVELS):
        if (panels := layout.panels(level)) is None:
            break
        stage = portion(progress, 1 - _WORK_LEFT**level, 1 - _WORK_LEFT ** (level + 1))
        stage(0.0)
        forecast = kind(layout.life, layout.start, layout.judgement, transitions, panels, stage)
        try:
            measures = [*measures[-1:], measure(forecast)]
        except Refusal as error:  # a past may seem impossible only because it is not yet resolved
            measures, refusal = [], error
            if level >= _PATIENT_LEVELS:
                break
        if len(measures) == 2 and agree(measures[0], measures[1], level):
            break
    if len(measures) < 2:
        raise refusal or ArithmeticError("no two resolutions were tried")
    return forecast, measures[0], measures[1]


def refine_curve(
    layout: Layout, times: Array, tolerance: float, progress: Progress
) -> tuple[ChainForecast, ChainCurve, ChainCurve]:
    def agree(coarse: ChainCurve, fine: ChainCurve, level: int) -> bool:
        floor = _LOG_FAR_TAIL if level > _PATIENT_LEVELS else math.log(LEAST_PF) + 1
        return relative_change(*(np.maximum(curve.chance.log_pf, floor) for curve in (coarse, fine))) <= tolerance

    return refine(layout, lambda forecast: forecast.failure_curve(times), agree, progress)


def compared_times(future: Loading, times: Array, watched: Array) -> Array:
    """Under a bounded load the error swings with time, so that at a few times two resolutions may agree by chance."""
    if future.is_bounded and len(times) < _FEW_TIMES:
        neighbours = np.outer(times, _NEIGHBOURS)
        watched = np.append(watched, neighbours if future.rate else np.floor(neighbours))
    return np.union1d(times, watched) if len(watched) else times


def without_noise(
    coarse: ChainCurve,
    fine: ChainCurve,
    future: Loading,
    times: Array,
    target_pf: float | None,
    typical: Callable[[Array], FailureCurve],
    *,
    lenient: bool,
) -> tuple[FailureCurve, Mask, list[Caution]]:
    """The forecast; the times at which it is rough, but too small to matter; and the warning if any pf is null.

    `typical` forecasts with the mean damage, which reaches any depth of the tail.
    """
    negligible = _BOUNDED_NEGLIGIBLE_PF if lenient else NEGLIGIBLE_PF
    log_pf, log_reliability, hazard = fine.chance.log_pf.copy(), fine.chance.log_reliability.copy(), fine.hazard.copy()
    blurred = (log_reliability < _LOG_FEW_SURVIVE) & ~_near(coarse.chance.log_reliability, log_reliability, _BLURRED)
    if (gone := np.logical_or.accumulate(blurred | (log_reliability < _LOG_NONE_SURVIVE))).any():
        log_pf[gone], log_reliability[gone] = 0.0, -np.inf
        hazard[gone] = np.where(np.isneginf(future.log_ageing(times[gone] - 1)) & (future.rate is None), 1.0, np.nan)

    noise = np.maximum(np.abs(coarse.signed_pf - fine.signed_pf), -fine.signed_pf)
    lost = ~_near(coarse.chance.log_pf, log_pf, _LOST) | _near(log_pf, math.log(LEAST_PF), 1.0)
    rough, cautions = lost, []
    if lost.any():
        least, greatest = np.sort([coarse.chance.log_pf, log_pf], axis=0)
        rough = lost & (greatest < max(np.log(error_floor(math.exp(log_pf[-1]), target_pf, negligible)), _LOG_RARE))
        given = lost if future.is_bounded else rough
        if (far := given & (np.where(rough, least, log_pf) < _LOG_FAR_TAIL)).any():
            stand_in = typical(times[far])
            log_pf[far] = np.minimum(stand_in.chance.log_pf, np.maximum(np.log(noise[far]), _LOG_FAR_TAIL))
            hazard[far] = stand_in.hazard
            noise[far] = np.maximum(noise[far], np.exp(log_pf[far])) + LEAST_PF
        next_sound = np.minimum.accumulate(np.where(lost, 0.0, log_pf)[::-1])[::-1]
        log_pf[lost] = np.where(given, np.minimum(log_pf, next_sound), np.nan)[lost]
        log_reliability[lost] = Chance.of_log_pf(log_pf[lost]).log_reliability
        if (null := lost & ~given).any():
            hazard[null] = np.nan
            cautions.append(not_converged(_TOO_SHARP.format(times[null][0])))

    chance = Chance(log_pf, log_reliability)
    scale = np.maximum(chance.pf, error_floor(float(np.fmin(np.exp(log_pf[-1]), 1.0)), target_pf, negligible))
    errors = np.fmin(noise / scale, 1.0)[(noise > 0) | lost]
    rounding = np.finfo(float).eps * (4 - max(float(np.fmin.reduce(log_pf, initial=0.0)), math.log(LEAST_PF)))
    return FailureCurve(chance, hazard, min(float(errors.max(initial=0.0)) + rounding, 1.0)), rough, cautions


def far_tail_approximate(last_time: float) -> Caution:
    message = (
        f"up to time {last_time:g}, pf is too small to be followed with random damage, and has no sure digit; at worst "
        "each load was taken to do the mean damage, which may understate pf by orders of magnitude"
    )
    return Caution(code="far_tail_approximate", message=message)


def _near(log_a: Array, log_b: Array | float, tolerance: float) -> Mask:
    return np.asarray((log_a == log_b) | (np.abs(log_a - log_b) < tolerance))
