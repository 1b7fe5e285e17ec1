"""Heavy traffic on the calendar clock, at a cost that grows only as the logarithm of the number of loads.

The state obeys dw/dt = w·(rate·(K - I) + γ(t)·A), with K the matrix of a load, A the drift and γ = -g'/g. Either term
alone is solved by a matrix exponential. A step alternates them (Strang 1968): half of the loads, the ageing, the other
half. That is the trapezoidal rule for the hazard, with an error in even powers of the step, so steps in 1, 2, 3...
parts are extrapolated as in Romberg's rule (Hairer, Nørsett and Wanner 1993, section II.9).
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from withstand.contract.progress import Progress
from withstand.load_history.markov_chain.panels import ORDERS, none_left
from withstand.load_history.markov_chain.stretch import Stretch, Trajectory
from withstand.load_history.markov_chain.uniformization import SHORTEST_STEP
from withstand.probability.arrays import Array, Indices, as_array

_SERIES_REACH = 1 / 8  # of a generator's norm times a length; the series below then errs by under 1e-9 of its sum
_SERIES_TERMS = 6
_MOST_PARTS = 3  # of a step at the lowest order; beyond, a shorter step is cheaper
_STEP_ERROR = 1e-7  # aimed at in the hazard so far, at the lowest order
_FALL = 6.0  # of ln hazard across a narrow panel, as assumed in choosing the steps
_STATES_AT_ONCE = 500


class _MatrixExponential:
    """Multiplies by exp(length·generator), for any lengths.

    Scaling and squaring (Moler and Van Loan 2003) gives exp - I for a short unit and its doubles. A length takes one of
    them for each of its binary digits, and Taylor's series for the rest.
    """

    def __init__(self, generator: Array, norm: float, progress: Progress) -> None:
        self._generator, self._unit, self._progress = generator, _SERIES_REACH / norm, progress
        self._doubles: list[Array] = []

    def times(self, states: Array, lengths: Array) -> Array:
        """Each row of `states` has its own length."""
        units, rest = np.divmod(lengths / self._unit, 1.0)
        digits, states = units.astype(np.int64), states.copy()
        for place in reversed(range(int(digits.max()).bit_length())):
            chosen = np.flatnonzero(digits >> place & 1)
            if len(chosen):
                states[chosen] += states[chosen] @ self._doubled(place)
        return states + self._series(states, self._unit * rest[:, None])

    def _series(self, states: Array, lengths: Array | float) -> Array:
        term, total = states, np.zeros(states.shape)
        for power in range(1, _SERIES_TERMS + 1):
            term = term @ self._generator * (lengths / power)
            total += term
        return total

    def _doubled(self, place: int) -> Array:
        doubles = self._doubles
        while len(doubles) <= place:
            self._progress(0.0)
            if doubles:
                doubles.append(2 * doubles[-1] + doubles[-1] @ doubles[-1])
            else:
                doubles.append(self._series(np.eye(len(self._generator)), self._unit))
        return doubles[place]


@cache
def _romberg(most: int) -> Array:
    """The weights that extrapolate results in 1 to `most` parts to infinitely many."""
    return as_array(np.linalg.inv(np.vander(np.arange(1.0, most + 1) ** -2, increasing=True))[0])


@dataclass(frozen=True)
class Splitting:
    stretch: Stretch

    @cached_property
    def _exponentials(self) -> list[_MatrixExponential]:
        stiffness, progress = self.stretch.panels.stiffness, self.stretch.progress
        norms = (2.0, stiffness, stiffness)  # of K - I, and of the drifts
        return [_MatrixExponential(*pair, progress) for pair in zip(self.stretch.generators, norms, strict=False)]

    def _log_ageing(self, starts: Array, ends: Array, parts: int) -> Array:
        """ln g at the ends of equal parts of each step, as (end, step)."""
        times = starts + np.linspace(0.0, 1.0, parts + 1)[:, None] * (ends - starts)
        return np.maximum(self.stretch.loading.log_ageing(times), -self.stretch.panels.deepest_loss)

    @cached_property
    def _steps(self) -> tuple[Array, Indices]:
        """The times that bound the steps, and the most parts that each takes.

        They are chosen on a hazard that is a power of g. A higher order takes one more part, and narrower panels
        assume a higher power, so that two resolutions differ in this error too.
        """
        loading, panels = self.stretch.loading, self.stretch.panels
        times, slope = loading.corners, _FALL / float(np.sort(panels.widths)[panels.count // 4])
        while True:
            starts, ends = times[:-1], times[1:]
            paths = [self._log_ageing(starts, ends, parts) for parts in range(1, _MOST_PARTS + 2)]
            hazards = [np.exp(slope * (paths[0].min(axis=0) - path)) for path in paths]
            rules = as_array([(hazard[1:] + hazard[:-1]).mean(axis=0) / 2 for hazard in hazards])
            limits = as_array([_romberg(most) @ rules[:most] for most in range(1, len(rules) + 1)])
            rough = np.abs(limits[:-1] - limits[-1]) * (ends - starts) / ends > _STEP_ERROR
            halved = rough[-1] & (ends - starts > SHORTEST_STEP * loading.duration)
            if not halved.any():
                needed = 1 + np.logical_or.accumulate(rough[::-1]).sum(axis=0)
                return times, needed + ORDERS.index(panels.order)
            times = np.union1d(times, (starts + ends)[halved] / 2)

    def _advance(self, states: Array, starts: Array, ends: Array, most_parts: int) -> Array:
        """Each row through its own step, which holds no corner of the ageing."""
        loads, *drifts = self._exponentials
        counts = (ends - starts) * (self.stretch.loading.rate or 0.0)
        if not drifts:
            return loads.times(states, counts)
        total = np.zeros(states.shape)
        for parts, weight in enumerate(_romberg(most_parts), 1):
            losses = -np.diff(self._log_ageing(starts, ends, parts), axis=0)
            moved = loads.times(states, counts / (2 * parts))
            for part, loss in enumerate(losses[::-1] if self.stretch.back else losses, 1):
                for drift, lengths in zip(drifts, (loss, -loss), strict=True):
                    moved = drift.times(moved, lengths.clip(0.0)) if lengths.max() > 0 else moved
                moved = loads.times(moved, counts / (2 * parts if part == parts else parts))
            total += weight * moved
        return total

    def carry(self, states: Array, probes: Array) -> Trajectory:
        """Steps on for as long as any survive. A reading takes one more step, from the last state before it."""
        stretch, (bounds, parts), history = self.stretch, self._steps, [states]
        for step in range(len(parts))[:: -1 if stretch.back else 1]:
            stretch.progress((len(history) - 1) / len(parts))
            start, end = np.repeat(bounds[step : step + 2, None], len(states), axis=1)
            history.append(self._advance(history[-1], start, end, parts[step]))
            if not stretch.back and none_left(history[-1]):
                break

        def read(times: Array) -> Array:
            readings: list[Array] = []
            blocks = math.ceil(len(times) * len(states) / _STATES_AT_ONCE)
            for some in np.array_split(np.minimum(times, bounds[len(history) - 1]), blocks):
                stretch.progress(len(readings) / blocks)
                steps = bounds[1:-1].searchsorted(some)
                starts, ends = np.repeat([bounds[steps], some], len(states), axis=1)
                moved = self._advance(np.vstack([history[step] for step in steps]), starts, ends, parts[steps].max())
                readings.append((moved @ probes.T).reshape(len(some), len(states), -1))
            return np.concatenate(readings)

        return Trajectory(read, lambda: history[-1])
