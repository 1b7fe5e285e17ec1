"""Failures behind the switches of a margin that has too many to be split into its branches."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from withstand.limit_state.hidden.peaks import crossings, with_peaks, with_slots
from withstand.limit_state.model.failure import FormulaEvent, design_point_of
from withstand.probability.arrays import Array
from withstand.probability.formula.events import Cut, margins_in
from withstand.probability.formula.features import frozen, has_switches, reversals
from withstand.probability.formula.tree import Formula
from withstand.rare_events.design_point import DesignPoint
from withstand.rare_events.regions import BESIDE, FailureRegions

_UNCOMMON = 1.0  # as an index: any sample reverses a commoner switch, so it needs no search beside another
_RARE = 3.0  # as an index: a level of subset simulation may hold no sample that reverses a rarer switch
_PAST = 1e-7  # a step that crosses a switch, whatever the rounding of the search
_SAME_DIRECTION = 1 - 1e-4  # a cosine: of two such switches, reversing the farther reverses both
_IMPROBABLE_FAILURE = 4.0  # in β², past the switches: nearer, the samples about them also cover further reversals
_MOST_COMBINED = 1_000  # searches behind several switches at once; those left over go into the error


def with_hidden(event: FormulaEvent, regions: FailureRegions) -> FailureRegions:
    """With all that the formulas show and no slope does."""
    whole = set(filter(has_switches, margins_in(event.smooth)))
    for cut in event.cuts:
        regions = regions if whole.isdisjoint(cut) else _behind_switches(event, cut, regions)
    has_corners = whole or any(len(cut) > 1 for cut in event.cuts)
    return with_peaks(event, with_slots(event, regions) if has_corners else regions)


def _behind_switches(event: FormulaEvent, cut: Cut, regions: FailureRegions) -> FailureRegions:
    """Reverse each switch, and search the smooth margins that hold there; then reverse more, the likeliest first."""
    switches = list(_switches(event, cut, regions.reach))
    normals = np.array([point.normal for _, point in switches]).reshape(-1, event.dimension)
    betas = np.array([point.beta for _, point in switches])
    waiting = sorted((beta, [index]) for index, beta in enumerate(betas.tolist()))
    queued, combined = set(), 0
    while waiting and waiting[0][0] < regions.reach:
        distance, chosen = heapq.heappop(waiting)
        all_rare, conditions = betas[chosen].min() > _RARE, tuple(switches[index][0] for index in chosen)
        if len(chosen) > 1 and (combined := combined + 1) > _MOST_COMBINED:
            regions = regions.with_unsearched(distance) if all_rare else regions
            continue
        if (past := _nearest(event, conditions, -betas[chosen] @ normals[chosen])) is None:
            continue
        there = event.space.at(_just_past(past))
        point = _nearest(event, (*conditions, *(frozen(margin, there) for margin in cut)), past.u)
        if point and point.beta < regions.reach:
            if event.fails(_just_past(point)[:, None])[0]:  # or another switch is in the way
                regions = regions.with_point(point)
            if past.beta > _RARE:
                regions = replace(regions, hidden=(*regions.hidden, point.u))
            if point.beta**2 < past.beta**2 + _IMPROBABLE_FAILURE:
                continue
        if betas[chosen[0]] > _UNCOMMON and (all_rare or len(chosen) == 1):
            gaps, is_aslant = betas + normals @ past.u, (normals[chosen] @ normals.T).max(axis=0) < _SAME_DIRECTION
            for index in np.flatnonzero((gaps > 0) & (betas > _UNCOMMON) & is_aslant).tolist():
                further, more = math.hypot(past.beta, gaps[index]), sorted([*chosen, index])
                if further < regions.reach and tuple(more) not in queued:
                    queued.add(tuple(more))
                    heapq.heappush(waiting, (further, more))
    return regions


def _switches(event: FormulaEvent, cut: Cut, reach: float) -> Iterator[tuple[Formula, DesignPoint]]:
    """Each condition of a reversal, with each of its design points: x·y > 12 has two, and so has |x + y| > 7."""
    switched = [node for margin in cut for node in margin.nodes() if node.kind in ("<", "<=")]
    is_nested = any(has_switches(side) for node in switched for side in node.operands)
    views, seen = [event.medians], set()
    for view in views:
        for condition in (each for margin in cut for each in reversals(margin, view) if each.spelling not in seen):
            seen.add(condition.spelling)
            points: list[DesignPoint] = []
            for start in [event.origin, *(() if condition.linear() else crossings(event.space, condition, reach))]:
                is_new = all(known.beta + known.normal @ start > BESIDE for known in points)
                point = _nearest(event, (condition,), start) if is_new else None
                if point and all(np.linalg.norm(point.u - known.u) > BESIDE for known in points):
                    points.append(point)
            yield from ((condition, point) for point in points)
            if is_nested and view is event.medians:  # past a common switch, an outer one has another condition
                views += [event.space.at(_just_past(point)) for point in points if point.beta < _RARE]


def _just_past(point: DesignPoint) -> Array:
    return point.u - _PAST * point.normal


def _nearest(event: FormulaEvent, cut: Cut, start: Array) -> DesignPoint | None:
    """The design point of a cut, sought among its own variables."""
    space = event.space
    own = space.of_only(set().union(*(margin.names for margin in cut)))
    point = design_point_of(own, cut, start[space.rows_of(own)], event.progress)
    return point and DesignPoint(space.embedded(own, point.u), space.embedded(own, point.normal))
