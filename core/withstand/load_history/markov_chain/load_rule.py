"""The Gauss rules, in the normal score, that stand for a load and for a model error on the chain's panels."""

from dataclasses import dataclass, field

import numpy as np

from withstand.load_history.markov_chain.layout import LOAD_SCORES, Layout
from withstand.load_history.markov_chain.panels import ORDERS, Panels
from withstand.load_history.markov_chain.transition import Transition, transition
from withstand.load_history.model.damage import Damage
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.quadrature import cut, gauss, normal_rule
from withstand.probability.tails import log_normal_density

_LAST_SCORE = 38.0  # a tail beyond it underflows
_ROUNDED_ZERO = 1e-9  # of its spread: the least load is then the atom at 0
_MOST_KEPT = 8  # matrices; a longer list of loads builds each as it comes
_RULES_AGREE = 1e-7  # the finer of two Gauss rules that agree to this errs by about a thousandth of it
_TEST_FALL = 2.5  # of the logarithm of the function on which they are compared, across half a panel
_DAMAGE_PROBES, _MOST_DAMAGE_KNOTS = 200, 100  # too few knots make two rules differ, which shows in the error
_TOTAL_LOSS = 40.0  # beyond this the size of a loss no longer matters
_JUDGEMENT_SCORES = LOAD_SCORES[:20]  # out to 15
_JUDGEMENT_STEPS = np.arange(-40, 41)  # of a panel's width, about the median


@dataclass(frozen=True)
class Transitions:
    """The matrices of the loads, at each resolution of a layout.

    A matrix of a lower order is a part of the next order's, but for the Gauss rule of the load. Where the two rules
    agree, and the past leaves no jump for them to step over, the first two resolutions share one integration.
    """

    layout: Layout
    _kept: dict[tuple[Law, int], Transition] = field(default_factory=dict)

    def of(self, load: Law, panels: Panels) -> Transition:
        if found := self._kept.get((load, panels.size)):
            return found
        edges = None if isinstance(load, Constant) else self._intervals(load, panels)
        is_first = panels.order == ORDERS[0] and len(self._kept) < _MOST_KEPT
        if is_first and (edges is None or (not self.layout.has_jumps and self._rules_agree(load, panels, edges))):
            finer = Panels(panels.edges, ORDERS[1])
            self._kept[load, finer.size] = found = self._integrated(load, finer, edges)
            found = found.part(finer.entries_up_to(panels.order))
        else:
            found = self._integrated(load, panels, edges)
        if len(self._kept) > _MOST_KEPT:
            del self._kept[min(self._kept, key=lambda key: key[1])]
        self._kept[load, panels.size] = found
        return found

    def _integrated(self, load: Law, panels: Panels, edges: Array | None) -> Transition:
        if edges is None:
            loads, weights = as_array([max(load.mean, 0.0)]), as_array([1.0])
        else:
            scores, weights = normal_rule(edges, panels.order)
            loads = np.maximum(load.from_score(scores), 0.0)
            loads[0] *= loads[0] > _ROUNDED_ZERO * load.spread
        return transition(panels, self.layout.damage.loss(loads), weights, loads)

    def _intervals(self, load: Law, panels: Panels) -> Array:
        """Scores between which a load stays in one panel, and its density and its damage are smooth."""
        layout = self.layout
        scores = LOAD_SCORES[: LOAD_SCORES.searchsorted(layout.farthest_score(load)) + 1]
        sizes, resistances = load.from_score(scores), np.exp(panels.edges)
        scores = scores[: max(np.count_nonzero(sizes < load.support[1]) + 1, 2)]
        width = layout.width * (len(layout.edges) - 1) / panels.count
        knots = _damage_knots(layout.damage, max(sizes[0], 0.0), min(resistances[-1], sizes[-1]), width)
        cuts = load.score(np.concatenate([[0.0], resistances, knots, load.corners]))
        edges = np.concatenate([scores, cuts]).clip(scores[0], scores[-1]).clip(cuts[0], cuts[len(resistances)])
        return np.unique(edges.clip(-_LAST_SCORE, _LAST_SCORE))

    def _rules_agree(self, load: Law, panels: Panels, edges: Array) -> bool:
        """On a function that varies as the chance of failing does, each interval against all that lies above it."""
        (nodes, weights), (more_nodes, more_weights) = gauss(ORDERS[0]), gauss(ORDERS[1])
        widths = edges[1:] - edges[:-1]
        scores = edges[:-1, None] + widths[:, None] * np.concatenate([nodes, more_nodes])
        loads = np.maximum(load.from_score(scores), 0.0)
        values = np.exp(log_normal_density(scores) + _TEST_FALL * panels.locate(np.log(loads))[1])
        values *= widths[:, None] / (self.layout.width + self.layout.damage.loss(loads))
        coarse, fine = values[:, : len(nodes)] @ weights, values[:, len(nodes) :] @ more_weights
        return bool((np.abs(coarse - fine) <= _RULES_AGREE * fine[::-1].cumsum()[::-1]).all())


def judgement_transition(judgement: Law, panels: Panels) -> Transition:
    """Divides the resistance by a model error N, as a loss of ln N."""
    if isinstance(judgement, Constant):
        return transition(panels, np.log([judgement.value]), np.ones(1))
    steps = judgement.from_score(0.0) * np.exp(_JUDGEMENT_STEPS * float(np.median(panels.widths)))
    edges = cut(_JUDGEMENT_SCORES, judgement.score(np.concatenate([steps, [0.0], judgement.corners])))
    scores, weights = normal_rule(edges, panels.order - 1)
    return transition(panels, np.log(np.maximum(judgement.from_score(scores), 0.0)), weights)


def _damage_knots(damage: Damage, least: float, greatest: float, width: float) -> Array:
    """Loads between which the damage is smooth, and its logarithm changes by at most about `width`."""
    corners = damage.corners()
    if not len(corners) and damage.loss(greatest) < width:
        return corners
    loads = cut(np.linspace(least, max(greatest, least), _DAMAGE_PROBES), corners)
    travel = np.append(0.0, np.cumsum(np.abs(np.diff(np.arcsinh(damage.loss(loads).clip(max=_TOTAL_LOSS) / 2) * 2))))
    steps = np.arange(0.0, travel[-1], max(width, travel[-1] / _MOST_DAMAGE_KNOTS))
    return np.append(corners, np.interp(steps, travel, loads))
