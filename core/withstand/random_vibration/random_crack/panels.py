"""Integration along lines: Gauss panels, dropped where they cannot matter and split where they are rough."""

import math
from dataclasses import dataclass

import numpy as np

from withstand.probability.arrays import Array, Indices, Mask, Values, as_array
from withstand.probability.quadrature import gauss
from withstand.probability.tails import LOG_TINY, log_difference, log_sum
from withstand.random_vibration.random_crack.histories import Span
from withstand.random_vibration.random_crack.interval import LEAST_HAZARD
from withstand.random_vibration.random_crack.lines import Event, Lines

_PANELS_AT_ONCE = 3_000  # these two keep the arrays within the processor's cache
_LINES_AT_ONCE = 1_500
_MOST_SPLITS = 5  # what is left rough shows when the lines are checked against finer ones
_DROPPED = 1.5e-3  # of a total, shared among the lines; the bounds are loose, so a tenth of it is lost
_OF_SLOPE, _OF_BEND = 0.0132, 0.13  # the cube root of the three-point rule's error on exp(a·x + b·x²)
_BEYOND_A_NODE = 0.29  # the outer nodes lie this part of their distance from the middle inside the panel
_SMOOTH = 0.15  # the cube root of the relative error that a panel may have
_LOG_LENIENCY = 2.5  # errors have both signs, so a panel may err by more than one that is dropped holds
_LOG_FEW = -1.5  # the failed over the survivors


def integrate_lines(
    lines: Lines, start: float | None, ends: Array, log_others: Values = -math.inf, counted: Array | None = None
) -> Array:
    """The logarithm of the weight that meets each event, by event, end and line.

    A `start` of None is the moment before the first instant, and the end is then 0. `log_others` are the totals
    of other lines, by event and end: what is negligible beside them is left out. `counted` is the result for these
    same lines at another end, if there is one.
    """
    others = as_array(np.broadcast_to(log_others, (len(Event), len(ends))))
    is_counted = others[Event.FAILED] > others[Event.SURVIVED] + _LOG_FEW
    is_counted[0] |= counted is None
    log_masses = _in_batches(lines, start, ends, is_counted, others)
    # While few have failed, the survivors are simply the rest of those counted at one end.
    counted = log_masses[:, 0] if counted is None else counted
    present = np.logaddexp(counted[Event.FAILED], counted[Event.SURVIVED])
    log_masses[Event.SURVIVED, ~is_counted] = log_difference(present, log_masses[Event.FAILED, ~is_counted])
    failed, survived = np.logaddexp(others, log_sum(log_masses))[: Event.STRUCK]
    if (again := ~is_counted & (failed > survived + _LOG_FEW)).any():
        log_masses[:, again] = _in_batches(lines, start, ends[again], again[again], others[:, again])
    return log_masses


