"""The effective resistance R/N under a model error N (Ang and Amin 1969; Hoshiya 1972), as a measure to integrate over.

Where N is not positive there is no load, and the effective resistance is infinite; where R is not, it is 0.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from withstand.contract.progress import Progress
from withstand.lifetime.hazard_table.exposure import Exposure
from withstand.lifetime.hazard_table.posterior import SCORES, Measure, Posterior
from withstand.lifetime.hazard_table.table import HazardTable, Quantities, tabulate
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.quadrature import cut, gauss_between, thinned
from withstand.probability.tails import log_normal_density, log_sum, relative_change

_FARTHEST = 1e3  # a score of R or of N
_SCORES = SCORES[np.abs(SCORES) <= _FARTHEST]
_ALONG_THE_DIAGONAL = 0.7  # where R and N both have this share of a score, their quotient has about the whole
_ORDERS = (10, 14, 20, 28, 40)  # of the rule over N; the last two give the error
_LOG_NEGLIGIBLE = -50.0  # of a panel over N beside the best
_BLOCK = 200  # quotients at once
_EXTREME = 1e150
_TOWARD_ZERO = np.array([0.3, 0.1, 1e-2, 1e-4, 1e-7, 1e-12])


def judged_table(
    resistance: Posterior,
    judgement: Law | None,
    exposure: Exposure,
    times: Array,
    tolerance: float,
    rates: Quantities | None = None,
) -> HazardTable:
    """The hazard table of R/N."""

    def over(measure: Measure, tolerance: float = tolerance) -> HazardTable:
        return tabulate(measure, exposure, times, tolerance, rates, int(rates is not None))

    if judgement is None or (resistance.is_constant and resistance.support[0] <= 0):
        return over(resistance)
    if isinstance(judgement, Constant):
        return over(resistance.times(1 / judgement.value))
    if resistance.is_constant:
        return over(_Reciprocal(resistance.support[0], Posterior.of(judgement)))
    tables = (over(_Quotient(resistance, judgement, order, exposure.progress), tolerance / 2) for order in _ORDERS)
    coarse = next(tables)
    for fine in tables:
        change, coarse = relative_change(coarse.chance.log_pf, fine.chance.log_pf), fine
        if change <= tolerance / 2:
            break
    return replace(fine, error=min(fine.error + change, 1.0))


@dataclass(frozen=True)
class _Reciprocal:
    """A known resistance over N, along minus N's score."""

    resistance: float
    judgement: Posterior

    past_error = 0.0

    @property
    def span(self) -> tuple[float, float]:
        return -self.judgement.span[1], -self.judgement.span[0]

    def edges(self, knots: Array, reach: float) -> Array:
        return -self.judgement.edges(np.append(self.resistance / knots, 0.0), reach)[::-1]

    def at(self, coordinates: Array) -> tuple[Array, Array, Array]:
        factor, log_density, past = self.judgement.at(-coordinates)
        return np.minimum(self.resistance / np.maximum(factor, 0.0), _EXTREME), log_density, past


@dataclass(frozen=True)
class _Quotient:
    """Along y = ln(R/N), with the density E[N·e^y·f_R(N·e^y)]. A unit panel at each end holds the atom there."""

    resistance: Posterior
    judgement: Law
    order: int
    progress: Progress

    @property
    def span(self) -> tuple[float, float]:
        return self._edges[0] - 1, self._edges[-1] + 1

    @property
    def past_error(self) -> float:
        return self.resistance.error

    def edges(self, knots: Array, reach: float) -> Array:
        return cut(as_array(self.span), self._edges, np.log(knots[knots > 0]).clip(self._edges[0], self._edges[-1]))

    def at(self, y: Array) -> tuple[Array, Array, Array]:
        log_density = np.concatenate([self._log_density(block) for block in np.split(y, range(_BLOCK, len(y), _BLOCK))])
        sound = float(self.resistance.score(np.zeros(1))[0])
        low, high = y < self._edges[0], y > self._edges[-1]
        log_density[low] = special.log_ndtr(sound)
        log_density[high] = special.log_ndtr(-sound) + self.judgement.logcdf(0.0)
        return np.where(low, 0.0, np.where(high, _EXTREME, np.exp(y))), log_density, np.zeros(len(y))

    @cached_property
    def _resistances(self) -> Array:
        resistance = self.resistance
        return _positive(
            resistance.at(np.union1d(resistance.resolved_edges, resistance.edges(np.empty(0), _FARTHEST)))[0]
        )

    @cached_property
    def _edges(self) -> Array:
        scores = _ALONG_THE_DIAGONAL * _SCORES
        resistances, factors = self.resistance.rough_quantiles(scores), self.judgement.from_score(-scores)
        ends = np.log(self._resistances[[0, -1], None] / _positive(self.judgement.from_score(_SCORES))[[0, -1]])
        return cut(np.array([ends.min(), ends.max()]), ends, np.log(_positive(resistances / factors)))

    def _log_density(self, y: Array) -> Array:
        """Over N's score, on panels that are cut for R too. Their middles show which of them matter."""
        self.progress(0.0)
        quotients = np.exp(y)[:, None]

        def log_terms(quotients: Array, starts: Array, ends: Array, order: int) -> Array:
            scores, weights = gauss_between(starts, ends, order)
            resistance = self.judgement.from_score(scores) * quotients[..., None]
            log_pdf = self.resistance.logpdf(resistance.ravel()).reshape(scores.shape)
            terms = log_pdf + np.log(resistance * weights) + log_normal_density(scores)
            return np.where(terms < np.inf, terms, -np.inf)

        own = np.append(_SCORES, self.judgement.score(thinned(self.judgement.corners, _BLOCK)))
        cuts = np.hstack([self.judgement.score(self._resistances / quotients), np.tile(own, (len(y), 1))])
        cuts = np.sort(cuts.clip(max(float(self.judgement.score(0.0)), -_FARTHEST), _FARTHEST), axis=1)
        middles = log_terms(quotients, cuts[:, :-1], cuts[:, 1:], 1)[..., 0]
        matters = middles > middles.max(axis=1, keepdims=True) + _LOG_NEGLIGIBLE
        matters[:, 1:-1] |= matters[:, 2:] | matters[:, :-2]
        row, panel = np.nonzero(matters)
        parts = np.full(middles.shape, -np.inf)
        parts[row, panel] = log_sum(log_terms(quotients[row, 0], cuts[row, panel], cuts[row, panel + 1], self.order))
        return log_sum(parts)


def _positive(values: Array) -> Array:
    """The distinct positive values; where the law reaches below 0, with more that close in on it."""
    kept = values[(values > 1 / _EXTREME) & (values < _EXTREME)]
    return np.unique(np.append(kept, kept.min() * _TOWARD_ZERO) if len(kept) and values.min() <= 0 else kept)
