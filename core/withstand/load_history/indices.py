"""Approximate reliability indices of R against the equivalent load Q (Koike 1978; Shiraishi, Furuta and Kawamura)."""

import math

import numpy as np

from withstand.load_history.forecast import Forecast
from withstand.load_history.model.loading import Loading
from withstand.probability.arrays import Array, as_array
from withstand.probability.moment_indices import normal_index

_SCORES = np.concatenate(
    [[-1e9, -1e6, -1e4, -300.0, -70.0, -38.0, -22.0, -14.0], np.arange(-9.0, 6.0), [8.0, 14.0, 38.0]]
)
_CLOSER = np.linspace(0.0, 1.0, 15)  # across the best point's two neighbours: each round narrows it sevenfold
_MOST_ROUNDS = 14  # they find a minimum at a bound or a jump to twelve digits


def single_load_index(resistance: tuple[Array, Array], loading: Loading) -> float:
    """The least normal index of any one future load against the aged resistance (Shiraishi's eq. 1)."""
    if len(loading.loads) > 1:
        moments = np.arange(loading.duration)
    elif loading.rate:
        moments = loading.corners
    else:
        moments = np.append(np.floor(loading.corners), np.ceil(loading.corners)).clip(0, loading.duration - 1)
    factors, (means, stds) = np.exp(loading.log_ageing(moments)), as_array([law.moments for law in loading.loads]).T
    return float(np.min(normal_index(factors * resistance[0], factors * resistance[1], means, stds)))


def rackwitz_fiessler_index(forecast: Forecast, loading: Loading) -> float:
    """± min over x of √(Φ⁻¹(F_R(x))² + Φ⁻¹(F_Q(x))²), positive if R has the greater median.

    It is found by closing in on the minimum: after a proof load the textbook iteration steps below the truncation.
    """
    resistance, last = forecast.present, loading.load(max(int(loading.duration) - 1, 0))
    loads = last.from_score(-_SCORES[5::2]) / np.exp(loading.log_factor(loading.duration))
    x = np.unique(np.append(resistance.rough_quantiles(_SCORES), loads))
    x = x[(x > 0) & (x < 1e150)]
    if not len(x):
        return math.nan
    x = np.append(x[0] * 1e-6, x)
    best, sign = math.inf, 1.0
    for _ in range(_MOST_ROUNDS):
        own, other = resistance.score(x), forecast.load_score(x)
        squares = np.fmin(own**2 + other**2, np.inf)  # NaN counts as infinite
        at = int(squares.argmin())
        if squares[at] < np.inf:
            best, sign = min(best, float(squares[at])), math.copysign(1.0, other[at] - own[at])
            if 0 < at < len(x) - 1 and (vertex := _vertex(x[at - 1 : at + 2], squares[at - 1 : at + 2])) is not None:
                return sign * math.sqrt(vertex)
        else:  # both are bounded: look between the points that lie below either and those that lie above
            at = min(int(np.sum(np.minimum(own, other) == -np.inf)), len(x) - 1)
        low, high = x[max(at - 1, 0)], x[min(at + 1, len(x) - 1)]
        x = low + (high - low) * _CLOSER
    return sign * math.sqrt(best)


def _vertex(x: Array, squares: Array) -> float | None:
    """The least value of the parabola through three points, once they are close enough to trust it."""
    if not squares.max() - squares[1] < 0.01 * math.sqrt(squares[1]) + 1e-9:
        return None
    before, after = (squares[1:] - squares[:-1]) / (x[1:] - x[:-1])
    curvature = (after - before) / (x[2] - x[0])
    slope = before + curvature * (x[1] - x[0])
    return max(float(squares[1] - slope**2 / (4 * curvature)), 0.0) if curvature > 0 else float(squares[1])
