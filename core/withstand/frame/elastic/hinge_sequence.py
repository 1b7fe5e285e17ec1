"""The order in which hinges form as the mean loads grow, by the step-by-step method (Neal 1977).

Between events the forces change at rates that keep every open hinge on the tangent of its surface, with no hinge
flowing backwards: one that would is closed. That is exact for nodal loads and the moment alone. A hinge that travels
along a span, or over a curved surface, leaves its tangent: the step then ends early, and the drift is taken back.
"""

from dataclasses import dataclass, replace

import numpy as np

from withstand.contract.progress import Progress
from withstand.frame.elastic.forces import ElasticAnalysis
from withstand.frame.model.loads import TERMS
from withstand.frame.model.mechanism import Mechanism
from withstand.frame.model.sites import HingeSites, span_peaks
from withstand.probability.arrays import Array, Indices, Mask, as_array

_AT_YIELD = 1 - 1e-8  # a utilisation; the programme's own gap
_UNLOADED = 1 - 1e-6  # well below that, so that rounding does not close a hinge
_DRIFT = 2e-4  # past yield, at which a travelling hinge's step ends
_REACHED = 1 - 10 * _DRIFT  # of the collapse load: a path that ends sooner is warned of
_NEAR_END = 1e-4  # a position at which a span's hinge is its end's
_OVERSHOT, _BACKWARDS, _RISING = 1e-10, 1e-9, 1e-7  # rounding: of a utilisation, a flow and a utilisation's rate
_MOST_EVENTS, _MOST_SWAPS = 200, 20  # and `_PER_SITE` more; beyond that the steps are cycling
_PER_SITE = 4
_MOST_NEWTON_STEPS = 50


@dataclass(frozen=True)
class HingeSequence:
    hinges: HingeSites
    """Those open at collapse, in the order that they formed."""
    load_factors: Array
    state: Array
    traced: bool
    """Whether the steps reached the collapse load."""


def trace(elastic: ElasticAnalysis, load_factor: float, mechanism: Mechanism, progress: Progress) -> HingeSequence:
    """Follow the frame up to the `load_factor` of limit analysis, whose `mechanism` places the last hinges."""
    path = _LoadPath(elastic, load_factor)
    for _ in range(_MOST_EVENTS + _PER_SITE * len(path.formed)):
        progress(path.reached)
        if path.reached >= _AT_YIELD:
            break
        path.advance()
    yielded, final = np.flatnonzero(path.formed <= 1), mechanism.hinges()
    sites, formed = path.sites(path.state)[yielded] + final, np.append(path.formed[yielded], np.ones(len(final)))
    inside = np.abs(sites.positions - 1 / 2) < 1 / 2 - _NEAR_END
    sites = replace(sites, positions=np.where(inside, sites.positions, sites.positions.round()))
    sites = sites if elastic.frame.combined else sites.weaker()
    # A section is listed once, from when it first yielded; a span's hinge lies where the mechanism has it.
    sections = np.where(
        inside, -1 - 2 * sites.members - (sites.senses > 0), np.minimum(sites.ends, sites.swapped().ends)
    )
    placed = dict(zip(sections[inside], sites.positions[inside], strict=True))
    sites = replace(sites, positions=as_array([placed.get(*at) for at in zip(sections, sites.positions, strict=True)]))
    order = np.lexsort((sites.positions, sites.members, np.arange(len(sites)) >= len(yielded), formed))
    order = order[np.unique(sections[order], return_index=True)[1]]
    formed = np.where(formed > _UNLOADED, 1.0, formed)
    order = order[np.lexsort((sites.positions[order], sites.members[order], formed[order]))]
    return HingeSequence(sites[order], load_factor * formed[order], path.state, path.reached > _REACHED)


