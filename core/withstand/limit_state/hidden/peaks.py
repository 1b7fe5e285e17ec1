"""Regions too thin for a density of unit spread: narrow peaks, and slots between two switches."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from withstand.limit_state.model.failure import FormulaEvent
from withstand.probability.arrays import Array, as_array
from withstand.probability.formula.events import Cut, margins_in
from withstand.probability.formula.features import has_switches, on_ridge, reversals, ridges, value_range
from withstand.probability.formula.tree import Formula
from withstand.probability.joint.nataf import Nataf
from withstand.rare_events.regions import FailureRegions
from withstand.rare_events.ridge import Ridge, Surface

_MOST_CROSSINGS = 64  # searched on one ridge; the probability beyond the others goes into the error
_MOST_AXES = 12  # along which a surface is sought, the steepest first; its gradient stands for the others
_ALONG_LINE = np.linspace(-2, 2, 801)  # in reaches: a line may meet a surface well beyond its nearest point
_SPACING = _ALONG_LINE[1] - _ALONG_LINE[0]
_THIN = 0.05  # in standard deviations: samples of unit spread serve a wider slot
_PARALLEL = 0.99  # the cosine between a slot's two sides


def with_peaks(event: FormulaEvent, regions: FailureRegions) -> FailureRegions:
    """On each ridge that can be reached; and where two meet, if failure is nearer there than on either alone."""
    margins = [*margins_in(event.system), *margins_in(event.smooth)]  # splitting takes `abs` away, and rewrites others
    found = {ridge.spelling: ridge for margin in dict.fromkeys(margins) for ridge in ridges(margin)}
    corners, reach = event.space.corners(regions.reach) if found else {}, regions.reach
    peaks: list[Ridge] = []
    reached: dict[Formula, tuple[Array, float]] = {}
    for ridge in found.values():
        low, high = value_range(ridge, corners)
        if low <= 0 <= high and len(starts := crossings(event.space, ridge, reach)):
            for start in starts[_MOST_CROSSINGS:]:
                regions = regions.with_unsearched(math.hypot(*start))
            peaks += (own := list(_peaks(event, (ridge,), starts[:_MOST_CROSSINGS], reach)))
            reached[ridge] = starts[0], min((math.hypot(*peak.centre) for peak in own), default=reach)
    for pair in combinations(reached, 2):
        ends, distances = zip(*map(reached.__getitem__, pair), strict=True)
        if len(pair[0].names | pair[1].names) > 1 and max(map(np.linalg.norm, ends)) < min(distances):
            peaks += _peaks(event, pair, np.add(*ends)[None], min(distances) - _THIN)
    return replace(regions, ridges=(*regions.ridges, *peaks)) if peaks else regions


def _peaks(event: FormulaEvent, on: tuple[Formula, ...], starts: Array, reach: float) -> Iterator[Ridge]:
    """From each start, the nearest point `on` these ridges at which the top of the peak fails."""
    first, *second = (_surface(event.space, ridge) for ridge in on)
    for cut in _cuts_on(event, on):
        found: list[Ridge] = []
        for start in starts:
            event.progress(0.0)
            if all(abs(known.normal @ (start - known.centre)) > _SPACING * reach for known in found):
                peak = Ridge.nearest(partial(event.space.differentiate, (*on, *cut)), first, start, *second)
                if peak and all(np.linalg.norm(peak.centre - known.centre) > _SPACING * reach for known in found):
                    found.append(peak)
        yield from (peak for peak in found if np.linalg.norm(peak.centre) < reach)


def _cuts_on(event: FormulaEvent, on: tuple[Formula, ...]) -> Iterator[Cut]:
    """The ways to fail in which the ridges play a part, with 0 in their place. At a pole, one side is taken to fail."""
    if event.dimension == 1:  # every ridge is marked, which costs nothing
        yield ()
        return
    for cut in event.cuts:
        stages = [cut]
        for ridge in on:
            stages.append(tuple(on_ridge(margin, ridge) for margin in stages[-1]))
        finite = [margin for margin in stages[-1] if np.isfinite(margin.evaluate(event.medians))]
        if len(set(stages)) == len(stages) and all(margin.offset <= 0 for margin in finite if margin.is_number):
            yield tuple(margin for margin in finite if not margin.is_number)


def with_slots(event: FormulaEvent, regions: FailureRegions) -> FailureRegions:
    """Where failure ends again just past a design point or the origin, between two switches."""
    switched, space = list(filter(has_switches, margins_in(event.system))), event.space
    known = [event.origin] if regions.holds_origin else [point.u for point in regions.design_points]
    if not (switched and (centres := np.array([*known, *regions.hidden])).size):
        return regions
    aslant = np.cos(np.arange(event.dimension))  # to no slot in particular, for one that runs through the origin
    steps = np.nan_to_num(centres.T / np.linalg.norm(centres, axis=1)) + aslant[:, None] / np.linalg.norm(aslant) / 2
    for centre in np.unique(centres[~event.fails(centres.T + _THIN * steps)], axis=0):
        event.progress(0.0)
        sides = [side for margin in switched for side in reversals(margin, space.at(centre))]
        values, gradients = space.differentiate(sides, centre)
        steepness = np.linalg.norm(gradients, axis=1)
        near = np.flatnonzero(np.abs(values) < _THIN * steepness)
        normals = gradients[near] / steepness[near, None]
        twins = near[(np.abs(normals @ normals.T) > _PARALLEL).sum(axis=1) > 1]
        if len(twins):
            side = twins[np.argmin(np.abs(values[twins]) / steepness[twins])]
            slot = Ridge(centre, gradients[side] / steepness[side], steepness[side], _surface(space, sides[side]))
            regions = replace(regions, ridges=(*regions.ridges, slot))
    return regions


def _surface(space: Nataf, formula: Formula) -> Surface:
    own = space.of_only(formula.names)
    rows = space.rows_of(own)
    return lambda u: as_array(formula.evaluate(own.at(u[rows])))


def crossings(space: Nataf, formula: Formula, reach: float) -> Array:
    """As rows, the nearest first: where it changes sign along its variables' axes, its gradient, or a diagonal."""
    own = space.of_only(formula.names)
    gradient, size = np.nan_to_num(own.margin(formula, np.zeros(own.dimension))[1]), own.dimension
    lines = own.pull_back(np.eye(size)[np.argsort(-np.abs(gradient))[:_MOST_AXES]])
    if size > 1:  # a product is flat at 0, and changes along no axis
        diagonals = np.where(gradient == 0, [np.ones(size), np.append(-1.0, np.ones(size - 1))], np.sign(gradient))
        lines = np.vstack([lines, gradient, diagonals])
    points = (lines / np.linalg.norm(lines, axis=1, keepdims=True))[:, None] * (reach * _ALONG_LINE[:, None])
    signs = np.sign(formula.evaluate(own.at(points.reshape(-1, size).T))).reshape(len(lines), -1)
    middles = (points[:, :-1] + points[:, 1:])[(signs[:, :-1] * signs[:, 1:] <= 0) & (signs[:, :-1] != 0)] / 2
    return space.embedded(own, middles[np.argsort(np.square(middles).sum(axis=1))])
