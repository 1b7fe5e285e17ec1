"""The forecast for random cracks over one *leg*: a stretch of time in which the hazard changes smoothly.

The cumulative hazard from the leg's start is estimated at a few times, all on the same lines, and its logarithm is
interpolated against that of the time. The slope gives the hazard.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.first_passage.interpolation import Interpolant
from withstand.first_passage.lines import Fate
from withstand.first_passage.sample import CERTAIN, NEGLIGIBLE, Sample
from withstand.first_passage.sampler import Sampler
from withstand.probability.arrays import Array, as_array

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


@dataclass(frozen=True)
class Brief:
    """What a leg is asked for."""

    start: float
    end: float
    outputs: Array
    """The times after the start at which it will be read."""
    tolerance: float
    accrued: float
    """The cumulative hazard before it, beside which a much smaller one needs fewer digits."""
    allowed: float | None
    """The cumulative hazard that a target allows."""

    def first_offsets(self) -> Array:
        span = self.end - self.start
        first = (self.outputs - self.start).min(initial=span / (5 if self.accrued else 30 if self.allowed else 2))
        count = max(_DEGREE + 2, min(math.ceil(1.4 * math.log(span / first)) + 1, 12))
        return as_array(np.append(np.geomspace(first, span, count)[:-1], span))

    def weight(self, hazard: Array) -> Array:
        """How much of a relative error in the leg's hazard is one in the whole."""
        return np.where(hazard > NEGLIGIBLE, hazard / (hazard + min(self.accrued, self.allowed or np.inf) / 2), 0.0)

    def shortfall(self, sample: Sample) -> Array:
        """Each of the grid's errors, over what it may be. Those of the other columns count for less than pf's."""
        needs = np.array([self.weight(sample.hazards), (sample.hazards < 20) / 10, (sample.struck > NEGLIGIBLE) / 2])
        return as_array(sample.errors * needs / (_FOR_THE_GRID * self.tolerance))

    @property
    def spare(self) -> float:
        return _FOR_THE_RIM * self.tolerance


@dataclass(frozen=True)
class Leg:
    start: float
    sample: Sample
    line_error: float = 0.0

    @cached_property
    def offsets(self) -> Array:
        """The times, from the start, of the estimates."""
        return self.sample.ends - self.start

    @cached_property
    def _curve(self) -> Interpolant:
        return self._through(np.log(self.sample.hazards))

    @cached_property
    def _others(self) -> list[Interpolant]:
        """ln of a survivor's mean and standard deviation, and of the what-if's hazard; flat past the last survivor."""
        rows = np.log([*self.sample.survivor_moments(), self.sample.struck]).clip(-750)
        known = np.maximum.accumulate(np.where(self.sample.hazards < CERTAIN, np.arange(len(self.offsets)), 0))
        return [self._through(row) for row in np.nan_to_num(rows[:, known])]

    def cumulative_hazard(self, times: Array) -> Array:
        x, nodes, values = np.log(times - self.start), self._curve.nodes, self._curve.values
        after = np.searchsorted(nodes, x).clip(1, len(nodes) - 1)
        inside = self._curve(x.clip(nodes[0], nodes[-1])).clip(values[after - 1], values[after])
        early = values[0] + max((values[1] - values[0]) / (nodes[1] - nodes[0]), 0.5) * (x - nodes[0])
        hazard = np.exp(np.where(x < nodes[0], early, inside))
        return np.where(hazard < CERTAIN * (1 - 1e-9), hazard, np.inf)

    def hazard(self, times: Array) -> Array:
        times = np.maximum(times, self.start + self.offsets[0])
        offsets = times - self.start
        return as_array(self.cumulative_hazard(times) * np.maximum(self._curve.slope(np.log(offsets)), 0.0) / offsets)

    def survivors(self, times: Array) -> Array:
        """Rows for a survivor's mean and standard deviation, and for the what-if's hazard."""
        x = np.log(np.maximum(times - self.start, self.offsets[0]))
        return np.exp([curve(x) for curve in self._others])

    def errors(self, times: Array) -> Array:
        """The relative error of the chance of failing in the leg by each time."""
        x, nodes = np.log(times - self.start), self._curve.nodes
        sampling = np.interp(x, nodes, self.sample.errors[Fate.FAILED])
        after = np.searchsorted(nodes, x).clip(1, len(nodes) - 1)
        inside = np.maximum(4 * (x - nodes[after - 1]) * (nodes[after] - x) / np.diff(nodes)[after - 1] ** 2, 0.0)
        between = np.minimum(self._curve.errors(), np.diff(self._curve.values))[after - 1] * inside
        between = np.nan_to_num(between / special.exprel(self.cumulative_hazard(times)))
        return as_array(np.hypot(sampling, between) + self.line_error)

    def wanted_offsets(self, brief: Brief) -> Array:
        """Where the interpolation needs another estimate: at an output time, if there is one near."""
        nodes, values, outputs = self._curve.nodes, self._curve.values, np.log(brief.outputs - self.start)
        greater, lesser = self.sample.hazards[1:], self.sample.hazards[:-1]
        of_values = np.max([self._curve.errors(), *(curve.errors() for curve in self._others[:2])], axis=0) / 0.4
        of_slope = self._curve.errors() / (np.diff(values) + 0.002) * math.sqrt(min(brief.tolerance / 0.01, 1.0))
        of_slope[[0, -1]] *= 2  # there it is read from one side
        errors = np.maximum(of_values * brief.weight(greater), of_slope * (greater > NEGLIGIBLE))
        if self.sample.sampler.member.what_if:
            struck = np.exp(self._others[2].values[1:])
            errors = np.maximum(
                errors, 2 * self._others[2].errors() * struck / (struck + greater) * (struck > NEGLIGIBLE)
            )
        first, last = np.searchsorted(outputs, nodes[:-1] - 1e-9), np.searchsorted(outputs, nodes[1:] + 1e-9)
        is_read = (last > first) | (greater > 0.01 * (brief.allowed or np.inf))
        rough = (errors > brief.tolerance) & is_read & (lesser < CERTAIN)
        middles = self._curve.middles
        if len(outputs):
            nearest = outputs[np.rint(np.interp(middles, outputs, np.arange(len(outputs)))).astype(int)]
            is_inside = np.abs(nearest - middles) < np.diff(nodes) / 2 - 1e-9
            is_central = np.abs(nearest - middles) < np.diff(nodes) / 4
            is_narrow = np.diff(nodes) < _NARROWEST
            middles, rough = np.where(is_central | is_narrow, nearest, middles), rough & (is_inside | ~is_narrow)
        else:
            rough &= np.diff(nodes) >= _NARROWEST
        return as_array(np.exp(middles[rough]))

    def _through(self, values: Array) -> Interpolant:
        return Interpolant(np.log(self.offsets), values, _DEGREE)


