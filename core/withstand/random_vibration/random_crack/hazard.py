"""The forecast for random cracks over one interval of time, in which the hazard changes smoothly.

The cumulative hazard H is estimated at a few offsets t from the interval's start, all on the same lines, and ln(H/t) is
interpolated against ln(t + lag). The slope gives the hazard.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, as_array
from withstand.probability.interpolation import Interpolant
from withstand.random_vibration.random_crack.lines import Event
from withstand.random_vibration.random_crack.sample import CERTAIN, MOST_STEP, NEGLIGIBLE, LineSample
from withstand.random_vibration.random_crack.sampler import LineSampler

_DEGREE = 4
_MOST_NODES = 120
_NARROWEST = 0.004  # in ln time
_MOST_FINENESS = 16
_MOST_REFINEMENTS = 12
_FAR_SHORT = 4.0
# Parts of the tolerance.
_FOR_THE_GRID = 0.62
_FOR_THE_LINES = 0.25
_FOR_THE_RIM = 0.12
_FOR_INTERPOLATION = 0.4


@dataclass(frozen=True)
class TimeInterval:
    """What an interval is asked for."""

    start: float
    end: float
    outputs: Array
    """The times after the start at which it will be read."""
    tolerance: float
    accrued: float
    """The cumulative hazard before it, beside which a much smaller one needs fewer digits."""
    allowed: float | None
    """The cumulative hazard that a target allows."""
    lag: float = 0.0
    """The time over which the hazard changes little at the start: 0 at birth, an inspection or a change of stress."""

    def first_ends(self) -> Array:
        span = self.end - self.start
        first = (self.outputs - self.start).min(initial=span / (30 if self.allowed and not self.accrued else 5))
        count = np.clip(math.ceil(1.4 * math.log((span + self.lag) / (first + self.lag))) + 1, _DEGREE + 2, 12)
        offsets = np.append(first, np.geomspace(first + self.lag, span + self.lag, count)[1:-1] - self.lag)
        return np.append(self.start + offsets, self.end)

    def weight(self, hazard: Array) -> Array:
        """How much of a relative error in the interval's hazard is one in the whole."""
        return np.where(hazard > NEGLIGIBLE, hazard / (hazard + min(self.accrued, self.allowed or np.inf) / 2), 0.0)

    def shortfall(self, sample: LineSample) -> Array:
        """Each of the grid's errors, over what it may be. Those of the other columns count for less than pf's."""
        needs = np.array([self.weight(sample.hazards), (sample.hazards < 20) / 10, (sample.struck > NEGLIGIBLE) / 2])
        return as_array(sample.errors * needs / (_FOR_THE_GRID * self.tolerance))

    @property
    def spare(self) -> float:
        return _FOR_THE_RIM * self.tolerance


