"""One table of H, by time and by resistance, integrated over the resistance.

The evidence, the curve of pf and whatever is averaged over the survivors all read it. H falls as the resistance rises,
so its values at the edges of the first panels bound each panel's share: those that cannot matter are dropped, and the
rest are cut until they meet the tolerance. Sums are plain, and are taken in logarithms only if they would underflow.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from withstand.lifetime.hazard_table.exposure import Exposure
from withstand.lifetime.hazard_table.posterior import Measure
from withstand.lifetime.hazard_table.rungs import rungs_of
from withstand.lifetime.hazard_table.time_panels import resolved_for_pf
from withstand.probability.arrays import Array
from withstand.probability.quadrature import Integral, integrate
from withstand.probability.tails import Chance, exp_unless_tiny, log_pf_of_hazard

Quantities = Callable[[Array, Array], Sequence[Array]]
"""From resistances and their H to what is to be averaged over the survivors: tables like H, with nothing negative."""

TIMES_A_TABLE = 256
"""More are better taken in blocks, each with panels of its own; but each block starts again, past every corner."""
# Whether sums are in logarithms, and how far the normal score reaches: to a density of e^-450, far beyond underflow,
# and as far as the narrowest law allowed.
_STAGES = ((False, 30.0), (True, 200.0), (True, 1e13))
_LOG_LEAST_PLAIN = -440.0
_DROPPED_SHARE = 1e-3  # of the tolerance
_RETRY_MARGIN = 1e3
_SHARE = 0.3  # of the tolerance, for each of the rule over the resistance and that over time
_LEAST_ERROR = 1e-15
_LOG_UNDERFLOW = -745.0


@dataclass(frozen=True)
class _Panels:
    """Those that matter."""

    edges: Array
    negligible: float
    """The share of a sum below which a panel was dropped."""
    logs: bool
    log_peak: float
    """No density exceeds this by much."""
    centre: float
    """A resistance that is typical now."""
    log_dropped: tuple[float, float]
    """Bounds on the weight below and above them."""


@dataclass(frozen=True)
class HazardTable:
    """What the table gives at each of its times."""

    chance: Chance
    log_evidence: float
    """ln of the integral of the density."""
    error: float
    """The worst relative error of a pf that does not underflow."""
    means: Array
    """The survivors' mean of each quantity, in rows; NaN where none survive."""
    means_error: float
    panels: _Panels
    exposure: Exposure
    """Resolved in time."""

    @property
    def moments(self) -> tuple[Array, Array]:
        """The mean and standard deviation of a survivor's present resistance, if they were asked for."""
        above, below, square = self.means[-3:]
        return self.panels.centre + above - below, np.sqrt(np.maximum(square - (above - below) ** 2, 0.0))


