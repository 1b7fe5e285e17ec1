"""Where the chain's panels go in y = ln R.

All here is a guess at what the answer needs, and so is every cap. A poor guess costs refinement, and shows in the
error estimate.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.lifetime.hazard_table.posterior import Posterior
from withstand.load_history.forecast import LOAD_REACH
from withstand.load_history.markov_chain.panels import ORDERS, Panels
from withstand.load_history.model.bounds import least_resistances
from withstand.load_history.model.damage import Damage
from withstand.load_history.model.history import Measurement
from withstand.load_history.model.loading import Loading, log_kill
from withstand.load_history.model.service_life import Factor, ServiceLife
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.tails import LOG_TINY

LOAD_SCORES = np.concatenate([[-7.5, -5.0, -3.0, -1.0, 1.0], np.sqrt(9.0 + 16.0 * np.arange(87))])
"""Between these a load's upper tail falls by at most e⁸."""
_SCORES = np.concatenate([np.arange(-38.0, -8.0), np.arange(-8.0, 11.1, 0.5)])  # of the resistance
_WEAK, _MEDIAN, _ABOVE, _STRONG = _SCORES.searchsorted([-5.0, 0.0, 1.0, 4.0]).tolist()
_PEAK_SCORES = np.array([0.0, -2.5, 2.5, -5.0, 5.0])  # of a measurement, which get edges

_FALL = 4.5  # of ln pf across a panel
_WIDEST = 0.4
_SPREADS, _NARROWEST = 1.6, 0.03  # a panel's width where the density is read: in deviations of y, but at least this
_SLOPE_MARGIN, _STEEPEST = 1.5, 1e4  # scores beyond the design point at which the slope is taken; and its cap
_GROWTH, _SLOW_GROWTH = 0.7, 0.35  # from one panel to the next outside; and where more than pf is read there
_FIRST_PANELS, _MOST_PANELS, _MOST_DRIFTING_PANELS = 40, 170, 90  # the work grows as their square or cube
_NARROW, _LEAST_GAP = 0.01, 0.002  # a panel that makes a drift stiff; and the least gap, in widths where none drifts
_MOST_LOADS_SEEN, _MOST_JUMPS, _MOST_MARKS, _MOST_STEEP = 8, 8, 30, 24
_MOST_ECHOES, _GENTLE_ECHOES = 80, 3  # of a constant load's jump; of any other corner, after which it is smooth enough
_DENSITY_PANELS, _DENSITY_DEPTH = 4, 20.0  # even panels, and then the range of y, that a density needs below
_GREATEST_RANGE = 4.0  # of y above its middle that gets even panels
_LOG_IRRELEVANT = -22.0  # of a load's probability, beside that of the likeliest failure
_LOG_HARMLESS = -27.0  # the chance of surviving a load, below which the panels may end
_LONGEST_TAIL, _TAIL_WIDTH = 150.0, 2.5  # of y, for a power tail; what they leave of a moment is added to the error
_LAYER = [5.0**-power for power in range(1, 5)]  # in widths, below a load's bound
_LEAST_JUDGEMENT = 1 / 300  # of its median
_HEAVY_TRAFFIC = 3_000  # loads; from here on splitting is quicker than a product for each
_LOADS_PER_CORNER = 50  # as many as a step of the splitting costs, and each corner of the ageing takes one


def is_heavy(loading: Loading) -> bool:
    """Whether the loads are too many to be followed one by one."""
    corners = len(loading.corners) if loading.ages else 0
    return loading.rate is not None and loading.count > _HEAVY_TRAFFIC + _LOADS_PER_CORNER * corners


