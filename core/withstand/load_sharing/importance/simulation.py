"""The failure probability of any brittle or ductile system: the mean of P(S ≥ capacity) over sampled strengths.

First a ladder of tilts is fitted by cross-entropy, each to a lower capacity than the last, until what lies below can
no longer matter, whatever the load does there. The estimate then comes from fresh samples of a mixture of the rungs,
so it is unbiased, and it covers strong members under a freak load as well as weak members under a usual one.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.contract.progress import Progress, portion
from withstand.load_sharing.importance.tilts import Tilts
from withstand.load_sharing.model import Members, capacity, reached
from withstand.load_sharing.quadrature.rising import REACH
from withstand.load_sharing.request import Behaviour
from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.law import Law
from withstand.probability.tails import log_sum
from withstand.rare_events.sampling import Estimate, batch_size, simulate

_MOST_KINDS = 24
_CROWD = 200  # among this many members each one matters little, and a pilot sample is dear
_LEAST_RUNGS, _MOST_RUNGS = 12, 60
_MOST_STALLS = 4
_EVEN = 0.1  # the part of the mixture that is spread evenly over the rungs
_NUMBERS = 1e8  # the scores to draw at a tolerance of 0.01, at most: some ten seconds' work


@dataclass(frozen=True)
class Simulated:
    estimate: Estimate
    greatest_weight: float
    unexplored: float
    """A bound on what capacities below the ladder could add to pf; 0 where that is negligible."""


@dataclass(frozen=True)
class Simulation:
    load: Law
    members: Members
    behaviour: Behaviour
    generator: np.random.Generator

    def run(self, tolerance: float, max_samples: int, progress: Progress) -> Simulated:
        budget = _NUMBERS * min(max(0.01 / tolerance, 1.0) ** 2, 100) / (len(self._tilts.kinds) + 10)
        rungs, unexplored = self._ladder(tolerance, budget, portion(progress, 0.0, 0.25))
        shares = self._shares(rungs, portion(progress, 0.25, 0.3))

        def draw(count: int) -> Array:
            log_terms, log_ratios = self._from_mixture(rungs, shares, count)
            return log_terms - log_sum(log_ratios + np.log(shares))

        most, rest = int(min(max_samples, budget)), portion(progress, 0.3, 1.0)
        estimate = simulate(draw, tolerance, most, batch=self._batch, least=2_000, progress=rest)
        return Simulated(estimate, 1 / shares[0], unexplored)

    @cached_property
    def _batch(self) -> int:
        return max(batch_size(len(self._tilts.kinds) / 2), 300)  # each group costs a call, however few the samples

    @cached_property
    def _group_of(self) -> Indices:
        return np.repeat(np.arange(len(self.members.groups)), self.members.counts.astype(int))

    @cached_property
    def _tilts(self) -> Tilts:
        """Each group is a kind, and the common score another. Of many groups, the lesser share kinds by strength."""
        groups, kinds = self.members.groups, np.arange(len(self.members.groups))
        most = _MOST_KINDS if len(self._group_of) < _CROWD else _MOST_KINDS // 4
        if len(groups) > most:
            means, stds = as_array([group.law.moments for group in groups]).T
            order, own = np.argsort(-stds * np.sqrt(self.members.counts)), most // 2
            lesser = order[own:][np.argsort((means / self.members.shares)[order[own:]])]
            kinds[order[:own]], kinds[lesser] = np.arange(own), own + np.arange(len(lesser)) * own // len(lesser)
        each = kinds[self._group_of]
        return Tilts(np.append(each, each.max() + 1) if self.members.correlation else each)

    def _capacities(self, scores: Array) -> Array:
        if rho := self.members.correlation:
            scores = math.sqrt(1 - rho) * scores[:, :-1] + math.sqrt(rho) * scores[:, -1:]
        start = 0
        for group in self.members.groups:
            columns = slice(start, start := start + group.count)
            scores[:, columns] = group.law.from_score(scores[:, columns]) / group.share
        return capacity(scores, self.members.shares[self._group_of], self.behaviour)

    def _from_mixture(self, rungs: Array, shares: Array, count: int) -> tuple[Array, Array]:
        """ln P(S ≥ capacity) for each sample, and its density under each rung over the true one."""
        counts = self.generator.multinomial(count, shares)
        drawn = [self._tilts.draw(tilt, self.generator, size) for tilt, size in zip(rungs, counts, strict=True) if size]
        scores, cells = map(np.concatenate, zip(*drawn, strict=True))
        return reached(self.load, self._capacities(scores))[0], self._tilts.log_ratios(rungs, cells)

    def _pilot(self, tilt: Array, count: int, progress: Progress) -> tuple[Array, Indices, Array]:
        """Capacities, their cells, and the logarithms of their weights, which add up to about 1."""
        parts = []
        for start in range(0, count, self._batch):
            progress(start / count)
            scores, cells = self._tilts.draw(tilt, self.generator, min(self._batch, count - start))
            log_weights = -self._tilts.log_ratios(tilt[None], cells)[:, 0] - math.log(count)
            parts.append((self._capacities(scores), cells, log_weights))
        capacities, cells, log_weights = map(np.concatenate, zip(*parts, strict=True))
        return capacities, cells, log_weights

    def _ladder(self, tolerance: float, budget: float, progress: Progress) -> tuple[Array, float]:
        tilts = self._tilts
        least = self.members.capacity_in_step(as_array([-REACH]), self.behaviour)
        log_most = float(reached(self.load, least)[0][0])
        usual = np.nextafter(float(self.load.from_score(0.0)), np.inf)  # no lower capacity is much likelier to fail
        elite = 100 + 30 * len(tilts.untilted())
        rungs, tilt = [tilts.untilted()], tilts.guarded(tilts.untilted(), -15.0)
        level, log_below, log_pf, stalls, count = math.inf, 0.0, -math.inf, 0, 12 * elite
        budget = max(budget, _LEAST_RUNGS * count)
        while len(rungs) < _MOST_RUNGS and stalls < _MOST_STALLS and (budget := budget - count) > 0:
            stage = portion(progress, 1 - 0.85 ** (len(rungs) - 1), 1 - 0.85 ** len(rungs))
            capacities, cells, log_weights = self._pilot(tilt, count, stage)
            hits, arrived = capacities < level, level <= usual
            if hits.sum() >= 1.5 * elite:
                level, stalls = min(max(float(np.partition(capacities, elite)[elite]), usual), level), 0
                hits = capacities < level
            else:
                stalls, count = stalls + 1, min(2 * count, max(count, int(2e7 / len(tilts.kinds))))
            if not hits.any():
                if level <= least[0] + 1e-12 * abs(level):
                    return as_array(rungs), 0.0
                tilt = tilts.guarded(rungs[-1], log_below - 15 * 2.0 ** (stalls + 1))
                continue
            log_below = float(log_sum(log_weights[hits]))
            log_reached = float(reached(self.load, as_array([level]))[0][0])
            log_pf = max(log_pf, float(log_sum((log_weights + reached(self.load, capacities)[0])[~hits])))
            # The heaviest weights are trimmed, or one lucky sample would be the whole fit.
            trimmed = np.minimum(log_weights[hits], np.quantile(log_weights[hits], 0.98))
            fitted = tilts.fitted(cells[hits], np.exp(trimmed - trimmed.max()))
            rungs.append(tilt := tilts.guarded(0.9 * fitted + 0.1 * tilt, log_below - 15))
            saturated = (arrived or (level > usual and log_reached > log_most - 1)) and hits.sum() >= elite / 2
            if saturated or log_below + log_most < log_pf + math.log(tolerance / 20):
                return as_array(rungs), 0.0
        return as_array(rungs), 0.0 if level <= usual else math.exp(min(log_below, 0.0) + log_most)

    def _shares(self, rungs: Array, progress: Progress) -> Array:
        """The mixture of least variance on a pilot sample, by a fixed-point iteration."""
        shares = even = np.full(len(rungs), 1 / len(rungs))
        count, parts = max(400 * len(rungs), 2_000), []
        for start in range(0, count, self._batch):
            progress(start / count)
            parts.append(self._from_mixture(rungs, even, min(self._batch, count - start)))
        log_terms, log_ratios = map(np.concatenate, zip(*parts, strict=True))
        if not (failing := log_terms > -np.inf).any():
            return even
        log_pilot = log_sum(log_ratios[failing])
        log_sizes, ratios = log_terms[failing] - log_pilot, np.exp(log_ratios[failing] - log_pilot[:, None])
        squares = np.exp(2 * (log_sizes - log_sizes.max()))
        for _ in range(20):
            shares = shares * np.sqrt(squares / (ratios @ shares + 1e-100) ** 2 @ ratios)
            shares /= shares.sum()
        return as_array((1 - _EVEN) * shares + _EVEN * even)
