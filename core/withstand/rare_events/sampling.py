"""Simulation: the running estimate of a mean, the rule that stops it, and the density for importance sampling."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from withstand.contract.answers import Accuracy
from withstand.contract.progress import Progress, silent
from withstand.probability.arrays import Array, as_array
from withstand.probability.tails import Chance, log_sum, quiet

Z_95 = 1.959963984540054
_UNSEEN = -math.log(0.05)  # an event expected this often is missed by one run in twenty
_LEAST_EFFECTIVE = 50  # with fewer terms that count, a sample's variance is too rough to stop on
_BATCH_NUMBERS = 2**18


@dataclass(frozen=True)
class Estimate:
    """The mean of independent terms that are not negative, summed in logarithms so that none underflows."""

    samples: int = 0
    log_total: float = -math.inf
    log_squares: float = -math.inf

    def plus(self, log_terms: Array, samples: int) -> Self:
        """With `samples` more terms, of which those that are 0 may be left out of `log_terms`."""
        peak = float(log_terms.max(initial=-np.inf))
        if math.isnan(peak) or peak == math.inf:
            raise FloatingPointError("a sample's weight is not a number")
        if peak == -math.inf:
            return type(self)(self.samples + samples, self.log_total, self.log_squares)
        terms = np.exp(log_terms - peak)
        total = np.logaddexp(self.log_total, peak + math.log(terms.sum()))
        squares = np.logaddexp(self.log_squares, 2 * peak + math.log(terms @ terms))
        return type(self)(self.samples + samples, float(total), float(squares))

    @property
    def seen(self) -> bool:
        """Whether any term was not 0."""
        return self.log_total > -math.inf

    @property
    def log_mean(self) -> float:
        return self.log_total - math.log(max(self.samples, 1))

    @property
    def chance(self) -> Chance:
        return Chance.of_log_pf(self.log_mean)

    @property
    def effective(self) -> float:
        """(Σw)²/Σw²: the number of equal terms that would tell as much."""
        return math.exp(2 * self.log_total - self.log_squares) if self.seen else 0.0

    @property
    def relative_error(self) -> float:
        """The 95 % half-width over the mean; never less than the share of outcomes that may have gone unseen."""
        if not self.seen or self.samples < 2:
            return math.inf
        variance = max(self.samples / self.effective - 1, 0.0) / (self.samples - 1)
        return max(Z_95 * math.sqrt(variance), _UNSEEN / self.samples)

    def needs(self, tolerance: float) -> float:
        """How many samples in all should meet the tolerance; no more than were drawn, once it is met."""
        if not self.seen:
            return math.inf
        return self.samples * max(min(self.relative_error / tolerance, 1e100) ** 2, _LEAST_EFFECTIVE / self.effective)

    def accuracy(self, method: str, greatest_term: float = 1.0) -> Accuracy:
        """Where every term was 0, the bound on the mean rests on the greatest that a term can be."""
        if self.seen:
            error = self.relative_error if self.samples > 1 else Z_95
            return Accuracy(method=method, relative_error=error, samples=self.samples)
        upper = min(-math.expm1(-_UNSEEN / max(self.samples, 1)) * greatest_term, 1.0)
        return Accuracy(method=method, relative_error=None, pf_upper=upper, samples=self.samples)


def batch_size(numbers_per_sample: float) -> int:
    """How many samples make a batch that is small in memory and in time."""
    return max(int(_BATCH_NUMBERS / max(numbers_per_sample, 4)), 16)


def simulate(
    draw: Callable[[int], Array],
    tolerance: float,
    max_samples: int,
    *,
    batch: int,
    least: int = 1_000,
    start: Estimate | None = None,
    progress: Progress = silent,
) -> Estimate:
    """Average terms until the 95 % half-width is within `tolerance` of the mean, or `max_samples` are drawn.

    `draw(count)` gives the logarithms of `count` new terms, never more than `batch`; it may leave out those that are
    0. The variance is that of the sample, so it is blind to a region that the sample never reaches.
    """
    estimate = start or Estimate()
    while True:
        needed = min(max(estimate.needs(tolerance) if estimate.samples else 0, least), max_samples)
        if estimate.samples >= needed:
            return estimate
        progress(estimate.samples / needed)
        count = math.ceil(min(1.05 * needed, max(4 * estimate.samples, least), max_samples)) - estimate.samples
        count = min(count, batch)
        estimate = estimate.plus(draw(count), count)


class Density(Protocol):
    """A density q from which to sample in place of the standard normal φ. Samples have shape (dimension, count)."""

    @property
    def size(self) -> int:
        """How many numbers it takes to weigh one sample."""

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        """A sample, in no random order: use all of it."""

    def log_weights(self, u: Array) -> Array:
        """ln φ(u)/q(u)."""


@dataclass(frozen=True)
class Blend:
    """q = Σ shareₖ·qₖ. A weight is at most that under any one part, over its share (Hesterberg 1995)."""

    parts: Sequence[Density]
    shares: Array

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts)

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        counts = generator.multinomial(count, self.shares).tolist()
        return np.hstack([part.draw(generator, own) for part, own in zip(self.parts, counts, strict=True)])

    def log_weights(self, u: Array) -> Array:
        return -log_sum(np.log(self.shares)[:, None] - [part.log_weights(u) for part in self.parts], axis=0)


@dataclass(frozen=True)
class Mixture:
    """The density q(u) = Σ shareₖ·φ(u - centreₖ), from which to sample in place of the standard normal φ.

    Samples have shape (dimension, count). A centre at the origin bounds every weight by one over its share.
    """

    centres: Array
    """Of shape (components, dimension)."""
    shares: Array
    spreads: Array | None = None
    """A standard deviation for each component in place of 1. One below √½ can make the variance infinite."""

    @classmethod
    def around(cls, centres: Array, log_importance: Array, *, even: float = 0.1, origin: float = 0.0) -> Self:
        """Shares by importance (such as ln Φ(-β)), but for a part spread `even`ly and a part left at the `origin`."""
        shares = (1 - even) * np.exp(log_importance - log_sum(log_importance)) + even / len(centres)
        if not np.isfinite(shares).all():
            raise FloatingPointError("a centre's importance is not a number")
        if not origin:
            return cls(centres, shares / shares.sum())
        centres = np.vstack([centres, np.zeros(centres.shape[1])])
        return cls(centres, np.append((1 - origin) * shares / shares.sum(), origin))

    def beside(self, other: "Mixture", share: float) -> Self:
        """Both at once, the other with this share."""
        spreads = [np.ones(part.size) if part.spreads is None else part.spreads for part in (self, other)]
        shares = np.concatenate([(1 - share) * self.shares, share * other.shares])
        return type(self)(np.concatenate([self.centres, other.centres]), shares, np.concatenate(spreads))

    @property
    def size(self) -> int:
        """How many numbers it takes to weigh one sample."""
        return len(self.shares)

    @property
    def greatest_weight(self) -> float:
        is_standard = ~self.centres.any(axis=1) & (self.spreads is None or self.spreads == 1)
        at_origin = float(self.shares[is_standard].sum())
        return 1 / at_origin if at_origin else math.inf

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        """A sample, in the order of the components: use all of it."""
        u = generator.standard_normal((self.centres.shape[1], count))
        counts = generator.multinomial(count, self.shares)
        if self.spreads is not None:
            u *= np.repeat(self.spreads, counts)
        u += np.repeat(self.centres.T, counts, axis=1)
        return u

    @quiet
    def log_weights(self, u: Array) -> Array:
        """ln φ(u)/q(u); with unit spreads, -ln Σ shareₖ·exp(centreₖ·u - |centreₖ|²/2)."""
        exponents = self.centres @ u - np.square(self.centres).sum(axis=1)[:, None] / 2
        if self.spreads is not None:
            spreads, half_squares = self.spreads[:, None], np.square(u).sum(axis=0) / 2
            exponents = exponents / spreads**2 + half_squares * (1 - spreads**-2) - len(u) * np.log(spreads)
        return as_array(-log_sum(exponents + np.log(self.shares)[:, None], axis=0))
