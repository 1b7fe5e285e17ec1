"""The probability of collapse, by importance sampling around the design points of the known mechanisms.

Those mechanisms sort the samples by one matrix product. A sample that they call safe is *audited*, by a limit analysis
of its own, with a known chance π; if it collapses it counts with its weight over π (Horvitz and Thompson 1952), and its
mechanism is known from then on. So the estimate is unbiased whatever the search has missed; but its error estimate
cannot see a mechanism that no probe or sample came near.
"""

import math

import numpy as np
from scipy import special

from withstand.contract.answers import Accuracy
from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand.frame.importance.branches import search_branches
from withstand.frame.importance.design_points import CollapseMode, log_pfs_of
from withstand.frame.importance.search import SAME_POINT, MechanismSearch
from withstand.probability.arrays import Array, Mask, as_array
from withstand.probability.tails import Chance, log_sum
from withstand.rare_events.densities import Blend, Density, Mixture
from withstand.rare_events.sampling import Estimate, simulate

_UNDERFLOW = 38.0
_NEARLY_CERTAIN = -2.0
_LEAST_SAMPLES = 2_000
_MOST_SAMPLES = 20_000_000
_LARGEST_BATCH = 8_000
_DIRECT_SAMPLES = 400
_MOST_DIRECT_SAMPLES = 20_000
_NEGLIGIBLE = 0.2  # of the tolerance
_FEW_CENTRES = 100
_MOST_MODES = 2_000
_MOST_UNDEFINED = 10
_AT_ORIGIN = 0.05
_WORTH_SORTING = math.log(1e-6)
_AUDITS = 0.4  # for each sample, times the tolerance: their number grows as the error asked for shrinks
_REACHES = ((0.4, 0.03), (0.45, 0.3), (0.15, math.inf))
"""A share of the audits, and the distance from the known boundary within which it mostly falls."""
_NEAR_MISS = 1.02  # a load factor up to which a safe sample's mechanism is worth keeping
_MOST_RESTARTS = 5


class _Surprise(Exception):
    """One sample outweighs the error asked for: it lies where the mixture had no centre."""


def collapse_chance(
    search: MechanismSearch, tolerance: float, max_samples: int, generator: np.random.Generator, progress: Progress
) -> tuple[Chance, Accuracy]:
    log_left_out = search_branches(search)
    chance, accuracy = _sampled(search, tolerance, max_samples, generator, progress)
    share = float(np.exp(log_sum(np.append(log_pfs_of(search.modes[_MOST_MODES:]), log_left_out)) - chance.log_pf))
    if accuracy.relative_error is not None and share > _NEGLIGIBLE * tolerance:
        accuracy = accuracy.model_copy(update={"relative_error": accuracy.relative_error + share})
    return chance, accuracy


def _sampled(
    search: MechanismSearch, tolerance: float, max_samples: int, generator: np.random.Generator, progress: Progress
) -> tuple[Chance, Accuracy]:
    sampler = _AuditedSampler(search, tolerance, min(max_samples, _MOST_SAMPLES), generator, progress)
    if not search.modes:
        estimate = sampler.unguided()
        if not search.modes:
            return estimate.chance, estimate.accuracy("monte_carlo")
    if search.least_beta > _UNDERFLOW:
        return Chance.of_beta(search.least_beta), Accuracy(method="form", relative_error=None)
    if search.least_beta < _NEARLY_CERTAIN and sampler.mostly_collapses():
        return sampler.survivors()
    for _ in range(_MOST_RESTARTS):
        try:
            return sampler.collapses(may_restart=True)
        except _Surprise:
            search.follow_up()
    return sampler.collapses(may_restart=False)


class _Stratified(Mixture):
    """Its samples are spread evenly over its centres, and along each one's direction from the origin.

    That is where most of the variance lies. The error is still estimated as for independent samples, so it errs high.
    """

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        places, ends = (np.arange(count) + generator.random(count)) / count, self.shares.cumsum()
        which = np.searchsorted(ends[:-1], places)
        along = special.ndtri(((ends[which] - places) / self.shares[which]).clip(1e-16, 1 - 1e-16))
        radii = np.linalg.norm(self.centres, axis=1)
        directions = np.nan_to_num(self.centres.T / radii)[:, which]
        u = generator.standard_normal(directions.shape)
        return as_array(u + (along + radii[which] - (u * directions).sum(axis=0)) * directions)


