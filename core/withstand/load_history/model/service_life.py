"""A request as the steps of a member's past, and the loading of its future."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from withstand.contract.answers import Caution
from withstand.contract.refusal import Refusal, join
from withstand.load_history.model.damage import Damage, TableDamage
from withstand.load_history.model.history import Idle, KnownLoad, Measurement, Repair, Service
from withstand.load_history.model.loading import Loading
from withstand.load_history.request import LoadHistoryRequest
from withstand.probability.distributions import law_of, mean_as_written
from withstand.probability.law import Constant, Law

_MOST_LOADS = 2.0**53  # a float counts no further
_LOG_UNLIKELY = math.log(1e-6)


@dataclass(frozen=True)
class Factor:
    """A repair, or ageing with no load."""

    log_factor: float


Step = Loading | Factor | Measurement


@dataclass(frozen=True)
class ServiceLife:
    resistance: Law
    past: tuple[Step, ...]
    """One step for each entry of the history."""
    future: Loading
    start_factor: float
    """The ageing factor at age 0."""

    @property
    def exact_steps(self) -> int:
        """How many steps pass before a random load does damage."""
        scattering = (index for index, step in enumerate(self.past) if isinstance(step, Loading) and step.scatters)
        return next(scattering, len(self.past))

    @cached_property
    def later(self) -> tuple[Step, ...]:
        """The rest of the past."""
        return self.past[self.exact_steps :]

    @property
    def load_count(self) -> float:
        return sum(loading.count for loading in self.loadings)

    @property
    def loadings(self) -> list[Loading]:
        return [step for step in (*self.past, self.future) if isinstance(step, Loading)]

    @property
    def scatters(self) -> bool:
        return any(loading.scatters for loading in self.loadings)

    def tail_index(self, *, now: bool) -> float:
        """The order from which a survivor's resistance has no moments, now or at a later time.

        A measurement cuts off both tails. A load that has surely come cuts off the lower.
        """
        if any(isinstance(step, Measurement) for step in self.past):
            return math.inf
        loadings = self.loadings[:-1] if now else self.loadings
        is_loaded = any(loading.rate is None and loading.duration for loading in loadings)
        return min(self.resistance.tail_indices[is_loaded:])


def life_of(request: LoadHistoryRequest, *, horizon_default: float = 0.0) -> ServiceLife:
    """With no horizon, the future is `horizon_default` loads on the event clock."""
    loads = tuple(map(law_of, request.load if isinstance(request.load, list) else [request.load]))
    rate, damage, ageing, age = request.rate, _damage_of(request), request.ageing, 0.0
    past: list[Step] = []
    for entry in request.history:
        if isinstance(entry, float | KnownLoad):
            known = Constant(entry if isinstance(entry, float) else entry.value)
            past.append(Loading((known,), None, damage, None if rate else ageing, age, 1.0))
            age += 0.0 if rate else 1.0
        elif isinstance(entry, Service | Idle):
            stretch = Loading(loads, rate, damage, ageing, age, entry.duration)
            is_loaded = isinstance(entry, Service) and entry.duration
            past.append(stretch if is_loaded else Factor(float(stretch.log_ageing(entry.duration))))
            age += entry.duration
        else:
            past.append(Factor(math.log(entry.factor)) if isinstance(entry, Repair) else entry)
    if (horizon := request.last_time) is None:
        future = Loading(loads[:1], None, damage, ageing, age, horizon_default)
    else:
        future = Loading(loads[: math.ceil(horizon)], rate, damage, ageing, age, horizon)
    life = ServiceLife(law_of(request.resistance), tuple(past), future, float(ageing.at(0.0)) if ageing else 1.0)
    if damage or request.load_correlation:
        stepped = sum(part.count for part in life.loadings if not part.rate)
        field = "horizon" if future.count > stepped / 2 else "history"
        request.limits.check("max_loads", stepped, field, "damaging or correlated loads")
    if life.scatters and life.load_count > _MOST_LOADS:
        raise Refusal("rate", f"gives {life.load_count:.3g} damaging loads, too many to count; check its unit")
    if life.resistance.support[1] < math.inf or not future.first_factor:
        _check_survivable(life)
    return life


def _damage_of(request: LoadHistoryRequest) -> Damage | None:
    damage = request.deterioration
    if damage is None or damage.is_harmless:
        return None
    if isinstance(damage, TableDamage) or damage.reference:
        return damage
    return damage.model_copy(update={"reference": mean_as_written(request.resistance)})


def _check_survivable(life: ServiceLife) -> None:
    """Refuse a past that even the strongest member, meeting the mildest loads, would not have lasted."""
    strongest = life.resistance.support[1] * life.start_factor if life.start_factor else 0.0
    for index, step in enumerate(life.past):
        if isinstance(step, Measurement):
            continue
        log_factor = step.log_factor if isinstance(step, Factor) else float(step.log_ageing(step.duration))
        if isinstance(step, Loading) and step.rate is None:
            mildest = max(step.loads[0].support[0], 0.0)
            rises = isinstance(step.damage, TableDamage) and not step.is_known
            gentle = replace(step, loads=(Constant(mildest),), damage=None if rises else step.damage)
            if not strongest > gentle.least_lasting(np.array([step.duration]))[0]:
                what = (
                    f"a load of {mildest:g}"
                    if step.duration == 1
                    else f"{step.duration:g} loads of at least {mildest:g}"
                )
                who = (
                    f"a resistance of at most {strongest:g}" if strongest < math.inf else "a resistance that falls to 0"
                )
                raise Refusal(join("history", index), f"{who} cannot have survived {what}", "impossible_history")
            log_factor = float(gentle.log_factor(step.duration))
        strongest = strongest * math.exp(log_factor) if log_factor > -700 else 0.0


def impossible(index: int) -> Refusal:
    message = "the model gives this next to no probability, after what came before; check it against `resistance`"
    return Refusal(join("history", index), message, "impossible_history")


def doubts(log_likelihood: float) -> list[Caution]:
    """A warning about a past that the model finds very hard to believe."""
    if log_likelihood > _LOG_UNLIKELY:
        return []
    message = (
        f"the model gives this history a probability of about {math.exp(log_likelihood):.0e}, so the answer rests on "
        "the far tails of its distributions; check the units, and whether the model suits this member"
    )
    return [Caution(code="unlikely_history", message=message)]
