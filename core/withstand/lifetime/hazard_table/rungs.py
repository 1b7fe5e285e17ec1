"""Where survival steps from 0 to 1 as the resistance rises, so that the first panels already hold the step."""

import math

import numpy as np

from withstand.lifetime.hazard_table.exposure import Exposure
from withstand.probability.arrays import Array, as_array
from withstand.probability.quadrature import cut

# ln H at the step's foot, its middle, one panel further, its shoulder and its end.
_STEP = np.array([3.0, 0.0, -7.5, -3.0, -24.0])
_LEAST_FOOT = 0.25  # of the step's middle: below that the rate has levelled off
_LEAST_WIDE_SPACING = 0.3  # in ln x: it serves the step of a brief episode
_MOST_RUNGS = 40  # they only save rounds of cutting
_LOG_LEAST_FACTOR = -30.0  # stands for a resistance that is gone


def rungs_of(exposure: Exposure, times: Array, *, even: bool = False) -> Array:
    """Resistances to cut at, for these times.

    They are `even` over all that the step sweeps through, unless it takes fewer to hold each time's step apart.
    """
    spans = times[times > exposure.start] - exposure.start
    if not len(spans):
        return spans
    foot, middle, further, shoulder, top = exposure.resistance_at(_STEP, spans[[0, -1, -1, -1, -1]]).tolist()
    if not (middle > 0 and (further > middle or even)):
        return np.empty(0)
    edges = cut(np.array([exposure.start, times[-1]]), times, exposure.corners)
    log_factors = exposure.log_factor(edges)
    weakest = np.maximum(np.minimum.accumulate(log_factors), log_factors[0] + _LOG_LEAST_FACTOR)
    foot, shoulder, spacing = (
        math.log(max(foot, _LEAST_FOOT * middle)),
        math.log(shoulder),
        math.log(further / middle),
    )
    own = weakest[edges.searchsorted(times[-len(spans) :])]
    first, second = foot - (log_factors.max() if even else own[0]), shoulder - weakest[-1]
    close = _spaced(first, second, spacing)
    if not even and (second - first) > 2 * len(spans) * max(spacing, shoulder - foot):
        close = np.unique([foot - own, shoulder - own])[:-1].tolist()
    if foot - weakest[0] < first - spacing / 2 and not exposure.fails_at_once:  # a past has left a step of its own
        earlier = np.array([foot - spacing, foot, shoulder, math.log(top)]) - weakest[0]
        close = sorted([*earlier[earlier < first - spacing / 2], *close])
    last = math.log(top) - weakest[-1]
    return as_array(np.exp([*close, *_spaced(second, last, max(3 * spacing, _LEAST_WIDE_SPACING)), last]))


def _spaced(first: float, last: float, spacing: float) -> list[float]:
    count = math.ceil((last - first) / max(spacing, (last - first) / _MOST_RUNGS)) if last > first else 0
    return [first + (last - first) * index / count for index in range(count)]