def _in_batches(lines: Lines, start: float | None, ends: Array, is_counted: Mask, totals: Array) -> Array:
    """The weightiest lines come first, so that the totals soon tell what is negligible."""
    member, tables, count = lines.member, lines.tables, len(lines.log_weights)
    spans = [] if start is None else [*Span.until(member, tables, start), Span.of(member, tables, start, ends)]
    margin = math.log(_DROPPED / tables.fineness**3 / count)
    log_masses = np.empty((len(Event), len(ends), count))
    order, stride = np.argsort(-lines.log_weights), max(_LINES_AT_ONCE // (len(ends) * tables.fineness), 1)
    for first in range(0, count, stride):
        chosen = order[first : first + stride]
        batch = _Batch(lines.only(chosen), ends, spans, totals, margin)
        log_masses[..., chosen] = batch.integrate(start, is_counted)
        totals = batch.totals(log_masses[..., chosen])
    return log_masses


@dataclass(frozen=True)
class _Batch:
    """Some lines, each taken to every end: one *row* for each end and line."""

    lines: Lines
    ends: Array
    spans: list[Span]
    log_others: Array
    margin: float
    """ln of the part of a total that one panel may leave out."""

    def totals(self, log_masses: Array) -> Array:
        return as_array(np.logaddexp(self.log_others, log_sum(log_masses.reshape(*self.log_others.shape, -1))))

    def integrate(self, start: float | None, is_counted: Mask) -> Array:
        """Panels are taken in order of the most that they can hold, until those that are left cannot matter."""
        edges = self.lines.edges(start, self.ends[:, None, None])
        log_bounds = self.lines.log_bounds(edges, self.spans)
        log_bounds[Event.SURVIVED, ~is_counted] = -np.inf
        by_panel, reach = log_bounds.reshape(len(log_bounds), -1), -self.margin
        log_masses: Array = np.full((len(Event), edges[..., 0].size), -np.inf)
        while True:
            needed = self._negligible(self.totals(log_masses))[: len(log_bounds)]
            thresholds = np.maximum(needed, log_bounds.max(axis=(2, 3)) - reach)
            chosen = np.flatnonzero((log_bounds > thresholds[..., None, None]).any(axis=0))
            if not len(chosen):
                return log_masses.reshape(len(Event), *edges.shape[:2])
            rows = chosen // log_bounds.shape[-1]
            lows, highs = edges.flat[chosen + rows], edges.flat[chosen + rows + 1]
            log_masses = self._added(log_masses, rows, lows, highs - lows, by_panel[:, chosen])
            by_panel[:, chosen], reach = -np.inf, 2 * reach

    def _added(self, log_masses: Array, rows: Indices, lows: Array, widths: Array, log_bounds: Array) -> Array:
        """With these panels, each split in three for as long as its error may matter."""
        for splits_left in reversed(range(_MOST_SPLITS + 1)):
            chunks = (slice(first, first + _PANELS_AT_ONCE) for first in range(0, len(rows), _PANELS_AT_ONCE))
            parts = [self._gauss(rows[some], lows[some], widths[some], len(log_bounds)) for some in chunks]
            values, doubts = (np.hstack(part) for part in zip(*parts, strict=True))
            at = rows // len(self.lines.log_weights)
            allowed = self._negligible(_gathered(self.totals(log_masses), at, values)) + _LOG_LENIENCY
            rough = (np.minimum(doubts, log_bounds) > allowed[: len(doubts), at]).any(axis=0) & bool(splits_left)
            values[:, rough] = -np.inf
            log_masses = _gathered(log_masses, rows, values)
            if not rough.any():
                break
            lows = (lows[rough, None] + widths[rough, None] * np.arange(3) / 3).ravel()
            thirds = np.flatnonzero(rough).repeat(3)
            rows, widths, log_bounds = rows[thirds], widths[thirds] / 3, log_bounds[:, thirds]
        return log_masses

    def _gauss(self, rows: Indices, lows: Array, widths: Array, watched: int) -> tuple[Array, Array]:
        """ln of what each panel adds to each event, and ln of the error in the first few; -∞ where that is small.

        The three-point rule errs by a 2,016,000th of the sixth derivative, which is judged from the slope and the bend
        of the logarithm. A steep end may hide more beyond its node.
        """
        (at, chosen), (shares, weights) = np.divmod(rows, len(self.lines.log_weights)), gauss(3)
        spans = [*self.spans[:-1], *(span.ending(at) for span in self.spans[-1:])]
        nodes = self.lines.only(chosen).log_densities(lows + widths * shares[:, None], self.ends[at], spans)
        peaks = nodes.max(axis=1)
        nodes, peaks = np.fmax(nodes - peaks[:, None], LOG_TINY), peaks + np.log(widths)
        left, middle, right = nodes[:watched].swapaxes(0, 1)
        size = _OF_SLOPE * (right - left) ** 2 + _OF_BEND * np.abs(left + right - 2 * middle)
        log_errors = peaks[:watched] + 3 * np.log(np.minimum(size, 1.0)) - _BEYOND_A_NODE * middle
        is_rough = size > _SMOOTH / self.lines.tables.fineness
        return np.log(weights @ np.exp(nodes)) + peaks, np.where(is_rough, log_errors, -np.inf)

    def _negligible(self, log_totals: Array) -> Array:
        """Beside each event's total; or beside all that was alive, where that total would underflow."""
        log_alive = log_totals[: Event.STRUCK].max(axis=0)
        return as_array(np.maximum(log_totals, log_alive + math.log(LEAST_HAZARD)) + self.margin)


def _gathered(log_totals: Array, columns: Indices, log_terms: Array) -> Array:
    """The totals with terms added to their columns, which rise."""
    firsts = np.flatnonzero(np.diff(columns, prepend=-1))
    before, after = log_totals[:, columns[firsts]], log_totals.copy()
    peaks = np.maximum(np.maximum.reduceat(log_terms, firsts, axis=1), before)
    terms = np.exp(np.fmax(log_terms - peaks.repeat(np.diff(firsts, append=len(columns)), axis=1), LOG_TINY))
    sums = np.add.reduceat(terms, firsts, axis=1) + np.exp(np.fmax(before - peaks, LOG_TINY))
    after[:, columns[firsts]] = np.log(sums) + peaks
    return after
