"""An exposure's panels in time. Lobatto's rule gives the error of Gauss's, at resistances that stand for all."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from withstand.lifetime.hazard_table.exposure import GREATEST_ORDER, Exposure
from withstand.lifetime.hazard_table.posterior import Measure
from withstand.lifetime.hazard_table.rungs import rungs_of
from withstand.probability.arrays import Array, as_array
from withstand.probability.quadrature import divide
from withstand.probability.tails import LOG_TINY

E = TypeVar("E", bound=Exposure)
Relevance = Callable[[Array], Array]
"""From ln H, as (times, x), to the logarithm of the factor by which its relative error bears on the answer."""

_MANY_ROUGH = 0.3  # if this share of the panels is rough, a higher order is cheaper than cutting them
_STEEP = 0.1  # an error that says nothing of how far it is to the tolerance
_SAFETY = 1.3  # on the pieces that the rule's order calls for, so that one round is enough
_MOST_PIECES = 8  # into which a panel is cut at once
_MOST_ROUNDS = 30  # what these two leave undone shows in `error`
_MOST_NEW_PANELS = 40_000
_ROUNDING = 2e-15  # of a logarithm, relative to its size
_INSIDE = 0.01  # of a panel: an edge itself may lie on a knot
_SHARE_OF_INTERPOLATION = 0.2  # of the tolerance
_FAR_FALL, _ROUGHNESS_POWER = 60.0, 6.0  # of ln H; the least order's error grows as this power of its slope
_LOG_IRRELEVANT = -22.0
_LOG_DEAD = math.log(750)  # an H that leaves no survivor


def resolved(exposure: E, x: Array, times: Array, tolerance: float, relevance: Relevance) -> E:
    """With panels that hold H to the tolerance, as far as it is relevant at these resistances."""
    if exposure.is_exact or times[-1] == exposure.start:
        return exposure
    edges = exposure.panels(times)
    order, most_panels = exposure.order_on(edges), len(edges) + _MOST_NEW_PANELS
    for _ in range(_MOST_ROUNDS):
        exposure.progress(0.0)
        trial = replace(exposure, edges=edges, order=order)
        errors, matters = _errors(trial, x, times, relevance)
        rough = errors > tolerance
        if not rough.any() or len(edges) > most_panels:
            break
        if order < GREATEST_ORDER and rough.mean() > _MANY_ROUGH and np.median(errors[rough]) < _STEEP:
            order = min(2 * order - 1, GREATEST_ORDER)
            continue
        pieces = np.where(errors < _STEEP, np.ceil(_SAFETY * (errors / tolerance) ** (0.5 / order)), _MOST_PIECES)
        closer = divide(edges, np.where(rough, pieces.clip(2, _MOST_PIECES), 1))
        if len(closer := np.unique(np.ceil(closer)) if exposure.counts_loads else closer) == len(edges):
            break
        edges = closer
    slack = _SHARE_OF_INTERPOLATION * tolerance
    relevant = float(matters.min(initial=0.0)) + _LOG_IRRELEVANT, float(matters.max(initial=_LOG_DEAD)), slack
    return replace(trial, error=float(errors.max()) + slack, relevant=relevant)


def _errors(exposure: Exposure, x: Array, times: Array, relevance: Relevance) -> tuple[Array, Array]:
    """For each panel, the lesser of its own relative error and what all would add up to if they erred as it does.

    The error of any H is then at most twice the greatest of these. With them come the ln H that matter.
    """
    edges = exposure.edges
    used, finer = (exposure.over_panels(x, edges, logs=True, closed=closed) for closed in (False, True))
    parts, rows = np.maximum(used, finer), edges.searchsorted(times[times > exposure.start])
    totals = np.logaddexp.accumulate(parts)[rows - 1]
    bearing = relevance(totals)
    later, matters = rows.searchsorted(np.arange(1, len(edges))), bearing > _LOG_IRRELEVANT
    weights, most = np.fmax.accumulate(np.array([bearing - totals, bearing])[:, ::-1], axis=1)[:, ::-1][:, later]
    shares = np.exp(np.minimum(parts + weights, most)) * len(edges)  # in the farthest tails the sum is all rounding
    changes = -np.expm1(_ROUNDING * np.abs(finer) - np.abs(used - finer))
    errors = 2 * np.fmax.reduce(changes * np.minimum(shares, 1.0), axis=1, initial=0.0)
    return errors, np.append(totals[matters], _weaker_neighbour(totals)[matters])


def resolved_for_survival(exposure: E, times: Array, tolerance: float) -> E:
    """With panels that hold exp(-H) to the tolerance at every resistance that may survive."""

    def relevance(log_hazard: Array) -> Array:
        return np.where(log_hazard < _LOG_DEAD, _log_failing_in_panel(log_hazard), -np.inf)

    if exposure.is_exact or len(rungs := rungs_of(exposure, times, even=True)) < 2:
        return exposure
    return resolved(exposure, _just_inside(rungs), times, tolerance, relevance)


def resolved_for_pf(resistance: Measure, exposure: E, edges: Array, times: Array, tolerance: float) -> E:
    """Each edge stands for the panel that it closes, whose share of pf and of the survivors its two ends bound."""
    if exposure.is_exact:
        return exposure
    x, log_density, past = resistance.at(_just_inside(edges))
    log_weights = log_density - past
    log_most = np.maximum(log_density, _weaker_neighbour(log_density)) - past

    def relevance(log_hazard: Array) -> Array:
        hazard, log_failing = np.exp(log_hazard), np.minimum(log_hazard, 0.0)
        failed, survived = ((log_weights + part).max(axis=1, keepdims=True) for part in (log_failing, -hazard))
        log_least = np.minimum(failed, survived)
        log_shares = np.minimum(
            log_most + np.maximum(_log_failing_in_panel(log_hazard), log_hazard) - hazard - log_least, 0
        )
        # Of what underflows only the logarithm is read, as a reliability index.
        return as_array(log_shares - np.log(np.maximum(LOG_TINY + log_weights.max() - log_least, 1.0)))

    return resolved(exposure, x, times, tolerance, relevance)


def _just_inside(edges: Array) -> Array:
    """A point beside each edge: in the panel that it closes, or for the first in the one that it opens."""
    return as_array(edges - _INSIDE * (edges - np.concatenate([edges[1:2], edges[:-1]])))


def _log_failing_in_panel(log_hazard: Array) -> Array:
    """ln of a bound on the chance of failing in the panel that each resistance closes.

    Where H falls very far across it, the resistance is discounted: time is far rougher there than where that chance is.
    """
    log_failing = np.minimum(_weaker_neighbour(log_hazard), 0.0)
    return as_array(log_failing - _ROUGHNESS_POWER * np.log(np.fmax((log_failing - log_hazard) / _FAR_FALL, 1.0)))


def _weaker_neighbour(columns: Array) -> Array:
    """Each column's value at the resistance before its own: the other end of the panel that it closes."""
    return np.concatenate([columns[..., :1], columns[..., :-1]], axis=-1)
