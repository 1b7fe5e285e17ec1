"""The cumulative hazard of a known resistance x, when loads do no random damage.

    event clock:     H(x, n) = -Σ ln F_S(x·D(k - 1)),  over k = 1..n
    calendar clock:  H(x, t) = rate·∫ (1 - F_S(x·D(τ))) dτ,  over τ = 0..t

D is the factor of `Loading.log_factor`. Everything is in logarithms, so that no tail underflows.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.contract.progress import Progress
from withstand.load_history.model.loading import Loading, log_kill
from withstand.probability.arrays import Array, as_array
from withstand.probability.quadrature import bisect, cut, gauss_between, gauss_counts, gauss_panels
from withstand.probability.tails import log_hazard_of_pf, log_sum

_BLOCK = 250_000  # values held at once
_FEW_LOADS = 200  # summed one by one
_KNOT_SCORES = np.array([-7.0, -4.0, -2.0, 0.0, 2.0, 4.0, 7.0])


@dataclass(frozen=True)
class Exposure:
    loading: Loading
    level: int
    """The resolution in time."""
    progress: Progress

    @cached_property
    def is_steady(self) -> bool:
        return len(self.loading.loads) == 1 and not self.loading.ages and self.loading.damage is None

    @property
    def is_exact(self) -> bool:
        """Whether `level` makes no difference."""
        loading = self.loading
        by_load = loading.rate is None and (len(loading.loads) > 1 or loading.duration <= _FEW_LOADS)
        return self.is_steady or loading.is_known or by_load

    def log_hazard(self, x: Array, times: Array) -> Array:
        """ln H, as (times, x)."""
        if self.loading.is_known:
            return np.where(x <= self.loading.least_lasting(times)[:, None], np.inf, -np.inf)
        if self.is_steady:
            return np.where(times[:, None] > 0, np.log(times)[:, None] + self._log_rate(x), -np.inf)
        if len(self.loading.loads) > 1:
            return self._listed(x, times)
        edges = np.union1d(self._edges[self._edges < times.max()], np.append(times, 0.0))
        totals = np.full((len(edges), len(x)), -np.inf)
        step = max(_BLOCK // (len(x) * self._order + 1), 1)
        for start in range(0, len(edges) - 1, step):
            self.progress(0.0)
            totals[start + 1 : start + step + 1] = self._over_panels(x, edges[start : start + step + 1])
        return as_array(np.logaddexp.accumulate(totals, axis=0)[np.searchsorted(edges, times)])

    def log_kill(self, x: Array, times: Array) -> Array:
        """ln of the chance that a load which comes at each time breaks it, as (times, x), or as one row for all."""
        if self.is_steady:
            return log_kill(self.loading.loads[0], x)[None, :]
        resistance = self._weakened(x, times[:, None])
        if len(self.loading.loads) == 1:
            return log_kill(self.loading.loads[0], resistance)
        return np.stack(
            [log_kill(self.loading.load(int(time)), row) for time, row in zip(times, resistance, strict=True)]
        )

    def knots(self, times: Array) -> Array:
        """The resistances at which H has a jump or a corner, or changes fast."""
        loading = self.loading
        if loading.is_known:
            return np.append(loading.least_lasting(np.append(times, times - 1)), 0.0)
        if self.is_steady:
            return np.concatenate([[0.0], loading.loads[0].support, self._load_knots])
        last = max(times.max() - (loading.rate is None), 0.0)
        corners = loading.corners if loading.rate else np.append(np.floor(loading.corners), np.ceil(loading.corners))
        moments = np.append(times, corners) if loading.rate else np.append(times - 1, corners).clip(0, last)
        moments = np.arange(last + 1) if len(loading.loads) > 1 else np.unique(moments)
        ends = as_array([loading.load(int(moment)).support for moment in moments]).T
        spread = [
            loading.load(int(time)).from_score(_KNOT_SCORES) / np.exp(loading.log_factor(time)) for time in (0, last)
        ]
        return np.concatenate([[0.0], (ends / np.exp(loading.log_factor(moments))).ravel(), *spread])

    @cached_property
    def _load_knots(self) -> Array:
        return self.loading.loads[0].from_score(_KNOT_SCORES)

    @property
    def _order(self) -> int:
        return 1 if self.is_exact else 4 if self.level == 0 else 6

    @cached_property
    def _edges(self) -> Array:
        """Panels in time, over each of which the load's tail changes by a modest factor."""
        loading = self.loading
        if self.is_exact:
            return np.arange(loading.duration + 1)
        middle, high, far = self._load_knots[[3, 5, 6]]
        steepness = min(14 / np.log(far / high), 300.0) if far > high > max(middle, 0.0) else 20.0
        halvings = max(self.level - 1, 0)
        edges = loading.corners
        for _ in range(40):
            middles = (edges[:-1] + edges[1:]) / 2
            at_edges, at_middles = (loading.log_factor(time).clip(-20.0) for time in (edges, middles))
            bend = np.abs(at_middles - (at_edges[:-1] + at_edges[1:]) / 2)
            change = np.abs(np.diff(at_edges)) * steepness * np.exp(at_edges[1:].clip(max=0.0) / 2)
            # A power of the age is singular where it starts: there the bend never shrinks beside the change.
            singular = (bend > 0.04 * np.abs(np.diff(at_edges))) & (change * np.diff(edges) > 1e-6 * loading.duration)
            rough = ((change > 1.5) | singular) & (np.diff(edges) > (1e-9 * loading.duration if loading.rate else 2))
            if not rough.any() or len(edges) > 2_000 + len(loading.corners):
                break
            edges = cut(edges, middles[rough])
        edges = as_array(np.interp(np.arange(0, len(edges) - 0.99, 0.5**halvings), np.arange(len(edges)), edges))
        return edges if loading.rate else np.unique(np.ceil(edges))

    def _weakened(self, x: Array, times: Array) -> Array:
        factor = np.exp(self.loading.log_factor(times))
        return np.where(factor > 0, x * factor, 0.0)

    def _log_rate(self, resistance: Array) -> Array:
        log_q = log_kill(self.loading.loads[0], resistance)
        return log_q + np.log(self.loading.rate) if self.loading.rate else log_hazard_of_pf(log_q)

    def _listed(self, x: Array, times: Array) -> Array:
        total, totals = np.full(len(x), -np.inf), np.full((len(times), len(x)), -np.inf)
        for index in range(int(times.max())):
            self.progress(0.0)
            total = np.logaddexp(total, log_hazard_of_pf(self.log_kill(x, np.array([float(index)]))[0]))
            totals[times == index + 1] = total
        return totals

    def _over_panels(self, x: Array, edges: Array) -> Array:
        """ln of each panel's part of H, as (panels, x)."""
        if self.loading.rate is None:
            nodes, weights = gauss_counts(edges, self._order)
        else:
            nodes, weights = gauss_panels(edges, self._order)
        terms = self._log_rate(self._weakened(x, nodes[..., None])) + np.log(weights)[..., None]
        parts = log_sum(np.where(weights[..., None] > 0, terms, -np.inf), axis=1)
        if self.loading.rate is not None:
            self._mend_corners(x, edges, parts)
        return parts

    def _mend_corners(self, x: Array, edges: Array, parts: Array) -> None:
        """Integrate again, in pieces, each panel in which x·D passes an end of the load's range or a narrow load."""
        load, knots = self.loading.loads[0], self._load_knots
        levels = np.unique(np.append(load.support, knots if knots[-1] < 1.2 * knots[0] else []))
        levels = levels[(levels > 0) & np.isfinite(levels)]
        if not len(levels):
            return
        passed = np.searchsorted(levels, self._weakened(x, edges[:, None]))
        panel, column = np.nonzero(np.diff(passed, axis=0))
        starts, ends, resistance = edges[panel, None], edges[panel + 1, None], x[column, None]
        falling = self._weakened(resistance, ends) < self._weakened(resistance, starts)
        moments = bisect(lambda time: (self._weakened(resistance, time) < levels) == falling, starts, ends)
        pieces = np.sort(np.hstack([starts, moments, ends]), axis=1)
        nodes, weights = gauss_between(pieces[:, :-1], pieces[:, 1:], self._order + 2)
        terms = self._log_rate(self._weakened(resistance[..., None], nodes)) + np.log(weights)
        parts[panel, column] = log_sum(log_sum(terms))
