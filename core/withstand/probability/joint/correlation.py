"""The correlation of normal scores that gives two variables their Pearson correlation."""

import math
from functools import cache

import numpy as np

from withstand.contract.refusal import Refusal
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Law
from withstand.probability.roots import newton
from withstand.probability.tails import log_normal_density, quiet

_ORDERS = np.arange(1, 257)
_SPACING = 1 / 16
_GREATEST_REMAINDER = 1e-3  # in ρ, of the terms left out; with more, the pair is refused
_ROUNDING = 1e-12


@cache
def _hermite_rule() -> tuple[Array, Array]:
    """Scores z, and trapezoid weights times Heₖ(z)/√k!, with a row for each order k."""
    scores = np.arange(-36, 36 + _SPACING, _SPACING)
    rows = [np.zeros_like(scores), _SPACING * np.exp(log_normal_density(scores))]
    for order in _ORDERS:
        rows.append((scores * rows[-1] - math.sqrt(order - 1) * rows[-2]) / math.sqrt(order))
    return scores, np.array(rows[2:])


@quiet
def hermite_coefficients(law: Law) -> Array:
    """The aₖ of (X - mean)/std = Σ aₖ·Heₖ(z)/√k!, where z is the normal score of X."""
    scores, weights = _hermite_rule()
    return as_array(weights @ ((law.from_score(scores) - law.mean) / law.std))


@quiet
def score_correlation(first: Array, second: Array, rho: float) -> float:
    """The r at which Mehler's series ρ = Σ aₖ·bₖ·rᵏ, which rises with r, equals `rho`.

    It takes the Hermite coefficients of the two variables. Since Σ aₖ² = 1, Cauchy's inequality bounds the terms left
    out; they count only for r near ±1 between two variables with barely a variance or nearly two-point laws.
    """
    terms = first * second
    least, greatest = float(terms @ (-1.0) ** _ORDERS), float(terms.sum())
    if not least + _ROUNDING < rho < greatest - _ROUNDING:
        advice = "; where two move as one, use a single variable" if abs(rho) == 1 else ""
        limits = f"strictly between {least:.4g} and {greatest:.4g}"
        raise Refusal("", f"these two distributions can only have a correlation {limits}, not {rho:g}{advice}")
    slopes = terms * _ORDERS
    r = newton(lambda r: (float(terms @ r**_ORDERS) - rho, float(slopes @ r ** (_ORDERS - 1))), rho, -1.0, 1.0)
    if math.sqrt(abs((1 - first @ first) * (1 - second @ second))) * abs(r) ** len(_ORDERS) > _GREATEST_REMAINDER:
        raise Refusal("", "this is too near the limit of what these two distributions can have to be matched reliably")
    return float(r)
