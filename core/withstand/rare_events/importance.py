"""Importance sampling: the mean of a function of standard normal scores, from a sample of another density."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from withstand.probability.arrays import Array, Mask, as_array
from withstand.probability.tails import log_sum
from withstand.rare_events.densities import Density
from withstand.rare_events.sampling import Estimate, Ratio, Terms

_FAR_LESS_LIKELY = math.log(10)  # a rough estimate may fall this far short by chance
_LOG_HOPELESS = 200.0  # any greater variance is as bad, and might overflow

Integrand = Callable[[Array], Terms | Mask]
"""At each point of a sample, whether an event happens; or the logarithm of a chance, with a row for each time of a
curve. Given what was observed, it is a `Ratio`: the likelihood times the chance of failure, over the likelihood."""


@dataclass(frozen=True)
class WeightedSample:
    """The points at which an integrand is not 0, and its terms there, times φ/q."""

    points: Array
    terms: Terms
    count: int
    """Of the points drawn."""

    @classmethod
    def drawn(cls, integrand: Integrand, density: Density, generator: np.random.Generator, count: int) -> Self:
        u = density.draw(generator, count)
        terms = integrand(u)
        if not isinstance(terms, Ratio) and terms.dtype == bool:
            failures = u.compress(cast(Mask, terms), axis=1)
            return cls(failures, density.log_weights(failures), count)
        parts: Sequence[NDArray[Any]] = terms if isinstance(terms, Ratio) else (terms,)
        counts = (np.vstack(parts) != -np.inf).any(axis=0)
        u = u.compress(counts, axis=1)
        log_weights = density.log_weights(u)
        weighed = [part.compress(counts, axis=-1) + log_weights for part in parts]
        return cls(u, Ratio(*weighed) if isinstance(terms, Ratio) else weighed[0], count)

    @cached_property
    def estimate(self) -> Estimate:
        return Estimate().plus(self.terms, self.count)

    @cached_property
    def log_shares(self) -> Array:
        """Of each point in the sum. Several sums are pooled as a root sum of squares, which least spreads them all."""
        rows = np.vstack(self.terms) if isinstance(self.terms, Ratio) else self.terms
        if rows.ndim == 1:
            return as_array(rows - self.estimate.log_total)
        log_totals = log_sum(rows)[:, None]
        pooled = log_sum(np.where(log_totals > -np.inf, 2 * (rows - log_totals), -np.inf), axis=0) / 2
        return pooled - log_sum(pooled)

    def variance_under(self, density: Density, log_pf: float) -> float:
        """That of one term from another density, over pf², as these failures predict it: E[φ/q | failure]/pf - 1.

        A sample from that density cannot show the regions that it misses. Failures found without it can, by their φ/q.
        If they add up to something far less likely than pf, they count for as much less.
        """
        if not (self.estimate.seen and log_pf > -math.inf):
            return 0.0
        log_moment = float(log_sum(density.log_weights(self.points) + self.log_shares)) - log_pf
        log_moment += min(self.estimate.log_mean + _FAR_LESS_LIKELY - log_pf, 0.0)
        return max(math.expm1(min(log_moment, _LOG_HOPELESS)), 0.0)
