"""What each way of stepping the chain through time is given, and what it gives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from withstand.contract.progress import Progress
from withstand.load_history.markov_chain.load_rule import Transitions
from withstand.load_history.markov_chain.panels import FAILED, Panels
from withstand.load_history.model.loading import Loading
from withstand.probability.arrays import Array


class Trajectory(NamedTuple):
    """States, given as rows, on their way through a stretch."""

    read: Callable[[Array], Array]
    """Their products with each probe at these times, as (time, state, probe)."""
    final: Callable[[], Array]


@dataclass(frozen=True)
class Stretch:
    """The chain's matrices under one loading. A probe is the coefficients of a function of the resistance.

    If `back`, the matrices are transposed and time is reversed: probes at the end then become what they would read of
    each state at the start, which is Kolmogorov's backward equation.
    """

    loading: Loading
    panels: Panels
    transitions: Transitions
    progress: Progress
    back: bool = False

    def matrix(self, index: int = 0) -> Array:
        """K, for that load."""
        return self._oriented(self.transitions.of(self.loading.load(index), self.panels).matrix)

    @cached_property
    def generators(self) -> list[Array]:
        """K - I; and with ageing, the drift down and the drift up."""
        change = self.transitions.of(self.loading.loads[0], self.panels).change
        return [self._oriented(matrix) for matrix in (change, *(self.panels.drifts if self.loading.ages else ()))]

    def _oriented(self, matrix: Array) -> Array:
        return matrix.T if self.back else matrix

    def with_next_load(self, probes: Array, index: int = 0) -> Array:
        """The probes, as rows, and one more: the chance that this load breaks a survivor."""
        probes = np.concatenate([probes, self.matrix(index)[None, :, FAILED]])
        probes[-1, FAILED] = 0.0
        return probes