class _LoadPath:
    """Its sites are the member ends, once for each sense, and the peaks of the loaded spans. Collapse is at 1."""

    def __init__(self, elastic: ElasticAnalysis, load_factor: float) -> None:
        self.elastic, self.frame = elastic, (frame := elastic.frame)
        loads = load_factor * frame.loading.at(frame.means)
        self.loads = np.column_stack([loads, np.zeros(len(loads))])
        ends = HingeSites.at_ends(frame).in_both_senses()
        bending = frame.structure.bending[ends.ends]
        self.ends = ends[bending | (ends.senses < 0) if frame.combined else bending & (ends.weaker().ends == ends.ends)]
        terms = loads[frame.loading.freedoms :].reshape(-1, TERMS)
        self.spans = np.flatnonzero(np.delete(terms, 1, axis=1).any(axis=1))
        self.reached = 0.0
        self.state: Array = np.zeros((frame.structure.size, 3 + TERMS))
        self.used: Array = np.zeros(len(self.sites(self.state)))
        self.flows = np.zeros(len(self.used))
        self.flowing: Mask = self.flows > 0
        self.formed = np.full(len(self.flows), np.inf)
        """When each site last reached yield."""

    def sites(self, state: Array) -> HingeSites:
        return self.ends + span_peaks(self.frame, self.spans, self.frame.means, state) if len(self.spans) else self.ends

    def utilisation(self, state: Array) -> Array:
        return self.sites(state).utilisation(self.frame.means, state)

    def facets(self, state: Array, which: Indices) -> tuple[Indices, Array]:
        """The members of these sites, and the gradients of their utilisation by their members' states."""
        sites = self.sites(state)[which]
        return sites.members, sites.by_state(sites.normals(self.frame.means, state))

    def advance(self) -> None:
        rate, correction = self._rates(np.flatnonzero(self.flowing | (self.used >= _AT_YIELD)))
        if self.used.max() > 2 - _AT_YIELD:
            corrected = self.utilisation(self.state + correction)
            if corrected.max() < self.used.max():
                self.state, self.used = self.state + correction, corrected
        limits = np.where(self.flowing | (self.used >= _AT_YIELD), np.maximum(self.used, 1.0) + _DRIFT, 1.0)
        self._note_yield()
        step = 1 - self.reached
        for _ in range(_MOST_NEWTON_STEPS):  # from beyond the event: on a convex utilisation they never overshoot
            used = self.utilisation(state := self.state + step * rate)
            over = np.flatnonzero(used > limits + np.where(limits > 1, _DRIFT / 2, _OVERSHOT))
            if not len(over):
                break
            members, facets = self.facets(state, over)
            step = max(step - np.nanmax((used - limits)[over] / (facets * rate[members]).sum(axis=1)), 0.0)
        self.reached, self.state, self.used = self.reached + step, state, used
        self._note_yield()

    def _note_yield(self) -> None:
        self.formed[(self.used < _UNLOADED) & ~self.flowing] = np.inf
        self.formed[(self.used >= _AT_YIELD) & (self.formed > 1)] = min(self.reached, 1.0)

    def _rates(self, yielded: Indices) -> tuple[Array, Array]:
        """The state's rate, and the change that takes back the drift.

        Which of the yielded sites flow is a complementarity problem, solved by Lawson and Hanson's active sets.
        """
        members, facets = self.facets(self.state, yielded)
        changes = np.column_stack([np.zeros(len(yielded)), 1 - self.used[yielded]])
        flows, free = self.flows[yielded], self.flowing[yielded] | (self.formed[yielded] >= self.reached)
        for _ in range(_MOST_SWAPS + _PER_SITE * len(yielded)):
            states, solved = self.elastic.with_hinges(self.loads, members[free], facets[free], changes[free])
            aimed = np.zeros(len(yielded))
            aimed[free] = solved[:, 0]
            backwards = np.flatnonzero(aimed < -_BACKWARDS * np.abs(aimed).max(initial=0.0))
            if len(backwards):
                parts = flows[backwards] / (flows - aimed)[backwards]
                flows = np.maximum(flows + parts.min() * (aimed - flows), 0.0)
                free[backwards[parts <= parts.min()]] = False
                continue
            flows = np.maximum(aimed, 0.0)
            rising = np.where(free, 0.0, (facets * states[0, members]).sum(axis=1))
            if rising.max(initial=0.0) < _RISING:
                break
            free[rising.argmax()] = True
        self.flows[yielded], self.flowing[yielded] = flows * free, free
        return states[0], states[1]