def build_leg(sampler: Sampler, brief: Brief, steps: Array | None) -> Leg:
    """A leg that meets its tolerance if it can. `steps` are those of the grid to try first."""
    ends = np.append(brief.start + brief.first_offsets()[:-1], brief.end)
    sample = _first_sample(sampler, brief, brief.start, ends, steps)
    while True:
        leg = Leg(brief.start, *_resolved(sample, brief))
        sample, more = leg.sample, leg.wanted_offsets(brief)
        if sample.hazards[0] > (brief.allowed or np.inf) / 2 and leg.offsets[0] > 1e-9 * brief.end:
            more = np.append(more, leg.offsets[0] / 4)  # back to a time at which the target still holds
        more = np.setdiff1d(brief.start + more, sample.ends)
        if not len(more) or len(sample.ends) > _MOST_NODES or sample.is_full:
            return leg
        sample = sample.also_at(more, brief.spare)


def first_instant(sampler: Sampler, tolerance: float, beside: float) -> tuple[float, float]:
    """The cumulative hazard of a new member's first instant, and its error. It is read `beside` a later hazard."""
    brief = Brief(0.0, 0.0, np.empty(0), tolerance, beside, None)
    sample, line_error = _resolved(_first_sample(sampler.at_birth(), brief, None, np.zeros(1), None), brief)
    return float(sample.hazards[0]), sample.errors[Fate.FAILED, 0] + line_error


def _first_sample(sampler: Sampler, brief: Brief, start: float | None, ends: Array, steps: Array | None) -> Sample:
    """Where the grid falls far short, lines along another input may leave it less to do."""

    def excess(sample: Sample) -> float:
        return float(brief.shortfall(sample).max()) * min(brief.tolerance / 0.01, 1.0)

    best = Sample.scouted(sampler, start, ends, brief.spare, steps)
    for other in sampler.alternatives():
        if excess(best) > _FAR_SHORT:
            rival = Sample.scouted(other, start, ends, brief.spare, None)
            best = min(best, rival, key=lambda sample: sample.grid.size * max(excess(sample), 1.0))
    return best


def _resolved(sample: Sample, brief: Brief) -> tuple[Sample, float]:
    """The sample on a grid and on lines that are fine enough, and the error along the lines."""
    for rounds_left in reversed(range(_MOST_REFINEMENTS)):
        shortfall = brief.shortfall(sample)
        if shortfall.max() > 1 and rounds_left and sample.has_room:
            sample = sample.finer(shortfall, brief.spare)
            continue
        line_error, sampler = sample.line_error(brief.weight(sample.hazards)), sample.sampler
        can_refine = rounds_left and sampler.tables.fineness < _MOST_FINENESS
        if line_error < _FOR_THE_LINES * brief.tolerance or not can_refine:
            break
        sample = Sample.of(sampler.refined(), sample.grid, sample.start, sample.ends)
    return sample, line_error
