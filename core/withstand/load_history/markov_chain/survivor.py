"""A state of the chain, read as the distribution of a survivor's resistance."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.lifetime.hazard_table.posterior import Posterior
from withstand.load_history.markov_chain.panels import CEILING, FLOOR, ORDERS, VOID, Panels
from withstand.probability.arrays import Array, as_array
from withstand.probability.quadrature import gauss_panels
from withstand.probability.tails import normal_score

_ROUGH_POINTS = 4  # a panel, between which quantiles are interpolated
_LOWEST_SCORE, _FARTHEST_SCORE = -9.0, 40.0  # of the part that is not positive; and of any probability in a float


def void_moments(resistance: Posterior) -> Array:
    """E[R] and E[R²], given R ≤ 0."""
    x, weights = resistance.atoms(np.zeros(1), ORDERS[-1])
    weights = weights * (x <= 0)
    return as_array([x, x**2]) @ weights / weights.sum() if weights.any() else np.zeros(2)


@dataclass(frozen=True)
class PanelResistance:
    panels: Panels
    state: Array
    remnant: Posterior
    """Gives its shape to the part that is not positive, which survives on the calendar clock until a load comes."""
    error: float = 0.0

    @cached_property
    def moments(self) -> tuple[float, float]:
        void = self.state[VOID] * void_moments(self.remnant) if self.state[VOID] else 0.0
        mean, square = (self.panels.powers @ self.state + void).tolist()
        return mean, math.sqrt(max(square - mean**2, 0.0))

    @cached_property
    def _void_share(self) -> float:
        return float(self.state[VOID] / max(special.ndtr(self.remnant.score(np.zeros(1))[0]), np.finfo(float).tiny))

    def pdf(self, x: Array) -> Array:
        positive = self.panels.density(self.state, np.log(np.maximum(x, 0.0))) / x
        return np.where(x > 0, positive.clip(0.0), self._void_share * self.remnant.pdf(x) if self._void_share else 0.0)

    @cached_property
    def _cumulative(self) -> tuple[Array, Array]:
        """The mass below and above each panel's lower edge."""
        state, masses = self.state, self.panels.moments_of(self.state)[:, 0]
        return state[VOID] + state[FLOOR] + np.append(0.0, masses.cumsum()), state[CEILING] + masses[::-1].cumsum()[
            ::-1
        ]

    def score(self, x: Array) -> Array:
        (panel, xi), (below, above) = self.panels.locate(np.log(np.maximum(x, 0.0))), self._cumulative
        within = np.einsum("nd,dn->n", self.panels.moments_of(self.state)[panel], self.panels.partial(xi))
        scores = normal_score(*np.log(np.array([below[panel] + within, above[panel] - within]).clip(0.0, 1.0)))
        if (void := x <= 0).any():
            scores[void] = special.ndtri(self._void_share * special.ndtr(self.remnant.score(x[void])))
        return scores

    def rough_quantiles(self, scores: Array) -> Array:
        x = np.exp(gauss_panels(self.panels.edges, _ROUGH_POINTS)[0].ravel())
        x = np.append(np.minimum(self.remnant.rough_quantiles(np.array([_LOWEST_SCORE])), 0.0), x)
        known = np.maximum.accumulate(self.score(x).clip(-_FARTHEST_SCORE, _FARTHEST_SCORE))
        return as_array(np.interp(scores, known, x))
