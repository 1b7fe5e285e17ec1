"""Searches for the failures toward which a margin does not fall: behind a rare switch, and on a narrow peak."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from withstand.limit_state.model.failure import FormulaEvent, design_point_of
from withstand.probability.arrays import Array, as_array
from withstand.probability.formula.events import Cut, margins_in
from withstand.probability.formula.features import frozen, has_switches, on_ridge, reversals, ridges, value_range
from withstand.probability.formula.tree import Formula
from withstand.probability.joint.nataf import Nataf
from withstand.rare_events.design_point import DesignPoint
from withstand.rare_events.regions import FailureRegions
from withstand.rare_events.ridge import Ridge

_UNCOMMON = 1.0  # as an index: any sample reverses a commoner switch, so it needs no search beside another
_RARE = 3.0  # as an index: a level of subset simulation may hold no sample that reverses a rarer switch
_PAST = 1e-4  # a step that crosses a switch, whatever the rounding of the search
_IMPROBABLE_FAILURE = 4.0  # in β², past the switches: nearer, the samples about them also cover further reversals
_MOST_COMBINED = 1_000  # searches behind several switches at once; those left over go into the error
_MOST_CROSSINGS = 64  # searched on one ridge; likewise
_MOST_AXES = 12  # along which a ridge is sought, the steepest first; its gradient stands for the others
_ALONG_LINE = np.linspace(-2, 2, 801)  # in reaches: a line may meet a ridge well beyond its nearest point


def with_hidden(event: FormulaEvent, regions: FailureRegions) -> FailureRegions:
    """With what lies behind the switches of margins that had too many to be split, and on the ridges of any."""
    smooth = margins_in(event.smooth)
    whole = set(filter(has_switches, smooth))
    for cut in event.cuts:
        regions = regions if whole.isdisjoint(cut) else _behind_switches(event, cut, regions)
    margins = [*margins_in(event.system), *smooth]  # splitting does away with `abs`, and rewrites other ridges
    found = {ridge.spelling: ridge for margin in dict.fromkeys(margins) for ridge in ridges(margin)}
    corners = event.space.corners(regions.reach) if found else {}
    for ridge in found.values():
        low, high = value_range(ridge, corners)
        if low <= 0 <= high:
            regions = _on_ridge(event, ridge, regions)
    return regions


def _behind_switches(event: FormulaEvent, cut: Cut, regions: FailureRegions) -> FailureRegions:
    """Reverse each switch, and search the smooth margins that hold there; then reverse more, the likeliest first."""
    space, origin = event.space, event.origin
    conditions = {each.spelling: each for margin in cut for each in reversals(margin, event.medians)}.values()
    switches = [(each, point) for each in conditions if (point := _nearest(event, (each,), origin))]
    normals = np.array([point.normal for _, point in switches]).reshape(-1, space.dimension)
    betas = np.array([point.beta for _, point in switches])
    waiting: list[tuple[float, tuple[int, ...]]] = sorted((beta, (index,)) for index, beta in enumerate(betas.tolist()))
    queued, combined = set(), 0
    while waiting and waiting[0][0] < regions.reach:
        distance, chosen = heapq.heappop(waiting)
        all_rare = betas[list(chosen)].min() > _RARE
        if (combined := combined + (len(chosen) > 1)) > _MOST_COMBINED and len(chosen) > 1:
            regions = regions.with_unsearched(distance) if all_rare else regions
            continue
        reversed_ = tuple(switches[index][0] for index in chosen)
        if (past := _nearest(event, reversed_, -betas[list(chosen)] @ normals[list(chosen)])) is None:
            continue
        there = space.at(past.u - _PAST * past.normal)
        point = _nearest(event, (*reversed_, *(frozen(margin, there) for margin in cut)), past.u)
        if point and point.beta < regions.reach:
            if event.fails((point.u - _PAST * point.normal)[:, None])[0]:  # or another switch is in the way
                regions = regions.with_point(point)
            if past.beta > _RARE:
                regions = replace(regions, hidden=(*regions.hidden, point.u))
            if point.beta**2 < past.beta**2 + _IMPROBABLE_FAILURE:
                continue
        if betas[chosen[0]] > _UNCOMMON and (all_rare or len(chosen) == 1):
            gaps = betas + normals @ past.u
            is_aslant = (normals[list(chosen)] @ normals.T).max(axis=0) < 1 - _PAST  # else it alone reverses both
            for index in np.flatnonzero((gaps > _PAST) & (betas > _UNCOMMON) & is_aslant).tolist():
                further, more = math.hypot(past.beta, gaps[index]), tuple(sorted((*chosen, index)))
                if further < regions.reach and more not in queued:
                    queued.add(more)
                    heapq.heappush(waiting, (further, more))
    return regions


def _nearest(event: FormulaEvent, cut: Cut, start: Array) -> DesignPoint | None:
    """The design point of a cut, sought among its own variables."""
    space = event.space
    own = space.of_only(set().union(*(margin.names for margin in cut)))
    point = design_point_of(own, cut, start[space.rows_of(own)], event.progress)
    return point and DesignPoint(space.embedded(own, point.u), space.embedded(own, point.normal))


def _on_ridge(event: FormulaEvent, ridge: Formula, regions: FailureRegions) -> FailureRegions:
    """From each crossing of the ridge, search for the nearest point on it at which the top of the peak fails."""
    space, own = event.space, event.space.of_only(ridge.names)
    rows = space.rows_of(own)

    def values(u: Array) -> Array:
        return as_array(ridge.evaluate(own.at(u[rows])))

    starts = space.embedded(own, _crossings(own, ridge, regions.reach))
    spacing = regions.reach * (_ALONG_LINE[1] - _ALONG_LINE[0])
    for start in starts[_MOST_CROSSINGS:]:
        regions = regions.with_unsearched(math.hypot(*start))
    for cut in _cuts_on(event, ridge) if len(starts) else ():
        event.progress(0.0)
        found: list[Ridge] = []
        for start in starts[:_MOST_CROSSINGS]:
            if all(abs(known.normal @ (start - known.centre)) > spacing for known in found):
                peak = Ridge.nearest(partial(space.differentiate, (ridge, *cut)), values, start)
                if peak and all(np.linalg.norm(peak.centre - known.centre) > spacing for known in found):
                    found.append(peak)
        near = [peak for peak in found if np.linalg.norm(peak.centre) < regions.reach]
        regions = replace(regions, ridges=(*regions.ridges, *near))
    return regions


def _crossings(space: Nataf, ridge: Formula, reach: float) -> Array:
    """As rows, the nearest first: where it changes sign along its variables' axes, its gradient, or their diagonal."""
    gradient = np.nan_to_num(space.margin(ridge, np.zeros(space.dimension))[1])
    axes = space.pull_back(np.eye(space.dimension)[np.argsort(-np.abs(gradient))[:_MOST_AXES]])
    lines = np.vstack([axes, gradient, np.sign(gradient)]) if space.dimension > 1 else axes
    points = (lines / np.linalg.norm(lines, axis=1, keepdims=True))[:, None] * (reach * _ALONG_LINE[:, None])
    signs = np.sign(ridge.evaluate(space.at(points.reshape(-1, space.dimension).T))).reshape(len(lines), -1)
    crosses = (signs[:, :-1] * signs[:, 1:] <= 0) & (signs[:, :-1] != 0)
    middles = (points[:, :-1] + points[:, 1:])[crosses] / 2
    return as_array(middles[np.argsort(np.square(middles).sum(axis=1))])


def _cuts_on(event: FormulaEvent, ridge: Formula) -> Iterator[Cut]:
    """The ways to fail in which the ridge plays a part, with 0 in its place. At a pole, one side is taken to fail."""
    if event.dimension == 1:  # every ridge is marked, which costs nothing
        yield ()
        return
    for cut in event.cuts:
        on_top = tuple(on_ridge(margin, ridge) for margin in cut)
        finite = [margin for margin in on_top if np.isfinite(margin.evaluate(event.medians))]
        if on_top != cut and all(margin.offset <= 0 for margin in finite if margin.is_number):
            yield tuple(margin for margin in finite if not margin.is_number)
