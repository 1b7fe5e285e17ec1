"""The forecast with random damage (Koike and Kameda 1974), for any number of loads.

The resistance is a Markov chain: a load s breaks it if s ≥ R, and else leaves R·φ(s). Its distribution is carried
through the rest of the past and through the future, with failure as a state of its own, so that 1 - L is never formed.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand.load_history.forecast import LOAD_REACH, FailureCurve, Resistance
from withstand.load_history.markov_chain.layout import Demands, Layout, lay_out
from withstand.load_history.markov_chain.load_rule import Transitions, judgement_transition
from withstand.load_history.markov_chain.panels import CEILING, FAILED, FLOOR, VOID, Panels
from withstand.load_history.markov_chain.time_stepping import March, is_heavy, march, march_back
from withstand.load_history.markov_chain.transition import Transition, shifted
from withstand.load_history.model.damage import Damage
from withstand.load_history.model.history import Measurement
from withstand.load_history.model.loading import Loading
from withstand.load_history.model.service_life import Factor, ServiceLife, impossible
from withstand.load_history.quadrature.method import judged_moments
from withstand.load_history.quadrature.posterior import MEASUREMENT_SCORES, Posterior
from withstand.probability.arrays import Array, Mask, Values, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.quadrature import cut, gauss_panels
from withstand.probability.tails import Chance, normal_score

LEAST_PF = 1e-290
"""What a probability reads that has underflowed, or is lost in the error."""
_MOST_LOADS = 2.0**53  # a float counts no further
_MOST_BOUNDS = 8  # a jump that gets no edge costs refinement, and shows in the error
_LEAST_EVIDENCE = 1e-16  # survivors of a less likely past may come from above the panels


def chain_layout(
    life: ServiceLife, start: Posterior, damage: Damage, judgement: Law | None, *, density: bool, indices: bool
) -> Layout:
    """Panels for `start`, the belief when the first random damage comes, and for all that follows."""
    level = highest = 0.0
    marks = [bound for bound in _least_resistances(life, start)[::-1] if bound > 0][:_MOST_BOUNDS] if density else []
    later = life.past[life.exact_steps :]
    for step in (*later, life.future):
        if isinstance(step, Factor):
            level = max(level + step.log_factor, -700.0)
        elif isinstance(step, Measurement):
            marks += list(step.value + step.std * np.array([0.0, -2.5, 2.5, -5.0, 5.0]))
            density = True
        else:
            path = level + step.log_ageing(step.corners) if step.ages else np.array([level])
            level, highest = max(float(path[-1]), -700.0), max(highest, float(path.max()))
            if step.is_known:
                marks.append(step.loads[0].mean)
        highest = max(highest, level)
    if judgement is not None:
        median, least = judgement.from_score(np.array([0.0, -5.0]))
        highest += max(-math.log(max(least, median / 300)), 0.0)
    reach = LOAD_REACH * max(start.moments[0], 0.0) * math.exp(highest) if indices else 0.0
    drifts = any(loading.rate and (loading.ages or is_heavy(loading)) for loading in life.loadings)
    count = sum(loading.count for loading in life.loadings)
    if count > _MOST_LOADS:
        raise Refusal("rate", f"gives {count:.3g} damaging loads, which are too many to count; check its unit")
    # What is learned after random damage may leave any tail of the load to decide.
    learned = any(not isinstance(step, Factor) and not (isinstance(step, Loading) and step.scatters) for step in later)
    density = density or (indices and life.exact_steps < len(life.past))
    demands = Demands(highest, reach, as_array(marks), density, drifts, math.inf if learned else math.log1p(count))
    return lay_out(start, life.future.loads, damage, demands)


def _least_resistances(life: ServiceLife, start: Posterior) -> list[float]:
    """The least resistance left at `start` and after each later step of the past. A known load leaves a jump there."""
    bounds = [start.support[0]]
    for step in life.past[life.exact_steps :]:
        bound = max(bounds[-1], 0.0)
        if isinstance(step, Factor):
            bound *= math.exp(step.log_factor)
        elif isinstance(step, Loading) and step.is_known:
            bound = max(bound, step.loads[0].mean) * math.exp(step.log_factor(step.duration))
        elif isinstance(step, Loading):
            bound *= math.exp(step.log_ageing(step.duration) - _greatest_loss(step, step.duration))
        bounds.append(bound)
    return bounds


def _greatest_loss(loading: Loading, times: Values) -> Array:
    """The most that damage can take off ln R by each time; taken as infinite where the loads have no bound."""
    greatest, worst = max(0.0, *(law.support[1] for law in loading.loads)), math.inf
    if loading.damage and greatest < math.inf:
        worst = float(loading.damage.loss(cut(np.array([0.0, greatest]), loading.damage.corners())).max())
    return np.where(np.multiply(times, worst) > 0, np.inf if loading.rate else worst * times, 0.0)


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

    def _step_of(self, load: Law) -> Transition:
        return self.transitions.of(load, self.panels)

    def _march(self, states: Array, loading: Loading, *probes: Array) -> March:
        columns = as_array(probes).reshape(len(probes), self.panels.size).T
        return march(np.atleast_2d(states), columns, loading, self.panels, self._step_of, self.progress)

    @cached_property
    def _now(self) -> tuple[Array, float, float]:
        """The state now; ln of how likely the damaging past was; and ln of the known factors on the way."""
        panels, first = self.panels, self.life.exact_steps
        state = panels.project(*self.start.atoms(np.append(0.0, np.exp(panels.edges)), panels.order))
        evidence, log_scale = 1.0, 0.0
        for index, step in enumerate(self.life.past[first:], first):
            self.progress(0.0)
            if isinstance(step, Factor):
                state, log_scale = shifted(state[None], panels, -step.log_factor)[0], log_scale + step.log_factor
            elif isinstance(step, Measurement):
                state = self._measured(state, step)
            else:
                state = self._march(state, step).final()[0]
                log_scale += float(step.log_ageing(step.duration))
            survived = float(state @ panels.alive)
            evidence *= survived
            if not survived > _LEAST_EVIDENCE:
                raise impossible(index)
            state = state / survived
            state[FAILED] = 0.0
        return state, math.log(max(evidence, 1e-300)), log_scale

    def _measured(self, state: Array, reading: Measurement) -> Array:
        height = math.hypot(reading.std, self.start.moments[1]) / reading.std

        def likelihood(x: Array) -> Array:
            return as_array(height * np.exp(-0.5 * ((x - reading.value) / reading.std) ** 2))

        return self.panels.reweigh(state, likelihood, reading.value + reading.std * MEASUREMENT_SCORES)

    @property
    def log_likelihood(self) -> float:
        return self._now[1]

    @cached_property
    def present(self) -> Resistance:
        return self.start if self.life.exact_steps == len(self.life.past) else self._resistance(self._now[0], 0.0)

    def _resistance(self, state: Array, time: float) -> "PanelResistance":
        remnant = self.start.times(math.exp(self._now[2] + self.life.future.log_ageing(time)))
        return PanelResistance(self.panels, state / (state @ self.panels.alive), remnant)

    def _judged(self, states: Array) -> Array:
        return states if self.judgement is None else states @ self._judging

    @cached_property
    def _judging(self) -> Array:
        return judgement_transition(self.judgement or Constant(1.0), self.panels).matrix

    def _unit(self, index: int) -> Array:
        return as_array(np.arange(self.panels.size) == index)

    @cached_property
    def _future(self) -> March:
        return self._march(self._judged(self._now[0]), self.life.future, self._unit(FAILED), self.panels.alive)

    def _read(self, times: Array) -> Array:
        """The chances of having failed by each time, of not having, and of lasting until then but not one more load."""
        return self._future.read(times)[:, 0].T

    def failure_curve(self, times: Array) -> ChainCurve:
        if rate := self.life.future.rate:
            failed, alive, failing = self._read(times)
            hazard = rate * (failing / alive).clip(0.0, 1.0)
        else:
            both = self._read(np.concatenate([times, np.maximum(times - 1, 0.0)]))
            (failed, alive, _), (_, before, failing) = both[:, : len(times)], both[:, len(times) :]
            hazard = np.where(times > 0, (failing / before).clip(0.0, 1.0), np.nan)
        safe = self._safe(times)
        chance = Chance.of_parts(np.log(np.where(safe, 0.0, failed.clip(LEAST_PF))), np.log(alive.clip(0.0)))
        return ChainCurve(chance, np.where(safe & (times > 0), 0.0, hazard), 0.0, np.where(safe, 0.0, failed))

    def _safe(self, times: Array) -> Mask:
        """The times until which even the weakest member lasts through the worst loads, so that pf is exactly 0."""
        future, weakest = self.life.future, _least_resistances(self.life, self.start)[-1]
        greatest = max(max(law.support[1] for law in future.loads), 0.0)
        effect = greatest * (self.judgement.support[1] if self.judgement and greatest else 1.0)
        if weakest <= effect:
            return np.asarray(times == 0)
        last = times if future.rate else np.maximum(times - 1, 0.0)
        by_corner = np.minimum.accumulate(future.log_ageing(future.corners))
        ageing = np.minimum(future.log_ageing(last), by_corner[np.searchsorted(future.corners, last, "right") - 1])
        return np.asarray((times == 0) | (np.log(weakest) + ageing - _greatest_loss(future, last) > np.log(effect)))

    @cached_property
    def _survivors(self) -> March:
        panels = self.panels
        powers = (panels.coefficients(lambda x: x), panels.coefficients(np.square))
        return self._march(self._now[0], self.life.future, panels.alive, self._unit(VOID), *powers)

    def survivor_moments(self, times: Array) -> tuple[Array, Array, float]:
        alive, void, first, second = self._survivors.read(times)[:, 0, :4].T
        factor = np.exp(self._now[2] + self.life.future.log_ageing(times))
        void_first, void_second = _void_moments(self.start) if void.any() else (0.0, 0.0)
        mean = np.where(alive > _LEAST_EVIDENCE, (first + void * factor * void_first) / alive, np.nan)
        return mean, np.sqrt(((second + void * factor**2 * void_second) / alive - mean**2).clip(0.0)), 0.0

    def survivor(self) -> Resistance:
        duration = self.life.future.duration
        return self._resistance(self._survivors.final()[0], duration) if duration else self.present

    def load_moments(self, times: Array) -> tuple[Array, Array]:
        """Starting from the weights dx and 2x·dx gives both moments of Q at all times."""
        panels, reach = self.panels, LOAD_REACH * self.present.moments[0]
        if not reach > 0:
            return np.full(len(times), np.nan), np.full(len(times), np.nan)
        top = reach / min(float(self.judgement.from_score(0.0)), 1.0) if self.judgement else reach
        top = min(math.log(top), panels.edges[-1])
        y, widths = (rule.ravel() for rule in gauss_panels(cut(np.array([panels.edges[0], top]), panels.edges), 12))
        x, bottom = np.exp(y), math.exp(panels.edges[0])
        first, second = panels.project(x, widths * x), panels.project(x, 2 * widths * x**2)
        first[FLOOR], second[FLOOR] = bottom, bottom**2
        states = np.stack([first, second, self._judged(panels.project(np.array([reach]), np.ones(1)))])
        mean, square, spill = self._march(states, self.life.future, self._unit(FAILED)).read(times)[..., 0].T
        return judged_moments(mean, square - mean**2, self.judgement, spill)

    @cached_property
    def _fates(self) -> Array:
        """The coefficients of the chances of lasting to the horizon and of not, as columns."""
        probes = np.stack([self.panels.alive, self._unit(FAILED)])
        fates = march_back(probes, self.life.future, self.panels, self._step_of, self.progress).T
        return fates if self.judgement is None else self._judging @ fates

    def load_score(self, x: Array) -> Array:
        return normal_score(*np.log(self.panels.evaluate(self._fates, x).clip(0.0)).T)


def _void_moments(belief: Posterior) -> tuple[float, float]:
    """E[R] and E[R²], given R ≤ 0."""
    x, weights = belief.atoms(np.zeros(1), 8)
    weights = weights * (x <= 0)
    return (float(weights @ x / weights.sum()), float(weights @ x**2 / weights.sum())) if weights.any() else (0.0, 0.0)


@dataclass(frozen=True)
class PanelResistance:
    """A state of the chain, read as a distribution."""

    panels: Panels
    state: Array
    remnant: Posterior
    """Gives its shape to the part that is not positive, which survives on the calendar clock until a load comes."""

    error = 0.0

    @cached_property
    def moments(self) -> tuple[float, float]:
        first, second = _void_moments(self.remnant) if self.state[VOID] else (0.0, 0.0)
        mean = float(self.state @ self.panels.coefficients(lambda x: x) + self.state[VOID] * first)
        square = float(self.state @ self.panels.coefficients(np.square) + self.state[VOID] * second)
        return mean, math.sqrt(max(square - mean**2, 0.0))

    @cached_property
    def _void_share(self) -> float:
        return float(self.state[VOID] / max(special.ndtr(self.remnant.score(np.zeros(1))[0]), 1e-300))

    def pdf(self, x: Array) -> Array:
        positive = self.panels.density(self.state, np.log(np.maximum(x, 0.0))) / x
        return np.where(x > 0, positive.clip(0.0), self._void_share * self.remnant.pdf(x) if self._void_share else 0.0)

    def score(self, x: Array) -> Array:
        masses = self.panels.moments_of(self.state)[:, 0]
        y = np.log(np.maximum(x, 0.0))
        panel, within = self.panels.locate(y)[0], self.panels.mass_within(self.state, y)
        below = self.state[VOID] + self.state[FLOOR] + np.append(0.0, np.cumsum(masses))[panel] + within
        above = self.state[CEILING] + np.cumsum(masses[::-1])[::-1][panel] - within
        scores = normal_score(np.log(below.clip(0.0, 1.0)), np.log(above.clip(0.0, 1.0)))
        return np.where(x > 0, scores, special.ndtri(self._void_share * special.ndtr(self.remnant.score(x))))

    def rough_quantiles(self, scores: Array) -> Array:
        x = np.exp(gauss_panels(self.panels.edges, 4)[0].ravel())
        x = np.append(np.minimum(self.remnant.rough_quantiles(np.array([-9.0])), 0.0), x)
        return as_array(np.interp(scores, np.maximum.accumulate(self.score(x).clip(-40.0, 40.0)), x))
