"""A stretch of a member's life, past or future: the loads that it meets, and how it ages meanwhile."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.lifetime.ageing import Ageing
from withstand.load_history.model.damage import Damage
from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.quadrature import cut, normal_rule

_TOTAL_LOSS = 1e3  # leaves nothing, as an infinite one would
_MEAN_RULE = normal_rule(np.linspace(-6.0, 6.0, 7), 6)  # a mean loss serves only as a stand-in, and may be rough


@dataclass(frozen=True)
class Loading:
    """Times count from the start of the stretch. On the event clock, load k comes at time k - 1 and counts by k."""

    loads: tuple[Law, ...]
    """One law for every load, or one each."""
    rate: float | None
    damage: Damage | None
    ageing: Ageing | None
    age: float
    duration: float

    def load(self, index: int) -> Law:
        return self.loads[index if len(self.loads) > 1 else 0]

    def each_load(self, function: Callable[[Law, Array], Array], rows: Array) -> Array:
        """A function of each load's law and its row."""
        if len(self.loads) == 1:
            return function(self.loads[0], rows)
        return as_array([function(law, row) for law, row in zip(self.loads, rows, strict=True)])

    @property
    def count(self) -> float:
        """The expected number of loads."""
        return self.duration * (self.rate or 1.0)

    @cached_property
    def is_known(self) -> bool:
        """Whether nothing is random about the loads, neither their sizes nor their times."""
        return self.rate is None and all(isinstance(law, Constant) for law in self.loads)

    @property
    def is_bounded(self) -> bool:
        """Whether a load is constant, or has an upper bound."""
        return any(law.support[1] < np.inf for law in self.loads)

    @property
    def scatters(self) -> bool:
        """Whether the damage is random, so that the resistance is no longer a known multiple of what it was."""
        return self.damage is not None and not self.is_known and self.duration > 0

    def log_ageing(self, times: Values) -> Array:
        """ln g(age + t)/g(age). A resistance that is gone already stays so, whatever its factor."""
        if self.ageing is None or not self.first_factor:
            return np.zeros(np.shape(times))
        return as_array(np.log(self.ageing.at(self.age + times) / self.first_factor))

    @cached_property
    def first_factor(self) -> float:
        """g(age)."""
        return float(self.ageing.at(self.age)) if self.ageing else 1.0

    @cached_property
    def corners(self) -> Array:
        """The times, from 0 to the duration, between which the ageing is smooth and monotonic."""
        ends = np.array([0.0, self.duration])
        return cut(ends, self.ageing.corners() - self.age) if self.ageing else ends

    @cached_property
    def ages(self) -> bool:
        return self.ageing is not None and bool(self.log_ageing(self.corners).any())

    def log_factor(self, times: Values) -> Array:
        """ln of what multiplies the resistance by each time. Random damage is taken at the mean of its logarithm."""
        log_ageing = self.log_ageing(times)
        if self.damage is None:
            return log_ageing
        if len(self.loads) == 1:
            return as_array(log_ageing - self._mean_losses[0] * (self.rate or 1.0) * times)
        total = np.append(0.0, np.cumsum(self._mean_losses))
        return log_ageing - as_array(np.interp(times, np.arange(len(total)), total))

    @cached_property
    def _mean_losses(self) -> Array:
        if self.damage is None:
            return np.zeros(len(self.loads))
        scores, weights = _MEAN_RULE
        losses = [self.damage.loss(np.maximum(law.from_score(scores), 0.0)) for law in self.loads]
        return as_array([loss[0] + weights @ (loss - loss[0]) for loss in np.minimum(losses, _TOTAL_LOSS)])

    def least_lasting(self, times: Array) -> Array:
        """For known loads: the resistance at the start that must be exceeded to last until each time."""
        if self.duration == 1:
            return np.where(times > 0, max(self.loads[0].mean, 0.0), -np.inf)
        if len(self.loads) > 1:
            moments = np.arange(self.duration)
            sizes = as_array([law.mean for law in self.loads[: len(moments)]])
        elif self.damage and self.ages:
            moments, sizes = np.arange(self.duration), as_array(self.loads[0].mean)
        else:  # the worst load is the last, or one beside a corner of the ageing
            moments = np.unique(np.concatenate([np.floor(self.corners), np.ceil(self.corners), times - 1]).clip(0))
            sizes = as_array(self.loads[0].mean)
        log_factors = self.log_factor(moments)
        needed = np.where(sizes > 0, sizes * np.exp(-log_factors), np.where(np.isneginf(log_factors), np.inf, 0.0))
        return as_array(np.append(-np.inf, np.maximum.accumulate(needed))[np.searchsorted(moments, times)])


def log_kill(load: Law, resistance: Array) -> Array:
    """ln P(max(S, 0) ≥ resistance): a member survives only a load that its resistance exceeds."""
    if isinstance(load, Constant):
        return np.where(resistance > max(load.value, 0.0), -np.inf, 0.0)
    return np.where(resistance > 0, load.logsf(resistance), 0.0)
