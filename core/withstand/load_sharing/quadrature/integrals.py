"""The failure probabilities that are integrals over the load and the strengths' common score.

Given those two, the members are independent (Hoshiya 1972). Each conditional chance is handled as its normal score.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from withstand.contract.progress import Progress, portion
from withstand.load_sharing.model import Members, reached
from withstand.load_sharing.quadrature.cascade import Cascade
from withstand.load_sharing.quadrature.daniels import SURE, TRUNCATION, log_collapse
from withstand.load_sharing.quadrature.rising import Expectation, average
from withstand.load_sharing.request import Behaviour
from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.law import Constant, Law
from withstand.probability.piecewise import DiscreteLaw
from withstand.probability.tails import Chance, log_hazard_of_pf, log_pf_of_hazard, log_sum, normal_score
from withstand.rare_events.sampling import batch_size

Conditional = Callable[[Array, Array], Array]
"""From loads and common scores to Φ⁻¹ of the chance of failure."""

_POINTS = 50  # what one integral usually takes
_MOST_WORK = 1e8  # terms of a cascade: about a second. A larger one is simulated
_NEGLECTED = 0.01  # of the tolerance, left to failures under a negative load


@dataclass(frozen=True)
class SystemQuadrature:
    load: Law
    members: Members
    tolerance: float
    progress: Progress

    def first_failure(self) -> Expectation:
        """E[1 - Π(1 - p_i(a_i·S))]."""
        if self.members.correlation == 1 or self.members.counts.sum() == 1:
            return self._over_load_alone(lambda loads, _: as_array(self._scores(loads).max(axis=1)))

        def given(loads: Array, common: Array) -> Array:
            own = self.members.own_score(self._scores(loads), common[:, None])
            return -_any_of(Chance.of_beta(-own), self.members.counts).beta

        return self._over_both(given)

    def independent_members(self) -> Expectation:
        """1 - Π(1 - E[F_i(a_i·S)])."""
        groups = self.members.groups

        def given(owners: Indices, loads: Array) -> Array:
            scores, order = np.empty(len(loads)), np.argsort(owners)
            for run in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
                self.progress(0.0)
                group = groups[owners[run[0]]]
                scores[run] = group.law.score(group.share * loads[run])
            return scores

        each = self._over_load(given, len(groups))
        weights = np.nan_to_num(np.exp(each.chance.log_pf - each.chance.log_pf.max())) * self.members.counts
        error = weights @ each.relative_error / weights.sum() if weights.any() else 0.0
        return Expectation(_any_of(each.chance[np.arange(len(groups))[None]], self.members.counts), as_array([error]))

    def bundle(self) -> Expectation:
        """Brittle members that are all alike."""
        (group,) = self.members.groups
        factors = group.share * group.count / np.arange(group.count, 0, -1)

        def collapse(loads: Array, common: Array, progress: Progress) -> Array:
            own = self.members.own_score(group.law.score(loads[:, None] * factors), common[:, None])
            return log_collapse(own, progress)

        found = self._collapse(collapse, group.count)
        return Expectation(found.chance, found.relative_error + group.count * TRUNCATION)

    def cascade(self) -> Expectation | None:
        """Brittle members of any kinds. None where they are too many, or where a negative load may break them."""
        cascade = Cascade(self.members)
        if cascade.work(self._usual_points) > _MOST_WORK:
            return None
        found = self._collapse(
            lambda loads, common, progress: cascade.log_collapse(np.maximum(loads, 0.0), common, progress),
            cascade.counts * int(self.members.counts.max()),
        )
        log_doubt = self.load.logcdf(-0.0) + min(float(group.law.logcdf(0.0)) for group in self.members.groups)
        return None if log_doubt > found.chance.log_pf[0] + math.log(_NEGLECTED * self.tolerance) else found

    def normal_sum(self) -> Expectation:
        """Ductile members whose strengths are normal or constant, so that their sum is normal."""
        counts, rho = self.members.counts, self.members.correlation
        means, stds = as_array([group.law.moments for group in self.members.groups]).T
        mean, shares = counts @ means, counts @ self.members.shares
        std = math.sqrt((1 - rho) * (counts @ stds**2) + rho * (counts @ stds) ** 2)
        return self._over_load(lambda _, loads: (shares * loads - mean) / std, 1)

    def in_step(self, behaviour: Behaviour) -> Expectation:
        """Strengths that all have one score, so that the capacity is a function of it."""

        def given(scores: Array, _: Array) -> Array:
            return normal_score(*reached(self.load, self.members.capacity_in_step(-scores, behaviour)))

        return average(lambda _, scores: self._in_batches(given, scores, scores), 1, self.tolerance)

    @cached_property
    def _atoms(self) -> tuple[Array, Array] | None:
        """The values of a load that has no density, and the logarithms of their probabilities."""
        if isinstance(self.load, DiscreteLaw):
            return self.load.values, np.log(self.load.probabilities)
        return (as_array([self.load.value]), np.zeros(1)) if isinstance(self.load, Constant) else None

    @property
    def _usual_points(self) -> int:
        loads = _POINTS if self._atoms is None else len(self._atoms[0])
        return loads * (_POINTS if self.members.correlation else 1)

    def _collapse(self, log_chance: Callable[[Array, Array, Progress], Array], width: int) -> Expectation:
        points = 0

        def given(loads: Array, common: Array) -> Array:
            nonlocal points
            start, end = (1 - 0.1 ** (done / self._usual_points) for done in (points, points + len(loads)))
            points += len(loads)
            log_pf = log_chance(loads, common, portion(self.progress, start, end))
            return -Chance.of_log_pf(np.where(log_pf > -SURE, 0.0, log_pf)).beta

        return self._over_both(given, width)

    def _scores(self, loads: Array) -> Array:
        return np.stack([group.law.score(group.share * loads) for group in self.members.groups], axis=1)

    def _over_load_alone(self, given: Conditional, width: int = 1) -> Expectation:
        return self._over_load(lambda _, loads: self._in_batches(given, loads, np.zeros(len(loads)), width), 1)

    def _over_both(self, given: Conditional, width: int = 1) -> Expectation:
        if self.members.correlation == 0:
            return self._over_load_alone(given, width)
        visited: list[tuple[Array, Array]] = []

        def given_common(_: Indices, weakness: Array) -> Array:
            def given_load(owners: Indices, loads: Array) -> Array:
                return self._in_batches(given, loads, -weakness[owners], width)

            inner = self._over_load(given_load, len(weakness), share=0.5)
            visited.append((inner.chance.log_pf - weakness**2 / 2, inner.relative_error))
            return -inner.chance.beta

        outer = average(given_common, 1, self.tolerance / 2)
        log_weights, errors = map(np.concatenate, zip(*visited, strict=True))
        inner_error = np.nan_to_num(errors * np.exp(log_weights - log_weights.max())).max()
        return Expectation(outer.chance, outer.relative_error + inner_error)

    def _over_load(self, given: Callable[[Indices, Array], Array], count: int, share: float = 1.0) -> Expectation:
        """With this share of the tolerance."""
        if self._atoms is None:
            return average(lambda owners, z: given(owners, self.load.from_score(z)), count, share * self.tolerance)
        values, log_weights = self._atoms
        scores = given(np.arange(count).repeat(len(values)), np.tile(values, count)).reshape(count, -1)
        chance = Chance.of_parts(*(log_sum(special.log_ndtr(side * scores) + log_weights) for side in (1, -1)))
        return Expectation(chance, np.finfo(float).eps * (16 - 4 * np.nan_to_num(chance.log_pf, neginf=0.0)))

    def _in_batches(self, given: Conditional, first: Array, second: Array, width: int = 1) -> Array:
        size, parts = batch_size(max(width, len(self.members.groups) / 4)), []
        for start in range(0, len(first), size):
            self.progress(0.0)
            parts.append(given(first[start : start + size], second[start : start + size]))
        return np.concatenate(parts)


def _any_of(each: Chance, counts: Array) -> Chance:
    """That any of independent events happens, `counts` of each along the last axis."""
    log_hazards = np.where(each.log_pf < -1, log_hazard_of_pf(each.log_pf), np.log(-each.log_reliability))
    log_hazard = log_sum(log_hazards + np.log(counts))
    return Chance(log_pf_of_hazard(log_hazard), -np.exp(log_hazard))
