"""Importance sampling, from a mixture that is tried against failures found without it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from withstand.limit_state.problem import Problem
from withstand.limit_state.subset import Descent
from withstand.probability.arrays import Array
from withstand.probability.sampling import Estimate, Mixture, batch_size, simulate
from withstand.probability.tails import log_sum

_LEAST_SPREAD = 0.75
_MOST_CLUSTERS = 24


@dataclass(frozen=True)
class Proposal:
    """A mixture, with what a trial showed of it."""

    mixture: Mixture
    trial: Estimate
    variance: float
    """Of one term, over pf², as the failures of an independent descent predict it; 0 if there were none."""

    @property
    def cost(self) -> float:
        """The relative variance of one term: the greater of the predicted one and the trial's own."""
        return max(self.variance, self.trial.samples / self.trial.effective - 1) if self.trial.seen else math.inf


def sample_from(
    problem: Problem,
    mixture: Mixture,
    generator: np.random.Generator,
    tolerance: float,
    max_samples: int,
    *,
    least: int,
    start: Estimate | None = None,
) -> Estimate:
    draw, batch = _terms(problem, mixture, generator), min(problem.batch, batch_size(len(mixture.shares) / 2))
    return simulate(draw, tolerance, max_samples, batch=batch, least=least, start=start, progress=problem.progress)


def trial_of(problem: Problem, mixture: Mixture, generator: np.random.Generator, count: int) -> Estimate:
    """The estimate from just `count` samples."""
    draw, estimate = _terms(problem, mixture, generator), Estimate()
    for done in range(0, count, problem.batch):
        size = min(problem.batch, count - done)
        estimate = estimate.plus(draw(size), size)
    return estimate


def _terms(problem: Problem, mixture: Mixture, generator: np.random.Generator) -> Callable[[int], Array]:
    def draw(count: int) -> Array:
        u = mixture.draw(generator, count)
        return mixture.log_weights(u.compress(problem.fails(u), axis=1))

    return draw


def judged(mixture: Mixture, trial: Estimate, descent: Descent) -> Proposal:
    """A term's second moment is pf·E[w | failure], with w = φ/q.

    A sample from the mixture cannot show the regions that it misses. The descent's failures can, by their weights.
    A descent that came to something far less likely than the trial did counts for as much less.
    """
    if not (descent.failures.size and trial.seen):
        return Proposal(mixture, trial, 0.0)
    log_weight = float(log_sum(mixture.log_weights(descent.failures))) - math.log(descent.failures.shape[1])
    log_moment = log_weight - trial.log_mean + min(descent.log_pf + math.log(10) - trial.log_mean, 0.0)
    return Proposal(mixture, trial, max(math.expm1(min(log_moment, 200.0)), 0.0))


def fitted(known: Mixture | None, failures: Array) -> Mixture:
    """A component on each cluster of `failures` (by k-means), beside the known ones, which keep a third."""
    dimension, count = failures.shape
    points = failures.T
    centres, distances = [points[0]], np.square(points - points[0]).sum(axis=1)
    while len(centres) < min(count / (10 * dimension), _MOST_CLUSTERS):  # the farthest next, so that no outlier is lost
        centres.append(points[distances.argmax()])
        distances = np.minimum(distances, np.square(points - centres[-1]).sum(axis=1))
    means = np.array(centres)
    for _ in range(4):
        nearest = (np.square(means).sum(axis=1) - 2 * points @ means.T).argmin(axis=1)
        members = nearest == np.unique(nearest)[:, None]
        sizes = members.sum(axis=1)
        means = members @ points / sizes[:, None]
    variances = (members @ np.square(points).sum(axis=1) / sizes - np.square(means).sum(axis=1)) / dimension
    spreads, shares = np.sqrt(variances.clip(_LEAST_SPREAD**2)), Mixture.around(means, np.log(sizes), even=0.3).shares
    if known is None:
        return Mixture(means, shares, spreads)
    return Mixture(
        np.vstack([known.centres, means]),
        np.append(known.shares / 3, 2 * shares / 3),
        np.append(np.ones(len(known.shares)), spreads),
    )
