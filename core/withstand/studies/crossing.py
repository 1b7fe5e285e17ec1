"""Where a reliability index, dear to compute and perhaps noisy or infinite, crosses its target."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy import special

from withstand.contract.answers import Answer
from withstand.probability.tails import log_normal_density

IMMATERIAL = 1e-3
"""A difference in the index that changes no decision."""
_MOST_TRIALS = 80  # bisection alone needs 30; whatever gap is left shows in the error, and as a jump
_CLOSEST = 1e-7  # in the index: how near the target an exact pf is followed
_LOOSEST = 0.02  # in the index: how near a noisy one is, at least
_WIDE = 20  # a range with a greater ratio is searched in the logarithm
_NARROW = 1e-9  # of the value: a bracket that holds a jump
_NARROW_IF_HELD = 1e-3  # each halving costs a whole plan
_NOISE = 4  # times the index's own error: a smaller difference may be chance
_CLEAR = 10  # likewise: a greater difference gives a slope to about a tenth
_FIRST_MARGIN = 0.05  # of the bracket: keeps the first chord off its ends


@dataclass(frozen=True)
class Trial:
    value: float
    beta: float
    """Infinite where pf is 0 or 1."""
    answer: Answer
    held: bool = False
    """Whether the query itself steers the index onto the target, so that it says nothing of how near the limit is."""


@dataclass(frozen=True)
class Crossing:
    """The nearest trials on either side of the target."""

    safe: Trial
    unsafe: Trial
    error: float | None
    """Of the safe value."""
    jumps: bool


def index_error(trial: Trial) -> float:
    """The error of β that the relative error of pf amounts to: times Φ(-β)/φ(β)."""
    if not math.isfinite(trial.beta):
        return 0.0
    ratio = math.exp(min(special.log_ndtr(-trial.beta) - float(log_normal_density(trial.beta)), 50.0))
    return (trial.answer.accuracy.relative_error or 0.0) * ratio


def find_crossing(
    attempt: Callable[[float], Trial], low: Trial, high: Trial, target: float, *, whole: bool
) -> Crossing:
    """Chandrupatla's (1997) choice between inverse quadratic interpolation and bisection, from ends that bracket.

    SciPy's root finders ask for finite values, and stop on either side of the root. This one bisects beside an
    infinite index, and stops at the first trial that is safe by no more than a part of its own error.
    """
    logarithmic = low.value > 0 and high.value > _WIDE * low.value
    scale, unscale = (math.log, math.exp) if logarithmic else (float, float)
    newest, opposite, dropped, wide = low, high, None, (low, high)
    for _ in range(_MOST_TRIALS):
        safe, unsafe = (newest, opposite) if newest.beta >= target else (opposite, newest)
        slack = max(min(index_error(safe) / _NOISE, _LOOSEST), _CLOSEST)
        left, right = sorted((safe.value, unsafe.value))
        if _CLEAR * index_error(safe) + IMMATERIAL < safe.beta - unsafe.beta < math.inf:
            wide = safe, unsafe
        slope = abs((wide[0].beta - wide[1].beta) / (wide[0].value - wide[1].value))
        noisy = safe.beta - unsafe.beta < _NOISE * index_error(safe) and (right - left) * slope < slack
        narrow = right - left <= (
            1 if whole else (_NARROW_IF_HELD if safe.held else _NARROW) * max(abs(left), abs(right))
        )
        if narrow or (not (whole or safe.held) and (safe.beta - target <= slack or noisy)):
            break
        points = [
            (scale(trial.value), trial.beta - target - slack / 2) for trial in (newest, opposite, dropped) if trial
        ]
        value = unscale(points[0][0] + (0.5 if safe.held else _fraction(points)) * (points[1][0] - points[0][0]))
        trial = attempt(min(max(round(value), left + 1), right - 1) if whole else value)
        if (trial.beta >= target) == (newest.beta >= target):
            newest, dropped = trial, newest
        else:
            newest, opposite, dropped = trial, newest, opposite
    if safe.held:
        return Crossing(safe, unsafe, right - left, jumps=False)
    spare = safe.beta - target
    jumps = not whole and spare > _NOISE * index_error(safe) + IMMATERIAL
    if safe.answer.accuracy.relative_error is None and not jumps:
        return Crossing(safe, unsafe, None, jumps)
    error = (index_error(safe) + (0.0 if whole else spare)) / slope if slope and not jumps else right - left
    return Crossing(safe, unsafe, error, jumps)


def _fraction(points: list[tuple[float, float]]) -> float:
    """How far to go from the newest point towards the opposite one, given these two and the one dropped before."""
    (x1, f1), (x2, f2), *third = points
    if not all(math.isfinite(f) for _, f in points):
        return 0.5
    if not third:
        return min(max(f1 / (f1 - f2), _FIRST_MARGIN), 1 - _FIRST_MARGIN)
    ((x3, f3),) = third
    along, rise = (x1 - x2) / (x3 - x2), (f1 - f2) / (f3 - f2)
    if not (rise**2 < along and (1 - rise) ** 2 < 1 - along):
        return 0.5
    fraction = f1 / (f1 - f2) * f3 / (f3 - f2) - (x3 - x1) / (x2 - x1) * f1 / (f3 - f1) * f2 / (f2 - f3)
    return min(max(fraction, _NARROW), 1 - _NARROW)
