"""Laws that are drawn in pieces: a triangle, a table, or separate values."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.law import QuantileLaw
from withstand.probability.tails import log_normal_density, normal_score, quiet


class _PlainTails(QuantileLaw):
    """A law between two ends, which gives the probability on each side of a value apart, with no logarithms."""

    @abstractmethod
    def _tails(self, x: Values) -> tuple[Array, Array]: ...

    @quiet
    def logcdf(self, x: Values) -> Array:
        below, above = self._tails(x)
        return np.where(below < above, np.log(below), np.log1p(-above))

    @quiet
    def logsf(self, x: Values) -> Array:
        below, above = self._tails(x)
        return np.where(above < below, np.log(above), np.log1p(-below))


@dataclass(frozen=True)
class TriangularLaw(_PlainTails):
    lower: float
    mode: float
    upper: float

    @property
    def moments(self) -> tuple[float, float]:
        rise, fall = self.mode - self.lower, self.upper - self.mode
        return self.mode + (fall - rise) / 3, math.sqrt((rise * rise + rise * fall + fall * fall) / 18)

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def corners(self) -> Array:
        return as_array([self.mode] if self.lower < self.mode < self.upper else [])

    @quiet
    def logpdf(self, x: Values) -> Array:
        density = np.interp(x, [self.lower, self.mode, self.upper], [0.0, 2 / (self.upper - self.lower), 0.0])
        return as_array(np.log(np.where((x >= self.lower) & (x <= self.upper), density, 0.0)))

    def _tails(self, x: Values) -> tuple[Array, Array]:
        x = np.clip(x, self.lower, self.upper)
        rise, fall = self.mode - self.lower, self.upper - self.mode
        return self._share(x - self.lower, rise, fall), self._share(self.upper - x, fall, rise)

    @staticmethod
    def _share(inset: Values, near: float, far: float) -> Array:
        """The probability within `inset` of an end, from which the mode lies `near`, and from the other `far`."""
        before, after = np.minimum(inset, near), np.clip(inset - near, 0.0, far)
        area = (before**2 / near if near else 0.0) + (after * (2 - after / far) if far else 0.0)
        return as_array(area / (near + far))

    @quiet
    def quantile(self, log_p: Values, log_q: Values) -> Array:
        rise, fall = self.mode - self.lower, self.upper - self.mode

        def inset(log_share: Values, near: float, far: float) -> Array:
            area = np.exp(log_share) * (near + far)
            beyond = (area - near) / (1 + np.sqrt(1 - (area - near) / far))
            return np.where(area <= near, np.sqrt(area * near), near + beyond)

        return np.where(log_p <= log_q, self.lower + inset(log_p, rise, fall), self.upper - inset(log_q, fall, rise))


@dataclass(frozen=True, eq=False)
class LinearTableLaw(_PlainTails):
    """The distribution function is linear between the points `x`. `below` and `above` add to 1."""

    x: Array
    below: Array
    above: Array

    @property
    def moments(self) -> tuple[float, float]:
        middles, widths = (self.x[:-1] + self.x[1:]) / 2, np.diff(self.x)
        mean = float(self._masses @ middles)
        return mean, math.sqrt(self._masses @ ((middles - mean) ** 2 + widths**2 / 12))

    @property
    def support(self) -> tuple[float, float]:
        return float(self.x[0]), float(self.x[-1])

    @property
    def corners(self) -> Array:
        return self.x[1:-1]

    @cached_property
    def _masses(self) -> Array:
        return np.where(self.below[1:] < self.above[:-1], np.diff(self.below), -np.diff(self.above))

    def logpdf(self, x: Values) -> Array:
        log_densities = np.log(self._masses / np.diff(self.x))[np.searchsorted(self.corners, x)]
        return np.where((x >= self.x[0]) & (x <= self.x[-1]), log_densities, -np.inf)

    def _tails(self, x: Values) -> tuple[Array, Array]:
        """Each is interpolated from its own end, where it is small."""
        return as_array(np.interp(x, self.x, self.below)), as_array(np.interp(-x, -self.x[::-1], self.above[::-1]))

    def quantile(self, log_p: Values, log_q: Values) -> Array:
        from_above = np.interp(np.exp(log_q), self.above[::-1], self.x[::-1])
        return np.where(log_p <= log_q, np.interp(np.exp(log_p), self.below, self.x), from_above)


@dataclass(frozen=True, eq=False)
class NormalTableLaw(QuantileLaw):
    """Straight lines on normal probability paper, of which the first and the last run on."""

    x: Array
    scores: Array

    @property
    def corners(self) -> Array:
        return self.x[1:-1]

    @cached_property
    def _slopes(self) -> Array:
        return np.diff(self.x) / np.diff(self.scores)

    def score(self, x: Values) -> Array:
        piece = np.searchsorted(self.corners, x)
        return as_array(self.scores[piece] + (x - self.x[piece]) / self._slopes[piece])

    def from_score(self, score: Values) -> Array:
        piece = np.searchsorted(self.scores[1:-1], score)
        return as_array(self.x[piece] + (score - self.scores[piece]) * self._slopes[piece])

    def logpdf(self, x: Values) -> Array:
        return as_array(log_normal_density(self.score(x)) - np.log(self._slopes[np.searchsorted(self.corners, x)]))

    def logcdf(self, x: Values) -> Array:
        return as_array(special.log_ndtr(self.score(x)))

    def logsf(self, x: Values) -> Array:
        return as_array(special.log_ndtr(-self.score(x)))

    def quantile(self, log_p: Values, log_q: Values) -> Array:
        return self.from_score(normal_score(log_p, log_q))


@dataclass(frozen=True, eq=False)
class DiscreteLaw(_PlainTails):
    """Rising `values`, with positive `probabilities`. Like a constant it has no density, and must be treated apart."""

    values: Array
    probabilities: Array

    @property
    def moments(self) -> tuple[float, float]:
        mean = float(self.probabilities @ self.values)
        return mean, math.sqrt(self.probabilities @ (self.values - mean) ** 2)

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @property
    def corners(self) -> Array:
        return self.values[1:-1]

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        """The probability of the first k values, and of the rest, for k from 0."""
        return np.append(0.0, np.cumsum(self.probabilities)), np.append(np.cumsum(self.probabilities[::-1])[::-1], 0.0)

    def logpdf(self, x: Values) -> Array:
        return np.where(np.isin(x, self.values), np.inf, -np.inf)

    def _tails(self, x: Values) -> tuple[Array, Array]:
        count = np.searchsorted(self.values, x, "right")
        return self._sums[0][count], self._sums[1][count]

    def quantile(self, log_p: Values, log_q: Values) -> Array:
        below, above = (sums[1:-1] for sums in self._sums)
        from_above = np.searchsorted(-above, -np.exp(log_q))
        return as_array(self.values[np.where(log_p <= log_q, np.searchsorted(below, np.exp(log_p)), from_above)])
