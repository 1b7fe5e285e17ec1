"""Directions of standard space in which a frame may meet a mechanism that is remote at the means."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from withstand.frame.elastic.forces import ElasticAnalysis
from withstand.frame.model.matrices import DIGITS, batches
from withstand.frame.model.sites import HingeSites
from withstand.probability.arrays import Array, Indices, as_array

_FEW_VARIABLES = 30  # so few axes cost little, and all are probed
_VERY_FEW_VARIABLES = 8  # with no more, the samples around any centre stray into every mechanism that matters
_BLENDS_AT_ONCE = 24
_ALIKE = 0.95  # the cosine between two directions that lead to the same mechanisms


def probe_directions(elastic: ElasticAnalysis) -> Iterator[Array]:
    """Batches of unit columns, for as long as they are of use.

    The first has each variable alone, either way; all strengths down; and the blends of loads that sections fear. The
    later ones go on through the sections, and lower each one's own strength too.
    """
    space, quantities, axes = elastic.frame.space, elastic.frame.quantities, elastic.frame.axes
    change = quantities.at(axes) - quantities.at(np.zeros((space.dimension, 1)))
    same_loads = (change[~quantities.strengths] == 0).all(axis=0)
    weaker = same_loads & (change < 0).any(axis=0)
    weakest = axes[:, weaker].sum(axis=1, keepdims=True)
    if space.dimension > _FEW_VARIABLES:  # more strength only uncovers a mechanism, and the samples do that too
        axes = axes[:, weaker | ~same_loads]
    blends = islice(_blends(elastic, axes, with_strengths=False), _BLENDS_AT_ONCE)
    directions = np.column_stack([axes, weakest / np.linalg.norm(weakest), *blends])
    yield (directions := directions[:, np.isfinite(directions).all(axis=0)])
    if space.dimension > _VERY_FEW_VARIABLES:
        more = _blends(elastic, directions, with_strengths=True)
        while batch := list(islice(more, _BLENDS_AT_ONCE)):
            yield np.column_stack(batch)


def _blends(elastic: ElasticAnalysis, taken: Array, *, with_strengths: bool) -> Iterator[Array]:
    """The steepest approach of each elastic force to yield, the nearest first, but for those like one already taken.

    The work of the loads in any mechanism is a sum of its hinges' elastic forces, so many small loads that add up to
    a collapse do so in one of these directions, or between them.
    """
    frame, rows, origin = elastic.frame, elastic.frame.loading.rows, np.zeros(elastic.frame.space.dimension)
    by_u = np.nan_to_num(
        np.hstack([frame.quantities.slopes(some, origin) for some in batches(np.arange(len(frame.means)))]).T
    )
    if not len(rows) or (np.count_nonzero(by_u[rows].any(axis=0)) < 2 and not with_strengths):
        return
    sites = (HingeSites.at_ends(frame) + HingeSites.in_spans(frame)).in_both_senses()
    parts = 2 if frame.combined else 1
    limits = (sites.capacity(frame.means)[:parts] * [np.ones(len(sites)), sites.senses][:parts]).ravel()
    used = np.array([sites.forces(state)[:parts].ravel() / limits for state in elastic.influences]).T
    strengths, by_load = np.tile(sites.end_rows, parts), by_u[rows]

    def gradients(some: Indices) -> Array:
        own = strengths[some]
        return as_array(used[some] @ by_load - with_strengths * by_u[own] / frame.means[own, None])

    steepness = np.concatenate([np.linalg.norm(gradients(some), axis=1) for some in batches(np.arange(len(used)))])
    order = np.argsort(((1 - used @ frame.means[rows]) / steepness).round(DIGITS), kind="stable")
    for some in batches(order[steepness[order] > 10**-DIGITS * steepness.max()]):
        units = (gradients(some) / steepness[some, None]).round(DIGITS)
        units, new = units[(units @ taken).max(axis=1, initial=0.0) < _ALIKE], []
        while len(units):
            new.append(units[0])
            yield units[0]
            units = units[units @ units[0] < _ALIKE]
        taken = np.column_stack([taken, *new])
