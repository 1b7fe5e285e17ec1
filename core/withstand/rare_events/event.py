"""Failures found with no help from design points, by which a survey is extended and a proposal is judged."""

import math
from dataclasses import dataclass

import numpy as np

from withstand.limit_state.model.failure import Problem
from withstand.probability.arrays import Array
from withstand.rare_events.sampling import Estimate, Mixture

_SPREADS = 6
_AXES_AT_ONCE = 128
_FARTHEST = 40.0  # beyond this, pf underflows


@dataclass(frozen=True)
class Evidence:
    """A weighted sample of the failure region."""

    failures: Array
    log_weights: Array
    """The weights add up to an estimate of pf."""

    @property
    def effective(self) -> float:
        return Estimate().plus(self.log_weights, 1).effective


def scan(problem: Problem, distance: float, generator: np.random.Generator, count: int) -> Evidence:
    """The failures in a sample spread wide enough to pass `distance`; and, with no weight, those along the axes.

    It owes nothing to gradients or to how the margin falls, so it sees behind ridges, poles and plateaus. The axes
    show a single heavy tail among many variables.
    """
    reach = min(distance, 1e100) + 2 if distance < math.inf else _FARTHEST
    spreads = reach ** (np.arange(1, _SPREADS + 1) / _SPREADS)
    wide = Mixture(np.zeros((_SPREADS, problem.space.dimension)), np.full(_SPREADS, 1 / _SPREADS), spreads)
    failures, on_axes = _failures_with_axes(problem, wide.draw(generator, count), reach, reach / 2)
    log_weights = np.append(wide.log_weights(failures) - math.log(count), np.full(on_axes.shape[1], -np.inf))
    return Evidence(np.hstack([failures, on_axes]), log_weights)


def failures_within(problem: Problem, radius: float, generator: np.random.Generator, count: int) -> Array:
    """Those among points of a ball, most of which lie on its surface or on the axes."""
    u = generator.standard_normal((problem.space.dimension, count))
    u *= radius * np.minimum(np.arange(1, count + 1) * (3 / count), 1.0) / np.sqrt(np.square(u).sum(axis=0))
    return np.hstack(_failures_with_axes(problem, u, radius))


def _failures_with_axes(problem: Problem, u: Array, *lengths: float) -> tuple[Array, Array]:
    """The failures in `u`, and those at these distances each way along each variable's own axis."""
    on_axes = []
    for first in range(0, len(u), _AXES_AT_ONCE):
        axes = problem.space.pull_back(np.eye(min(_AXES_AT_ONCE, len(u) - first), len(u), first)).T
        own = u.shape[1] * (first == 0)  # `u` goes with the first axes, which saves a test
        points = np.concatenate(
            [u[:, :own], *(axes * (sign * length) for length in lengths for sign in (1, -1))], axis=1
        )
        failed = problem.fails(points)
        on_axes.append(points[:, own:].compress(failed[own:], axis=1))
        u = u.compress(failed[:own], axis=1) if own else u
    return u, np.concatenate(on_axes, axis=1)