@dataclass(frozen=True)
class Layout:
    life: ServiceLife
    start: Posterior
    """The resistance when the first random damage comes."""
    damage: Damage
    judgement: Law | None
    density: bool
    """Whether a survivor's density will be read."""
    indices: bool
    """Whether the equivalent load will be read."""

    def panels(self, level: int) -> Panels | None:
        """The first refinement raises the order, and each later one halves the panels. Once they would be too many,
        the order rises again, unless a bounded load leaves corners that no order follows. Then there is none."""
        count, most = len(self.edges) - 1, _MOST_DRIFTING_PANELS if self._drifts else _MOST_PANELS
        halvings = min(max(level - 1, 0), max(math.floor(math.log2(most / count)), 0))
        if level - halvings >= len(ORDERS) - self.life.future.is_bounded:
            return None
        edges = np.interp(np.arange(count * 2**halvings + 1) / 2**halvings, np.arange(count + 1), self.edges)
        return Panels(as_array(edges), ORDERS[level - halvings])

    @cached_property
    def has_jumps(self) -> bool:
        """Whether a constant resistance, or a known load after random damage, meets the loads with a jump."""
        return self.start.is_constant or any(isinstance(step, Loading) and step.is_known for step in self.life.later)

    def farthest_score(self, load: Law) -> float:
        """A score of the load beyond all that matters. What is learned after random damage may leave any to decide."""
        if any(
            isinstance(step, Measurement) or (isinstance(step, Loading) and step.is_known) for step in self.life.later
        ):
            return math.inf
        log_pf = (self._designs.get(load) or self._design(load))[1]
        return math.sqrt(2 * (math.log1p(self.life.load_count) - _LOG_IRRELEVANT - log_pf))

    @cached_property
    def _drifts(self) -> bool:
        """Whether ageing or heavy traffic runs on the calendar clock, where narrow or many panels cost time."""
        return any(loading.rate and (loading.ages or is_heavy(loading)) for loading in self.life.loadings)

    @cached_property
    def _needs_density(self) -> bool:
        later = self.life.later
        return self.density or (self.indices and bool(later)) or any(isinstance(step, Measurement) for step in later)

    @cached_property
    def _rise(self) -> float:
        """The greatest ln of a factor on the resistance, from repairs, ageing and judgement."""
        level = highest = 0.0
        for step in (*self.life.later, self.life.future):
            if isinstance(step, Factor) or (isinstance(step, Loading) and step.ages):
                path = level + as_array(
                    [step.log_factor] if isinstance(step, Factor) else step.log_ageing(step.corners)
                )
                level, highest = max(float(path[-1]), LOG_TINY), max(highest, float(path.max()))
        if self.judgement is not None:
            least, median = self.judgement.from_score(_SCORES[[_WEAK, _MEDIAN]])
            highest += max(-math.log(max(least, median * _LEAST_JUDGEMENT)), 0.0)
        return highest

    @cached_property
    def _y(self) -> Array:
        """ln R at `_SCORES`; -∞ where it is not positive."""
        resistances = self.start.rough_quantiles(_SCORES)
        return np.log(resistances.clip(0.0, math.exp(-LOG_TINY))) if resistances[-1] > 0 else np.zeros(len(_SCORES))

    @property
    def spread(self) -> float:
        """About the resistance's standard deviation."""
        return float(np.ptp(np.exp(self._y[[_MEDIAN, _ABOVE]])))

    @cached_property
    def _designs(self) -> dict[Law, tuple[float, float]]:
        loads = self.life.future.loads
        return {load: self._design(load) for load in loads[:: max(len(loads) // _MOST_LOADS_SEEN, 1)]}

    def _design(self, load: Law) -> tuple[float, float]:
        """At the likeliest failure under one load: the slope of ln pf in y, and about ln pf."""
        resistances = np.exp(self._y + self._rise)
        log_q = log_kill(load, resistances)
        merit = log_q - _SCORES**2 / 2
        best = min(int(merit.argmax()), len(_SCORES) - 2)
        if merit[best] == -np.inf:  # the first load cannot break it: later ones meet the resistance's own tail
            best = _WEAK
        (score, next_score), (here, next_up) = _SCORES[best : best + 2], resistances[best : best + 2]
        by_resistance = (abs(score) + _SLOPE_MARGIN) * (next_score - score) * next_up / (next_up - here)
        by_load = next_up * np.exp(load.logpdf(next_up) - log_q[best + 1])
        by_load += _SLOPE_MARGIN * abs(load.centre) / np.float64(load.spread)
        slope = float(np.fmin(np.fmin(by_resistance if next_up else 0.0, by_load), _STEEPEST))
        return max(slope, 1.0), max(float(merit.max()), LOG_TINY)

    @cached_property
    def _even(self) -> tuple[float, float, float]:
        """The range of y from usual loads to strong members, and the width of its panels."""
        median, above, strong = np.maximum(self._y[[_MEDIAN, _ABOVE, _STRONG]], self._y[-1] + LOG_TINY / 5).tolist()
        width = min(_WIDEST, *(_FALL / slope for slope, _ in self._designs.values()))
        if self._needs_density:
            width = min(width, max(_SPREADS * (above - median), _NARROWEST))
        usual = min((sizes[4] for sizes in self._log_sizes.values() if sizes[4] > -np.inf), default=above)
        low = min(usual, median) - (_DENSITY_PANELS if self._needs_density else 1) * width
        high = min(strong, above + _GREATEST_RANGE) + self._rise
        return low, high, max(width, (high - low) / _FIRST_PANELS)

    @property
    def width(self) -> float:
        return self._even[2]

    @cached_property
    def _log_sizes(self) -> dict[Law, Array]:
        """ln of each load at the `LOAD_SCORES` that matter in a single trial."""
        ends = {load: math.sqrt(-2 * (_LOG_IRRELEVANT + log_pf)) for load, (_, log_pf) in self._designs.items()}
        return {load: np.log(load.from_score(LOAD_SCORES[end > LOAD_SCORES]).clip(0.0)) for load, end in ends.items()}

    @cached_property
    def edges(self) -> Array:
        (low, high, width), rise = self._even, self._rise
        margin = _NARROW if self._drifts else _LEAST_GAP / 2
        bottom = min(low - width, *(_harmless_below(load) - rise - 2 * margin for load in self._designs))
        bottom = max(min(bottom, low - _DENSITY_DEPTH) if self._needs_density else bottom, low + LOG_TINY, LOG_TINY)
        reach = LOAD_REACH * self.start.moments[0] if self.indices else 0.0
        top = max(self._y[-1], math.log(reach) if reach > 0 else -math.inf, high + self._tail_span)
        top = max(min(top + rise, -LOG_TINY / 2), high) + margin

        gap = _LEAST_GAP * (1.0 if self._drifts else width)
        steep = np.concatenate([_closer_than(sizes, width / 2) for sizes in self._log_sizes.values()])
        fixed = _spaced([bottom, top], self._corners(top - low), _NARROW if self._drifts else gap)
        fixed = _spaced(fixed, self._marks()[:_MOST_MARKS], gap)
        fixed = _spaced(fixed, steep[:_MOST_STEEP].tolist(), max(gap, _NARROW * width))
        fixed = _spaced(fixed, self._boundary_layer(), _LAYER[-1] * width / 2)
        if self._tail_span:
            fixed = _spaced(fixed, np.arange(high, top, _TAIL_WIDTH)[2:].tolist(), _TAIL_WIDTH / 2)
        return _filled(fixed, low, high, width, _SLOW_GROWTH if self._needs_density or self.indices else _GROWTH)

    @property
    def _tail_span(self) -> float:
        """The range of y over which a power tail holds the survivor's highest moment that exists."""
        index = self.start.prior.tail_indices[1]
        if not self.density or self.start.upper < math.inf or not 1 < index < math.inf:
            return 0.0
        return min(-_LOG_IRRELEVANT / (index - (2 if index > 2 else 1)), _LONGEST_TAIL)

    def _corners(self, span: float) -> list[float]:
        """A load with an end has a corner there, and again, ever more gently, after each such load's damage."""
        loads = list(self._designs)
        losses = {end: float(self.damage.loss(end)) for load in loads for end in load.support if 0 < end < math.inf}
        echoes = _GENTLE_ECHOES
        if len(loads) == 1 and isinstance(loads[0], Constant) and span < _MOST_ECHOES * sum(losses.values()):
            echoes = int(span / sum(losses.values())) + 2
        return [math.log(end) + echo * loss for echo in range(echoes) for end, loss in losses.items()]

    def _boundary_layer(self) -> list[float]:
        """Under heavy traffic, members fail within a thin layer below the load's bound. Splitting can afford it."""
        load, loadings = self.life.future.loads[0], [loading for loading in self.life.loadings if loading.rate]
        if isinstance(load, Constant) or not (
            0 < load.support[1] < math.inf and loadings and all(map(is_heavy, loadings))
        ):
            return []
        return [math.log(load.support[1]) - share * self.width for share in _LAYER]

    def _marks(self) -> list[float]:
        """Where the density jumps, the latest first, or peaks."""
        bounds = least_resistances(self.start.support[0], self.life.later) if self.density else []
        marks = [bound for bound in bounds[::-1] if bound > 0][:_MOST_JUMPS]
        for step in (*self.life.later, self.life.future):
            if isinstance(step, Measurement) and _SPREADS * step.std < self.width * step.value:
                marks += list(step.value + step.std * _PEAK_SCORES)
            elif isinstance(step, Loading) and step.is_known:
                marks.append(step.loads[0].mean)
        return [math.log(mark) for mark in marks if mark > 0]


def _harmless_below(load: Law) -> float:
    """ln of a resistance so small that it hardly ever survives a positive load."""
    size = float(load.inverse_logcdf(min(float(np.logaddexp(load.logcdf(0.0), _LOG_HARMLESS)), 0.0)))
    return math.log(size) if 0 < size < math.inf else math.inf if load.centre <= 0 else LOG_TINY


def _closer_than(knots: Array, distance: float) -> Array:
    close = np.concatenate([[False], knots[1:] - knots[:-1] < distance, [False]])
    return as_array(knots[close[1:] | close[:-1]])


def _spaced(edges: list[float], wanted: Sequence[float], gap: float) -> list[float]:
    """`edges`, with as many of `wanted` among them as keep this gap, the earlier first."""
    for edge in wanted:
        if edges[0] < edge < edges[-1] and min(abs(edge - other) for other in edges) > gap:
            edges = sorted([*edges, edge])
    return edges


def _filled(fixed: list[float], low: float, high: float, width: float, growth: float) -> Array:
    """Edges through `fixed`: `width` apart from `low` to `high`, and ever wider outside."""
    y = as_array(fixed)
    inside = y.clip(low, high)
    places = inside / width + np.sign(y - inside) * np.log1p(growth * np.abs(y - inside) / width) / growth
    counts = np.append(0, np.ceil(places[1:] - places[:-1] - 0.1).clip(1).cumsum())  # a tenth wider saves a panel
    even = np.interp(np.arange(counts[-1] + 1), counts, places)
    inside = even.clip(low / width, high / width)
    edges = width * (inside + np.sign(even - inside) * np.expm1(growth * np.abs(even - inside)) / growth)
    edges[counts.astype(int)] = fixed
    return as_array(edges)
