"""Miyawaki's (1982) estimate of the probability of collapse, from the one mode that forms at the means.

A section's margin is Y = Mp·(√(2μ - 1) - g) under the elastic forces, and its index the mean of Y over its first-order
standard deviation. The mode needs its hinges to fail and the other sections to hold, and every mode is taken to be as
likely. The estimate is no bound, and is not conservative.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse, special

from withstand.contract.progress import Progress
from withstand.frame.answer import ModeEstimate, SecondMomentEstimate, SectionIndex
from withstand.frame.elastic.forces import ElasticAnalysis
from withstand.frame.model import yield_surface
from withstand.frame.model.frame import Frame
from withstand.frame.model.matrices import batches
from withstand.frame.model.sites import HingeSites
from withstand.frame.model.structure import Structure
from withstand.frame.request import FrameCollapseRequest
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Law
from withstand.probability.tails import log_complement

_DEPENDENT = 1e-12  # a pivot of B·Bᵀ, whose entries are near 1, that counts as 0


def second_moment(
    request: FrameCollapseRequest,
    elastic: ElasticAnalysis,
    ductility: Law,
    hinges: HingeSites,
    progress: Progress,
) -> SecondMomentEstimate:
    frame, structure = elastic.frame, elastic.frame.structure
    hinged = {(member, position) for member, position, _ in hinges}
    in_spans = {member: position for member, position in hinged if 0 < position < 1}
    ends, spans = np.flatnonzero(structure.bending), HingeSites.in_spans(frame)
    spans = replace(spans, positions=as_array([in_spans.get(member, 1 / 2) for member in spans.members]))
    sites = HingeSites.at_ends(frame, ends) + spans
    places = [(member, position) for member, position, _ in sites]
    betas = np.empty(len(sites))
    for some in batches(np.arange(len(sites))):
        progress(0.0)
        betas[some] = _indices(request, elastic, ductility, sites[some])
    twins = np.append(np.searchsorted(ends, structure.twins[ends]), np.arange(len(ends), len(sites)))
    sections = sorted((site for site, twin in enumerate(twins) if site <= twin), key=places.__getitem__)
    betas = np.minimum(betas, betas[twins])[sections]
    in_mode = np.array([places[site] in hinged or places[twins[site]] in hinged for site in sections], dtype=bool)
    fails, holds = special.log_ndtr(-betas[in_mode]), special.log_ndtr(betas[~in_mode])
    count = _mode_count(frame, len(sections))
    return SecondMomentEstimate(
        sections=[
            SectionIndex(**vars(structure.place(*places[site])), beta=beta, pf=float(special.ndtr(-beta)))
            for site, beta in zip(sections, betas, strict=True)
        ],
        mode_count=count,
        simultaneous=_estimate(fails.sum() + holds.sum() if len(fails) else -math.inf, count),
        chain=_estimate(fails.min() + holds.min(initial=0.0) if len(fails) else -math.inf, count),
    )


def _indices(request: FrameCollapseRequest, elastic: ElasticAnalysis, ductility: Law, sites: HingeSites) -> Array:
    frame, reserve = elastic.frame, math.sqrt(2 * ductility.mean - 1)
    state = elastic.at_means
    sites = sites.turning(sites.forces(state)[0])
    capacity, forces, each = sites.capacity(frame.means), sites.forces(state), np.arange(len(sites))

    def margin(capacity: Array) -> Array:
        return as_array(capacity[0] * (reserve - yield_surface.utilisation(capacity, forces)))

    by_quantity, facets = (
        np.zeros((len(frame.means), len(sites))),
        sites.by_state(sites.normals(frame.means, state)),
    )
    np.add.at(by_quantity, (sites.rows, each[:, None]), sites.slopes(margin, capacity))
    by_quantity[frame.loading.rows] = -capacity[0] * (elastic.influences[:, sites.members] * facets).sum(axis=2)
    means, spreads = (column[:, None].repeat(len(sites), axis=1) for column in frame.moments.T)
    by_score = frame.of_values.pull_back(by_quantity, means, spreads) * spreads / capacity[0]
    variance = np.square(by_score).sum(axis=0) + (ductility.std / reserve) ** 2
    for pair in request.correlation:
        if all(name in frame.space.rows for name in pair.between):
            first, second = (by_score[frame.space.rows[name]] for name in pair.between)
            variance += 2 * pair.coefficient * first * second
    margins, spread = margin(capacity) / capacity[0], np.sqrt(np.maximum(variance, 0.0))
    return np.where(spread == 0, np.where(margins > 0, np.inf, -np.inf), margins / spread)


def _mode_count(frame: Frame, sections: int) -> int:
    """n = nP + nB·nS: nP independent mechanisms, of which nB are of beams, nJ of joints, and the other nS sway."""
    structure = frame.structure
    independent = sections - _redundant_moments(structure)
    beams = len(frame.loading.spans) + len(structure.straight_joints)
    own = structure.bending & (structure.twins >= np.arange(2 * structure.size))
    at_nodes = np.bincount(structure.ends.ravel()[own], minlength=len(structure.held))
    joints = int(np.count_nonzero((at_nodes > 1) & ~structure.held[:, 2]))
    return independent + beams * max(0, independent - beams - joints)


def _redundant_moments(structure: Structure) -> int:
    """The degree of redundancy, less that of the axial forces alone."""
    values, rows, columns = structure.equilibrium
    axial = sparse.csc_array((values, (rows, columns)), shape=(structure.freedoms, 3 * structure.size))[:, ::3]
    rank = (
        int(linalg.lapack.dpstrf((axial.T @ axial).toarray(), tol=_DEPENDENT, overwrite_a=True)[2]) if axial.nnz else 0
    )
    return int(np.count_nonzero(~structure.pinned)) - structure.freedoms + rank


def _estimate(log_mode_pf: float, count: int) -> ModeEstimate:
    pf = -math.expm1(count * float(log_complement(log_mode_pf))) if count else 0.0
    return ModeEstimate(mode_pf=math.exp(log_mode_pf), pf=pf + 0.0)
