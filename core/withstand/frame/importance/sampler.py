"""The probability of collapse, by importance sampling around the design points of the known mechanisms.

Those mechanisms sort the samples by one matrix product. A sample that they call safe is *audited*, by a limit analysis
of its own, with a known chance π; if it collapses it counts with its weight over π (Horvitz and Thompson 1952), and its
mechanism is known from then on. So the estimate is unbiased whatever the search has missed; but its error estimate
cannot see a mechanism that no probe or sample came near.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from withstand.contract.answers import Accuracy
from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand.frame.importance.density import AT_ORIGIN, StratifiedMixture, density_for
from withstand.frame.importance.design_points import CollapseMode, log_pfs_of
from withstand.frame.importance.search import MechanismSearch
from withstand.probability.arrays import Array, Mask, as_array
from withstand.probability.tails import Chance, log_sum
from withstand.rare_events.densities import Density, StandardNormal
from withstand.rare_events.outcome import Outcome
from withstand.rare_events.sampling import Estimate, simulate

_UNDERFLOW = 38.0  # Φ(-β) is then 0 in floating point
_NEARLY_CERTAIN = -2.0  # below this β, it is survival that is rare
_LEAST_SAMPLES = 2_000  # so that a few dozen are audited
_BATCH = 8_000  # a batch's audits teach the next; a corner needs so many to show its variance
_BATCH_NUMBERS = 2**21  # 16 MB an array
_DIRECT_BATCH = 400  # samples that may each need a programme
_MOST_SAMPLES, _MOST_DIRECT_SAMPLES = 20_000_000, 20_000  # a minute's work; the error says what they reached
_MOST_MODES = 2_000  # the chance of any more is added to the error
_WORTH_SORTING = math.log(1e-6)  # beside the likeliest: all the modes below it add under 0.2 %
_AUDITS = 0.4  # for each sample, times the tolerance: their number grows as the error asked for shrinks
_LOOSEST = 0.05  # a looser tolerance saves no audits
_AUDIT_GROWTH, _MOST_AUDITS = 1.5, 0.1  # where what they find makes up over `_AUDITED_VARIANCE` of the variance
_AUDITED_VARIANCE = math.log(1 / 4)
_REACHES = ((0.4, 0.03), (0.45, 0.3), (0.15, math.inf))
"""A share of the audits, and the distance from the known boundary within which it mostly falls."""
_NEAR_MISS = 1.02  # a load factor up to which a safe sample's mechanism is worth keeping
_SURPRISING = math.log(1 / 20)  # one term's share of the sum, as great as the usual tolerance
_MOST_RESTARTS = 5  # after which a heavy term stays, and shows in the error
_UNDEFINED_SHARE = 0.1  # of the error asked for, up to which samples with no value are left out
_MOST_NAMED = 12


class _Surprise(Exception):
    """One sample outweighs the error asked for: it lies where the mixture had no centre."""


@dataclass
class AuditedSampler:
    search: MechanismSearch
    tolerance: float
    max_samples: int
    generator: np.random.Generator
    progress: Progress
    undefined: Estimate = field(default_factory=Estimate)
    undefined_at: Array = field(init=False)

    def run(self, log_unsearched: float) -> Outcome:
        """`log_unsearched` is the logarithm of what the search's limits on work may have left out of pf."""
        search = self.search
        if not search.modes:  # no mechanism could be made to fail, so try a few plain samples
            origin = StandardNormal(search.frame.space.dimension)
            u, quantities, log_weights = self._draw(origin, count := min(_DIRECT_BATCH, self.max_samples))
            estimate = Estimate().plus(log_weights[self._analyse(u, quantities, restart=True)], count)
            self._check_defined(0.0)
            search.follow_up()
            if not search.modes:
                return Outcome.of(estimate, "monte_carlo")
        if search.least_beta > _UNDERFLOW:
            return Outcome(Chance.of_beta(search.least_beta), Accuracy(method="form", relative_error=None))
        if search.least_beta < _NEARLY_CERTAIN and self._mostly_collapses():
            return self._survivors()
        restarts = _MOST_RESTARTS
        while True:
            try:
                outcome = self._collapses(may_restart=restarts > 0)
            except _Surprise:
                restarts -= 1
                search.follow_up()
            else:
                left_out = np.append(log_pfs_of(search.modes[_MOST_MODES:]), log_unsearched)
                return outcome.allowing_for(float(log_sum(left_out)), self.tolerance)

    def _collapses(self, *, may_restart: bool) -> Outcome:
        frame, modes, total, audited = self.search.frame, self._likely(), Estimate(), Estimate()
        density, rate = density_for(self.search, modes, self.tolerance), _AUDITS * min(self.tolerance, _LOOSEST)

        def draw(count: int) -> Array:
            nonlocal total, audited, rate
            u, quantities, log_weights = self._draw(density, count)
            failed, distances = self._sort(quantities)
            chances = _audit_chances(rate, np.where(failed, -np.inf, log_weights), distances)
            chosen = np.flatnonzero(self.generator.random(len(chances)) < chances)
            found = chosen[self._analyse(u[:, chosen], quantities[:, chosen])]
            log_weights[found] -= np.log(chances[found])
            failed[found] = True
            log_terms = log_weights[failed]
            total, audited = total.plus(log_terms, count), audited.plus(log_weights[found], count)
            if may_restart and log_terms.max(initial=-np.inf) > total.log_total + _SURPRISING:
                heaviest = np.flatnonzero(failed)[[log_terms.argmax()]]
                self._analyse(u[:, heaviest], quantities[:, heaviest], restart=True)
                raise _Surprise
            if len(found) and audited.log_squares > total.log_squares + _AUDITED_VARIANCE:
                rate = min(_AUDIT_GROWTH * rate, _MOST_AUDITS)
            self.search.settle()
            return log_terms

        batch = min(_BATCH, _BATCH_NUMBERS // max(frame.space.dimension, len(frame.means), len(modes)))
        least = _LEAST_SAMPLES if all(mode.converged for mode in modes) else _BATCH
        most = min(self.max_samples, _MOST_SAMPLES)
        estimate = simulate(draw, self.tolerance, most, batch=batch, least=least, progress=self.progress)
        self._check_defined(estimate.log_mean)
        return Outcome(
            estimate.chance, estimate.accuracy("importance", (1 + any(mode.ridge for mode in modes)) / AT_ORIGIN)
        )

    def _mostly_collapses(self) -> bool:
        """By the known mechanisms. The medians alone do not tell: they may lie on a narrow peak."""
        u = self.generator.standard_normal((self.search.frame.space.dimension, _DIRECT_BATCH))
        return bool(self._sort(self.search.frame.quantities.at(u))[0].mean() > 1 / 2)

    def _survivors(self) -> Outcome:
        """Where collapse is nearly certain, sample what survives, with a limit analysis for each."""
        mixture = StratifiedMixture.around(self.search.modes[0].u[None], np.zeros(1), origin=2 * AT_ORIGIN)

        def draw(count: int) -> Array:
            self.search.settle()
            u, quantities, log_weights = self._draw(mixture, count)
            safe = ~self._sort(quantities)[0]
            return log_weights[safe][~self._analyse(u[:, safe], quantities[:, safe])]

        def needs(survival: Estimate, tolerance: float) -> float:
            error = Outcome.of(survival, "importance").opposite().accuracy.relative_error or 0.0
            return survival.samples * (error / tolerance) ** 2

        most, batch = min(self.max_samples, _MOST_DIRECT_SAMPLES), _DIRECT_BATCH
        survival = simulate(draw, self.tolerance, most, batch=batch, least=batch, needs=needs, progress=self.progress)
        self._check_defined(0.0)
        return Outcome.of(survival, "importance").opposite()

    def _likely(self) -> list[CollapseMode]:
        """The modes that sort the samples. The audits find the failures of the others."""
        log_pfs = log_pfs_of(modes := self.search.modes[:_MOST_MODES])
        return modes[: np.count_nonzero(log_pfs >= self.search.log_pf + _WORTH_SORTING)]

    def _draw(self, density: Density, count: int) -> tuple[Array, Array, Array]:
        """Points, their quantities and their weights; those at which a formula is undefined are weighed apart."""
        u = density.draw(self.generator, count)
        quantities, log_weights = self.search.frame.quantities.at(u), density.log_weights(u)
        defined = np.isfinite(quantities).all(axis=0)
        self.undefined = self.undefined.plus(log_weights[~defined], count)
        if defined.all():
            return u, quantities, log_weights
        self.undefined_at = u[:, np.where(defined, -np.inf, log_weights).argmax()]
        return u[:, defined], quantities[:, defined], log_weights[defined]

    def _sort(self, quantities: Array) -> tuple[Mask, Array]:
        """Which samples a known mechanism fails, and about how far the others are from one."""
        modes = self._likely()
        distances = np.array([mode.distance for mode in modes]) @ quantities
        least = distances.min(axis=0)
        if self.search.frame.proportional:
            return least < 0, least
        nearest, failed = distances.argmin(axis=0), np.zeros(len(least), dtype=bool)
        for index in np.unique(nearest):
            failed[nearest == index] = modes[index].mechanism.margin(quantities[:, nearest == index]) < 0
        return failed, np.abs(least)

    def _analyse(self, u: Array, quantities: Array, *, restart: bool = False) -> Mask:
        """Which samples collapse, by a programme for each. With `restart`, a design point is sought from those."""
        search, failed = self.search, np.zeros(u.shape[1], dtype=bool)
        for at, column in enumerate(quantities.T):
            load_factor = search.programme.solve(column, gap := search.gap, enough=1.0).upper
            if load_factor <= (1 if search.programme.has_cuts else _NEAR_MISS):
                search.learn(column, load_factor, gap, u[:, at] if restart else None)
            failed[at] = load_factor <= 1
        return failed

    def _check_defined(self, log_pf: float) -> None:
        if self.undefined.log_mean <= log_pf + math.log(_UNDEFINED_SHARE * self.tolerance):
            return
        space, quantities = self.search.frame.space, self.search.frame.quantities
        row = int(np.isfinite(quantities.at(self.undefined_at[:, None])).argmin())
        point = space.point(self.undefined_at)
        names = quantities.nonlinear[row][1] if row in quantities.nonlinear else list(space.rows)
        where = ", ".join(f"{name} = {point[name]:.6g}" for name in names[:_MOST_NAMED])
        raise Refusal(
            quantities.fields[row],
            f"the formula is undefined or overflows with a probability of about {float(self.undefined.chance.pf):.1g}, "
            f"which matters beside pf; for example at {where}. "
            "Bound the variable, or say with where() what happens there",
        )


def _audit_chances(rate: float, log_weights: Array, distances: Array) -> Array:
    """π: greater for a heavy sample, and near the known boundary, where a missing mechanism mostly shows."""
    chances: Array = np.zeros(len(distances))
    for share, reach in _REACHES:
        log_promise = log_weights - np.abs(distances) / reach
        if reach == math.inf:  # the few samples near the origin would take these all
            log_promise = log_promise / 2
        promise = np.nan_to_num(np.exp(log_promise - log_promise.max(initial=-np.inf)))
        chances += share * promise / max(promise.sum(), 1.0)
    return as_array(np.minimum(rate * len(distances) * chances, 1.0))
