"""Intervals for quantiles, from the profile likelihood (Coles 2001, section 2.6.6).

An interval holds the quantile of every set of parameters whose log-likelihood lies within χ²₁/2 of the maximum. So its
ends are the least and the greatest quantile inside that contour. They are found by a logarithmic barrier (Nocedal and
Wright 2006, section 19.6), which never leaves the contour, and so never the support either.
"""

import numpy as np
from scipy import special

from withstand.fitting.maximum_likelihood.likelihood import Fit, spread_points
from withstand.fitting.maximum_likelihood.newton import maximise
from withstand.probability.arrays import Array, Indices, as_array

_BARRIERS = (0.1, 0.02, 0.003)  # the last leaves an error of about its square, in standard errors
_TRIAL_POINTS = 300
_LEVELS_AT_ONCE = 200


def profile_intervals(fit: Fit, scores: Array, confidence: float) -> Array:
    """The lower and the upper ends at these normal scores, in t. An end that does not exist is NaN."""
    drop = special.chdtri(1, 1 - confidence) / 2
    offsets = np.sqrt(drop / 2) * spread_points(_TRIAL_POINTS, len(fit.theta))[0] @ np.linalg.cholesky(fit.covariance).T
    trials = (fit.theta + offsets).clip(*fit.family.bounds)
    inside = trials[fit.likelihood.at(trials) > fit.peak - 0.9 * drop]
    parts = np.split(scores, range(_LEVELS_AT_ONCE, len(scores), _LEVELS_AT_ONCE))
    return np.hstack([_ends(fit, part, inside, fit.peak - drop) for part in parts])


def _ends(fit: Fit, scores: Array, inside: Array, floor: float) -> Array:
    """Each search starts from the point `inside` the contour that lies furthest its way."""
    family, sides, scores = fit.family, np.repeat([[-1.0], [1.0]], len(scores), axis=0), np.tile(scores, 2)[:, None]
    fitted, tried = family.quantile(fit.theta, scores), family.quantile(inside.T, scores)
    units = sides * tried.std(axis=1, keepdims=True)

    def outwards(points: Array, rows: Indices) -> Array:
        """The asinh tames a quantile that grows exponentially with the shape."""
        quantiles = family.quantile(points.transpose(2, 0, 1), scores[rows])
        return as_array(np.arcsinh((quantiles - fitted[rows]) / units[rows]))

    points = inside[np.argmax(sides * tried, axis=1)]
    for barrier in _BARRIERS:

        def objective(points: Array, rows: Indices, barrier: float = barrier) -> Array:
            return as_array(outwards(points, rows) / barrier + np.log(fit.likelihood(points) - floor))

        found = maximise(objective, points, *family.bounds)
        points = found.point
    reach = outwards(points[:, None], np.arange(len(points))) + barrier  # the barrier holds it back by just this
    return np.where(found.converged[:, None], fitted + units * np.sinh(reach), np.nan).reshape(2, -1)
