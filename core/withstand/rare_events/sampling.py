"""Simulation: the running estimate of a mean, a curve of means or their ratios, and the rule that stops it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from withstand.contract.answers import Accuracy
from withstand.contract.progress import Progress, silent
from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.tails import Chance, log_sum, quiet

Z_95 = 1.959963984540054
_UNSEEN = -math.log(0.05)  # an event expected this often is missed by one run in twenty
_LEAST_EFFECTIVE = 50  # with fewer terms that count, a sample's variance is too rough to stop on
_BATCH_NUMBERS = 2**18  # two megabytes an array
_LOG_NOTHING = -1e300  # stands for the greatest of no terms, and can still be doubled
_OVERSHOOT = 1.05  # of the samples that should do, so that one more batch is seldom needed
_MOST_GROWTH = 4  # of a sample in one batch: an early variance is too rough to trust further


class Ratio(NamedTuple):
    """The logarithms of the terms a and b of Σa/Σb, such as a likelihood with and without a chance of failure."""

    log_numerators: Array
    log_denominators: Array


Terms = Array | Ratio
"""Logarithms of terms: a column for each sample, and for a curve a row for each of its points."""


@dataclass(frozen=True)
class Estimate:
    """The mean of independent terms that are not negative, summed in logarithms so that none underflows.

    The sums are numbers, or arrays over a curve. A ratio Σa/Σb has the relative variance Σ(a/Σa - b/Σb)², by the delta
    method (Hesterberg 1995); a mean is the ratio in which every b is 1.
    """

    samples: int = 0
    log_total: Values = -math.inf
    log_squares: Values = -math.inf
    denominator: "Estimate | None" = None
    """Of a ratio: the mean of b."""
    log_products: Values = -math.inf
    """Of a ratio: ln Σa·b."""

    @quiet
    def plus(self, terms: Terms, samples: int) -> Self:
        """With `samples` more columns of terms, of which those that are all 0 may be left out."""
        log_terms = terms.log_numerators if isinstance(terms, Ratio) else terms
        peak = log_terms.max(axis=-1, initial=_LOG_NOTHING)
        if not (peak < math.inf).all():
            raise FloatingPointError("a sample's weight is not a number")
        scaled = np.exp(log_terms - peak[..., None])
        total = np.logaddexp(self.log_total, peak + np.log(scaled.sum(axis=-1)))
        squares = np.logaddexp(self.log_squares, 2 * peak + np.log(np.square(scaled).sum(axis=-1)))
        if not isinstance(terms, Ratio):
            return type(self)(self.samples + samples, total, squares)
        denominator = (self.denominator or Estimate()).plus(terms.log_denominators, samples)
        products = np.logaddexp(self.log_products, log_sum(log_terms + terms.log_denominators))
        return type(self)(self.samples + samples, total, squares, denominator, products)

    @property
    def seen(self) -> bool:
        """Whether any term was not 0."""
        return self.log_mean > -math.inf

    @cached_property
    def log_means(self) -> Array:
        log_count = self.denominator.log_total if self.denominator else math.log(max(self.samples, 1))
        return as_array(self.log_total - log_count)

    @cached_property
    def log_mean(self) -> float:
        """Of a curve, the greatest."""
        return float(self.log_means.max())

    @property
    def chance(self) -> Chance:
        return Chance.of_log_pf(self.log_means)

    @cached_property
    @quiet
    def _concentration(self) -> Array:
        """Σa²/(Σa)²; NaN where every term was 0."""
        return as_array(np.exp(self.log_squares - 2 * self.log_total))

    @property
    def effective(self) -> float:
        """(Σa)²/Σa²: the number of equal terms that would tell as much; of a curve, the least."""
        return 1 / most if (most := float(self._concentration.max())) > 0 else 0.0

    @cached_property
    @quiet
    def relative_errors(self) -> Array:
        """The 95 % half-width over the mean; never less than the share of outcomes that may have gone unseen."""
        count = np.float64(self.samples)
        of_b: Values = 1 / count
        products = of_b
        if self.denominator:
            of_b = self.denominator._concentration
            products = np.exp(self.log_products - self.log_total - self.denominator.log_total)
        variance = np.maximum(self._concentration - 2 * products + of_b, 0.0) * (count / (count - 1))
        return as_array(np.fmin(np.maximum(Z_95 * np.sqrt(variance), _UNSEEN * of_b), np.inf))

    @property
    def relative_error(self) -> float:
        """Of a curve, the worst."""
        return float(self.relative_errors.max())

    def needs(self, tolerance: float) -> float:
        """How many samples in all should meet the tolerance; no more than were drawn, once it is met."""
        if not (effective := self.effective):
            return math.inf
        excess = self.relative_error / tolerance
        return self.samples * max(excess * excess, _LEAST_EFFECTIVE / effective)

    def accuracy(self, method: str, greatest_term: float = 1.0) -> Accuracy:
        """Where every term was 0, the bound on the mean rests on the greatest that a term can be."""
        if self.seen:
            return Accuracy(method=method, relative_error=min(self.relative_error, Z_95), samples=self.samples)
        count = self.denominator.effective if self.denominator else self.samples
        upper = min(-math.expm1(-_UNSEEN / max(count, 1)) * greatest_term, 1.0)
        return Accuracy(method=method, relative_error=None, pf_upper=upper, samples=self.samples)


def batch_size(numbers_per_sample: float) -> int:
    """How many samples make a batch that is small in memory and in time."""
    return max(int(_BATCH_NUMBERS / max(numbers_per_sample, 4)), 16)


def simulate(
    draw: Callable[[int], Terms],
    tolerance: float,
    max_samples: int,
    *,
    batch: int,
    least: int = 1_000,
    start: Estimate | None = None,
    needs: Callable[[Estimate, float], float] = Estimate.needs,
    progress: Progress = silent,
) -> Estimate:
    """Average terms until the 95 % half-width is within `tolerance` of the mean, or `max_samples` are drawn.

    `draw(count)` gives `count` new terms, never more than `batch`; it may leave out those that are 0. The variance is
    that of the sample, so it is blind to a region that the sample never reaches. A caller whose tolerance is on
    something else, such as some points of a curve, says how many samples it `needs`.
    """
    estimate = start or Estimate()
    while estimate.samples < max_samples:
        needed = min(max(needs(estimate, tolerance) if estimate.samples else 0, least), max_samples)
        if estimate.samples >= needed:
            break
        progress(estimate.samples / needed)
        goal = min(max(min(_OVERSHOOT * needed, _MOST_GROWTH * estimate.samples), least), max_samples)
        count = min(math.ceil(goal) - estimate.samples, batch)
        estimate = estimate.plus(draw(count), count)
    return estimate
