"""The failure probability of any brittle or ductile system: the mean of P(S ≥ capacity) over sampled strengths.

First the multilevel cross-entropy method (Rubinstein and Kroese 2004) fits one tilt after another, each to a lower
capacity than the last, until what lies below can no longer matter, whatever the load does there. The estimate then
comes from fresh samples of a mixture of them all. So no constant here can bias it, and it covers strong members under
a freak load as well as weak members under a usual one.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.contract.answers import Accuracy, Caution
from withstand.contract.progress import Progress, portion, silent
from withstand.load_sharing.importance.tilts import Tilts
from withstand.load_sharing.model import Members, capacity, reached
from withstand.load_sharing.quadrature.rising import REACH
from withstand.load_sharing.request import Behaviour
from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.law import Law
from withstand.probability.tails import Chance, log_sum
from withstand.rare_events.sampling import batch_size, simulate

_MOST_KINDS, _CROWD_KINDS, _CROWD = 24, 6, 200  # among this many members each matters little, and a pilot is dear
_LEAST_LEVELS, _MOST_LEVELS, _MOST_STALLS = 12, 60, 4  # what these leave out is bounded, and warned of
_ELITE, _ELITE_PER_KIND, _PER_ELITE = 100, 30, 12  # the weakest samples, to which a tilt is fitted; and all, for each
_DESCENT = 1.5  # elites below the last level, with fewer of which the pilot is doubled and the level kept
_SMOOTHING, _UNTRIMMED = 0.9, 0.98  # the weight of a new fit; the share of weights left whole, lest one be the fit
_LOG_DEPTH = -15.0  # below the probability of a level, to which a tilt still reaches
_NEGLECTED = 0.05  # of the tolerance, left to capacities below the last level
_SAMPLES_PER_LEVEL, _ITERATIONS, _EVEN = 400, 20, 0.1  # to choose the mixture, of which a part is spread evenly
_LEAST_SAMPLES, _LEAST_BATCH = 2_000, 300  # each group costs a call, however few the samples
_MOST_PILOT_SCORES, _OVERHEAD = 2e7, 10  # the second is what a sample costs beside its scores, in scores
_SCORES, _AT_TOLERANCE, _MOST_STRETCH = 1e8, 0.01, 100  # to draw at most: some ten seconds' work, more if asked for


@dataclass(frozen=True)
class CrossEntropySampler:
    load: Law
    members: Members
    behaviour: Behaviour
    generator: np.random.Generator

    def run(self, tolerance: float, max_samples: int, progress: Progress) -> tuple[Chance, Accuracy, list[Caution]]:
        stretch = min(max(_AT_TOLERANCE / tolerance, 1.0) ** 2, _MOST_STRETCH)
        budget = _SCORES * stretch / (len(self._tilts.kinds) + _OVERHEAD)
        tilts, unexplored = self._descend(tolerance, budget, portion(progress, 0.0, 0.25))
        shares = self._shares(tilts, portion(progress, 0.25, 0.3))

        def draw(count: int) -> Array:
            capacities, _, log_ratios = self._sample(tilts, shares, count, silent)
            return reached(self.load, capacities)[0] - log_sum(log_ratios + np.log(shares))

        most, rest = int(min(max_samples, budget)), portion(progress, 0.3, 1.0)
        estimate = simulate(draw, tolerance, most, batch=self._batch, least=_LEAST_SAMPLES, progress=rest)
        accuracy = estimate.accuracy("importance", 1 / shares[0])
        warnings = accuracy.cautions(tolerance)
        if unexplored > tolerance * estimate.chance.pf:
            message = f"the weakest systems are too rare to be sampled, and could add up to {unexplored:.1g} to pf"
            warnings.append(Caution(code="tail_not_explored", message=message))
        return estimate.chance, accuracy, warnings

    @cached_property
    def _batch(self) -> int:
        return max(batch_size(len(self._tilts.kinds) / 2), _LEAST_BATCH)

    @cached_property
    def _group_of(self) -> Indices:
        return np.repeat(np.arange(len(self.members.groups)), self.members.counts.astype(int))

    @cached_property
    def _tilts(self) -> Tilts:
        """Each group is a kind, and the common score another. Of many groups, the lesser share kinds by strength."""
        groups, kinds = self.members.groups, np.arange(len(self.members.groups))
        most = _MOST_KINDS if len(self._group_of) < _CROWD else _CROWD_KINDS
        if len(groups) > most:
            centres, spreads = as_array([(group.law.centre, group.law.spread) for group in groups]).T
            order, own = np.argsort(-spreads * np.sqrt(self.members.counts)), most // 2
            lesser = order[own:][np.argsort((centres / self.members.shares)[order[own:]])]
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

    def _sample(self, tilts: Array, shares: Array, count: int, progress: Progress) -> tuple[Array, Indices, Array]:
        """From a mixture: capacities, their cells if it has one tilt, and ln of each tilt's density over the true."""
        parts = []
        for start in range(0, count, self._batch):
            progress(start / count)
            sizes = zip(tilts, self.generator.multinomial(min(self._batch, count - start), shares), strict=True)
            drawn = [self._tilts.draw(tilt, self.generator, size) for tilt, size in sizes if size]
            scores, cells = map(np.concatenate, zip(*drawn, strict=True))
            log_ratios = self._tilts.log_ratios(tilts, cells)
            parts.append((self._capacities(scores), cells if len(tilts) == 1 else cells[:0].copy(), log_ratios))
        capacities, cells, log_ratios = map(np.concatenate, zip(*parts, strict=True))
        return capacities, cells, log_ratios

    def _descend(self, tolerance: float, budget: float, progress: Progress) -> tuple[Array, float]:
        """The tilts; and a bound on what capacities below the last level could add to pf, or 0 if next to nothing."""
        tilts, least = self._tilts, self.members.capacity_in_step(as_array([-REACH]), self.behaviour)
        log_most = float(reached(self.load, least)[0][0])
        usual = np.nextafter(float(self.load.from_score(0.0)), np.inf)  # no lower capacity is much likelier to fail
        elite = _ELITE + _ELITE_PER_KIND * len(tilts.untilted())
        fitted, tilt = [tilts.untilted()], tilts.guarded(tilts.untilted(), _LOG_DEPTH)
        level, log_below, log_pf, stalls, count = math.inf, 0.0, -math.inf, 0, _PER_ELITE * elite
        budget = max(budget, _LEAST_LEVELS * count)
        while len(fitted) < _MOST_LEVELS and stalls < _MOST_STALLS and (budget := budget - count) > 0:
            stage = portion(progress, 1 - 0.85 ** (len(fitted) - 1), 1 - 0.85 ** len(fitted))
            capacities, cells, log_ratios = self._sample(tilt[None], np.ones(1), count, stage)
            log_weights, hits, arrived = -log_ratios[:, 0] - math.log(count), capacities < level, level <= usual
            if hits.sum() >= _DESCENT * elite:
                level, stalls = min(max(float(np.partition(capacities, elite)[elite]), usual), level), 0
                hits = capacities < level
            else:
                stalls, count = stalls + 1, min(2 * count, max(count, int(_MOST_PILOT_SCORES / len(tilts.kinds))))
            if not hits.any():
                if level <= least[0] or math.isclose(level, least[0], rel_tol=1e-12):
                    return as_array(fitted), 0.0
                tilt = tilts.guarded(fitted[-1], log_below + _LOG_DEPTH * 2 ** (stalls + 1))
                continue
            log_below = float(log_sum(log_weights[hits]))
            log_reached = float(reached(self.load, as_array([level]))[0][0])
            log_pf = max(log_pf, float(log_sum((log_weights + reached(self.load, capacities)[0])[~hits])))
            trimmed = np.minimum(log_weights[hits], np.quantile(log_weights[hits], _UNTRIMMED))
            fit = tilts.fitted(cells[hits], np.exp(trimmed - trimmed.max()))
            fitted.append(tilt := tilts.guarded(_SMOOTHING * fit + (1 - _SMOOTHING) * tilt, log_below + _LOG_DEPTH))
            saturated = (arrived or (level > usual and log_reached > log_most - 1)) and hits.sum() >= elite / 2
            if saturated or log_below + log_most < log_pf + math.log(_NEGLECTED * tolerance):
                return as_array(fitted), 0.0
        return as_array(fitted), 0.0 if level <= usual else math.exp(min(log_below, 0.0) + log_most)

    def _shares(self, tilts: Array, progress: Progress) -> Array:
        """The mixture of least variance on a pilot sample (He and Owen 2014), by a fixed-point iteration."""
        shares = even = np.full(len(tilts), 1 / len(tilts))
        count = max(_SAMPLES_PER_LEVEL * len(tilts), _LEAST_SAMPLES)
        capacities, _, log_ratios = self._sample(tilts, even, count, progress)
        log_terms = reached(self.load, capacities)[0]
        if not (failing := log_terms > -np.inf).any():
            return even
        log_pilot = log_sum(log_ratios[failing])
        log_sizes, ratios = log_terms[failing] - log_pilot, np.exp(log_ratios[failing] - log_pilot[:, None])
        squares = np.exp(2 * (log_sizes - log_sizes.max()))
        for _ in range(_ITERATIONS):
            shares = shares * np.sqrt(squares / (ratios @ shares + 1e-100) ** 2 @ ratios)
            shares /= shares.sum()
        return as_array((1 - _EVEN) * shares + _EVEN * even)
