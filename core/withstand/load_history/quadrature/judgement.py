"""The effective resistance R/N under a model error N (Ang and Amin 1969; Hoshiya 1972), as a measure to integrate over.

Where N is not positive there is no load, and the effective resistance is infinite; where R is not, it is 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from withstand.contract.progress import Progress
from withstand.load_history.quadrature.posterior import SCORES, Posterior
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.quadrature import cut, gauss_panels
from withstand.probability.tails import log_normal_density, log_sum

_WIDE_SCORES = np.concatenate([[-1e3, -200.0, -70.0], SCORES, [70.0, 200.0, 1e3]])
_BLOCK = 200


class Measure(Protocol):
    """A distribution of resistances, along a coordinate of its own."""

    def at(self, coordinates: Array, /) -> tuple[Array, Array]:
        """The resistances, and the logarithm of the density in the coordinate, up to a constant."""

    def edges(self, knots: Array, /) -> Array:
        """Panels in the coordinate, cut at these resistances too."""


def effective_resistance(belief: Posterior, judgement: Law | None, level: int, progress: Progress) -> Measure:
    if judgement is None or (belief.is_constant and belief.moments[0] <= 0):
        return belief
    if isinstance(judgement, Constant):
        return belief.times(1 / judgement.value)
    if belief.is_constant:
        return _Reciprocal(belief.moments[0], Posterior(judgement))
    return Quotient(belief, judgement, 6 + 3 * level, progress)


@dataclass(frozen=True)
class _Reciprocal:
    """A known resistance over N, along N's score."""

    resistance: float
    judgement: Posterior

    def at(self, scores: Array) -> tuple[Array, Array]:
        factor, log_density = self.judgement.at(scores)
        return self.resistance / np.maximum(factor, 0.0), log_density

    def edges(self, knots: Array) -> Array:
        return self.judgement.edges(np.append(self.resistance / knots, 0.0))


@dataclass(frozen=True)
class Quotient:
    """Along y = ln(R/N), with the density E[N·e^y·f_R(N·e^y)]. A unit panel at each end holds the atom there."""

    belief: Posterior
    judgement: Law
    order: int
    progress: Progress

    def at(self, y: Array) -> tuple[Array, Array]:
        log_density = np.concatenate([self._log_density(block) for block in np.split(y, range(_BLOCK, len(y), _BLOCK))])
        sound = float(self.belief.score(np.zeros(1))[0])
        low, high = y < self._edges[0], y > self._edges[-1]
        log_density[low] = special.log_ndtr(sound)
        log_density[high] = special.log_ndtr(-sound) + self.judgement.logcdf(0.0)
        return np.where(low, 0.0, np.where(high, np.inf, np.exp(y))), log_density

    def edges(self, knots: Array) -> Array:
        edges = cut(self._edges, np.log(knots[knots > 0]))
        return np.concatenate([[edges[0] - 1], edges, [edges[-1] + 1]])

    @cached_property
    def _resistances(self) -> Array:
        belief = self.belief
        return _positive(belief.at(np.union1d(belief.edges(np.empty(0)), _WIDE_SCORES))[0])

    @cached_property
    def _edges(self) -> Array:
        resistances, factors = self.belief.rough_quantiles(SCORES * 0.7), self.judgement.from_score(-SCORES * 0.7)
        ends = np.log(self._resistances[[0, -1], None] / _positive(self.judgement.from_score(_WIDE_SCORES))[[0, -1]])
        return cut(np.sort(ends.ravel()), np.log(_positive(resistances / factors)))

    def _log_density(self, y: Array) -> Array:
        self.progress(0.0)
        quotient = np.exp(y)[:, None]
        first = max(float(self.judgement.score(0.0)), _WIDE_SCORES[0])
        cuts = np.hstack([self.judgement.score(self._resistances / quotient), np.tile(_WIDE_SCORES, (len(y), 1))])
        scores, weights = gauss_panels(np.sort(cuts.clip(first, _WIDE_SCORES[-1]), axis=1), self.order)
        used = weights > 0
        resistance = self.judgement.from_score(scores[used]) * np.broadcast_to(quotient[..., None], used.shape)[used]
        terms = np.full(used.shape, -np.inf)
        terms[used] = (
            self.belief.logpdf(resistance) + np.log(resistance * weights[used]) + log_normal_density(scores[used])
        )
        return log_sum(np.where(terms < np.inf, terms, -np.inf).reshape(len(y), -1))


def _positive(values: Array) -> Array:
    """The distinct positive values; where the law reaches below 0, with more that close in on it."""
    kept = values[(values > 1e-150) & (values < 1e150)]
    if len(kept) and values.min() <= 0:
        kept = np.append(kept, kept.min() * as_array([0.3, 0.1, 1e-2, 1e-4, 1e-7, 1e-12]))
    return np.unique(kept)
