"""The forecast for random cracks over one *leg*: a stretch of time in which the hazard changes smoothly.

The cumulative hazard from the leg's start is estimated at a few times, all on the same lines, and its logarithm is
interpolated against that of the time. The slope gives the hazard.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.first_passage.interpolation import Interpolant
from withstand.first_passage.lines import LEAST_HAZARD
from withstand.first_passage.proposal import LATTICES, Proposal
from withstand.first_passage.sampler import CERTAIN, SHIFTS, Estimate, Sample, Sampler
from withstand.probability.arrays import Array, as_array

NEGLIGIBLE = 1e4 * LEAST_HAZARD
"""A cumulative hazard that is known only to be no greater."""
_DEGREE = 4
_MOST_NODES = 120
_NARROWEST = 0.004  # in ln time
_MOST_FINENESS = 8
_MOST_LINES = 30_000
_MOST_ROUNDS = 8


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
        first = min(span / (5 if self.accrued else 30 if self.allowed else 2), *self.outputs[:1] - self.start)
        count = max(_DEGREE + 1, min(math.ceil(1.4 * math.log(span / first)) + 1, 12))
        return as_array(np.append(np.geomspace(first, span, count)[:-1], span))

    def weight(self, hazard: Array) -> Array:
        """How much of a relative error in the leg's hazard is one in the whole."""
        return np.where(hazard > NEGLIGIBLE, hazard / (hazard + min(self.accrued, self.allowed or np.inf) / 2), 0.0)


@dataclass(frozen=True)
class Leg:
    start: float
    offsets: Array
    """The times, from the start, of the estimates."""
    estimates: list[Estimate]
    sample: Sample
    line_error: float = 0.0

    @cached_property
    def _hazards(self) -> Array:
        return np.maximum.accumulate([estimate.hazard for estimate in self.estimates])

    @cached_property
    def _curve(self) -> Interpolant:
        return self._through(np.log(self._hazards))

    @cached_property
    def _others(self) -> list[Interpolant]:
        """ln of a survivor's mean and standard deviation, and of the what-if's hazard; carried on past the last survivor."""
        rows = np.log([(*self.sample.survivor_moments(one.tally), one.struck) for one in self.estimates]).clip(-750)
        known = np.maximum.accumulate(np.where(self._hazards < CERTAIN, np.arange(len(rows)), 0))
        return [self._through(column) for column in np.nan_to_num(rows[known]).T]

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
        return self.cumulative_hazard(times) * np.maximum(self._curve.slope(np.log(offsets)), 0.0) / offsets

    def survivors(self, times: Array) -> Array:
        """Rows for a survivor's mean and standard deviation, and for the what-if's hazard."""
        x = np.log(np.maximum(times - self.start, self.offsets[0]))
        return np.exp([curve(x) for curve in self._others])

    def errors(self, times: Array) -> Array:
        """The relative error of the chance of failing in the leg by each time."""
        x, nodes = np.log(times - self.start), self._curve.nodes
        sampling = np.interp(x, nodes, [estimate.error for estimate in self.estimates])
        after = np.searchsorted(nodes, x).clip(1, len(nodes) - 1)
        inside = np.maximum(4 * (x - nodes[after - 1]) * (nodes[after] - x) / np.diff(nodes)[after - 1] ** 2, 0.0)
        between = np.minimum(self._curve.errors(), np.diff(self._curve.values))[after - 1] * inside
        hazard = self.cumulative_hazard(times)
        return as_array(np.hypot(sampling, self.line_error) + np.nan_to_num(between * hazard / np.expm1(hazard)))

    def wanted_offsets(self, brief: Brief) -> Array:
        """Where the interpolation needs another estimate: at an output time, if there is one near."""
        nodes, values, outputs = self._curve.nodes, self._curve.values, np.log(brief.outputs - self.start)
        greater, lesser = self._hazards[1:], self._hazards[:-1]
        errors = np.maximum(
            self._curve.errors() / np.minimum(0.4, 2 * np.diff(values) + 0.002),  # for the slope's sake
            np.max([curve.errors() for curve in self._others[:2]], axis=0),
        )
        errors *= np.maximum(brief.weight(greater), 0.1 * (greater > NEGLIGIBLE))
        if self.sample.lines.member.what_if:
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

    def shortfall(self, brief: Brief) -> float:
        """The worst sampling error over what the tolerance leaves for it."""
        errors = np.array([(one.error, one.struck_error / 2, one.survivor_error / 10) for one in self.estimates])
        errors[:, 0] *= brief.weight(self._hazards)
        errors[:, 1] *= [one.struck > NEGLIGIBLE for one in self.estimates]
        errors[:, 2] *= self._hazards < 20
        return float(errors.max()) / (0.65 * brief.tolerance)

    def _through(self, values: Array) -> Interpolant:
        return Interpolant(np.log(self.offsets), values, _DEGREE)


