"""The cumulative hazard H of random cracks over one interval of time.

H is estimated at a few offsets t from the interval's start, all on the same lines, and ln(H/t) is interpolated against
ln(t + lag). The slope gives the failure rate. Where the ageing is too ragged for that, H and the rate are estimated at
each output time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Mask, as_array
from withstand.probability.interpolation import Interpolant
from withstand.probability.tails import LOG_TINY
from withstand.random_vibration.random_crack.interval import CERTAIN, DEGREE, NEGLIGIBLE, ROUNDING, TimeInterval
from withstand.random_vibration.random_crack.lines import Event
from withstand.random_vibration.random_crack.sample import MOST_STEP, LineSample
from withstand.random_vibration.random_crack.sampler import LineSampler

# What these caps leave rough shows in the error.
_MOST_NODES = 120
_NODES_A_CORNER = 8  # more, for each corner of the ageing
_MOST_FINENESS = 16
_MOST_REFINEMENTS = 12
_NARROWEST = 0.004  # in ln time: within a narrower gap only output times are estimated
_NARROWEST_IF_RAGGED = 1e-4
# Parts of the tolerance.
_FOR_THE_LINES = 0.25
_FOR_INTERPOLATION = 0.4
_RAGGED = 3.0  # the error of the failure rate at which the slope is not used

_STEEPNESS = 50.0  # -d ln h/d ln g is u², for a barrier u deviations up; members fail at about 7 or less
_NEAR_THE_TARGET = 0.01  # of its hazard: from there on the curve is read between the output times too
_NEAR_THE_MIDDLE = 0.25  # of a gap: an output time there splits it well enough
_LEAST_RISE = 0.002  # in ln H over a gap: a flatter curve's slope needs no digits of its own
_ONE_SIDED = 2, 8  # how much worse the slope is at the first and the last estimate
_LEAST_POWER = 0.1  # of the offset, before the first estimate: H must fall to 0 at the start
_FAR_SHORT = 4.0  # a grid that errs this many times too much is worth trying along another input
_LOOSENING = 0.08  # the error goes as about the twelfth power of the step
_MOST_SLACK = 16.0  # so the next grid's steps are at most a quarter longer


@dataclass(frozen=True)
class IntervalHazard:
    sample: LineSample
    line_error: float

    @property
    def interval(self) -> TimeInterval:
        return self.sample.interval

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
        mean, std = self.sample.survivor_moments()
        rows = np.log([mean, np.maximum(std, ROUNDING * mean), self.sample.struck]).clip(2 * LOG_TINY)
        known = np.maximum.accumulate(np.where(self.sample.hazards < CERTAIN, np.arange(len(self._offsets)), 0))
        return [self._through(row) for row in np.nan_to_num(rows[:, known])]

    def next_steps(self) -> Array:
        """For the grid of the interval after it: longer, if these did much better than was asked."""
        slack = np.clip(0.5 / self.sample.shortfall.max(), 1.0, _MOST_SLACK)
        return as_array(np.minimum(self.sample.grid.steps * slack**_LOOSENING, MOST_STEP))

    def cumulative_hazard(self, times: Array) -> Array:
        """Held between the estimates on either side; a power of the offset before the first."""
        offsets, known, hazards = times - self.start, self._offsets, self.sample.hazards
        after = np.searchsorted(known, offsets).clip(1, len(known) - 1)
        inside = (offsets * np.exp(self._curve(self._place(times)))).clip(hazards[after - 1], hazards[after])
        hazard = np.where(offsets < known[0], hazards[0] * (offsets / known[0]) ** self._first_power, inside)
        return np.where(hazard < CERTAIN * (1 - ROUNDING), hazard, np.inf)

    def rate(self, times: Array) -> Array:
        times = np.maximum(times, self.sample.ends[0])
        rates = self.cumulative_hazard(times) * np.maximum(self._power(times), 0.0) / (times - self.start)
        is_ragged = np.append(self._is_ragged, False) | np.append(False, self._is_ragged)
        for place in np.flatnonzero(np.isin(times, self.sample.ends[is_ragged])):
            rates[place] = self.sample.rate_at(float(times[place]))
        return as_array(rates)

    def survivors(self, times: Array) -> Array:
        """Rows for a survivor's mean and standard deviation, and for the what-if's hazard."""
        return as_array(np.exp([curve(self._place(times)) for curve in self._others]))

    def errors(self, times: Array) -> Array:
        """The relative error of the chance of failing in the interval by each time."""
        x, nodes = self._place(times), self._curve.nodes
        sampling = np.interp(x, nodes, self.sample.errors[Event.FAILED])
        after = np.searchsorted(nodes, x).clip(1, len(nodes) - 1)
        inside = 4 * (x - nodes[after - 1]) * (nodes[after] - x) / np.diff(nodes)[after - 1] ** 2
        between = np.minimum(self._curve.errors() + self._ripples * self._rises, self._rises)[after - 1] * inside
        between = np.nan_to_num(between / special.exprel(self.cumulative_hazard(times)))
        return as_array(np.hypot(sampling, between) + self.line_error)

    @property
    def target_error(self) -> float:
        """What ragged ageing leaves unknown between the output times, where a target looks."""
        return float(self._target_roughness.max())

    @property
    def window_error(self) -> float:
        """The error of the chance of failing in the interval, beside that chance or the target's."""
        hazards = self.sample.hazards
        errors = self.errors(self.sample.ends) * hazards / np.maximum(hazards, self.interval.allowed or 0.0)
        return max(float(errors.max()), self.target_error)

    def wanted_ends(self) -> Array:
        """Where the interpolation needs another estimate: at an output time, if there is one near."""
        interval, nodes, hazards, is_ragged = self.interval, self._curve.nodes, self.sample.hazards, self._is_ragged
        middles, outputs, rough = self._curve.middles, self._place(interval.outputs), self._roughness()
        margin = np.where(is_ragged, -ROUNDING, ROUNDING)  # an output on a node needs the slope, unless that is ragged
        is_read = np.searchsorted(outputs, nodes[1:] + margin) > np.searchsorted(outputs, nodes[:-1] - margin)
        for_target = np.where(is_ragged, self._target_roughness / _FOR_INTERPOLATION, rough)
        rough = np.maximum(
            rough * is_read, for_target * (hazards[1:] > _NEAR_THE_TARGET * (interval.allowed or np.inf))
        )
        is_narrow = np.diff(np.log(self._offsets)) < np.where(is_ragged, _NARROWEST_IF_RAGGED, _NARROWEST)
        wanted = self.start + np.exp(middles) - interval.lag
        if len(outputs):
            nearest = np.rint(np.interp(middles, outputs, np.arange(len(outputs)))).astype(int)
            reach = np.diff(nodes) * np.where(is_narrow | is_ragged, 0.5 - ROUNDING**0.5, _NEAR_THE_MIDDLE)
            is_near = np.abs(outputs[nearest] - middles) < reach
            wanted, is_narrow = np.where(is_near, interval.outputs[nearest], wanted), is_narrow & ~is_near
        wanted = wanted[(rough > interval.tolerance) & (hazards[:-1] < CERTAIN) & ~is_narrow]
        if hazards[0] > (interval.allowed or np.inf) / 2 and self._offsets[0] > ROUNDING * interval.end:
            wanted = np.append(wanted, self.start + self._offsets[0] / 4)  # back to where the target still holds
        return np.setdiff1d(wanted, self.sample.ends)

    def _roughness(self) -> Array:
        """For each gap between estimates, the worst error of interpolation, weighted to hold against the tolerance."""
        interval, hazards, of_curve = self.interval, self.sample.hazards, self._curve.errors()
        of_values = np.max([of_curve + self._ripples * self._rises, *(one.errors() for one in self._others[:2])], 0)
        of_values *= interval.weights(hazards)[1:] / _FOR_INTERPOLATION
        of_slope = of_curve / (self._rises + _LEAST_RISE)
        of_slope[[0, -1]] *= _ONE_SIDED if interval.end in interval.outputs else (_ONE_SIDED[0], 1)
        of_slope += self._ripples / _RAGGED
        of_slope *= interval.rate_weights(hazards)[1:] * interval.tightening**0.5
        struck = np.exp(self._others[2].values[1:])
        of_struck = 2 * self._others[2].errors() * struck * (struck > NEGLIGIBLE)
        of_struck /= np.maximum(struck + hazards[1:], interval.floor_under(hazards))
        return as_array(np.max([of_values, of_slope, of_struck], axis=0))

    @cached_property
    def _rises(self) -> Array:
        return np.diff(np.log(self.sample.hazards))

    @cached_property
    def _ripples(self) -> Array:
        """In each gap, the relative change of the failure rate from what a smooth curve misses of the ageing."""
        member, ends, ripples = self.sample.sampler.member, self.sample.ends, np.zeros(len(self._rises))
        if len(corners := member.corners[(member.corners > ends[0]) & (member.corners < ends[-1])]):
            times = np.append(corners, (ends[:-1] + ends[1:]) / 2)
            missed = self._through(member.log_ageing(ends))(self._place(times)) - member.log_ageing(times)
            np.maximum.at(ripples, (np.searchsorted(ends, times) - 1).clip(0), _STEEPNESS * np.abs(missed))
        return np.fmin(ripples, 1.0)

    @property
    def _is_ragged(self) -> Mask:
        return self._ripples > _RAGGED * self.interval.tolerance

    @property
    def _target_roughness(self) -> Array:
        hazards = self.sample.hazards
        share = hazards[1:] / (hazards[1:] + (self.interval.allowed or np.inf)) * (hazards[:-1] < 1)
        return as_array(self._ripples * self._is_ragged * np.minimum(self._rises, 1.0) * share)

    def _power(self, times: Array) -> Array:
        """d ln H / d ln t."""
        offsets = times - self.start
        return as_array(1 + self._curve.slope(self._place(times)) * offsets / (offsets + self.interval.lag))

    @cached_property
    def _first_power(self) -> float:
        return max(float(self._power(self.sample.ends[:1])[0]), _LEAST_POWER)

    def _place(self, times: Array) -> Array:
        return as_array(np.log((times - self.start).clip(self._offsets[0], self._offsets[-1]) + self.interval.lag))

    def _through(self, values: Array) -> Interpolant:
        return Interpolant(self._place(self.sample.ends), values, DEGREE)


