"""H = ∫h dt for known initial resistances, where the crack, if there is one, is known too."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.quadrature import cut, gauss_panels
from withstand.probability.tails import LOG_TINY, log_sum
from withstand.random_vibration.model.growth import Cracks
from withstand.random_vibration.model.member import Member

_MOST_AT_ONCE = 30_000  # rates in one array; it stays in the processor's cache
_MOST_ROUNDS = 30
_MOST_PANELS = 40_000
_LOG_DEAD = math.log(760)  # an H that leaves no survivor


@dataclass(frozen=True)
class Dose:
    """ln H, with a column for each resistance. The first instant counts as past only once the age is above 0."""

    log_past: Array
    """From age 0 until now."""
    log_future: Array
    """From now until each time, in rows."""


@dataclass(frozen=True)
class Timeline:
    """A barrier x·s(t) that every initial resistance x follows in proportion."""

    member: Member
    order: int = 4
    """Of Gauss's rule on each panel."""

    @cached_property
    def _crack(self) -> Cracks | None:
        return self.member.growth.at_means() if self.member.growth else None

    def log_scale(self, times: Array) -> Array:
        """ln s."""
        log_scale = self.member.log_ageing(times)
        if self._crack:
            log_scale += self._crack.log_barrier(self._crack.log_depth(self.member.age + times))
        return log_scale

    def log_rates(self, x: Array, times: Array, regimes: Indices | None = None) -> Array:
        """ln h at each time, along a new last axis. `regimes` go with the first axis."""
        schedule, barriers = self.member.schedule, np.exp(self.log_scale(times))[..., None] * x
        if len(schedule.regimes) == 1:
            return schedule.everyday.log_rate(barriers)
        regimes = schedule.index_at(times) if regimes is None else regimes
        for index in np.unique(regimes):
            barriers[regimes == index] = schedule.regimes[index].log_rate(barriers[regimes == index])
        return as_array(barriers)

    def floors(self, times: Array) -> Array:
        """At each time, the initial resistance at or below which failure is certain."""
        return as_array(self._floors[self.member.schedule.index_at(times)] / np.exp(self.log_scale(times)))

    @cached_property
    def _floors(self) -> Array:
        return np.array([regime.climate.floor for regime in self.member.schedule.regimes])

    def _first_edges(self, times: Array) -> Array:
        """Panels from age 0, over each of which the rate changes moderately. A high order serves a steep rate."""
        member = self.member
        edges = cut(np.unique(np.append([-member.age, 0.0], times)), member.corners, member.schedule.changes)
        for _ in range(2):
            pieces = np.ceil(np.abs(np.diff(self.log_scale(edges))) * 6 * self.order)
            edges = _divide(edges, pieces.clip(1, 2 + self.order))
        return edges

    def dose(self, x: Array, edges: Array, times: Array, *, deep: bool) -> Dose:
        """`times` and 0 are among the edges. Unless `deep`, an H below 1e-300 is only known to be so."""
        now = int(np.searchsorted(edges, 0.0))
        start = self._log_first_instant(x, edges)
        if not now:
            return Dose(np.full(len(x), -np.inf), self._accumulate(x, start, edges, times, deep=deep))
        past = self._accumulate(x, start, edges[: now + 1], np.zeros(1), deep=deep, drop=False)[0]
        return Dose(past, self._accumulate(x, np.full(len(x), -np.inf), edges[now:], times, deep=deep))

    def struck(self, x: Array, times: Array, dose: Dose) -> Array:
        """`dose.log_future`, with the what-if episode at each time."""
        assert self.member.what_if
        barriers = np.exp(self.log_scale(times))[:, None] * x
        return as_array(np.logaddexp(dose.log_future, self.member.what_if.log_hazard(barriers)))

    def since(self, x: Array, edges: Array, starts: Array, ends: Array) -> Array:
        """H from each start, which is an edge, to each end."""
        rows = np.empty((len(ends), len(x)))
        for start in np.unique(starts):
            own = cut(np.union1d(start, ends[starts == start]), edges)
            totals = np.cumsum(self._integrals(x, own, self.order, deep=False), axis=0)
            rows[starts == start] = totals[np.searchsorted(own, ends[starts == start]) - 1]
        return rows

    def _accumulate(
        self, x: Array, log_start: Array, edges: Array, times: Array, *, deep: bool, drop: bool = True
    ) -> Array:
        """ln H at each of `times`, from its value at the first edge."""
        rows, places = np.empty((len(times), len(x))), np.searchsorted(edges, times)
        rows[places == 0] = log_start
        stride, totals = max(_MOST_AT_ONCE // len(x) // 2, 8), log_start[None]
        for first in range(0, len(edges) - 1, stride):
            # The lowest resistances, once they have failed, need no more work; a known one is among the last.
            dead = 0 if deep or not drop else int(np.argmin(np.append(totals[-1, :-1] > _LOG_DEAD, False)))
            panels = self._integrals(x[dead:], edges[first : first + stride + 1], self.order, deep=deep)
            totals = np.tile(totals[-1], (len(panels), 1))
            if deep:
                totals = np.logaddexp(totals, np.logaddexp.accumulate(panels))
            else:
                totals[:, dead:] = np.log(np.exp(totals[0, dead:]) + np.cumsum(panels, axis=0))
            inside = (places > first) & (places <= first + stride)
            rows[inside] = totals[places[inside] - first - 1]
        return rows

    def refine(
        self, x: Array, times: Array, relevance: Callable[[Dose], Array], tolerance: float
    ) -> tuple[Array, Dose, float]:
        """Edges that hold H to the tolerance at these resistances, its values, and its error from a second rule.

        `relevance` weighs the relative error of each H, in a row for now and one for each time.
        """
        edges = self._first_edges(times)
        marks = np.append(0.0, times)
        for _ in range(_MOST_ROUNDS):
            coarse, fine = (self._integrals(x, edges, order, deep=True) for order in (self.order, self.order + 1))
            now, places = int(np.searchsorted(edges, 0.0)), np.searchsorted(edges, marks)
            start = self._log_first_instant(x, edges)[None]
            nothing = np.full_like(start, -np.inf)
            past = np.logaddexp.reduce(np.concatenate([start, fine[:now]])) if now else nothing[0]
            future = np.logaddexp.accumulate(np.concatenate([nothing if now else start, fine[now:]]))
            dose = Dose(past, future[places[1:] - now])
            following = np.searchsorted(places, np.arange(1, len(edges)))
            totals = np.vstack([past, dose.log_future])[following]
            errors = self._errors(x, edges, coarse, fine, totals) * relevance(dose)[following]
            worst = np.fmax.reduce(errors, axis=1, initial=0.0)
            excess = worst * np.sqrt(np.bincount(following))[following] / tolerance
            if excess.max(initial=0.0) <= 1 or len(edges) > _MOST_PANELS:
                break
            finer = _divide(edges, np.where(excess > 1, np.ceil((3 * excess) ** (0.5 / self.order)).clip(2, 8), 1))
            if len(finer) == len(edges):
                break
            edges = finer
        return edges, dose, float(np.bincount(following, worst, 1).max())

    def _errors(self, x: Array, edges: Array, coarse: Array, fine: Array, log_totals: Array) -> Array:
        """Each panel's error in ln H. Where h is too steep for either rule, the ends of the panel bound it."""
        regimes = self.member.schedule.index_at(edges[1:])
        ends = self.log_rates(x, np.column_stack([edges[:-1], edges[1:]]), regimes)
        bound = np.maximum(ends[:, 0], ends[:, 1]) + np.log(np.diff(edges))[:, None]
        steep = np.abs(ends[:, 0] - ends[:, 1]) > 2 * self.order
        change = np.maximum(np.abs(coarse - fine) - 1e-15 * np.abs(fine), 0.0) * np.exp(
            np.maximum(fine - log_totals, -99)
        )
        return np.where(steep, np.log1p(np.exp((bound - log_totals).clip(-99, 99))), change)

    def _log_first_instant(self, x: Array, edges: Array) -> Array:
        return self.member.schedule.everyday.climate.log_first_instant(x * np.exp(self.log_scale(edges[:1])))

    def _integrals(self, x: Array, edges: Array, order: int, *, deep: bool) -> Array:
        """∫h over each panel, or its logarithm if `deep`; infinite where the barrier touches the floor."""
        nodes, weights = gauss_panels(edges, order)
        regimes, log_weights = self.member.schedule.index_at(edges[1:]), np.log(weights)[..., None]
        integrals = np.empty((len(nodes), len(x)))
        stride = max(_MOST_AT_ONCE // (order * len(x)), 1)
        for first in range(0, len(nodes), stride):
            some = slice(first, first + stride)
            terms = self.log_rates(x, nodes[some], regimes[some])
            terms += log_weights[some]
            if deep:
                integrals[some] = log_sum(terms, axis=1)
            else:
                np.exp(np.maximum(terms, LOG_TINY, out=terms), out=terms).sum(axis=1, out=integrals[some])
        if self._floors.any():
            scale = np.exp(self.log_scale(edges))
            integrals[np.minimum(scale[:-1], scale[1:])[:, None] * x <= self._floors[regimes, None]] = math.inf
        return integrals


def _divide(edges: Array, pieces: Array) -> Array:
    """Cut each panel into so many equal pieces."""
    counts = np.nan_to_num(pieces, nan=1.0).astype(int)
    panel = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(panel)) - (np.cumsum(counts) - counts)[panel]
    return np.unique(np.append(edges[panel] + np.diff(edges)[panel] * rank / counts[panel], edges[-1]))
