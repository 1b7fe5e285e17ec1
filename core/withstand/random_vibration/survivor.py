"""A survivor's initial resistance: the prior, weighted by each resistance's chance of having lasted."""

from collections.abc import Callable

import numpy as np

from withstand.lifetime.hazard_table.posterior import REACH, SCORES, Posterior, Survival
from withstand.probability.arrays import Array, as_array
from withstand.probability.interpolation import Interpolant, approximate
from withstand.probability.law import Law
from withstand.probability.quadrature import cut

_DEGREE = 4
_NEAR_THE_WEAKEST = np.array([5.0, 10.0, 15.0, 20.0])  # scores above the least
_LOG_NONE = -1e6  # stands for no survival
_LOG_SLIGHT = 8.0  # an interval that holds less than e^-8 of the survivors may be that much rougher
_LOG_MOST_SLACK = 50.0
_EXTREME = 1e300


def survivor_of(law: Law, log_survival: Callable[[Array], Array], tolerance: float) -> Posterior:
    """Survival is costly, so it is tabulated first: as asinh of its logarithm, more finely where the survivors are."""
    if not law.std:
        return Posterior.of(law)

    def at(scores: Array) -> Array:
        return log_survival(law.from_score(scores).clip(1 / _EXTREME, _EXTREME))

    lowest, peak = max(float(law.score(np.zeros(1))[0]), -REACH), float(at(np.array([REACH]))[0])

    def allowed(curve: Interpolant) -> Array:
        nearest = np.maximum(np.maximum(curve.nodes[:-1], -curve.nodes[1:]), 0.0)
        log_most = np.sinh(curve.values[1:]) - nearest**2 / 2
        log_total = (np.sinh(curve.values) - curve.nodes**2 / 2).max()
        slack = np.exp(np.clip(log_total - log_most - _LOG_SLIGHT, 0.0, _LOG_MOST_SLACK))
        return np.where(np.diff(curve.nodes) > tolerance, tolerance * slack, np.inf)

    first = cut(np.array([lowest, REACH]), SCORES, lowest + _NEAR_THE_WEAKEST, np.zeros(1))
    curve = approximate(lambda scores: np.arcsinh(np.fmax(at(scores) - peak, _LOG_NONE)), first, _DEGREE, allowed)

    def hazard(x: Array) -> Array:
        scores = law.score(x).clip(lowest, REACH)
        after = curve.nodes.searchsorted(scores).clip(1, len(curve.nodes) - 1)
        ends = curve.values[after - 1], curve.values[after]
        return as_array(-np.sinh(curve(scores).clip(np.minimum(*ends), np.maximum(*ends))))

    return Posterior.of(law).above(0.0).given(Survival(hazard, np.empty(0), lambda: np.empty(0), tolerance))
