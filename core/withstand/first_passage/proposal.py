"""Where to put the lines: a mixture fitted to the normal scores that matter, and shifted lattices drawn from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, Mask, as_array
from withstand.probability.tails import log_normal_density, log_sum

# Korobov lattices (1, a, a²)/n, each a found by searching for the least worst-case error in three dimensions.
LATTICES = ((31, 11), (61, 21), (127, 24), (251, 46), (509, 220), (1021, 94), (2039, 144), (4093, 533), (8191, 2815))
_WIDTH = 0.8  # of the logistic, in standard deviations of what it is fitted to
_LEAST_EFFECTIVE = 8.0
_LOG_MINOR = -8.0
_MOST_COMPONENTS = 10
_WEAK_SCORES = ((-4.0, 1.5), (-9.0, 2.5), (-20.0, 6.0))


@dataclass(frozen=True)
class Cloud:
    """The mean and covariance of some normal scores."""

    mean: Array
    covariance: Array

    def joined(self, other: Self) -> Self:
        gap = (self.mean - other.mean) / 2
        return type(self)(self.mean - gap, (self.covariance + other.covariance) / 2 + np.outer(gap, gap))


@dataclass(frozen=True)
class Proposal:
    """Equal parts of independent logistic variables along each cloud's axes.

    Their tails are heavier than any posterior's, so the integrand dies away smoothly at the faces of the unit cube,
    and a lattice rule converges much faster than random points would (Sloan and Joe 1994).
    """

    clouds: tuple[Cloud, ...]

    @classmethod
    def exploring(cls, dimensions: int, has_resistance: bool) -> Self:
        """Wide enough to find a far tail. The resistance is the last score, and its lower tail a way to fail apart."""
        origin, is_last = np.zeros(dimensions), has_resistance & (np.arange(dimensions) == dimensions - 1)
        clouds = [Cloud(origin, np.eye(dimensions))]
        clouds += [Cloud(~is_last * shift, np.diag(np.where(is_last, 1.0, shift))) for shift in (2.5, 9.0)]
        clouds += [
            Cloud(is_last * at, np.diag(np.where(is_last, std**2, 1.0))) for at, std in _WEAK_SCORES if has_resistance
        ]
        return cls(tuple(clouds if dimensions else clouds[:1]))

    def draw(self, size: int, shifts: int, random: np.random.Generator) -> Array:
        """Scores, with a row for each dimension; the columns of each random shift of the lattice lie together."""
        dimensions = len(self.clouds[0].mean)
        count, multiplier = LATTICES[size] if dimensions else (1, 1)
        lattice = np.arange(count)[:, None] * (multiplier ** np.arange(dimensions) % count) / count
        points = (lattice + random.random((len(self.clouds), shifts, 1, dimensions))) % 1
        axes = special.logit(points.clip(1e-15, 1 - 1e-15))
        scores = [cloud.mean + axis @ _axes(cloud).T for cloud, axis in zip(self.clouds, axes, strict=True)]
        return np.stack(scores, axis=1).reshape(shifts * len(self.clouds) * count, dimensions).T

    def log_weights(self, scores: Array) -> Array:
        """The normal density over the proposal's and the number of points. Given fewer rows, it is marginal."""
        rows, log_densities = len(scores), []
        for cloud in self.clouds:
            axes = _axes(cloud)[:rows, :rows]
            along = np.abs(np.linalg.inv(axes) @ (scores - cloud.mean[:rows, None]))
            log_densities.append(-(along + 2 * np.log1p(np.exp(-along))).sum(axis=0) - np.log(np.diag(axes)).sum())
        log_density = log_sum(np.array(log_densities), axis=0) + np.log(scores.shape[1] / len(self.clouds))
        return as_array(log_normal_density(scores).sum(axis=0) - log_density)

    def refitted(self, scores: Array, targets: Sequence[Array], has_resistance: bool) -> tuple[Self, bool]:
        """Fit to each target, the logarithm of a weight for each point, and say whether the points covered them all."""
        if not len(scores):
            return self, True
        is_weak = has_resistance & (-scores[-1] > np.maximum(np.linalg.norm(scores[:-1], axis=0), 3.0))
        fits = [
            fit
            for log_weights in targets
            for group in (is_weak, ~is_weak)
            if (fit := _fit(scores, log_weights, group)) is not None
        ]
        if not fits:
            return self, True
        return type(self)(_merged([cloud for cloud, _ in fits])), all(settled for _, settled in fits)


def _axes(cloud: Cloud) -> Array:
    return as_array(_WIDTH * np.linalg.cholesky(cloud.covariance))


def _fit(scores: Array, log_weights: Array, group: Mask) -> tuple[Cloud, bool] | None:
    """The cloud of a group's points, unless it is minor.

    Where a few points hold all the weight, the weights are flattened by a power, so that the cloud moves towards its
    place step by step (the cross-entropy method).
    """
    group = group & np.isfinite(log_weights)
    if not group.any():
        return None
    points, log_own = scores[:, group], log_weights[group] - log_weights[group].max()
    log_share, power = float(log_weights[group].max() - log_weights.max()), 1.0
    while True:
        weights = np.exp(np.maximum(power * log_own, -50.0))
        weights /= weights.sum()
        effective = 1 / float(weights @ weights)
        if effective >= min(_LEAST_EFFECTIVE, 0.9 * len(weights)):
            break
        power *= 0.6
    mean = points @ weights
    if log_share < _LOG_MINOR - (0 if power == 1 else 0.25 * float(mean @ mean)):
        return None
    offsets = points - mean[:, None]
    covariance = (offsets * weights) @ offsets.T * (1 + 4 / effective)
    covariance += np.diag(1e-6 * np.diag(covariance) + (1e-14 if len(weights) > _LEAST_EFFECTIVE else 0.3))
    return Cloud(mean, covariance), power == 1


def _merged(clouds: list[Cloud]) -> tuple[Cloud, ...]:
    """Join clouds for as long as one takes less room than two."""
    while len(clouds) > 1:
        pairs = np.array(list(combinations(range(len(clouds)), 2))).T
        means, covariances = np.array([one.mean for one in clouds]), np.array([one.covariance for one in clouds])
        gaps = (means[pairs[0]] - means[pairs[1]]) / 2
        joint = covariances[pairs].mean(axis=0) + gaps[:, :, None] * gaps[:, None, :]
        cost = np.linalg.det(joint) / np.linalg.det(covariances)[pairs].min(axis=0)
        first, second = pairs[:, cost.argmin()]
        if cost.min() > 6 and len(clouds) <= _MOST_COMPONENTS:
            break
        others = [one for index, one in enumerate(clouds) if index not in (first, second)]
        clouds = [*others, clouds[first].joined(clouds[second])]
    return tuple(clouds)
