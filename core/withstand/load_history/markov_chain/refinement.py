"""The chain's error, from its last two resolutions, and its forecast cleared of what is only that error."""

import math
from collections.abc import Callable

import numpy as np

from withstand.contract.answers import Caution, not_converged
from withstand.load_history.forecast import FailureCurve
from withstand.load_history.markov_chain.forecast import LEAST_PF, ChainCurve
from withstand.load_history.model.loading import Loading
from withstand.probability.arrays import Array, Mask
from withstand.probability.tails import Chance

LOG_FAR_TAIL = math.log(1e-13)
"""Below this a pf may be only the rounding of the chain's larger weights."""
_LOG_RARE = -20.0  # a pf below this is given even where it is rough, however low the floor
_LOST = 0.5  # a change in ln pf at which no digit is left
_LOG_FEW_SURVIVE, _BLURRED = -16.0, 0.1  # so few survivors are real only if their logarithm holds to this
_LOG_NONE_SURVIVE = -45.0  # fewer may have lain above the panels
_TOO_SHARP = (
    "from time {:g} on, two resolutions share no digit at some times, and pf is null there: with damage, the "
    "resistance and the load cannot both be this close to constants or to their bounds"
)


def without_noise(
    coarse: ChainCurve,
    fine: ChainCurve,
    future: Loading,
    times: Array,
    floor_of: Callable[[float], float],
    typical: Callable[[Array], FailureCurve],
) -> tuple[FailureCurve, Mask, list[Caution]]:
    """The forecast; the times at which it is rough, but too small to matter; and the warning if any pf is null.

    `floor_of` takes the last pf. `typical` forecasts with the mean damage, which reaches any depth of the tail.
    """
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
        rough = lost & (greatest < max(np.log(floor_of(math.exp(log_pf[-1]))), _LOG_RARE))
        given = lost if future.is_bounded else rough
        if (far := given & (np.where(rough, least, log_pf) < LOG_FAR_TAIL)).any():
            stand_in = typical(times[far])
            log_pf[far] = np.minimum(stand_in.chance.log_pf, np.maximum(np.log(noise[far]), LOG_FAR_TAIL))
            hazard[far] = stand_in.hazard
            noise[far] = np.maximum(noise[far], np.exp(log_pf[far])) + LEAST_PF
        next_sound = np.minimum.accumulate(np.where(lost, 0.0, log_pf)[::-1])[::-1]
        log_pf[lost] = np.where(given, np.minimum(log_pf, next_sound), np.nan)[lost]
        log_reliability[lost] = Chance.of_log_pf(log_pf[lost]).log_reliability
        if (null := lost & ~given).any():
            hazard[null] = np.nan
            cautions.append(not_converged(_TOO_SHARP.format(times[null][0])))

    chance = Chance(log_pf, log_reliability)
    scale = np.maximum(chance.pf, floor_of(float(np.nan_to_num(chance.pf[-1], nan=1.0))))
    errors = np.fmin(noise / scale, 1.0)[(noise > 0) | lost]
    rounding = np.finfo(float).eps * (4 - max(float(np.nanmin(log_pf, initial=0.0)), math.log(LEAST_PF)))
    return FailureCurve(chance, hazard, min(float(errors.max(initial=0.0)) + rounding, 1.0)), rough, cautions


def far_tail_approximate(last_time: float) -> Caution:
    message = (
        f"up to time {last_time:g}, pf is too small to be followed with random damage, and has no sure digit; at worst "
        "each load was taken to do the mean damage, which may understate pf by orders of magnitude"
    )
    return Caution(code="far_tail_approximate", message=message)


def _near(log_a: Array, log_b: Array | float, tolerance: float) -> Mask:
    return np.asarray((log_a == log_b) | (np.abs(log_a - log_b) < tolerance))
