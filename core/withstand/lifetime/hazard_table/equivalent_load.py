"""The moments of the equivalent load Q, the least resistance that would last (Koike 1978): P(Q < x) = exp(-H(x, t))."""

import numpy as np

from withstand.lifetime.hazard_table.exposure import Exposure
from withstand.lifetime.hazard_table.rungs import rungs_of
from withstand.probability.arrays import Array, as_array
from withstand.probability.quadrature import cut, integrate

_CERTAIN = 25.0  # an H at which survival is negligible
_NEGLIGIBLE = 1e-11  # of H, times the square of the resistance in terms of the median's
_BELOW = np.array([0.6, 0.85])  # of the first rung, where a weakening resistance may not yet have surely failed
_TOWARD_ZERO = 0.25 ** np.arange(4.0)[::-1]  # first edges, as shares of the reach, for a long tail


def equivalent_load(
    exposure: Exposure, times: Array, tolerance: float, reach: float | None = None
) -> tuple[Array, Array]:
    """The mean and the variance of Q, from a resolved exposure: up to `reach`, or else to its last rung.

    E[Q] = ∫(1 - L) dx and E[Q²] = ∫2x·(1 - L) dx, both counted from the greatest x that never lasts.
    """
    rungs = np.append(rungs_of(exposure, times), [] if reach is None else reach * _TOWARD_ZERO)
    edges = cut(np.array([0.0, rungs[-1]]), exposure.knots(times), rungs, rungs[0] * _BELOW)
    first, last = exposure.hazard(edges, times[sorted({0, len(times) - 1})])[[0, -1]]
    start = min(max(int((first > _CERTAIN).sum()) - 1, 0), len(edges) - 2)
    median = edges[min(int((last > 1).sum()), len(edges) - 1)]
    matters = np.flatnonzero(last[:-1] * edges[1:] ** 2 > _NEGLIGIBLE * median**2)
    edges = edges[start : int(matters.max(initial=start)) + 2]

    def integrand(x: Array) -> Array:
        factors = np.array([np.ones(len(x)), 2 * (x - edges[0])])
        return as_array(-factors[:, None] * np.expm1(-exposure.hazard(x, times)))

    mean, square = np.exp(integrate(integrand, edges, tolerance, rows=2 * len(times)).log_value).reshape(2, -1)
    return edges[0] + mean, np.maximum(square - mean**2, 0.0)
