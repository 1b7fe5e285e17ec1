"""The cumulative hazard of a known resistance x that weakens by a known factor D.

    H(x, t) = ∫ h(x·D(τ), τ) dτ,  from the start to t

The integral, or the sum where time counts loads, is taken by Gauss's rule on panels, and its error by Lobatto's.
With `logs`, rates and hazards are logarithms, so that no tail underflows; plain numbers are quicker.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from withstand.contract.progress import Progress
from withstand.probability.arrays import Array, Indices, Mask, as_array
from withstand.probability.interpolation import between_even_nodes
from withstand.probability.quadrature import cut, divide, gauss_between, gauss_counts
from withstand.probability.roots import first_crossing
from withstand.probability.tails import exp_unless_tiny, log_sum

Relevance = Callable[[Array], Array]
"""From ln H, as (times, x), to the logarithm of the factor by which its relative error bears on the answer."""

_AT_ONCE = 32_000  # rates in one array, which then stays in the processor's cache
_LEAST_COLUMNS = 96  # in fewer, the overhead of a call outweighs the cache
_FREE_NODES = 80  # so many nodes in time cost no more than a call's overhead, so few panels get a high order
_LEAST_ORDER = 3
_GREATEST_ORDER = 16
_MANY_ROUGH = 0.3  # if this share of the panels is rough, a higher order is cheaper than cutting them
_STEEP = 0.1  # an error that says nothing of how far it is to the tolerance
_SAFETY = 1.3  # on the pieces that the rule's order calls for, so that one round is enough
_MOST_PIECES = 8  # into which a panel is cut at once
_MOST_ROUNDS = 30  # what these two leave undone shows in `error`
_MOST_NEW_PANELS = 40_000
_ROUNDING = 2e-15  # of a logarithm, relative to its size
_BREAK_TOLERANCE, _BREAK_MARGIN = 1e-13, 1e-12  # of the time: to which a break is found, and is kept away from
_INSIDE = 0.01  # of a panel: an edge itself may lie on a knot
# Survival is a step in x. These are ln H at its foot, its middle, one panel further, its shoulder and its end.
_STEP = np.array([3.0, 0.0, -7.5, -3.0, -24.0])
_LEAST_FOOT = 0.25  # of the step's middle: below that the rate has levelled off
_LEAST_WIDE_SPACING = 0.3  # in ln x: it serves the step of a brief episode
_MOST_RUNGS = 40  # they only save rounds of cutting
_LOG_LEAST_FACTOR = -30.0  # stands for a resistance that is gone
_WORTH_INTERPOLATING = 12_000  # rates
_GRID_STEP = 0.07  # in ln x: it holds a Gaussian tail's logarithm to ten digits
_CROWD = 3  # resistances to a step, from which the grid saves work
_SHARE_OF_INTERPOLATION = 0.2  # of the tolerance
_ERROR_AT_A_JUMP = 200.0  # in terms of the next term
_FAR_FALL, _ROUGHNESS_POWER = 60.0, 6.0  # of ln H; the least order's error grows as this power of its slope
_LOG_IRRELEVANT = -22.0
_LOG_DEAD = math.log(750)  # an H that leaves no survivor


@dataclass(frozen=True, kw_only=True)
class Exposure(ABC):
    """Times rise strictly, and none lies before the start."""

    progress: Progress
    start: float = 0.0
    order: int = 0
    """Of Gauss's rule; 0 until `resolved` has chosen it."""
    edges: Array = field(default_factory=lambda: np.empty(0))
    """The cuts in time that `resolved` found necessary."""
    error: float = 0.0
    """What `resolved` left, and what interpolation in x may add."""
    relevant: tuple[float, float, float] | None = None
    """The least and greatest ln H that bear on the answer, and the error that interpolation may add between them."""

    @abstractmethod
    def log_factor(self, times: Array) -> Array:
        """ln D."""

    @abstractmethod
    def rate(self, weakened: Array, times: Array, *, logs: bool = False) -> Array:
        """h of weakened resistances. Each row of `times` lies in one panel, and goes with their row."""

    @abstractmethod
    def resistance_at(self, log_hazards: Array, spans: Array) -> Array:
        """Roughly, the steady resistances that gather these hazards in these spans of time."""

    @abstractmethod
    def knots(self, times: Array) -> Array:
        """The resistances at which H or h has a jump or a corner at these times."""

    @property
    @abstractmethod
    def corners(self) -> Array:
        """The times between which D is monotonic, and both it and h are smooth."""

    @property
    @abstractmethod
    def is_steady(self) -> bool:
        """Whether nothing changes with time."""

    @property
    def is_exact(self) -> bool:
        """Whether H takes no rule in time."""
        return self.is_steady

    @property
    def counts_loads(self) -> bool:
        """Whether H is a sum over whole times."""
        return False

    @property
    def fails_at_once(self) -> bool:
        """Whether H is more than 0 at the start itself."""
        return False

    @property
    def breaks(self) -> Array:
        """The weakened resistances at which h has a jump or a corner, or all but."""
        return np.empty(0)

    def weakened(self, x: Array, times: Array) -> Array:
        """x·D, with x along a new last axis."""
        return as_array(np.exp(self.log_factor(times))[..., None] * x)

    def hazard(self, x: Array, times: Array, *, logs: bool = False) -> Array:
        """H, as (times, x)."""
        if self.is_steady:
            self.progress(0.0)
            first, spans = np.array([self.start]), (times - self.start)[:, None]
            rates = self.rate(self.weakened(x, first), first, logs=logs)
            return np.where(spans > 0, np.log(spans) + rates, -np.inf) if logs else np.fmax(spans * rates, 0.0)
        edges = self.panels(times)

        def integrated(x: Array, logs: bool = logs) -> Array:
            def some(x: Array) -> Array:
                parts = self._over_panels(x, edges, logs=logs) if len(edges) > 1 else np.empty((0, len(x)))
                return accumulated(parts, edges.searchsorted(times), logs=logs)

            return self.by_columns(some, x, rows)

        rows = len(edges) * self._order(edges)
        if self.relevant is None or len(self.breaks) or rows * len(x) < _WORTH_INTERPOLATING:
            return integrated(x)
        log_hazard, is_rough = _interpolated(lambda grid: integrated(grid, True), x, *self.relevant)
        if log_hazard is None:
            return integrated(x)
        hazard = log_hazard if logs else exp_unless_tiny(log_hazard)
        if is_rough.any():
            hazard[:, is_rough] = integrated(x[is_rough])
        return hazard

    def by_columns(self, compute: Callable[[Array], Array], x: Array, rows: int) -> Array:
        """`compute` of some resistances at a time, since it takes so many rates for each."""
        self.progress(0.0)
        if len(x) * rows <= _AT_ONCE or len(x) < 2 * _LEAST_COLUMNS:
            return compute(x)
        return np.hstack([self.by_columns(compute, half, rows) for half in (x[: len(x) // 2], x[len(x) // 2 :])])

    def panels(self, times: Array) -> Array:
        """Edges in time from the start, with one at each of `times`."""
        corners = np.ceil(self.corners) if self.counts_loads else self.corners
        return cut(np.array([self.start, times[-1]]), times, corners, self.edges)

    def _order(self, edges: Array) -> int:
        return self.order or max(min(_FREE_NODES // len(edges), _GREATEST_ORDER), _LEAST_ORDER)

    def _over_panels(self, x: Array, edges: Array, *, logs: bool, closed: bool = False) -> Array:
        """Each panel's part of H, as (panels, x): by Gauss's rule, or by Lobatto's of two degrees more if `closed`."""
        rule, order = gauss_counts if self.counts_loads else gauss_between, self._order(edges) + 2 * closed

        def integrals(x: Array, starts: Array, ends: Array) -> Array:
            nodes, weights = rule(starts, ends, order, closed=closed)
            rates = self.rate(self.weakened(x, nodes), nodes, logs=logs)
            if logs:
                return log_sum(rates + np.log(weights)[..., None], axis=1)
            return as_array(np.einsum("pn,pnx->px", weights, rates))

        parts = integrals(x, edges[:-1], edges[1:])
        if len(self.breaks):  # each panel in which x·D passes a break is taken again, in pieces
            panel, column, cuts = self._passages(x, edges)
            margin = 0.0 if self.counts_loads else _BREAK_MARGIN * (edges[-1] - edges[0])
            cell, piece = np.nonzero(np.diff(cuts) > 2 * margin)
            starts, ends = cuts[cell, piece] + margin, cuts[cell, piece + 1] - margin
            pieces = integrals(x[column[cell], None, None], starts, ends)[:, 0] if len(cell) else starts
            add = np.logaddexp if logs else np.add
            parts[panel, column] = add.identity
            add.at(parts, (panel[cell], column[cell]), pieces)
        return parts

    def _passages(self, x: Array, edges: Array) -> tuple[Array, Array, Array]:
        """The panels and columns in which x·D passes a break; and for each a row of its edges and those moments."""
        gaps = self.log_factor(edges)[:, None, None] - (levels := np.log(self.breaks / x[:, None]))
        passes = (gaps[:-1] > 0) != (gaps[1:] > 0)
        panel, column = np.nonzero(passes.any(axis=2))
        cell, which = np.nonzero(passes[panel, column])
        sides, level = panel[cell, None] + [0, 1], levels[column[cell], which, None]
        ends = gaps[sides, column[cell, None], which[:, None]]
        sign = np.where(ends[:, 1:] > 0, 1.0, -1.0)
        cuts = edges[panel[:, None] + np.minimum(np.arange(len(self.breaks) + 2), 1)]
        cuts[cell, which + 1] = first_crossing(
            lambda times: sign * (self.log_factor(times) - level),
            edges[sides],
            absolute=1.0 if self.counts_loads else _BREAK_TOLERANCE * (edges[-1] - edges[0]),
            values=sign * ends,
            whole=self.counts_loads,
        )
        return panel, column, np.sort(cuts)

    def resolved(self, x: Array, times: Array, tolerance: float, relevance: Relevance) -> Self:
        """With panels that hold H to the tolerance, as far as it is relevant at these resistances."""
        if self.is_exact or times[-1] == self.start:
            return self
        edges = self.panels(times)
        order, most_panels = self._order(edges), len(edges) + _MOST_NEW_PANELS
        for _ in range(_MOST_ROUNDS):
            self.progress(0.0)
            trial = replace(self, edges=edges, order=order)
            errors, matters = trial._errors(x, times, relevance)
            rough = errors > tolerance
            if not rough.any() or len(edges) > most_panels:
                break
            if order < _GREATEST_ORDER and rough.mean() > _MANY_ROUGH and np.median(errors[rough]) < _STEEP:
                order = min(2 * order - 1, _GREATEST_ORDER)
                continue
            pieces = np.where(errors < _STEEP, np.ceil(_SAFETY * (errors / tolerance) ** (0.5 / order)), _MOST_PIECES)
            closer = divide(edges, np.where(rough, pieces.clip(2, _MOST_PIECES), 1))
            if len(closer := np.unique(np.ceil(closer)) if self.counts_loads else closer) == len(edges):
                break
            edges = closer
        slack = _SHARE_OF_INTERPOLATION * tolerance
        relevant = float(matters.min(initial=0.0)) + _LOG_IRRELEVANT, float(matters.max(initial=_LOG_DEAD)), slack
        return replace(trial, error=float(errors.max()) + slack, relevant=relevant)

    def _errors(self, x: Array, times: Array, relevance: Relevance) -> tuple[Array, Array]:
        """For each panel, the lesser of its own relative error and what all would add up to if they erred as it does.

        The error of any H is then at most twice the greatest of these. With them come the ln H that matter.
        """
        edges = self.edges
        used, finer = (self._over_panels(x, edges, logs=True, closed=closed) for closed in (False, True))
        parts, rows = np.maximum(used, finer), edges.searchsorted(times[times > self.start])
        totals = np.logaddexp.accumulate(parts)[rows - 1]
        bearing = relevance(totals)
        later, matters = rows.searchsorted(np.arange(1, len(edges))), bearing > _LOG_IRRELEVANT
        weights, most = np.fmax.accumulate(np.array([bearing - totals, bearing])[:, ::-1], axis=1)[:, ::-1][:, later]
        shares = np.exp(np.minimum(parts + weights, most)) * len(edges)  # in the farthest tails the sum is all rounding
        changes = -np.expm1(_ROUNDING * np.abs(finer) - np.abs(used - finer))
        errors = 2 * np.fmax.reduce(changes * np.minimum(shares, 1.0), axis=1, initial=0.0)
        return errors, np.append(totals[matters], weaker_neighbour(totals)[matters])

    def resolved_for_survival(self, times: Array, tolerance: float) -> Self:
        """With panels that hold exp(-H) to the tolerance at every resistance that may survive."""

        def relevance(log_hazard: Array) -> Array:
            return np.where(log_hazard < _LOG_DEAD, log_failing_in_panel(log_hazard), -np.inf)

        if self.is_exact or len(rungs := self.rungs(times, even=True)) < 2:
            return self
        return self.resolved(just_inside(rungs), times, tolerance, relevance)

    def rungs(self, times: Array, *, even: bool = False) -> Array:
        """Resistances to cut at, so that wherever survival steps from 0 to 1 at these times, a panel holds the step.

        They are `even` over all that it sweeps through, unless it takes fewer to hold each time's step apart.
        """
        spans = times[times > self.start] - self.start
        if not len(spans):
            return spans
        foot, middle, further, shoulder, top = self.resistance_at(_STEP, spans[[0, -1, -1, -1, -1]]).tolist()
        if not (middle > 0 and (further > middle or even)):
            return np.empty(0)
        edges = cut(np.array([self.start, times[-1]]), times, self.corners)
        log_factors = self.log_factor(edges)
        weakest = np.maximum(np.minimum.accumulate(log_factors), log_factors[0] + _LOG_LEAST_FACTOR)
        foot, shoulder, spacing = (
            math.log(max(foot, _LEAST_FOOT * middle)),
            math.log(shoulder),
            math.log(further / middle),
        )
        own = weakest[edges.searchsorted(times[-len(spans) :])]
        first, second = foot - (log_factors.max() if even else own[0]), shoulder - weakest[-1]
        close = _spaced(first, second, spacing)
        if not even and (second - first) > 2 * len(spans) * max(spacing, shoulder - foot):
            close = np.unique([foot - own, shoulder - own])[:-1].tolist()
        if shoulder - weakest[0] < first and not self.fails_at_once:  # where the past has left its own step
            close = [foot - weakest[0], shoulder - weakest[0], *close]
        last = math.log(top) - weakest[-1]
        return as_array(np.exp([*close, *_spaced(second, last, max(3 * spacing, _LEAST_WIDE_SPACING)), last]))


def _interpolated(
    compute: Callable[[Array], Array], x: Array, least: float, greatest: float, tolerance: float
) -> tuple[Array | None, Mask]:
    """ln H from an even grid in ln x, along which it is smooth though survival is a step; and where that fails."""
    y = np.log(x)
    rising = np.sort(y)
    crowded = rising[:-_CROWD][rising[_CROWD:] - rising[:-_CROWD] < _GRID_STEP]
    first, last = crowded.min(initial=np.inf), crowded.max(initial=-np.inf) + _GRID_STEP
    is_held = (y >= first) & (y <= last)
    if not 0 < _CROWD * (last - first) < _GRID_STEP * np.count_nonzero(is_held):
        return None, ~is_held
    places = np.where(is_held, y - first, 0.0) / _GRID_STEP
    grid = compute(np.exp(first + _GRID_STEP * np.arange(-3, int(places.max()) + 6)))
    log_hazard, errors = between_even_nodes(grid, places)
    above, below = grid[:, 3:-5] + _ERROR_AT_A_JUMP * errors, grid[:, 4:-4] - _ERROR_AT_A_JUMP * errors
    is_rough = ((errors > tolerance) & ~(above < least) & ~(below > greatest)).any(axis=0)
    return log_hazard, is_rough[places.astype(int)] | ~is_held


def accumulated(parts: Array, counts: Indices, *, logs: bool) -> Array:
    """The sum of so many of the first rows, for each of the rising `counts`."""
    add = np.logaddexp if logs else np.add
    if len(counts) == 1:
        return as_array(add.reduce(parts, keepdims=True))
    totals = np.empty((len(parts) + 1, parts.shape[1]))
    totals[0] = add.identity
    add.accumulate(parts, out=totals[1:])
    return totals if len(counts) == len(totals) else totals[counts]


def just_inside(edges: Array) -> Array:
    """A point beside each edge: in the panel that it closes, or for the first in the one that it opens."""
    return edges - _INSIDE * (edges - np.concatenate([edges[1:2], edges[:-1]]))


def log_failing_in_panel(log_hazard: Array) -> Array:
    """ln of a bound on the chance of failing in the panel that each resistance closes.

    Where H falls very far across it, the resistance is discounted: time is far rougher there than where that chance is.
    """
    log_failing = np.minimum(weaker_neighbour(log_hazard), 0.0)
    return log_failing - _ROUGHNESS_POWER * np.log(np.fmax((log_failing - log_hazard) / _FAR_FALL, 1.0))


def weaker_neighbour(columns: Array) -> Array:
    """Each column's value at the resistance before its own: the other end of the panel that it closes."""
    return np.concatenate([columns[..., :1], columns[..., :-1]], axis=-1)


def _spaced(first: float, last: float, spacing: float) -> list[float]:
    count = math.ceil((last - first) / max(spacing, (last - first) / _MOST_RUNGS)) if last > first else 0
    return [first + (last - first) * index / count for index in range(count)]