def build_leg(sampler: Sampler, brief: Brief, earlier: Sample | None) -> tuple[Leg, Sampler]:
    """A leg that meets its tolerance if it can, and the sampler at the resolution that this took.

    The lines of an `earlier` leg are used again if they are good enough.
    """
    offsets = brief.first_offsets()
    if earlier:
        sample = sampler.reuse(earlier)
    else:
        sample = sampler.draw(sampler.explore(brief.start, brief.start + offsets[:: 1 + len(offsets) // 6]), 0)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        leg = _estimated(sample, brief, offsets)
        if leg.shortfall(brief) <= 1 or not rounds_left or _is_largest(sample, brief):
            leg = _filled_in(leg, brief)
        shortfall, line_error = leg.shortfall(brief), _line_error(sampler, leg, brief)
        can_refine = line_error > 0.3 * brief.tolerance and sampler.tables.fineness < _MOST_FINENESS
        can_grow = shortfall > 1 and not _is_largest(sample, brief)
        if not rounds_left or not (can_refine or can_grow):
            break
        sampler, offsets = sampler.refined() if can_refine else sampler, leg.offsets
        if can_grow:
            proposal, settled = sampler.refit(sample, leg.estimates)
            sample = sampler.draw(proposal, _next_size(sample, proposal, shortfall if settled else 1.0, brief))
        else:
            sample = sampler.reuse(sample)
    return Leg(leg.start, leg.offsets, leg.estimates, sample, line_error), sampler


def _estimated(sample: Sample, brief: Brief, offsets: Array) -> Leg:
    return Leg(brief.start, offsets, [sample.estimate(brief.start, _end(brief, offset)) for offset in offsets], sample)


def _end(brief: Brief, offset: float) -> float:
    return min(brief.start + offset, brief.end)


def _filled_in(leg: Leg, brief: Brief) -> Leg:
    """With estimates wherever the interpolation needs them, back to a time at which the target still holds."""
    while len(leg.offsets) < _MOST_NODES:
        more = leg.wanted_offsets(brief)
        if leg.estimates[0].hazard > (brief.allowed or np.inf) / 2 and leg.offsets[0] > 1e-9 * brief.end:
            more = np.append(more, leg.offsets[0] / 4)
        if not len(more):
            break
        offsets, kept = np.unique(np.append(leg.offsets, more), return_index=True)
        estimates = leg.estimates + _estimated(leg.sample, brief, more).estimates
        leg = Leg(leg.start, offsets, [estimates[index] for index in kept], leg.sample)
    return leg


def _line_error(sampler: Sampler, leg: Leg, brief: Brief) -> float:
    weights = brief.weight(np.array([estimate.hazard for estimate in leg.estimates]))
    telling = np.flatnonzero(weights > 0.3)
    places = np.unique(telling[[0, len(telling) // 2, -1]]) if len(telling) else [len(weights) - 1]
    return max(
        weights[place]
        * sampler.line_error(leg.sample, leg.start, _end(brief, leg.offsets[place]), leg.estimates[place])
        for place in places
    )


def _largest_size(proposal: Proposal, brief: Brief) -> int:
    most = _MOST_LINES * np.clip(math.sqrt(0.01 / brief.tolerance), 1, 4)
    return sum(count * SHIFTS * len(proposal.clouds) <= most for count, _ in LATTICES) - 1


def _is_largest(sample: Sample, brief: Brief) -> bool:
    return sample.shifts == 1 or sample.size >= _largest_size(sample.proposal, brief)


def _next_size(sample: Sample, proposal: Proposal, shortfall: float, brief: Brief) -> int:
    """Doubling a lattice divides the error by three or so."""
    return min(sample.size + int(np.clip(math.ceil(math.log(shortfall, 3)), 1, 3)), _largest_size(proposal, brief))
