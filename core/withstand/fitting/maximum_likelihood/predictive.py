"""The predictive distribution, F(x) = ∫ F(x|θ)·L(θ) dθ / ∫ L(θ) dθ, with a prior that is flat in the parameters.

The integral is taken by importance sampling on evenly spread points, from Student laws that are moved onto the
posterior in a few rounds (population Monte Carlo: Cappé and others 2004). A GEV of few values has a posterior that no
such law covers well, and gets a grid.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from withstand.fitting.maximum_likelihood.families import GREATEST_SHAPE, LEAST_SHAPE, unbent
from withstand.fitting.maximum_likelihood.likelihood import Fit, spread_points
from withstand.probability.arrays import Array, Indices, Mask, as_array
from withstand.probability.quadrature import gauss_panels
from withstand.probability.tails import log_complement, log_sum, normal_score

SCORES = np.linspace(-4, 4, 33)

_TRIAL_POINTS, _TRIAL_ROUNDS = 2**11, 3
_ADAPTATION = 0.9  # the rest of the old covariance stays, in case a few points hold all the weight
_POINTS = (2**14, 2**17)  # the second, where the first misses
_WANTED_ERROR = 0.005  # in the score
_SHAPES = 48  # Gauss points: closer than a standard error, up to the 200 values that are taken singly
_LOG_G_RANGE, _LOG_G_STEP = (-12.0, 6.0), 0.5  # about the fitted scale; the step is in standard errors
_LEAST_WEIGHT = 1e-12  # beside the 3e-5 beyond the outermost score, all such points together are nothing
_MOST_ROUNDS = 40  # a miss that is left shows in the error
_LARGEST_MISS = 1e-3  # in the score
_LONGEST_STEP = 2.0  # in asinh t, beyond the values tried


class _Mixture(NamedTuple):
    """The predictive distribution, as weighted laws."""

    log_tails: Callable[[Array, bool], Array]
    """That of each law at a value t: above it, if the flag is set."""
    weights: Array
    is_first_half: Mask
    """Either half is a coarser rule."""


def predictive(fit: Fit) -> tuple[Array, float]:
    """t at each of `SCORES`, and the estimated error in the score: half the gap between two halves of the points."""
    t, (exact, *censored) = fit.family.quantile(fit.theta, SCORES), fit.likelihood.sums
    if fit.family.name == "gev" and not censored and (exact.weights == 1).all():
        return _quantiles(fit, _gev_on_a_grid(fit, exact.t[0]), t)
    centre, covariance = fit.theta, fit.covariance
    for _ in range(_TRIAL_ROUNDS):
        points, mixture = _sampled(fit, centre, covariance, _TRIAL_POINTS)
        centre = mixture.weights @ points
        covariance = covariance + _ADAPTATION * ((points - centre).T * mixture.weights @ (points - centre) - covariance)
    t, error = _quantiles(fit, mixture, t)
    for count in _POINTS:
        t, error = _quantiles(fit, _sampled(fit, centre, covariance, count)[1], t)
        if error < _WANTED_ERROR:
            break
    return t, error


def _sampled(fit: Fit, centre: Array, covariance: Array, count: int) -> tuple[Array, _Mixture]:
    """The points too. Their location is counted in scales, since a wider law leaves its location more open."""
    offsets, log_density = spread_points(count, len(centre))
    points = centre + offsets @ np.linalg.cholesky(covariance[::-1, ::-1]).T[:, ::-1]  # the shape is drawn first
    theta, (lower, upper) = points.copy(), fit.family.bounds
    log_stretch = theta[:, 1] - fit.theta[1] if fit.family.has_scale else 0.0
    theta[:, 0] = fit.theta[0] + (theta[:, 0] - fit.theta[0]) * np.exp(log_stretch)
    log_weights, allowed = np.full(count, -np.inf), ((theta >= lower) & (theta <= upper)).all(axis=1)
    log_weights[allowed] = fit.likelihood.at(theta[allowed]) + (log_stretch - log_density)[allowed]
    kept, weights = _weighty(log_weights)
    theta = theta[kept].T
    return points[kept], _Mixture(
        lambda t, upper: fit.family.log_tail(theta, t, upper=upper), weights, kept < count / 2
    )


def _gev_on_a_grid(fit: Fit, values: Array) -> _Mixture:
    """Write -ln F = c·exp(-w), with w = ln(1 + ξ·(t - a)/g)/ξ, where a is the value nearest the end of the support.

    Every g > 0 then keeps the values inside the support, and c is a gamma variable that integrates out. With
    S = Σ exp(-w), each (ξ, ln g) has the weight g^(1 - n)·S^-n·exp(-(1 + ξ)·Σw), and F = (1 + exp(-w)/S)^-n.
    """
    count, (shapes, widths) = len(values), gauss_panels(np.array([LEAST_SHAPE, GREATEST_SHAPE]), _SHAPES)
    log_g = fit.theta[1] + np.arange(*_LOG_G_RANGE, _LOG_G_STEP / np.sqrt(count))
    anchors, g = np.where(shapes > 0, values[0], values[-1])[0], np.exp(log_g)
    sums, log_weights = np.empty((2, _SHAPES, len(g)))
    for row, (shape, anchor, width) in enumerate(zip(shapes[0], anchors, widths[0], strict=True)):
        w = unbent(shape, (values - anchor) / g[:, None])
        sums[row] = np.exp(-w).sum(axis=1)
        log_weights[row] = np.log(width) + log_g - count * np.log(g * sums[row]) - (1 + shape) * w.sum(axis=1)
    kept, weights = _weighty(log_weights.ravel())
    rows, columns = np.unravel_index(kept, sums.shape)
    shape, anchor, g, sums = shapes[0, rows], anchors[rows], g[columns], sums[rows, columns]

    def log_tails(t: Array, upper: bool) -> Array:
        log_p = -count * np.log1p(np.exp(-unbent(shape, (t - anchor) / g)) / sums)
        return log_complement(log_p) if upper else log_p

    return _Mixture(log_tails, weights, columns % 2 == 0)


def _weighty(log_weights: Array) -> tuple[Indices, Array]:
    """The points that matter, and their weights."""
    weights = np.exp(log_weights - log_sum(log_weights))
    kept = np.flatnonzero(weights > _LEAST_WEIGHT)
    return kept, weights[kept]


def _quantiles(fit: Fit, mixture: _Mixture, t: Array) -> tuple[Array, float]:
    """From a first guess, by interpolating the scores that the last values had, and running on beyond them."""
    centre, unit = t[len(t) // 2], np.ptp(t) / np.ptp(SCORES)
    for _ in range(_MOST_ROUNDS):
        fit.likelihood.progress(0.0)
        scores, *halves = _scores(mixture, t)
        if (miss := float(np.abs(scores - SCORES).max())) < _LARGEST_MISS:
            break
        v, piece = np.arcsinh((t - centre) / unit), np.searchsorted(scores[1:-1], SCORES)
        moved = v[piece] + (SCORES - scores[piece]) * (np.diff(v) / np.diff(scores))[piece]
        spacing = np.linspace(0.5, 1.0, len(t))  # keeps apart the values that a long step would bring together
        t = centre + unit * np.sinh(moved.clip(v[0] - _LONGEST_STEP * spacing[::-1], v[-1] + _LONGEST_STEP * spacing))
    return t, miss + float(np.abs(halves[0] - halves[1]).max()) / 2


def _scores(mixture: _Mixture, t: Array) -> Array:
    """The normal score of each t: by all the points, and by each half of them."""
    first, upper = mixture.is_first_half, SCORES > 0
    weights = mixture.weights * np.array([first | ~first, first, ~first])
    tails = as_array([weights @ np.exp(mixture.log_tails(at, side)) for at, side in zip(t, upper, strict=True)])
    tails = (tails / weights.sum(axis=1)).T.clip(np.finfo(float).tiny, 1 - np.finfo(float).eps)
    return np.where(upper, -1, 1) * normal_score(np.log(tails), np.log1p(-tails))
