"""Importance sampling, from a density that is tried against failures found without it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from withstand.limit_state.model.failure import Problem
from withstand.probability.arrays import Array
from withstand.probability.tails import log_sum
from withstand.rare_events.cross_entropy import Product
from withstand.rare_events.event import Evidence
from withstand.rare_events.sampling import Density, Estimate, Mixture, batch_size, simulate

_LEAST_SPREAD = 0.75
_MOST_CLUSTERS = 24
_GOOD_VARIANCE = 25.0
_MOST_REFITS = 10


@dataclass(frozen=True)
class Proposal:
    """A density, with what a trial showed of it."""

    density: Density
    trial: Estimate
    variance: float
    """Of one term, over pf², as failures found without it predict it; 0 if there were none."""

    @property
    def cost(self) -> float:
        """The relative variance of one term: the greater of the predicted one and the trial's own."""
        return max(self.variance, self.trial.samples / self.trial.effective - 1) if self.trial.seen else math.inf

    @property
    def is_good(self) -> bool:
        """Whether a better one would hardly repay the search. Even on a plane, the variance grows like β."""
        return self.trial.seen and self.cost < _GOOD_VARIANCE + math.sqrt(max(-8 * self.trial.log_mean, 0.0))


def sample_from(
    problem: Problem,
    density: Density,
    generator: np.random.Generator,
    tolerance: float,
    max_samples: int,
    *,
    least: int,
    start: Estimate | None = None,
) -> Estimate:
    draw, batch = _terms(problem, density, generator), min(problem.batch, batch_size(density.size / 2))
    return simulate(draw, tolerance, max_samples, batch=batch, least=least, start=start, progress=problem.progress)


def trial_of(problem: Problem, density: Density, generator: np.random.Generator, count: int) -> Estimate:
    """The estimate from just `count` samples."""
    draw, estimate = _terms(problem, density, generator), Estimate()
    for done in range(0, count, problem.batch):
        size = min(problem.batch, count - done)
        estimate = estimate.plus(draw(size), size)
    return estimate


def _terms(problem: Problem, density: Density, generator: np.random.Generator) -> Callable[[int], Array]:
    def draw(count: int) -> Array:
        u = density.draw(generator, count)
        return density.log_weights(u.compress(problem.fails(u), axis=1))

    return draw


def judged(density: Density, trial: Estimate, evidence: Evidence) -> Proposal:
    """A term's second moment is pf·E[w | failure], with w = φ/q.

    A sample from the density cannot show the regions that it misses. Failures found without it can, by their w.
    Evidence that adds up to something far less likely than the trial did counts for as much less.
    """
    log_pf = float(log_sum(evidence.log_weights))
    if not (log_pf > -math.inf and trial.seen):
        return Proposal(density, trial, 0.0)
    log_weight = float(log_sum(density.log_weights(evidence.failures) + evidence.log_weights)) - log_pf
    log_moment = log_weight - trial.log_mean + min(log_pf + math.log(10) - trial.log_mean, 0.0)
    return Proposal(density, trial, max(math.expm1(min(log_moment, 200.0)), 0.0))


def trained(problem: Problem, evidence: Evidence, generator: np.random.Generator) -> Product:
    """A product fitted to a descent's failures, then again and again to the weighted failures among its own samples."""
    product, best = Product.fitted(evidence, max(evidence.effective / 30, 1.0)), 0.0
    count = min(max(100 * problem.space.dimension, 5_000), 8 * problem.batch)
    for _ in range(_MOST_REFITS):
        u = product.draw(generator, count)
        failures = u.compress(problem.fails(u), axis=1)
        if failures.shape[1] < 10:
            break
        evidence = Evidence(failures, product.log_weights(failures))
        effective = evidence.effective
        while evidence.effective < min(3 * len(u), failures.shape[1] / 4):  # too few count: go only part of the way
            evidence = Evidence(failures, 0.8 * evidence.log_weights)
        product = Product.fitted(evidence, evidence.effective)
        if effective > count / _GOOD_VARIANCE or count / 200 < effective < 1.2 * best:
            break
        best = max(best, effective)
    return product


def clustered(known: Mixture | None, failures: Array) -> Mixture:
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
    clusters = Mixture(means, shares, spreads)
    return known.beside(clusters, 2 / 3) if known else clusters