class _AuditedSampler:
    def __init__(
        self,
        search: MechanismSearch,
        tolerance: float,
        max_samples: int,
        generator: np.random.Generator,
        progress: Progress,
    ) -> None:
        self.search, self.frame = search, search.frame
        self.tolerance, self.max_samples, self.generator, self.progress = tolerance, max_samples, generator, progress
        self.undefined = Estimate()
        self.undefined_at: Array = np.empty(0)
        self.audit_rate = _AUDITS * min(tolerance, 0.05)

    def collapses(self, *, may_restart: bool) -> tuple[Chance, Accuracy]:
        search, density = self.search, self._density()
        total, audited = Estimate(), Estimate()

        def draw(count: int) -> Array:
            nonlocal total, audited
            u, quantities, log_weights = self._draw(density, count)
            failed, distances = self._sort(quantities)
            chances = self._audit_chances(np.where(failed, -np.inf, log_weights), distances)
            chosen = np.flatnonzero(self.generator.random(len(chances)) < chances)
            found = chosen[[self._fails(u[:, at], quantities[:, at]) for at in chosen]] if len(chosen) else chosen
            log_weights[found] -= np.log(chances[found])
            failed[found] = True
            log_terms = log_weights[failed]
            total, audited = total.plus(log_terms, count), audited.plus(log_weights[found], count)
            if may_restart and total.seen and log_terms.max(initial=-np.inf) > total.log_total - math.log(20):
                at = np.flatnonzero(failed)[log_terms.argmax()]
                self._fails(u[:, at], quantities[:, at], restart=True)
                raise _Surprise
            if len(found) and audited.log_squares > total.log_squares - math.log(4):
                self.audit_rate = min(1.5 * self.audit_rate, 0.1)
            search.settle()
            return log_terms

        widest = max(self.frame.space.dimension, len(self.frame.means), min(len(search.modes), _MOST_MODES))
        batch = min(_LARGEST_BATCH, max(2**21 // widest, 200))
        least = _LEAST_SAMPLES if all(mode.converged for mode in self._likely()) else _LARGEST_BATCH
        estimate = simulate(draw, self.tolerance, self.max_samples, batch=batch, least=least, progress=self.progress)
        self._check_defined(estimate.log_mean)
        return estimate.chance, estimate.accuracy("importance", (1 + isinstance(density, Blend)) / _AT_ORIGIN)

    def mostly_collapses(self) -> bool:
        """By the known mechanisms. The medians alone do not tell: they may lie on a narrow peak."""
        u = self.generator.standard_normal((self.frame.space.dimension, _DIRECT_SAMPLES))
        return bool(self._sort(self.frame.quantities.at(u))[0].mean() > 0.5)

    def survivors(self) -> tuple[Chance, Accuracy]:
        """Where collapse is nearly certain, sample what survives, with a limit analysis for each."""
        mixture = _Stratified.around(self.search.modes[0].u[None], np.zeros(1), origin=0.1)
        estimate = Estimate()
        while True:
            u, quantities, log_weights = self._draw(mixture, count := min(_DIRECT_SAMPLES, self.max_samples))
            safe = np.flatnonzero(~self._sort(quantities)[0])
            estimate = estimate.plus(
                log_weights[[at for at in safe if not self._fails(u[:, at], quantities[:, at])]], count
            )
            survival = estimate.chance
            spread = estimate.relative_error * survival.pf if estimate.seen else 3 / estimate.samples
            error = float(spread / survival.reliability)
            if error <= self.tolerance or estimate.samples >= min(self.max_samples, _MOST_DIRECT_SAMPLES):
                break
            self.search.settle()
        self._check_defined(0.0)
        accuracy = Accuracy(method="importance", relative_error=error, samples=estimate.samples)
        return Chance(survival.log_reliability, survival.log_pf), accuracy

    def unguided(self) -> Estimate:
        """Where no mechanism could be made to fail: a limit analysis for each of a few plain samples."""
        origin, count = np.zeros((1, self.frame.space.dimension)), min(_DIRECT_SAMPLES, self.max_samples)
        u, quantities, log_weights = self._draw(_Stratified(origin, np.ones(1)), count)
        failed = [at for at in range(u.shape[1]) if self._fails(u[:, at], quantities[:, at], restart=True)]
        self._check_defined(0.0)
        self.search.follow_up()
        return Estimate().plus(log_weights[failed], count)

    def _likely(self) -> list[CollapseMode]:
        """The modes that sort the samples. The audits find the failures of the others."""
        log_pfs = log_pfs_of(modes := self.search.modes[:_MOST_MODES])
        return modes[: np.count_nonzero(log_pfs >= self.search.log_pf + _WORTH_SORTING)]

    def _mixture(self) -> Mixture:
        """A centre on each mode, until the rest are negligible. Centres that nearly coincide divide a share."""
        modes, undefined = self._likely(), self.search.undefined[:_MOST_UNDEFINED]
        centres = np.array([mode.u * (mode.beta > 0) for mode in modes] + undefined)
        squares = np.square(centres).sum(axis=1)
        log_pfs = np.append(log_pfs_of(modes), special.log_ndtr(-np.sqrt(squares[len(modes) :])))
        log_pfs = np.minimum(log_pfs, self.search.log_pf)
        apart, free = squares[:, None] + squares - 2 * centres @ centres.T, np.ones(len(centres), dtype=bool)
        sizes, chosen = np.exp(log_pfs - log_pfs[0]), list[int]()
        while free.any() and (len(chosen) < _FEW_CENTRES or sizes @ free > _NEGLIGIBLE * self.tolerance):
            chosen.append(int(np.where(free, log_pfs, -np.inf).argmax()))
            free &= apart[chosen[-1]] > SAME_POINT
        crowding = np.exp(-apart[np.ix_(chosen, chosen)] / 2).sum(axis=1)
        return _Stratified.around(
            centres[chosen], 0.8 * log_pfs[chosen] - np.log(crowding), even=0.03, origin=_AT_ORIGIN
        )

    def _density(self) -> Density:
        """Narrow peaks take half of the samples, whatever their chance seems to be."""
        mixture, peaks = self._mixture(), [mode for mode in self._likely() if mode.ridge]
        if not peaks:
            return mixture
        shares = Mixture.around(np.array([mode.u for mode in peaks]), log_pfs_of(peaks) / 2).shares
        return Blend([mixture, *(mode.ridge for mode in peaks if mode.ridge)], np.append(1, shares) / 2)

    def _draw(self, density: Density, count: int) -> tuple[Array, Array, Array]:
        """Points, their quantities and their weights; those at which a formula is undefined are weighed apart."""
        u = density.draw(self.generator, count)
        quantities, log_weights = self.frame.quantities.at(u), density.log_weights(u)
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
        if self.frame.proportional:
            return least < 0, least
        nearest, failed = distances.argmin(axis=0), np.zeros(len(least), dtype=bool)
        for index in np.unique(nearest):
            failed[nearest == index] = modes[index].mechanism.margin(quantities[:, nearest == index]) < 0
        return failed, np.abs(least)

    def _audit_chances(self, log_weights: Array, distances: Array) -> Array:
        """π: greater for a heavy sample, and near the known boundary, where a missing mechanism mostly shows."""
        chances: Array = np.zeros(len(distances))
        for share, reach in _REACHES:
            log_promise = log_weights - np.abs(distances) / reach
            if reach == math.inf:  # the few samples near the origin would take these all
                log_promise = log_promise / 2
            promise = np.nan_to_num(np.exp(log_promise - log_promise.max(initial=-np.inf)))
            chances += share * promise / max(promise.sum(), 1.0)
        return as_array(np.minimum(self.audit_rate * len(distances) * chances, 1.0))

    def _fails(self, u: Array, quantities: Array, *, restart: bool = False) -> bool:
        gap = self.search.gap
        load_factor = self.search.programme.solve(quantities, gap, enough=1.0).upper
        if load_factor <= (1 if self.search.programme.has_cuts else _NEAR_MISS):
            self.search.learn(quantities, load_factor, gap, u if restart else None)
        return load_factor <= 1

    def _check_defined(self, log_pf: float) -> None:
        if self.undefined.log_mean <= log_pf + math.log(self.tolerance / 10):
            return
        space, quantities = self.frame.space, self.frame.quantities
        row = int(np.isfinite(quantities.at(self.undefined_at[:, None])).argmin())
        point = space.point(self.undefined_at)
        names = quantities.nonlinear[row][1] if row in quantities.nonlinear else list(space.rows)
        where = ", ".join(f"{name} = {point[name]:.6g}" for name in names[:12])
        raise Refusal(
            quantities.fields[row],
            f"the formula is undefined or overflows with a probability of about {float(self.undefined.chance.pf):.1g}, "
            f"which matters beside pf; for example at {where}. "
            "Bound the variable, or say with where() what happens there",
        )
