"""Arithmetic on probabilities that keeps its relative accuracy in both tails."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Indices, Mask, Values, as_array

LOG_HALF = -math.log(2)
LOG_TINY = -700.0  # its exponential is still a normal number, and so is quick to compute with
LOG_SQRT_TAU = math.log(math.tau) / 2
_LOG_NEGLIGIBLE = -37.0  # below this, 1 - exp(-x) is x to the last bit
_LOG_ROUNDED_OFF = -100.0  # of a term beside the greatest; the exponential is slower further out

quiet = np.errstate(all="ignore")
"""Decorates a function that takes logarithms of 0, or discards overflows, on purpose."""


def exp_unless_tiny(log_values: Array) -> Array:
    """0 in place of what would all but underflow, which is several times slower to compute."""
    return np.exp(log_values, out=np.zeros(log_values.shape), where=~(log_values < LOG_TINY))


@quiet
def log_complement(log_p: Values) -> Array:
    """ln(1 - p)."""
    log_p = as_array(log_p)
    result = as_array(np.log1p(-np.exp(log_p)))
    if np.count_nonzero(likely := log_p > LOG_HALF):
        result[likely] = np.log(-np.expm1(log_p[likely]))
    return result


@quiet
def log_difference(log_a: Values, log_b: Values) -> Array:
    """ln(a - b), and -∞ where a ≤ b."""
    return np.where(log_a > log_b, log_a + log_complement(np.subtract(log_b, log_a)), -np.inf)


@quiet
def log_sum(log_terms: Array, axis: int = -1) -> Array:
    """ln Σ exp, at a fraction of the overhead of SciPy's."""
    peak = log_terms.max(axis=axis, keepdims=True, initial=-np.inf)
    terms = log_terms - peak
    np.fmax(terms, _LOG_ROUNDED_OFF, out=terms)
    return as_array(np.log(np.exp(terms, out=terms).sum(axis=axis)) + peak.squeeze(axis))


@quiet
def log_pf_of_hazard(log_hazard: Values) -> Array:
    """ln(1 - exp(-H)), from ln H."""
    return np.where(log_hazard < _LOG_NEGLIGIBLE, log_hazard, log_complement(-np.exp(log_hazard)))


@quiet
def log_hazard_of_pf(log_pf: Values) -> Array:
    """ln H = ln(-ln(1 - pf)), from ln pf."""
    return np.where(log_pf < _LOG_NEGLIGIBLE, log_pf, np.log(-log_complement(log_pf)))


def normal_score(log_below: Values, log_above: Values) -> Array:
    """Φ⁻¹(p), read from whichever of ln p and ln(1 - p) is the smaller."""
    score = special.ndtri_exp(np.minimum(log_below, log_above))
    return as_array(np.where(log_below <= log_above, score, -score))


def log_normal_density(score: Values) -> Array:
    return as_array(-0.5 * np.square(score) - LOG_SQRT_TAU)


@dataclass(frozen=True)
class Chance:
    """A failure probability, or a curve of them, held as the logarithms of itself and of its complement."""

    log_pf: Array
    log_reliability: Array

    @classmethod
    def of_log_pf(cls, log_pf: Values) -> Self:
        log_pf = as_array(np.minimum(log_pf, 0.0))
        return cls(log_pf, log_complement(log_pf))

    @classmethod
    def of_pf(cls, pf: Values) -> Self:
        with np.errstate(divide="ignore"):
            return cls.of_log_pf(np.log(pf))

    @classmethod
    def of_beta(cls, beta: Values) -> Self:
        return cls(as_array(special.log_ndtr(np.negative(beta))), as_array(special.log_ndtr(beta)))

    @classmethod
    def of_hazard(cls, cumulative_hazard: Values) -> Self:
        """From H = -ln(reliability)."""
        log_reliability = as_array(np.negative(cumulative_hazard))
        return cls(log_complement(log_reliability), log_reliability)

    @classmethod
    def of_parts(cls, log_failed: Values, log_survived: Values) -> Self:
        """From the logarithms of the weights that fail and that survive, each summed on its own."""
        odds = np.subtract(log_failed, log_survived)
        return cls(as_array(special.log_expit(odds)), as_array(special.log_expit(-odds)))

    def __getitem__(self, index: int | slice | Indices | Mask) -> Self:
        return type(self)(as_array(self.log_pf[index]), as_array(self.log_reliability[index]))

    @property
    def pf(self) -> Array:
        return as_array(np.exp(self.log_pf))

    @property
    def reliability(self) -> Array:
        return as_array(np.exp(self.log_reliability))

    @property
    def beta(self) -> Array:
        return normal_score(self.log_reliability, self.log_pf)


@quiet
def relative_change(log_a: Values, log_b: Values) -> float:
    """The worst |a/b - 1| between two resolutions of one quantity: the error estimate of a deterministic method.

    Two zeros agree. It is never below the rounding of the logarithms, and is 1 where the two share no digit.
    """
    change = np.abs(np.expm1(np.subtract(log_a, log_b))) + np.finfo(float).eps * (4 + np.abs(log_b))
    return float(np.max(np.where(np.isneginf(log_a) & np.isneginf(log_b), 0.0, np.fmin(change, 1.0)), initial=0.0))
