"""A request as the mathematics sees it. Every time counts from now; the past is negative."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand.lifetime.ageing import NO_AGEING, Ageing
from withstand.lifetime.inspection.records import HitOrMiss, Sizing
from withstand.lifetime.stress.processes import Process, Stress, stress_of
from withstand.lifetime.times import SECONDS
from withstand.probability.arrays import Array, Indices, Values, as_array
from withstand.probability.distributions import law_of
from withstand.probability.law import Law
from withstand.random_vibration.model.crossings import Burst, Climate, Regime
from withstand.random_vibration.model.growth import Growth
from withstand.random_vibration.request import Episode, FirstPassageRequest

_ROUNDING = 1e-12  # of an age: just past a corner
_SHORTEST = 1e-11  # of its start: a shorter episode's length would have under five digits
_SAME_TIME = 1e-14


@dataclass(frozen=True)
class Schedule:
    """The regimes that follow one another as scheduled episodes come and go. The first is the everyday one."""

    changes: Array
    regimes: tuple[Regime, ...]
    order: Indices
    """Which regime holds before the first change, and after each."""

    def index_at(self, times: Values) -> Indices:
        """At a change, the regime that ends there."""
        return self.order[np.searchsorted(self.changes, times)]

    @property
    def everyday(self) -> Regime:
        return self.regimes[0]


@dataclass(frozen=True)
class Member:
    """What is loaded, by what, and what is known of it."""

    resistance: Law
    ageing: Ageing
    growth: Growth | None
    schedule: Schedule
    what_if: Burst | None
    age: float
    inspections: tuple[HitOrMiss | Sizing, ...]
    process: Stress | None
    """The stress as given, unless it comes as sea states."""
    heartbeat: Progress
    """Called with 0 by kernels, to show that they are at work."""

    @classmethod
    def of(cls, request: FirstPassageRequest, heartbeat: Progress) -> Self:
        loads = _Loads.of(request, heartbeat)
        what_if = next((loads.burst(episode) for episode in request.episodes if episode.is_what_if), None)
        schedule = loads.schedule()
        return cls(
            law_of(request.resistance),
            request.ageing or NO_AGEING,
            Growth.of(request.crack, schedule.everyday.climate) if request.crack else None,
            schedule,
            what_if,
            request.age,
            tuple(sorted(request.inspections, key=lambda inspection: inspection.age)),
            None if request.sea_states else loads.states[0][1],
            heartbeat,
        )

    def at_age(self, age: float) -> Self:
        """As it stood at an earlier age, no earlier than its last inspection. Scheduled episodes are yet to come."""
        schedule = Schedule(np.empty(0), (self.schedule.everyday,), np.zeros(1, dtype=int))
        return replace(self, age=age, schedule=schedule, what_if=None)

    def log_ageing(self, times: Values) -> Array:
        return as_array(np.log(self.ageing.at(np.maximum(self.age + times, 0.0))))

    @cached_property
    def corners(self) -> Array:
        """The times at which the ageing is not smooth."""
        return self.ageing.corners() - self.age

    @cached_property
    def end(self) -> float:
        """The time from which failure is certain whatever the resistance, as far as constant inputs tell."""
        ages = self.ageing.corners()
        spent = ages[self.ageing.at(ages * (1 + _ROUNDING)) == 0]
        end = 0.0 if self.ageing.at(0.0) == 0 else float(spent.min(initial=math.inf))
        if self.growth and not self.growth.is_random:
            end = min(end, float(self.growth.at_means().life))
        return end - self.age

    def too_old(self) -> Refusal:
        """The refusal for a member that cannot have survived until now."""
        if self.age + self.end <= self.age:
            cause = f"its life ends at the age of {self.age + self.end:.6g}"
        else:
            cause = "no resistance that the model allows would have lasted"
        return Refusal("age", f"the member cannot have survived to the age of {self.age:g}: {cause}")


@dataclass(frozen=True)
class _Loads:
    """Turns the stresses of a request into climates."""

    request: FirstPassageRequest
    states: list[tuple[float, Stress]]
    heartbeat: Progress

    @classmethod
    def of(cls, request: FirstPassageRequest, heartbeat: Progress) -> Self:
        given: list[tuple[float, Process]] = [(1.0, request.process)] if request.process else []
        given += [(state.fraction, state.process) for state in request.sea_states or [] if state.fraction]
        return cls(request, [(fraction, stress_of(process, heartbeat)) for fraction, process in given], heartbeat)

    def climate(self, added: Stress | None = None) -> Climate:
        request = self.request
        states = [(fraction, stress + added if added else stress) for fraction, stress in self.states]
        if request.crack and request.crack.criterion == "range":
            states = [(fraction, replace(stress, mean=0.0)) for fraction, stress in states]
        climate = Climate.of(
            states, SECONDS[request.time_unit], request.crossing, request.barrier == "both", self.heartbeat
        )
        if not np.all(np.isfinite(climate.frequency) & (climate.frequency > 0)):
            raise OverflowError("the frequency of a stress")
        if request.crossing == "vanmarcke" and not np.all(climate.bandwidth > 0):
            raise Refusal("crossing", "vanmarcke needs a stress whose bandwidth is greater than 0")
        return climate

    def duration(self, episode: Episode) -> float:
        return episode.seconds / SECONDS[self.request.time_unit]

    def burst(self, episode: Episode) -> Burst:
        climate = self.climate(stress_of(episode.process, self.heartbeat))
        return Burst(climate, self.duration(episode), episode.rate or 0.0)

    def schedule(self) -> Schedule:
        bursts = tuple(self.burst(episode) for episode in self.request.episodes if episode.rate)
        windows = [
            (start, self._on_an_output(start + self.duration(episode)), stress_of(episode.process, self.heartbeat))
            for episode in self.request.episodes
            if episode.start is not None and (start := self._on_an_output(episode.start)) <= self._outputs[-1]
        ]
        if any(end - start < _SHORTEST * start for start, end, _ in windows):
            raise Refusal("episodes", "an episode is too short, beside its `start`, to be told from an instant")
        changes = np.unique([edge for *edges, _ in windows for edge in edges])
        places: dict[Stress | None, int] = {None: 0}
        order = [0]
        for change in changes:
            acting = [stress for start, end, stress in windows if start <= change < end]
            order.append(places.setdefault(sum(acting[1:], acting[0]) if acting else None, len(places)))
        regimes = tuple(Regime(self.climate(added), bursts) for added in places)
        return Schedule(changes, regimes, np.array(order))

    @cached_property
    def _outputs(self) -> Array:
        return self.request.output_times()

    def _on_an_output(self, time: float) -> float:
        """A time that misses an output time only by rounding is that time: the hazard there is the left limit."""
        nearest = float(self._outputs[np.abs(self._outputs - time).argmin()])
        return nearest if abs(nearest - time) < _SAME_TIME * time else time
