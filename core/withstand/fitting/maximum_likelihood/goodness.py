"""The test of fit of Anderson and Darling (1954), with its p-value by simulation, since the parameters are fitted."""

import numpy as np

from withstand.fitting.maximum_likelihood.families import FittedFamily
from withstand.fitting.maximum_likelihood.likelihood import Fit, Likelihood
from withstand.probability.arrays import Array, as_array

_SAMPLES = 499
_LARGEST_SAMPLE = 1_000  # the law of A² has long stopped changing with the size


def anderson_darling(family: FittedFamily, theta: Array, t: Array) -> Array:
    """A² = -n - Σ (2i - 1)·(ln F(xᵢ) + ln(1 - F(xₙ₊₁₋ᵢ)))/n, of each rising row of t."""
    count = t.shape[-1]
    logs = family.log_tail(theta, t, upper=False) + family.log_tail(theta, t, upper=True)[..., ::-1]
    return as_array(-count - logs @ (2 * np.arange(count) + 1.0) / count)


def p_value(fit: Fit, statistic: float, count: int, seed: int) -> float:
    """Draws samples from the fit, and fits each anew (Stute and others 1993)."""
    scores = np.sort(np.random.default_rng(seed).standard_normal((_SAMPLES, min(count, _LARGEST_SAMPLE))))
    t = fit.family.quantile(fit.theta, scores)
    refitted = Likelihood.of(fit.family, fit.likelihood.progress, t).maxima(np.tile(fit.theta, (_SAMPLES, 1))).point
    as_great = np.count_nonzero(anderson_darling(fit.family, refitted.T[..., None], t) >= statistic)
    return (1 + int(as_great)) / (1 + _SAMPLES)