@dataclass(frozen=True)
class IntervalHazard:
    interval: TimeInterval
    sample: LineSample
    line_error: float

    @property
    def start(self) -> float:
        return self.interval.start

    @cached_property
    def _offsets(self) -> Array:
        return self.sample.ends - self.start

    @cached_property
    def _curve(self) -> Interpolant:
        return self._through(np.log(self.sample.hazards / self._offsets))

    @cached_property
    def _others(self) -> list[Interpolant]:
        """ln of a survivor's mean and standard deviation, and of the what-if's hazard; flat past the last survivor."""
        rows = np.log([*self.sample.survivor_moments(), self.sample.struck]).clip(-750)
        known = np.maximum.accumulate(np.where(self.sample.hazards < CERTAIN, np.arange(len(self._offsets)), 0))
        return [self._through(row) for row in np.nan_to_num(rows[:, known])]

    def next_steps(self) -> Array:
        """For the grid of the interval after it: longer, if these did much better than was asked."""
        slack = 0.5 / max(float(self.interval.shortfall(self.sample).max()), 0.03)
        return as_array(np.minimum(self.sample.grid.steps * max(slack, 1.0) ** 0.08, MOST_STEP))

    def cumulative_hazard(self, times: Array) -> Array:
        """Held between the estimates on either side; a power of the offset before the first."""
        offsets, known, hazards = times - self.start, self._offsets, self.sample.hazards
        after = np.searchsorted(known, offsets).clip(1, len(known) - 1)
        inside = (offsets * np.exp(self._curve(self._place(times)))).clip(hazards[after - 1], hazards[after])
        hazard = np.where(offsets < known[0], hazards[0] * (offsets / known[0]) ** self._first_power, inside)
        return np.where(hazard < CERTAIN * (1 - 1e-9), hazard, np.inf)

    def hazard(self, times: Array) -> Array:
        times = np.maximum(times, self.sample.ends[0])
        return as_array(self.cumulative_hazard(times) * np.maximum(self._power(times), 0.0) / (times - self.start))

    def survivors(self, times: Array) -> Array:
        """Rows for a survivor's mean and standard deviation, and for the what-if's hazard."""
        return as_array(np.exp([curve(self._place(times)) for curve in self._others]))

    def errors(self, times: Array) -> Array:
        """The relative error of the chance of failing in the interval by each time."""
        x, nodes = self._place(times), self._curve.nodes
        sampling = np.interp(x, nodes, self.sample.errors[Event.FAILED])
        after = np.searchsorted(nodes, x).clip(1, len(nodes) - 1)
        inside = 4 * (x - nodes[after - 1]) * (nodes[after] - x) / np.diff(nodes)[after - 1] ** 2
        between = np.minimum(self._curve.errors(), np.diff(np.log(self.sample.hazards)))[after - 1] * inside
        between = np.nan_to_num(between / special.exprel(self.cumulative_hazard(times)))
        return as_array(np.hypot(sampling, between) + self.line_error)

    def wanted_ends(self) -> Array:
        """Where the interpolation needs another estimate: at an output time, if there is one near."""
        interval, nodes, hazards = self.interval, self._curve.nodes, self.sample.hazards
        middles, outputs = self._curve.middles, self._place(interval.outputs)
        is_read = np.searchsorted(outputs, nodes[1:] + 1e-9) > np.searchsorted(outputs, nodes[:-1] - 1e-9)
        is_read |= hazards[1:] > 0.01 * (interval.allowed or np.inf)
        rough = (self._roughness() > interval.tolerance) & is_read & (hazards[:-1] < CERTAIN)
        is_narrow, wanted = np.diff(np.log(self._offsets)) < _NARROWEST, self.start + np.exp(middles) - interval.lag
        if len(outputs):
            nearest = np.rint(np.interp(middles, outputs, np.arange(len(outputs)))).astype(int)
            is_near = np.abs(outputs[nearest] - middles) < np.diff(nodes) * np.where(is_narrow, 0.4999, 0.25)
            wanted, is_narrow = np.where(is_near, interval.outputs[nearest], wanted), is_narrow & ~is_near
        wanted = wanted[rough & ~is_narrow]
        if hazards[0] > (interval.allowed or np.inf) / 2 and self._offsets[0] > 1e-9 * interval.end:
            wanted = np.append(wanted, self.start + self._offsets[0] / 4)  # back to where the target still holds
        return np.setdiff1d(wanted, self.sample.ends)

    def _roughness(self) -> Array:
        """For each interval, the worst error of interpolation, weighted to be held against the tolerance."""
        hazards, of_curve, of_struck = self.sample.hazards[1:], self._curve.errors(), self._others[2].errors()
        weights, struck = self.interval.weight(hazards), np.exp(self._others[2].values[1:])
        of_values = np.max([of_curve, *(curve.errors() for curve in self._others[:2])], axis=0) / _FOR_INTERPOLATION
        of_slope = of_curve / (np.diff(np.log(self.sample.hazards)) + 0.002)
        of_slope[[0, -1]] *= 2, 8 if self.interval.end in self.interval.outputs else 1  # there it is read from one side
        of_slope *= np.maximum(weights, 0.3 * (hazards > NEGLIGIBLE)) * min(self.interval.tolerance / 0.01, 1.0) ** 0.5
        of_struck *= 2 * struck / (struck + hazards) * (struck > NEGLIGIBLE)
        return as_array(np.max([of_values * weights, of_slope, of_struck], axis=0))

    def _power(self, times: Array) -> Array:
        """d ln H / d ln t."""
        offsets = times - self.start
        return as_array(1 + self._curve.slope(self._place(times)) * offsets / (offsets + self.interval.lag))

    @cached_property
    def _first_power(self) -> float:
        return max(float(self._power(self.sample.ends[:1])[0]), 0.1)

    def _place(self, times: Array) -> Array:
        return as_array(np.log((times - self.start).clip(self._offsets[0], self._offsets[-1]) + self.interval.lag))

    def _through(self, values: Array) -> Interpolant:
        return Interpolant(self._place(self.sample.ends), values, _DEGREE)


def estimate_hazard(sampler: LineSampler, interval: TimeInterval, steps: Array | None) -> IntervalHazard:
    """The hazard over an interval, which meets its tolerance if it can. `steps` are those of the grid to try first."""
    sample = _first_sample(sampler, interval, interval.start, interval.first_ends(), steps)
    while True:
        hazard = IntervalHazard(interval, *_resolved(sample, interval))
        sample, more = hazard.sample, hazard.wanted_ends()
        if not len(more) or len(sample.ends) > _MOST_NODES or sample.is_full:
            return hazard
        sample = sample.also_at(more, interval.spare)


def first_instant(sampler: LineSampler, tolerance: float, beside: float) -> tuple[float, float]:
    """The cumulative hazard of a new member's first instant, and its error. It is read `beside` a later hazard."""
    interval = TimeInterval(0.0, 0.0, np.empty(0), tolerance, beside, None)
    sample, line_error = _resolved(_first_sample(sampler.at_birth(), interval, None, np.zeros(1), None), interval)
    return float(sample.hazards[0]), sample.errors[Event.FAILED, 0] + line_error


def _first_sample(
    sampler: LineSampler, interval: TimeInterval, start: float | None, ends: Array, steps: Array | None
) -> LineSample:
    """Where the grid falls far short, lines along another input may leave it less to do."""

    def excess(sample: LineSample) -> float:
        return float(interval.shortfall(sample).max()) * min(interval.tolerance / 0.01, 1.0)

    best = LineSample.scouted(sampler, start, ends, interval.spare, steps)
    for other in sampler.alternatives():
        if excess(best) > _FAR_SHORT:
            rival = LineSample.scouted(other, start, ends, interval.spare, None)
            best = min(best, rival, key=lambda sample: sample.grid.size * max(excess(sample), 1.0))
    return best


def _resolved(sample: LineSample, interval: TimeInterval) -> tuple[LineSample, float]:
    """The sample on a grid and on lines that are fine enough, and the error along the lines."""
    for rounds_left in reversed(range(_MOST_REFINEMENTS)):
        shortfall = interval.shortfall(sample)
        if shortfall.max() > 1 and rounds_left and sample.has_room:
            sample = sample.finer(shortfall, interval.spare)
            continue
        line_error, sampler = sample.line_error(interval.weight(sample.hazards)), sample.sampler
        can_refine = rounds_left and sampler.tables.fineness < _MOST_FINENESS
        if line_error < _FOR_THE_LINES * interval.tolerance or not can_refine:
            break
        sample = LineSample.of(sampler.refined(), sample.grid, sample.start, sample.ends)
    return sample, line_error
