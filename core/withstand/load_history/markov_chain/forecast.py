"""The forecast with random damage (Koike and Kameda 1974), for any number of loads.

The resistance is a Markov chain: a load s breaks it if s ≥ R, and else leaves R·φ(s). Its distribution is carried
through the rest of the past and through the future, with failure as a state of its own, so that 1 - L is never formed.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.contract.progress import Progress
from withstand.lifetime.hazard_table.posterior import MEASUREMENT_SCORES, Posterior
from withstand.lifetime.survivor import Resistance
from withstand.load_history.forecast import LOAD_REACH, FailureCurve, judged_moments
from withstand.load_history.markov_chain.load_rule import Transitions, judgement_transition
from withstand.load_history.markov_chain.panels import FAILED, FLOOR, ORDERS, VOID, Panels
from withstand.load_history.markov_chain.stretch import Stretch, Trajectory
from withstand.load_history.markov_chain.survivor import PanelResistance, void_moments
from withstand.load_history.markov_chain.time_stepping import carry
from withstand.load_history.markov_chain.transition import shifted
from withstand.load_history.model.bounds import cannot_fail, least_resistances
from withstand.load_history.model.history import Measurement
from withstand.load_history.model.loading import Loading
from withstand.load_history.model.service_life import Factor, ServiceLife, impossible
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.quadrature import cut, gauss_panels
from withstand.probability.tails import Chance, normal_score

LEAST_PF = 1e-290
"""What a probability reads that has underflowed, or is lost in the error."""
_LEAST_SURVIVORS = 1e-16  # fewer may have come from above the panels


@dataclass(frozen=True)
class ChainCurve(FailureCurve):
    signed_pf: Array
    """pf as the chain has it: below 0 where it is less than its own error."""


@dataclass(frozen=True)
class ChainForecast:
    life: ServiceLife
    start: Posterior
    """The resistance when the first random damage comes."""
    judgement: Law | None
    transitions: Transitions
    panels: Panels
    progress: Progress

    method = "markov_chain"

    def _carry(self, states: Array, loading: Loading, *probes: Array, back: bool = False) -> Trajectory:
        stretch = Stretch(loading, self.panels, self.transitions, self.progress, back)
        return carry(np.atleast_2d(states), as_array(probes).reshape(len(probes), self.panels.size), stretch)

    @cached_property
    def _initial(self) -> Array:
        return self.panels.project(*self.start.atoms(np.append(0.0, np.exp(self.panels.edges)), self.panels.order))

    @cached_property
    def _tail_error(self) -> float:
        """The share of the initial mean, or of its standard deviation, that the panels miss of a power tail."""
        is_measured = any(isinstance(step, Measurement) for step in self.life.later)
        if is_measured or self.start.prior.tail_indices[1] == math.inf:
            return 0.0
        held = PanelResistance(self.panels, self._initial, self.start).moments
        return float(np.fmax.reduce(np.abs(np.divide(held, self.start.moments) - 1), initial=0.0))

    @cached_property
    def _now(self) -> tuple[Array, float, float]:
        """The state now; ln of how likely the damaging past was; and ln of the known factors on the way."""
        panels, state = self.panels, self._initial
        log_likelihood = log_scale = 0.0
        for index, step in enumerate(self.life.later, self.life.exact_steps):
            self.progress(0.0)
            if isinstance(step, Factor):
                state, log_scale = shifted(state[None], panels, -step.log_factor)[0], log_scale + step.log_factor
            elif isinstance(step, Measurement):
                state = self._measured(state, step)
            else:
                state = self._carry(state, step).final()[0]
                log_scale += float(step.log_ageing(step.duration))
            survived = float(state @ panels.alive)
            if not survived > _LEAST_SURVIVORS:
                raise impossible(index)
            state, log_likelihood = state / survived, log_likelihood + math.log(survived)
            state[FAILED] = 0.0
        return state, log_likelihood, log_scale

    def _measured(self, state: Array, reading: Measurement) -> Array:
        height = math.hypot(reading.std, self.transitions.layout.spread) / reading.std

        def likelihood(x: Array) -> Array:
            return as_array(height * np.exp(-0.5 * ((x - reading.value) / reading.std) ** 2))

        return self.panels.reweigh(state, likelihood, reading.value + reading.std * MEASUREMENT_SCORES)

    @property
    def log_evidence(self) -> float:
        return self.start.log_evidence + self._now[1]

    @cached_property
    def present(self) -> Resistance:
        return self._resistance(self._now[0], 0.0) if self.life.later else self.start

    def _resistance(self, state: Array, time: float) -> PanelResistance:
        remnant = self.start.times(math.exp(self._now[2] + self.life.future.log_ageing(time)))
        return PanelResistance(self.panels, state / (state @ self.panels.alive), remnant, self._tail_error)

    def _judged(self, states: Array) -> Array:
        return states if self.judgement is None else states @ self._judging

    @cached_property
    def _judging(self) -> Array:
        return judgement_transition(self.judgement or Constant(1.0), self.panels).matrix

    def _unit(self, index: int) -> Array:
        return as_array(np.arange(self.panels.size) == index)

    @cached_property
    def _future(self) -> Trajectory:
        return self._carry(self._judged(self._now[0]), self.life.future, self._unit(FAILED), self.panels.alive)

    def _read(self, times: Array) -> Array:
        """The chances of having failed by each time, of not having, and of lasting until then but not one more load."""
        return as_array(self._future.read(times)[:, 0].T)

    def failure_curve(self, times: Array) -> ChainCurve:
        if rate := self.life.future.rate:
            failed, alive, failing = self._read(times)
            hazard = rate * (failing / alive).clip(0.0, 1.0)
        else:
            both = self._read(np.concatenate([times, np.maximum(times - 1, 0.0)]))
            (failed, alive, _), (_, before, failing) = both[:, : len(times)], both[:, len(times) :]
            hazard = np.where(times > 0, (failing / before).clip(0.0, 1.0), np.nan)
        least = least_resistances(self.start.support[0], self.life.later)[-1]
        safe = cannot_fail(least, self.life.future, self.judgement, times)
        chance = Chance.of_parts(np.log(np.where(safe, 0.0, failed.clip(LEAST_PF))), np.log(alive.clip(0.0)))
        return ChainCurve(chance, np.where(safe & (times > 0), 0.0, hazard), 0.0, np.where(safe, 0.0, failed))

    @cached_property
    def _survivors(self) -> Trajectory:
        return self._carry(self._now[0], self.life.future, self.panels.alive, self._unit(VOID), *self.panels.powers)

    def survivor_moments(self, times: Array) -> tuple[Array, Array, float]:
        alive, void, first, second, _ = self._survivors.read(times)[:, 0].T
        factor = np.exp(self._now[2] + self.life.future.log_ageing(times))
        void_first, void_second = void_moments(self.start) if void.any() else (0.0, 0.0)
        mean = np.where(alive > _LEAST_SURVIVORS, (first + void * factor * void_first) / alive, np.nan)
        return mean, np.sqrt(((second + void * factor**2 * void_second) / alive - mean**2).clip(0.0)), self._tail_error

    def survivor(self) -> Resistance:
        duration = self.life.future.duration
        return self._resistance(self._survivors.final()[0], duration) if duration else self.present

    def load_moments(self, times: Array) -> tuple[Array, Array]:
        """Starting from the weights dx and 2x·dx gives both moments of Koike's (1978) equivalent load Q."""
        panels, reach = self.panels, LOAD_REACH * self.present.moments[0]
        if not reach > 0:
            return np.full(len(times), np.nan), np.full(len(times), np.nan)
        top = reach / min(float(self.judgement.from_score(0.0)), 1.0) if self.judgement else reach
        edges = cut(np.array([panels.edges[0], min(math.log(top), panels.edges[-1])]), panels.edges)
        y, widths = (rule.ravel() for rule in gauss_panels(edges, ORDERS[-1] + 1))
        x, bottom = np.exp(y), math.exp(panels.edges[0])
        first, second = panels.project(x, widths * x), panels.project(x, 2 * widths * x**2)
        first[FLOOR], second[FLOOR] = bottom, bottom**2
        states = np.stack([first, second, self._judged(panels.project(np.array([reach]), np.ones(1)))])
        mean, square, spill = self._carry(states, self.life.future, self._unit(FAILED)).read(times)[..., 0].T
        return judged_moments(mean, square - mean**2, self.judgement, spill)

    @cached_property
    def _outcomes(self) -> Array:
        """The coefficients of the chances of lasting to the horizon and of not, as columns."""
        probes = np.array([self.panels.alive, self._unit(FAILED)])
        outcomes = self._carry(probes, self.life.future, back=True).final().T
        return outcomes if self.judgement is None else self._judging @ outcomes

    def load_score(self, x: Array) -> Array:
        return normal_score(*np.log(self.panels.evaluate(self._outcomes, x).clip(0.0)).T)
