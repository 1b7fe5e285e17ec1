"""Members that share one load (Hoshiya 1972), and the load that given strengths can carry (Daniels 1945)."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from withstand.load_sharing.request import Behaviour, SystemMember
from withstand.probability.arrays import Array, as_array
from withstand.probability.distributions import law_of
from withstand.probability.law import Constant, Law
from withstand.probability.piecewise import DiscreteLaw


@dataclass(frozen=True)
class MemberGroup:
    """Members that are alike."""

    law: Law
    share: float
    count: int


@dataclass(frozen=True)
class Members:
    """A strength's normal score is √ρ·z + √(1 - ρ)·e, where z is common to all and e is its own."""

    groups: tuple[MemberGroup, ...]
    correlation: float

    @classmethod
    def of(cls, members: Iterable[SystemMember], correlation: float) -> Self:
        counts = Counter[tuple[Law, float]]()
        for member in members:
            counts[law_of(member.resistance), member.share] += member.count
        return cls(tuple(MemberGroup(law, share, count) for (law, share), count in counts.items()), correlation)

    @cached_property
    def counts(self) -> Array:
        return as_array([group.count for group in self.groups])

    @cached_property
    def shares(self) -> Array:
        return as_array([group.share for group in self.groups])

    def own_score(self, score: Array, common: Array | float) -> Array:
        """The e at which a strength has this score, given z. Needs ρ < 1."""
        return (score - math.sqrt(self.correlation) * common) / math.sqrt(1 - self.correlation)

    def capacity_in_step(self, scores: Array, behaviour: Behaviour) -> Array:
        """The capacity when every strength has the same score, for each of `scores`."""
        strengths = np.stack([group.law.from_score(scores) for group in self.groups], axis=-1)
        return capacity(strengths / self.shares, self.shares * self.counts, behaviour)


def capacity(limits: Array, shares: Array, behaviour: Behaviour) -> Array:
    """The load that fails a system, from each member's strength over its share, r, along the last axis.

    Series: min r. Ductile: Σ a·r / Σ a. Brittle, with r rising: the greatest of r_k · Σ(j ≥ k) a_j / Σ a.
    """
    if behaviour == "series":
        return as_array(limits.min(axis=-1))
    if behaviour == "ductile":
        return as_array(limits @ (shares / shares.sum()))
    order = np.argsort(limits, axis=-1)[..., ::-1]
    standing = np.cumsum((shares / shares.sum())[order], axis=-1)
    return as_array((np.take_along_axis(limits, order, axis=-1) * standing).max(axis=-1))


def reached(load: Law, capacities: Array) -> tuple[Array, Array]:
    """ln P(load ≥ capacity), and the logarithm of its complement: a tie is a failure."""
    below = np.nextafter(capacities, -np.inf) if isinstance(load, Constant | DiscreteLaw) else capacities
    return load.logsf(below), load.logcdf(below)
