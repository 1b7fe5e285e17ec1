"""Subset simulation (Au and Beck 2001), with conditional sampling in standard space (Papaioannou and others 2015).

A rare event is reached through nested ones, {depth ≤ threshold}, each about a fifth as likely as the last. A pilot
run chooses the thresholds. With those fixed, independent runs are unbiased, and their scatter is an honest error:
the usual formula ignores the correlation between levels, and comes out too small.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, as_array
from withstand.rare_events.importance import WeightedSample

Depth = Callable[[Array], Array]
"""At most 0 for just those samples that fail."""

_CHAIN = 5  # states from each seed, so that a level keeps a fifth
_ACCEPTANCE = 0.4  # of moves, to which the step is tuned: about the best for a random walk
_FIRST_STEP = 0.7
_NARROWING = 0.9  # of the step that suits the next level
_BRISK_STEP = 0.2  # chains with shorter steps mix more slowly in proportion
_VARIANCE_OF_LEVEL = 25.0  # roughly, of one level times its samples, with the correlation along chains
_CHAINS_A_LEVEL, _LEAST_CHAINS, _MOST_CHAINS = 10, 40, 400  # of a run: more levels need more, or runs scatter too far


@dataclass(frozen=True)
class SubsetSimulation:
    """The levels that a pilot run chose, and what it found."""

    levels: tuple[tuple[float, float], ...]
    """Each threshold, with the length of step that suits the chains below it."""
    log_pf: float
    """A rough estimate; -∞ if no failure was reached."""
    failures: Array
    """Correlated samples of the failure region, each where it is likely."""

    @classmethod
    def pilot(cls, depth: Depth, u: Array, generator: np.random.Generator, least_log_pf: float) -> Self:
        """From the standard normal sample `u` down to failure; or until a plateau, or `least_log_pf`, stops it."""
        depths, chains = depth(u), u.shape[1] // _CHAIN
        levels: list[tuple[float, float]] = []
        log_pf, step = 0.0, _FIRST_STEP
        while log_pf > least_log_pf and len(levels) <= -2 * least_log_pf:
            threshold = float(np.partition(depths, chains)[chains])
            if threshold == depths.max():  # a plateau: go on from whatever lies below it
                threshold = float(depths.max(initial=-np.inf, where=depths < threshold))
            if threshold <= 0:
                break
            inside = np.flatnonzero(depths <= threshold)
            log_pf += math.log(len(inside) / len(depths))
            seeds = np.resize(generator.permutation(inside), chains)
            u, depths, accepted = _run_chains(depth, u[:, seeds], depths[seeds], threshold, step, generator)
            step = min(step * math.exp(2 * (accepted - _ACCEPTANCE)), 1.0)
            levels.append((threshold, step))
            step *= _NARROWING
        failed = depths <= 0
        return cls(tuple(levels), log_pf + float(np.log(failed.mean())), u[:, failed])

    @property
    def sample(self) -> WeightedSample:
        count = self.failures.shape[1]
        return WeightedSample(self.failures, np.full(count, self.log_pf), max(count, 1))

    @property
    def variance(self) -> float:
        """Roughly, the relative variance of repeated runs times their samples."""
        slowness = max([1.0, *(_BRISK_STEP / step for _, step in self.levels)])
        return _VARIANCE_OF_LEVEL * (len(self.levels) + 1) ** 2 * slowness

    @property
    def run_size(self) -> int:
        """The samples in each level of a repeated run."""
        return _CHAIN * min(max(_CHAINS_A_LEVEL * len(self.levels), _LEAST_CHAINS), _MOST_CHAINS)

    @property
    def run_samples(self) -> int:
        return self.run_size * (len(self.levels) + 1)

    def repeat(self, depth: Depth, generator: np.random.Generator, runs: int) -> Array:
        """ln of the estimates of independent runs through these levels, all made side by side."""
        size, chains = self.run_size, self.run_size // _CHAIN
        u: Array = generator.standard_normal((len(self.failures), runs * size))
        depths, log_pf = depth(u), np.zeros(runs)
        places = np.arange(runs * size).reshape(runs, size)
        for threshold, step in self.levels:
            inside = depths[places] <= threshold
            counts = inside.sum(axis=1)
            log_pf += np.log(counts / size)
            shuffled = np.argsort(generator.random(inside.shape) - inside, axis=1)
            turns = np.arange(chains) % np.maximum(counts, 1)[:, None]
            seeds = np.take_along_axis(places, np.take_along_axis(shuffled, turns, axis=1), axis=1).ravel()
            u, depths, _ = _run_chains(depth, u[:, seeds], depths[seeds], threshold, step, generator)
            places = np.arange(runs * size).reshape(_CHAIN, runs, chains).swapaxes(0, 1).reshape(runs, size)
        return as_array(log_pf + np.log((depths[places] <= 0).mean(axis=1)))


def _run_chains(
    depth: Depth, u: Array, depths: Array, threshold: float, step: float, generator: np.random.Generator
) -> tuple[Array, Array, float]:
    """The states of a chain from each seed, step after step, with their depths and the share of moves accepted.

    The move u → √(1 - step²)·u + step·ξ keeps the standard normal law, so it is accepted wherever it stays inside.
    """
    states, state_depths, accepted = [], [], 0
    for _ in range(_CHAIN):
        trial = math.sqrt(1 - step * step) * u + step * generator.standard_normal(u.shape)
        trial_depths = depth(trial)
        inside = trial_depths <= threshold
        u, depths = np.where(inside, trial, u), np.where(inside, trial_depths, depths)
        states.append(u)
        state_depths.append(depths)
        accepted += int(np.count_nonzero(inside))
    return np.concatenate(states, axis=1), np.concatenate(state_depths), accepted / (_CHAIN * len(depths))