def tabulate(
    resistance: Measure,
    exposure: Exposure,
    times: Array,
    tolerance: float,
    quantities: Quantities | None = None,
    count: int = 0,
    *,
    moments: bool = False,
    panels: _Panels | None = None,
) -> HazardTable:
    """`quantities` gives `count` tables. With the `panels` and the exposure of a table, it reads between its times."""
    if panels is None:
        panels = _panels(resistance, exposure, times, _DROPPED_SHARE * tolerance, moments=moments)
        exposure = resolved_for_pf(resistance, exposure, panels.edges, times, _SHARE * tolerance)
    kinds, in_logs, log_peak, centre = 2 + count + 3 * moments, panels.logs, panels.log_peak, panels.centre
    rows, minor = kinds * len(times), (kinds - 2) * len(times)

    def integrand(coordinates: Array) -> Array:
        x, log_density, past = resistance.at(coordinates)
        log_weights, hazard = log_density - past - log_peak, exposure.hazard(x, times, logs=in_logs)
        terms = np.empty((kinds, *hazard.shape))
        if in_logs:
            terms[0], hazard = log_pf_of_hazard(hazard) + log_weights, np.exp(hazard)
            terms[1] = log_weights - hazard
        else:
            weights, negative = np.exp(log_weights), -hazard
            np.multiply(np.expm1(negative), -weights, out=terms[0])
            np.multiply(exp_unless_tiny(negative), weights, out=terms[1])
        factors = [*quantities(x, hazard)] if quantities else []
        if moments:
            offsets = x - centre
            factors += [np.maximum(offsets, 0.0), np.maximum(-offsets, 0.0), offsets**2]
        for row, factor in zip(terms[2:], factors, strict=True):
            np.add(terms[1], np.log(factor), out=row) if in_logs else np.multiply(terms[1], factor, out=row)
        return terms

    def over(edges: Array) -> Integral:
        return integrate(integrand, edges, _SHARE * tolerance, rows=rows, minor=minor, logs=in_logs)

    integral = over(panels.edges)
    if len(integral.edges) > len(panels.edges):  # the new resistances may need more panels in time
        before, exposure = exposure, resolved_for_pf(resistance, exposure, integral.edges, times, _SHARE * tolerance)
        if (len(exposure.edges), exposure.order) != (len(before.edges), before.order):
            integral = over(integral.edges)
    logs, errors = integral.log_value.reshape(kinds, -1), integral.relative_error.reshape(kinds, -1)
    chance, first = Chance.of_parts(logs[0], logs[1]), _first_row(exposure, times)
    dropped = float(np.fmax(np.exp(panels.log_dropped - logs[[0, 1], [first, -1]]), 0.0).sum())
    if dropped > _SHARE * tolerance and panels.negligible:  # the first edges overrated a sum
        panels = _panels(
            resistance, exposure, times, panels.negligible * tolerance / dropped / _RETRY_MARGIN, moments=moments
        )
        exposure = resolved_for_pf(resistance, exposure, panels.edges, times, _SHARE * tolerance)
        return tabulate(resistance, exposure, times, tolerance, quantities, count, moments=moments, panels=panels)
    shared = dropped + exposure.error + resistance.past_error
    of_pf = ((errors[0] + errors[1]) * chance.reliability)[chance.log_pf > _LOG_UNDERFLOW]
    return HazardTable(
        chance,
        float(np.logaddexp(logs[0, 0], logs[1, 0])) + panels.log_peak,
        min(float(of_pf.max(initial=_LEAST_ERROR)) + shared, 1.0),
        np.exp(logs[2:] - logs[1]),
        min(float((errors[1] + errors[-1]).max()) + shared, 1.0),
        replace(panels, edges=integral.edges),
        exposure,
    )


def _first_row(exposure: Exposure, times: Array) -> int:
    """The first time by which anything can have failed."""
    return int(len(times) > 1 and times[0] == exposure.start and not exposure.fails_at_once)


def _panels(resistance: Measure, exposure: Exposure, times: Array, negligible: float, *, moments: bool) -> _Panels:
    """The weak matter less than their weight does beside the least pf, and the strong beside the fewest survivors."""
    knots = np.concatenate([exposure.knots(times), rungs_of(exposure, times)])
    ends = times[sorted({_first_row(exposure, times), len(times) - 1})]
    for logs, reach in _STAGES:
        edges = resistance.edges(knots, reach)
        x, log_density, past = resistance.at(edges)
        hazard, log_weights = exposure.hazard(x, ends, logs=logs), log_density - past
        log_first, last = (hazard[0], np.exp(hazard[-1])) if logs else (np.log(hazard[0]), hazard[-1])
        most = np.maximum(log_density[:-1], log_density[1:]) - past[1:] + np.log(edges[1:] - edges[:-1])
        peak = int(log_weights.argmax())
        log_peak = float(log_weights[peak]) if log_weights[peak] > -np.inf else 0.0
        failed, survived = (log_weights + np.minimum(log_first, 0.0)).max(), (log_weights - last).max()
        squares = np.fmax(np.log1p(np.square(x[1:] / x[min(peak + 1, len(x) - 1)])), 0.0) if moments else 0.0
        log_negligible = math.log(negligible) if negligible else -math.inf
        first = int((most > failed + log_negligible).argmax())
        end = max(len(edges) - int((most + squares > survived + log_negligible)[::-1].argmax()), first + 2)
        is_held = (first > 0 or edges[0] == resistance.span[0]) and (
            end < len(edges) or edges[-1] == resistance.span[1]
        )
        if is_held and (logs or min(failed, survived) - most.max() > _LOG_LEAST_PLAIN):
            break
    below, above = (float(part.max(initial=-np.inf)) - log_peak for part in (most[:first], most[end - 1 :]))
    return _Panels(edges[first:end], negligible, logs, log_peak, float(x[peak]), (below, above))
