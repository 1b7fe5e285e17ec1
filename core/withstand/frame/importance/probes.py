"""Directions of standard space in which a frame may meet a mechanism that is remote at the means."""

import numpy as np

from withstand.frame.elastic.forces import ElasticAnalysis
from withstand.frame.model.matrices import DIGITS
from withstand.frame.model.sites import HingeSites
from withstand.probability.arrays import Array, as_array

_FEW_VARIABLES = 30  # so few axes cost little, and all are probed
_MOST_BLENDS = 24  # the follow-up and the audits find the mechanisms between them
_ALIKE = 0.95  # the cosine between two directions that lead to the same mechanisms


def probe_directions(elastic: ElasticAnalysis) -> Array:
    """Unit columns: each variable alone, either way; all strengths down; and the blends of loads that sections fear."""
    space, quantities, axes = elastic.frame.space, elastic.frame.quantities, elastic.frame.axes
    change = quantities.at(axes) - quantities.at(np.zeros((space.dimension, 1)))
    same_loads = (change[~quantities.strengths] == 0).all(axis=0)
    weaker = same_loads & (change < 0).any(axis=0)
    weakest = axes[:, weaker].sum(axis=1, keepdims=True)
    if space.dimension > _FEW_VARIABLES:  # more strength only uncovers a mechanism, and the samples do that too
        axes = axes[:, weaker | ~same_loads]
    directions = np.hstack([axes, weakest / np.linalg.norm(weakest), _blends(elastic, axes)])
    return directions[:, np.isfinite(directions).all(axis=0)]


def _blends(elastic: ElasticAnalysis, taken: Array) -> Array:
    """The steepest rise of each elastic force, the nearest to yield first.

    The work of the loads in any mechanism is a sum of its hinges' elastic forces, so many small loads that add up to
    a collapse do so in one of these directions, or between them.
    """
    frame, loading, space = elastic.frame, elastic.frame.loading, elastic.frame.space
    by_u = np.nan_to_num(frame.quantities.slopes(loading.rows, np.zeros(space.dimension)).T)
    varying = np.flatnonzero(by_u.any(axis=0))
    if len(varying) < 2:
        return np.empty((space.dimension, 0))
    sites = (HingeSites.at_ends(frame) + HingeSites.in_spans(frame)).in_both_senses()
    parts = 2 if frame.combined else 1
    limits = (sites.capacity(frame.means)[:parts] * [np.ones(len(sites)), sites.senses][:parts]).ravel()
    used = np.array([sites.forces(state)[:parts].ravel() / limits for state in elastic.influences]).T
    gradients = used @ by_u[:, varying]
    steepness = np.linalg.norm(gradients, axis=1)
    remoteness = (1 - used @ frame.means[loading.rows]) / steepness
    order = np.argsort(remoteness.round(DIGITS), kind="stable")
    order = order[steepness[order] > 10**-DIGITS * steepness.max()]
    units = (gradients[order] / steepness[order, None]).round(DIGITS)
    units = units[(units @ taken[varying]).max(axis=1) < _ALIKE]
    blends = np.zeros((_MOST_BLENDS, space.dimension))
    for count in range(_MOST_BLENDS):
        if not len(units):
            return as_array(blends[:count].T)
        blends[count, varying] = units[0]
        units = units[units @ units[0] < _ALIKE]
    return as_array(blends.T)
