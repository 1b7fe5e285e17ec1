"""Densities for importance sampling in standard normal space. A sample has the shape (dimension, count)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from withstand.probability.arrays import Array, as_array
from withstand.probability.tails import log_sum


class Density(Protocol):
    """A density q from which to sample in place of the standard normal φ."""

    @property
    def size(self) -> int:
        """How many numbers it takes to weigh one sample."""

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        """A sample, in no random order: use all of it."""

    def log_weights(self, u: Array) -> Array:
        """ln φ(u)/q(u)."""


@dataclass(frozen=True)
class StandardNormal:
    """φ itself, under which importance sampling is plain Monte Carlo."""

    size: int
    """The dimension."""

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        return generator.standard_normal((self.size, count))

    def log_weights(self, u: Array) -> Array:
        return np.zeros(u.shape[1])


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
    """The density q(u) = Σ shareₖ·φ(u - centreₖ).

    A centre at the origin bounds every weight by one over its share.
    """

    centres: Array
    """Of shape (components, dimension)."""
    shares: Array
    spreads: Array | None = None
    """A standard deviation for each component in place of 1. One below √½ can make the variance infinite."""

    @classmethod
    def around(cls, centres: Array, log_importance: Array, *, even: float = 0.1, origin: float = 0.0) -> Self:
        """Shares by importance (such as ln Φ(-β)), but for a part spread `even`ly and a part left at the `origin`."""
        importance = np.exp(log_importance - log_importance.max())
        shares = (1 - even) / importance.sum() * importance + even / len(centres)
        if not math.isfinite(shares.sum()):
            raise FloatingPointError("a centre's importance is not a number")
        if not origin:
            return cls(centres, shares / shares.sum())
        centres = np.concatenate([centres, np.zeros((1, centres.shape[1]))])
        return cls(centres, np.concatenate([(1 - origin) / shares.sum() * shares, [origin]]))

    @property
    def size(self) -> int:
        return len(self.shares)

    @property
    def greatest_weight(self) -> float:
        is_standard = ~self.centres.any(axis=1) & (self.spreads is None or self.spreads == 1)
        at_origin = float(self.shares[is_standard].sum())
        return 1 / at_origin if at_origin else math.inf

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        u = generator.standard_normal((self.centres.shape[1], count))
        counts = generator.multinomial(count, self.shares)
        if self.spreads is not None:
            u *= self.spreads.repeat(counts)
        u += self.centres.T.repeat(counts, axis=1)
        return u

    def log_weights(self, u: Array) -> Array:
        """ln φ(u)/q(u); with unit spreads, -ln Σ shareₖ·exp(centreₖ·u - |centreₖ|²/2)."""
        exponents = self.centres @ u - np.square(self.centres).sum(axis=1)[:, None] / 2
        if self.spreads is not None:
            spreads, half_squares = self.spreads[:, None], np.square(u).sum(axis=0) / 2
            exponents = exponents / spreads**2 + half_squares * (1 - spreads**-2) - len(u) * np.log(spreads)
        return as_array(-log_sum(exponents + np.log(self.shares)[:, None], axis=0))
