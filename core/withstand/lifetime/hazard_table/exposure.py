"""The cumulative hazard of a known resistance x that weakens by a known factor D.

    H(x, t) = ∫ h(x·D(τ), τ) dτ,  from the start to t

The integral, or the sum where time counts loads, is taken by Gauss's rule on panels, which `time_panels` chooses.
With `logs`, rates and hazards are logarithms, so that no tail underflows; plain numbers are quicker.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from withstand.contract.progress import Progress
from withstand.probability.arrays import Array, Indices, Mask, as_array
from withstand.probability.interpolation import between_even_nodes
from withstand.probability.quadrature import cut, gauss_between, gauss_counts
from withstand.probability.roots import first_crossing
from withstand.probability.tails import LOG_TINY, exp_unless_tiny, log_sum

_AT_ONCE = 32_000  # rates in one array, which then stays in the processor's cache
_LEAST_COLUMNS = 96  # in fewer, the overhead of a call outweighs the cache
_FREE_NODES = 80  # so many nodes in time cost no more than a call's overhead, so few panels get a high order
_LEAST_ORDER, _MANY_PANELS = 3, 150  # fewer panels are seldom short enough for it
GREATEST_ORDER = 16
_BREAK_TOLERANCE, _BREAK_MARGIN = 1e-13, 1e-12  # of the time: to which a break is found, and is kept away from
_WORTH_INTERPOLATING = 20_000  # rates that it must save
_GRID_STEP = 0.07  # in ln x: it holds a Gaussian tail's logarithm to ten digits
_CROWD = 3  # resistances to a step, from which the grid saves work
_ERROR_AT_A_JUMP = 200.0  # in terms of the next term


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
            return (
                np.where(spans > 0, np.log(spans) + rates, -np.inf) if logs else np.where(spans > 0, spans * rates, 0.0)
            )
        edges = self.panels(times)

        def integrated(x: Array, logs: bool = logs) -> Array:
            def some(x: Array) -> Array:
                parts = self.over_panels(x, edges, logs=logs) if len(edges) > 1 else np.empty((0, len(x)))
                return accumulated(parts, edges.searchsorted(times), logs=logs)

            return self.by_columns(some, x, rows)

        rows = len(edges) * self.order_on(edges)
        if self.relevant is None or len(self.breaks) or rows * len(x) < _WORTH_INTERPOLATING:
            return integrated(x)
        log_hazard, is_rough = _interpolated(lambda grid: integrated(grid, True), x, rows, *self.relevant)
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

    def order_on(self, edges: Array) -> int:
        least = _LEAST_ORDER + (len(edges) < _MANY_PANELS)
        return self.order or max(min(_FREE_NODES // len(edges), GREATEST_ORDER), least)

    def over_panels(self, x: Array, edges: Array, *, logs: bool, closed: bool = False) -> Array:
        """Each panel's part of H, as (panels, x): by Gauss's rule, or by Lobatto's of two degrees more if `closed`."""
        rule, order = gauss_counts if self.counts_loads else gauss_between, self.order_on(edges) + 2 * closed

        def integrals(x: Array, starts: Array, ends: Array) -> Array:
            nodes, weights = rule(starts, ends, order, closed=closed)
            rates = self.rate(self.weakened(x, nodes), nodes, logs=logs)
            if logs:
                return log_sum(rates + np.log(weights)[..., None], axis=1)
            return as_array(np.einsum("pn,pnx->px", weights, rates))

        parts = np.ascontiguousarray(integrals(x, edges[:-1], edges[1:]))
        if len(self.breaks):  # each panel in which x·D passes a break is taken again, in pieces
            panel, column, cuts = self._passages(x, edges)
            margin = 0.0 if self.counts_loads else _BREAK_MARGIN * (edges[-1] - edges[0])
            cell, piece = np.nonzero(np.diff(cuts) > 2 * margin)
            starts, ends = cuts[cell, piece] + margin, cuts[cell, piece + 1] - margin
            pieces = integrals(x[column[cell], None, None], starts, ends)[:, 0] if len(cell) else starts
            add = np.logaddexp if logs else np.add
            parts[panel, column] = add.identity
            add.at(parts.reshape(-1), panel[cell] * len(x) + column[cell], pieces)
        return parts

    def _passages(self, x: Array, edges: Array) -> tuple[Indices, Indices, Array]:
        """The panels and columns in which x·D passes a break; and for each a row of its edges and those moments."""
        gaps = self.log_factor(edges)[:, None, None] - (levels := np.log(self.breaks / x[:, None]))
        passes = (gaps[:-1] > 0) != (gaps[1:] > 0)
        panel, column = np.nonzero(passes.any(axis=2))
        cell, which = np.nonzero(passes[panel, column])
        sides, level = panel[cell, None] + np.arange(2), levels[column[cell], which, None]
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


def _interpolated(
    compute: Callable[[Array], Array], x: Array, rows: int, least: float, greatest: float, tolerance: float
) -> tuple[Array | None, Mask]:
    """ln H from an even grid in ln x, along which it is smooth though survival is a step; and where that fails."""
    y = np.log(x)
    rising = np.sort(y)
    crowded = rising[:-_CROWD][rising[_CROWD:] - rising[:-_CROWD] < _GRID_STEP]
    first, last = crowded.min(initial=np.inf), crowded.max(initial=-np.inf) + _GRID_STEP
    is_held = (y >= first) & (y <= last)
    steps, held = (last - first) / _GRID_STEP, np.count_nonzero(is_held)
    if not 0 < _CROWD * steps < held or (held - steps) * rows < _WORTH_INTERPOLATING:
        return None, ~is_held
    places = np.where(is_held, y - first, 0.0) / _GRID_STEP
    grid = compute(np.exp(first + _GRID_STEP * np.arange(-3, int(places.max()) + 6)))
    log_hazard, errors = between_even_nodes(grid, places)
    above, below = grid[:, 3:-5] + _ERROR_AT_A_JUMP * errors, grid[:, 4:-4] - _ERROR_AT_A_JUMP * errors
    allowed = tolerance * np.maximum(above / LOG_TINY, 1.0)  # past underflow, of the logarithm itself
    is_rough = np.asarray(((errors > allowed) & ~(above < least) & ~(below > greatest)).any(axis=0))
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
