"""The chance that a few unlike brittle members collapse, by counting the failures in each group.

Each set of failures puts the rest at a level: the load times Σa over the shares still standing. The levels are passed
in rising order, keeping the chance of each count of strengths that lie below. A count that has not grown by the time
its own level is reached has come to rest, and is dropped. What remains after the last level is collapse. Every term
is positive. The work is the number of levels times the number of counts, so this serves small systems only.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.contract.progress import Progress
from withstand.load_sharing.model import Members
from withstand.load_sharing.quadrature.daniels import log_between_levels
from withstand.probability.arrays import Array, as_array
from withstand.probability.tails import log_sum

_MOST_COUNTS = 1_100  # ten unlike members; more are simulated
_LOG_ZERO = -1e300  # finite, so that no failure times it is 0
_OVERHEAD = 5_000  # of one step for one group, in terms


@dataclass(frozen=True)
class Cascade:
    members: Members

    @cached_property
    def _own_levels(self) -> Array:
        """For each count of failures, with one axis a group, the factor on the load."""
        standing = np.ix_(*(group.share * np.arange(group.count, -1, -1.0) for group in self.members.groups))
        shares = as_array(sum(standing))
        return as_array(shares.max() / shares)

    @cached_property
    def _levels(self) -> Array:
        return np.unique(self._own_levels)[:-1]

    @property
    def counts(self) -> int:
        return math.prod(group.count + 1 for group in self.members.groups)

    def work(self, points: float) -> float:
        """About how many terms it takes at this many loads, which come some ten at a time."""
        if self.counts > _MOST_COUNTS:
            return math.inf
        terms = sum(self.counts * (group.count + 1) * points for group in self.members.groups)
        return len(self._levels) * (terms + len(self.members.groups) * _OVERHEAD * math.sqrt(points))

    def log_collapse(self, loads: Array, common: Array, progress: Progress) -> Array:
        """Given each load, which must not be negative, and each common score."""
        forces = loads[:, None] * self._levels
        scores = (group.law.score(group.share * forces) for group in self.members.groups)
        log_steps = [log_between_levels(self.members.own_score(own, common[:, None])).clip(_LOG_ZERO) for own in scores]
        moves = [_moves(group.count) for group in self.members.groups]
        weights = as_array(np.full((self.counts, len(loads)), -np.inf))
        weights[0] = 0.0
        for step, level in enumerate(self._levels):
            progress(step / len(self._levels))
            outer = 1
            for (log_ways, failing), log_step in zip(moves, log_steps, strict=True):
                by_count = weights.reshape(outer, len(failing), 1, -1, len(loads))
                weights = log_sum(by_count + (log_ways + failing * log_step[:, step]), axis=1).reshape(weights.shape)
                outer *= len(failing)
            weights[self._own_levels.ravel() == level] = -np.inf
        return np.where(weights[-1] > _LOG_ZERO / 2, weights[-1], -np.inf)


def _moves(count: int) -> tuple[Array, Array]:
    """From each number of failures in a group to each other: ln of the ways to choose them, and how many they are."""
    before, after = np.indices((count + 1, count + 1))[..., None, None]
    failing = np.maximum(after - before, 0.0)
    log_ways = special.gammaln(count - before + 1) - special.gammaln(failing + 1) - special.gammaln(count - after + 1)
    return np.where(after >= before, log_ways, -np.inf), failing