def estimate_hazard(sampler: LineSampler, interval: TimeInterval, steps: Array | None) -> IntervalHazard:
    """To the interval's tolerance, if it can be met. `steps` are those of the grid to try first."""
    sample, corners = _first_sample(sampler, interval, steps), sampler.member.corners
    most = _MOST_NODES + _NODES_A_CORNER * np.count_nonzero((corners > interval.start) & (corners < interval.end))
    if len(rest := np.setdiff1d(interval.first_ends(), sample.ends)):
        sample = _on_a_fine_grid(sample).also_at(rest)  # a grid that falls short has then cost little
    checked = 0
    while True:
        if len(sample.ends) >= 2 * checked:
            (sample, line_error), checked = _on_fine_lines(_on_a_fine_grid(sample)), len(sample.ends)
        hazard = IntervalHazard(sample := _on_a_fine_grid(sample), line_error)
        more = hazard.wanted_ends()
        if not len(more) or len(sample.ends) > most or sample.is_full:
            return hazard
        sample = sample.also_at(more)


def first_instant(sampler: LineSampler, instant: TimeInterval) -> tuple[float, float]:
    """The cumulative hazard of a new member's first instant, and its error."""
    sample, line_error = _on_fine_lines(_on_a_fine_grid(_first_sample(sampler.at_birth(), instant, None)))
    return float(sample.hazards[0]), sample.errors[Event.FAILED, 0] + line_error


def _first_sample(sampler: LineSampler, interval: TimeInterval, steps: Array | None) -> LineSample:
    """Where the grid falls far short, lines along another input may leave it less to do."""

    def excess(sample: LineSample) -> float:
        return float(sample.shortfall.max()) * interval.tightening

    best = LineSample.scouted(sampler, interval, steps)
    for other in sampler.alternatives():
        if excess(best) > _FAR_SHORT:
            rival = LineSample.scouted(other, interval)
            best = min(best, rival, key=lambda sample: sample.grid.size * max(excess(sample), 1.0))
    return best


def _on_a_fine_grid(sample: LineSample) -> LineSample:
    for _ in range(_MOST_REFINEMENTS):
        if sample.shortfall.max() <= 1 or not sample.has_room:
            break
        sample = sample.finer()
    return sample


def _on_fine_lines(sample: LineSample) -> tuple[LineSample, float]:
    """With the error that is left along the lines."""
    while True:
        error, sampler = sample.line_error(), sample.sampler
        if error < _FOR_THE_LINES * sample.interval.tolerance or sampler.tables.fineness >= _MOST_FINENESS:
            return sample, error
        sample = LineSample.of(sampler.refined(), sample.interval, sample.grid, sample.ends)
