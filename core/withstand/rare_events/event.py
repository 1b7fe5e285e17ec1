"""What the methods need to know of an event, and the scans for its failures that need no design point."""

import math
from abc import ABC, abstractmethod

import numpy as np

from withstand.contract.progress import Progress
from withstand.probability.arrays import Array, Mask
from withstand.rare_events.densities import Density, Mixture
from withstand.rare_events.design_point import DesignPoint, Known
from withstand.rare_events.importance import WeightedSample
from withstand.rare_events.sampling import Estimate, Terms, batch_size, simulate
from withstand.rare_events.subset import Depth

FARTHEST = 40.0  # beyond this, pf underflows
_SPREADS = 6  # of a wide scan, in equal ratios from 1 to its reach
_BEYOND = 2.0  # how far that reaches past the nearest failure known
_AXES_AT_ONCE = 128  # so that thousands of variables take little memory
_LEAST_BATCH = 64


class RareEvent(ABC):
    """An event in standard normal space. A topic says where it happens, and how far from that other points are."""

    dimension: int
    cost: float
    """The work in testing one sample, roughly, in units of drawing one normal number."""
    progress: Progress

    @abstractmethod
    def fails(self, u: Array) -> Mask:
        """Which points of a sample it happens at."""

    @abstractmethod
    def depth(self, generator: np.random.Generator) -> tuple[Depth, float]:
        """A margin for subset simulation to descend, and its cost."""

    def design_point(self, start: Array, known: Known) -> DesignPoint | None:
        """The one to which a search from a failure leads. Without gradients there is none, and sampling does it all."""
        return None

    def axes(self, unit_vectors: Array) -> Array:
        """As rows, the directions in which each of these variables changes fastest: its own, unless correlated."""
        return unit_vectors

    @property
    def batch(self) -> int:
        return max(batch_size(self.cost), _LEAST_BATCH)

    def sampled(
        self,
        density: Density,
        generator: np.random.Generator,
        tolerance: float,
        max_samples: int,
        *,
        least: int = 1_000,
        start: Estimate | None = None,
    ) -> Estimate:
        """Its probability, by importance sampling."""

        def draw(count: int) -> Terms:
            return WeightedSample.drawn(self.fails, density, generator, count).terms

        batch = min(self.batch, batch_size(density.size / 2))
        return simulate(draw, tolerance, max_samples, batch=batch, least=least, start=start, progress=self.progress)

    def trial(self, density: Density, generator: np.random.Generator, count: int) -> Estimate:
        """The same from just `count` samples."""
        return self.sampled(density, generator, math.inf, count, least=count)

    def scan(self, distance: float, generator: np.random.Generator, count: int) -> WeightedSample:
        """The failures in a sample spread wide enough to pass `distance`; and, with no weight, those along the axes.

        It owes nothing to gradients or to how the margin falls, so it sees behind ridges, poles and plateaus. The axes
        show a single heavy tail among many variables.
        """
        reach = min(distance, FARTHEST**2) + _BEYOND if distance < math.inf else FARTHEST
        spreads = reach ** (np.arange(1, _SPREADS + 1) / _SPREADS)
        wide = Mixture(np.zeros((_SPREADS, self.dimension)), np.full(_SPREADS, 1 / _SPREADS), spreads)
        failures, on_axes = self._failures_with_axes(wide.draw(generator, count), reach, reach / 2)
        log_weights = np.append(wide.log_weights(failures), np.full(on_axes.shape[1], -np.inf))
        return WeightedSample(np.hstack([failures, on_axes]), log_weights, count)

    def failures_within(self, radius: float, generator: np.random.Generator, count: int) -> Array:
        """Those among points of a ball, of which a third lie inside it, and the rest on its surface or on the axes."""
        u = generator.standard_normal((self.dimension, count))
        u *= radius / np.sqrt(np.einsum("ij,ij->j", u, u))
        u[:, : count // 3] *= np.arange(1, count // 3 + 1) / (count // 3)
        return np.concatenate(self._failures_with_axes(u, radius), axis=1)

    def _failures_with_axes(self, u: Array, *lengths: float) -> tuple[Array, Array]:
        """The failures in `u`, and those at these distances each way along each variable's own axis."""
        on_axes = []
        for first in range(0, len(u), _AXES_AT_ONCE):
            axes = self.axes(np.eye(min(_AXES_AT_ONCE, len(u) - first), len(u), first)).T
            own = u.shape[1] * (first == 0)  # `u` goes with the first axes, which saves a test
            ends = [axes * (sign * length) for length in lengths for sign in (1, -1)]
            points = np.concatenate([u[:, :own], *ends], axis=1)
            failed = self.fails(points)
            on_axes.append(points[:, own:].compress(failed[own:], axis=1))
            u = u.compress(failed[:own], axis=1) if own else u
        return u, np.concatenate(on_axes, axis=1)
