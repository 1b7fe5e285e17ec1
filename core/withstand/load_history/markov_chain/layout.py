"""Where the chain's panels go, and the Gauss rule that stands for a load on them.

These are guesses at what the answer needs. A poor guess costs refinement, and shows in the error estimate.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from withstand.load_history.markov_chain.panels import ORDERS, Panels
from withstand.load_history.model.damage import Damage
from withstand.load_history.model.loading import log_kill
from withstand.load_history.quadrature.posterior import Posterior
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law

_SCORES = np.concatenate([np.arange(-38.0, -8.0), np.arange(-8.0, 11.1, 0.5)])
_MEDIAN = int(np.searchsorted(_SCORES, 0.0))
_TAIL = np.sqrt(9.0 + 16.0 * np.arange(87))  # scores between which a tail falls by e⁸
LOAD_SCORES = np.concatenate([[-7.5, -5.0, -3.0, -1.0, 1.0], _TAIL])
_WIDEST = 0.4
_FALL = 4.5  # of ln pf across a panel
_NARROW = 0.01  # a panel that makes a drift stiff
_FIRST_PANELS = 40
_MOST_PANELS = 170
_MOST_DRIFTING_PANELS = 90


@dataclass(frozen=True)
class Demands:
    """What the panels must hold, beside the resistance and the loads."""

    rise: float
    """The greatest ln of a factor, from repairs, ageing and judgement."""
    reach: float
    """A resistance up to which the chance of failing is wanted."""
    marks: Array
    """Resistances at which a density jumps or peaks."""
    density: bool
    """Whether the density itself is read, and not only probabilities of failing."""
    drifts: bool
    """Whether ageing or heavy traffic runs on the calendar clock, where narrow or many panels cost time."""
    log_count: float
    """ln of how many times rarer a load may matter than in a single trial."""


@dataclass(frozen=True)
class Layout:
    edges: Array
    width: float
    """The usual width of a panel."""
    resistances: Array
    """The strongest that the resistance gets, at `_SCORES`."""
    most_panels: int
    has_corners: bool
    log_count: float
    farthest_scores: dict[Law, float]
    """For a single trial of each of some loads."""

    def panels(self, level: int) -> Panels | None:
        """The first refinement raises the order, and each later one halves the panels. Once they would be too many,
        the order rises again, unless a bounded load leaves corners that no order follows. Then there is none."""
        count = len(self.edges) - 1
        halvings = min(max(level - 1, 0), max(math.floor(math.log2(self.most_panels / count)), 0))
        if level - halvings >= len(ORDERS) - self.has_corners:
            return None
        edges = np.interp(np.arange(count * 2**halvings + 1) / 2**halvings, np.arange(count + 1), self.edges)
        return Panels(as_array(edges), ORDERS[level - halvings])

    def farthest_score(self, load: Law) -> float:
        """A score of the load beyond all that matters."""
        farthest = self.farthest_scores.get(load) or _design(self.resistances, load)[1]
        return math.sqrt(farthest**2 + 2 * self.log_count)


def lay_out(belief: Posterior, loads: Sequence[Law], damage: Damage, demands: Demands) -> Layout:
    resistances = belief.rough_quantiles(_SCORES)
    if not resistances[-1] > 0:
        resistances = np.ones(len(_SCORES))
    y = np.log(np.maximum(resistances, resistances[-1] * 1e-60))
    strongest = resistances * math.exp(demands.rise)
    loads = loads[:: max(len(loads) // 8, 1)]
    designs = [_design(strongest, load) for load in loads]
    sizes = [load.from_score(LOAD_SCORES[:40]) for load in loads]
    log_sizes = [np.log(size[size > 0]) for size in sizes]

    centre, spread = y[_MEDIAN + 2], y[_MEDIAN + 2] - y[_MEDIAN]
    width = min(_WIDEST, *(_FALL / slope for slope, _ in designs))
    if demands.density:
        width = min(width, max(1.2 * spread, 0.03))
    usual = min((math.log(size[4]) for size in sizes if size[4] > 0), default=centre)
    low = min(usual, y[_MEDIAN]) - (4 if demands.density else 1) * width
    high = min(y[_MEDIAN + 8], centre + 4) + demands.rise
    width = max(width, (high - low) / _FIRST_PANELS)

    margin = _NARROW if demands.drifts else 1e-3
    bottom = min(low - width, *(_harmless_below(load) - demands.rise - 2 * margin for load in loads))
    bottom = max(min(bottom, low - 20) if demands.density else bottom, low - 700, -700.0)
    top = min(max(y[-1] + demands.rise, math.log(max(demands.reach, 1e-300))) + margin, 700.0)
    top = max(top, high + margin)

    ends = [end for load in loads for end in load.support if 0 < end < math.inf]
    # A load with an end has a corner there, and again, ever more gently, after each such load's damage.
    echoes = min(int((top - low) / max(float(damage.loss(ends[0])), 1e-9)) + 2, 1_000) if ends else 0
    echoes = echoes if isinstance(loads[0], Constant) and len(loads) == 1 and echoes < 80 else 3
    corners = [math.log(end) + echo * float(damage.loss(end)) for echo in range(echoes) for end in set(ends)]
    steep = [
        _closer_than(knots[: np.searchsorted(LOAD_SCORES, far)], width / 2)
        for knots, (_, far) in zip(log_sizes, designs, strict=True)
    ]
    marks = np.log(demands.marks[demands.marks > 0])
    gap = _NARROW / 5 if demands.drifts else width / 500
    fixed = _spaced([bottom, top], as_array(corners), _NARROW if demands.drifts else gap)
    fixed = _spaced(fixed, marks[:30], gap)
    fixed = _spaced(fixed, np.concatenate(steep)[:24], max(gap, width / 100))
    most_panels = _MOST_DRIFTING_PANELS if demands.drifts else _MOST_PANELS
    has_corners = any(load.support[1] < math.inf for load in loads)
    farthest = {load: far for load, (_, far) in zip(loads, designs, strict=True)}
    edges = _filled(fixed, low, high, width, demands)
    return Layout(edges, width, strongest, most_panels, has_corners, demands.log_count, farthest)


def _design(resistances: Array, load: Law) -> tuple[float, float]:
    """At the likeliest failure under one load: the slope of ln pf in ln R, and a load score beyond all that matters."""
    log_q = log_kill(load, resistances)
    merit = log_q - _SCORES**2 / 2
    best = min(int(np.argmax(merit)), len(_SCORES) - 2)
    if merit[best] == -np.inf:  # the first load cannot break it: later ones meet the resistance's own tail
        best = _MEDIAN - 10
    here, next_up = resistances[best : best + 2]
    by_resistance = (abs(_SCORES[best]) + 1.5) * (_SCORES[best + 1] - _SCORES[best]) * abs(next_up) / (next_up - here)
    by_load = next_up * np.exp(load.logpdf(next_up) - log_q[best + 1]) + 1.5 * abs(load.mean) / np.float64(load.std)
    slope = float(np.fmin(np.fmin(by_resistance, by_load), 1e4))
    return max(slope, 1.0), math.sqrt(2 * min(22 - merit.max(), 700.0))


def _harmless_below(load: Law) -> float:
    """ln of a resistance so small that it hardly ever survives a positive load."""
    size = float(load.inverse_logcdf(min(float(np.logaddexp(load.logcdf(0.0), -27.0)), 0.0)))
    return math.log(size) if 0 < size < math.inf else math.inf if load.mean <= 0 else -700.0


def _closer_than(knots: Array, distance: float) -> Array:
    close = np.diff(knots) < distance
    return knots[np.append(close, False) | np.append(False, close)] if len(knots) else knots


def _spaced(edges: list[float], wanted: Array, gap: float) -> list[float]:
    """`edges`, with as many of `wanted` among them as keep this gap, the earlier first."""
    for edge in wanted.tolist():
        if edges[0] < edge < edges[-1] and min(abs(edge - other) for other in edges) > gap:
            edges = sorted([*edges, edge])
    return edges


def _filled(fixed: list[float], low: float, high: float, width: float, demands: Demands) -> Array:
    """Edges through `fixed`: `width` apart from `low` to `high`, and ever wider outside."""
    growth = 0.35 if demands.density or demands.reach else 0.7

    def stretch(y: Array) -> Array:
        inside = y.clip(low, high)
        return as_array(inside / width + np.sign(y - inside) * np.log1p(growth * np.abs(y - inside) / width) / growth)

    places = stretch(as_array(fixed))
    counts = np.append(0, np.cumsum(np.ceil(np.diff(places) - 0.1).clip(1)))
    even = np.interp(np.arange(counts[-1] + 1), counts, places)
    inside = even.clip(low / width, high / width)
    edges = width * (inside + np.sign(even - inside) * np.expm1(growth * np.abs(even - inside)) / growth)
    edges[counts.astype(int)] = fixed
    return as_array(edges)
