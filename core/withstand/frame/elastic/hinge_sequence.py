"""The order in which hinges form as the mean loads grow, by the step-by-step method (Neal 1977).

Between events the forces change at rates that keep every open hinge on the tangent of its surface, with no hinge
flowing backwards: one that would is closed. That is exact for nodal loads and the moment alone. A hinge that travels
along a span, or over a curved surface, leaves its tangent: the step then ends early, and the drift is taken back.
"""

from dataclasses import dataclass

import numpy as np

from withstand.contract.progress import Progress
from withstand.frame.elastic.forces import ElasticAnalysis
from withstand.frame.model.mechanism import Mechanism
from withstand.frame.model.sites import HingeSites, span_peaks
from withstand.probability.arrays import Array, Indices, Mask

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
    hinges: list[tuple[int, float, float]]
    """The member, the position and the load factor of each hinge open at collapse, in the order that they formed."""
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
    frame, sites = elastic.frame, path.sites(path.state)[0]
    first_ends = np.minimum(frame.structure.twins, np.arange(2 * frame.structure.size))
    found = [
        (sites.members[site], sites.positions[site], path.formed[site]) for site in np.flatnonzero(path.formed <= 1)
    ]
    final = mechanism.hinges()
    in_spans = {member: position for member, position in final if 0 < position < 1}
    hinges: dict[tuple[int, bool], tuple[int, float, float]] = {}
    for member, z, formed in sorted(found, key=lambda hinge: (hinge[2], *hinge[:2])) + [(*at, 1.0) for at in final]:
        if _NEAR_END < z < 1 - _NEAR_END:
            section, member, z = (int(member), True), int(member), in_spans.get(member, z)
        else:
            end = 2 * member + round(z)
            section, (member, z) = (first_ends[end], False), divmod(end if frame.combined else frame.hinge_ends[end], 2)
        hinges.setdefault(section, (int(member), float(z), load_factor * (1.0 if formed > _UNLOADED else formed)))
    ordered = sorted(hinges.values(), key=lambda hinge: (hinge[2], *hinge[:2]))
    return HingeSequence(ordered, path.state, path.reached > _REACHED)


class _LoadPath:
    """Its sites are the member ends, once for each sense, and the peaks of the loaded spans. Collapse is at 1."""

    def __init__(self, elastic: ElasticAnalysis, load_factor: float) -> None:
        self.elastic, self.frame = elastic, (frame := elastic.frame)
        loads = load_factor * frame.loading.at(frame.means)
        self.loads = np.column_stack([loads, np.zeros(len(loads))])
        ends = np.arange(2 * frame.structure.size)
        if not frame.combined:
            ends = ends[frame.structure.bending & (frame.hinge_ends == ends)]
        sagging = np.flatnonzero(frame.structure.bending[ends])
        self.ends = HingeSites.at_ends(frame, np.append(ends, ends[sagging]))
        self.senses = np.repeat([-1.0, 1.0], [len(ends), len(sagging)])
        self.spans = np.flatnonzero(loads[frame.loading.freedoms :: 2])
        self.reached = 0.0
        self.state: Array = np.zeros((frame.structure.size, 5))
        self.used: Array = np.zeros(len(self.ends) + len(self.spans))
        self.flows = np.zeros(len(self.used))
        self.flowing: Mask = self.flows > 0
        self.formed = np.full(len(self.flows), np.inf)
        """When each site last reached yield."""

    def sites(self, state: Array) -> tuple[HingeSites, Array]:
        if not len(self.spans):
            return self.ends, self.senses
        peaks, senses = span_peaks(self.frame, self.spans, self.frame.means, state)
        return self.ends + peaks, np.append(self.senses, senses)

    def utilisation(self, state: Array) -> Array:
        sites, senses = self.sites(state)
        return sites.utilisation(self.frame.means, state, senses)

    def facets(self, state: Array, which: Indices) -> tuple[Indices, Array]:
        """The members of these sites, and the gradients of their utilisation by their members' states."""
        sites, senses = self.sites(state)
        sites = sites[which]
        return sites.members, sites.by_state(sites.normals(self.frame.means, state, senses[which]))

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
