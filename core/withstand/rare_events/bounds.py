"""Bounds on the probability that any of several margins fails."""

import math

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, as_array
from withstand.probability.quadrature import gauss_panels
from withstand.probability.tails import quiet

_EDGES = np.append(1 - 0.5 ** np.arange(12), 1.0)  # the integrand changes ever faster as |ρ| nears 1


@quiet
def ditlevsen_bounds(betas: Array, correlation: Array) -> tuple[float, float]:
    """Σ max(0, pᵢ - Σⱼ pᵢⱼ) ≤ pf ≤ Σ (pᵢ - maxⱼ pᵢⱼ), over the j likelier than i (Ditlevsen 1979).

    pᵢ is Φ(-βᵢ), and pᵢⱼ that of two normal margins with this correlation both failing. Where a correlation is
    NaN, which stands for unknown, each bound takes the pᵢⱼ that makes it the widest.
    """
    order = np.argsort(betas)
    betas, correlation = betas[order].clip(-40, 40), correlation[np.ix_(order, order)]
    lower = upper = 0.0
    for index, pf in enumerate(special.ndtr(-betas)):
        both = both_fail(betas[index], betas[:index], correlation[index, :index]).clip(0, pf)
        lower += max(pf - np.nan_to_num(both, nan=pf).sum(), 0.0)
        upper += pf - np.nan_to_num(both, nan=0.0).max(initial=0.0)
    return float(min(lower, upper, 1.0)), float(min(upper, 1.0))


def both_fail(beta: float, others: Array, rho: Array) -> Array:
    """Φ₂(-a, -b; ρ) = Φ(-a)·Φ(-b) + ∫ exp(-(a² - 2ab·sin θ + b²)/(2cos² θ)) dθ/2π from 0 to asin ρ (Sheppard).

    Its error is small beside the lesser of Φ(-a) and Φ(-b), which for a negative ρ need not be small beside itself.
    """
    nodes, weights = (part.ravel() for part in gauss_panels(_EDGES, 8))
    span, b = np.arcsin(rho.clip(-1, 1)), others[:, None]
    angles = span[:, None] * nodes
    integrand = np.exp(-(np.square((beta - b * np.sin(angles)) / np.cos(angles)) + b * b) / 2)
    return as_array(special.ndtr(-beta) * special.ndtr(-others) + span * (integrand @ weights) / math.tau)
