"""The probability of an event by Monte Carlo, importance sampling or subset simulation, and the choice among them."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from withstand.probability.arrays import Array, as_array
from withstand.rare_events.cross_entropy import GOOD_VARIANCE, LEAST_LOG_PF, ProductDensity, clustered
from withstand.rare_events.densities import Blend, Density, StandardNormal
from withstand.rare_events.event import RareEvent
from withstand.rare_events.importance import WeightedSample
from withstand.rare_events.outcome import Outcome, capped_ratio
from withstand.rare_events.regions import FailureRegions
from withstand.rare_events.sampling import Z_95, Estimate, batch_size, simulate
from withstand.rare_events.subset import Depth, SubsetSimulation

_SCAN, _TRIAL = 1_000, 2_000
_ENOUGH_IN_SCAN = 12  # effective failures: it would have shown another region as likely
_CHEAP = 40_000  # plain samples that take no longer than the searches which would save them
_IN_VAIN = 300_000  # samples to spend where no more can help: nothing was found, much is unsearched, or pf underflows
_UNDERFLOW = -745.0
_PILOT_SIZES = (1_000, 3_000, 3_000)  # of each round's levels; the best density so far is then taken, with its variance
_PAST_KNOWN, _FURTHER = 1.2, 10.0  # a pilot gives up at this multiple of the ln pf known, less this
_LEAST_AFFORDABLE = 40.0  # in -ln pf: so far it goes, however few samples the estimate may have
_TRAINING, _TRAINING_BY_VARIABLE = 5_000, 100  # samples for each fit of a product
_BESIDE_CLUSTERS, _BESIDE_PRODUCT = 1 / 3, 0.2  # the shares left at the design points, which a pilot may pass by
_CREDIBLE_VARIANCE = 300.0  # a density with more is not trusted to have shown all of it
_FEW_VARIABLES = 4  # with no more, a pilot shows every region, and ten times that variance is credible
_LEAST_RUNS = 20  # of subset simulation, for their scatter to be an error
_MOST_GUIDES, _OWN_SLOPE = 100, 0.3  # design points that chains are led to; `_confirmed` shows if they miss another


class SimulationOptions(NamedTuple):
    method: str
    """`auto`, `monte_carlo`, `importance` or `subset`."""
    tolerance: float
    max_samples: int
    generator: np.random.Generator


@dataclass(frozen=True)
class Proposal:
    """A density, with a trial of it, and the failures found without it by which it is judged."""

    density: Density
    trial: Estimate
    independent: WeightedSample

    @cached_property
    def predicted(self) -> float:
        return self.independent.variance_under(self.density, self.trial.log_mean)

    @property
    def variance(self) -> float:
        """Of one term, over pf²: the greater of the predicted one and the trial's own."""
        return max(self.predicted, self.trial.samples / self.trial.effective - 1) if self.trial.seen else math.inf

    @property
    def is_good(self) -> bool:
        """Even on a plane the variance grows like β, which is about √(-2·ln pf)."""
        return self.trial.seen and self.variance < GOOD_VARIANCE + 2 * math.sqrt(max(-2 * self.trial.log_mean, 0.0))


@dataclass
class EventSimulation:
    """Of an event that is no likelier than its opposite. Its `regions` grow as failures are found."""

    event: RareEvent
    regions: FailureRegions
    options: SimulationOptions
    plain: Estimate
    """From a first small sample of Monte Carlo."""

    def outcome(self) -> Outcome:
        event, (method, tolerance, max_samples, generator) = self.event, self.options
        if method == "monte_carlo" or (method == "auto" and self.plain.needs(tolerance) < _CHEAP):
            return self._monte_carlo(max_samples)
        if not self.regions.holds_origin and (first := self._judged_by_scan()) and first.is_good:
            return self._importance(first)
        depth, cost = event.depth(generator)
        proposal, pilot = self._best_proposal(depth)
        if not (proposal or pilot.failures.size):
            if method != "auto":
                return Outcome.unconverged(method, "no search reached a failure; the method auto gives a bound")
            return self._monte_carlo(min(max_samples, _IN_VAIN))
        method = self._cheapest(proposal, pilot) if method == "auto" else method
        if method == "monte_carlo":
            return self._monte_carlo(max_samples)
        if method == "subset":
            return self._subset(depth, cost, proposal)
        if proposal is None:
            return Outcome.unconverged(method, "no sample around the design points failed; try the method auto")
        return self._importance(proposal)

    def _monte_carlo(self, max_samples: int) -> Outcome:
        density, options = StandardNormal(self.event.dimension), self.options
        estimate = self.event.sampled(density, options.generator, options.tolerance, max_samples, start=self.plain)
        return Outcome.of(estimate, "monte_carlo")

    def _importance(self, proposal: Proposal) -> Outcome:
        """The error is the greater of the sample's own and the predicted one, and allows for what is unsearched."""
        _, tolerance, most, generator = self.options
        if proposal.trial.log_mean < max(_UNDERFLOW, self.regions.log_unsearched):
            most = min(most, _IN_VAIN)
        least = math.ceil(min(proposal.predicted * (Z_95 / tolerance) ** 2 + 1, most))
        estimate = self.event.sampled(proposal.density, generator, tolerance, most, least=least, start=proposal.trial)
        predicted = Z_95 * math.sqrt(proposal.predicted / estimate.samples)
        outcome = Outcome.of(estimate, "importance").with_error_at_least(predicted)
        return outcome.allowing_for(self.regions.log_unsearched, tolerance)

    def _trials(self, *densities: Density | None) -> list[tuple[Density, Estimate]]:
        count, whole = (
            min(_TRIAL, self.options.max_samples),
            filter(None, map(self.regions.with_hidden_half, densities)),
        )
        return [(density, self.event.trial(density, self.options.generator, count)) for density in whole]

    def _judged_by_scan(self) -> Proposal | None:
        """The density around the design points, if a wide scan holds enough failures to judge it."""
        event, generator = self.event, self.options.generator
        scan = event.scan(self.regions.distance, generator, _SCAN)
        self.regions = self.regions.extended(event, scan.points, generator)
        if scan.estimate.effective < _ENOUGH_IN_SCAN or not self.regions.is_complete or self.options.method == "subset":
            return None
        return next((Proposal(*trial, scan) for trial in self._trials(self.regions.mixture())), None)

    def _best_proposal(self, depth: Depth) -> tuple[Proposal | None, SubsetSimulation]:
        """If any of its samples failed. Each density is judged by a pilot that had no part in it."""
        event, generator, best = self.event, self.options.generator, None
        densities: list[Density | None] = [self.regions.mixture()]
        for size in _PILOT_SIZES:
            trials = self._trials(*densities)
            pilot = self._pilot(depth, size, max((trial.log_mean for _, trial in trials), default=-math.inf))
            for density, trial in trials:
                proposal = Proposal(density, trial, pilot.sample)
                if trial.seen and (best is None or proposal.variance < best.variance):
                    best = proposal
            if (best and best.is_good) or not pilot.failures.size or self.options.method == "subset":
                break
            self.regions = self.regions.extended(event, pilot.failures, generator)
            fits: list[tuple[Density, float]] = [(clustered(pilot.failures), _BESIDE_CLUSTERS)]
            if event.dimension > 2 and pilot.log_pf > LEAST_LOG_PF:
                count = min(max(_TRAINING_BY_VARIABLE * event.dimension, _TRAINING), 8 * event.batch)
                product = ProductDensity.trained(event.fails, pilot.sample, generator, count)
                fits.append((product, _BESIDE_PRODUCT))
            known = self.regions.mixture()
            densities = [Blend([fit, known], np.array([1 - share, share])) if known else fit for fit, share in fits]
        return best, pilot

    def _pilot(self, depth: Depth, size: int, log_known: float) -> SubsetSimulation:
        """It stops well past the probability known, and before it has cost more than the estimate may."""
        size, generator = min(size, max(5 * self.event.batch, _PILOT_SIZES[0])), self.options.generator
        affordable = -max(self.options.max_samples / size, _LEAST_AFFORDABLE)
        underflows = -math.inf < log_known < _UNDERFLOW
        floor = 0.0 if underflows else max(_PAST_KNOWN * log_known - _FURTHER, _UNDERFLOW, affordable)
        return SubsetSimulation.pilot(depth, generator.standard_normal((self.event.dimension, size)), generator, floor)

    def _cheapest(self, proposal: Proposal | None, pilot: SubsetSimulation) -> str:
        """By the work for a given variance. Subset simulation would miss what is hidden."""
        work = {"monte_carlo": float(np.exp(-max(pilot.log_pf, proposal.trial.log_mean if proposal else -math.inf)))}
        is_affordable = _LEAST_RUNS * pilot.run_samples <= self.options.max_samples
        if pilot.failures.size and is_affordable and not (self.regions.hidden or self.regions.ridges):
            work["subset"] = pilot.variance
        credible = _CREDIBLE_VARIANCE * (10 if self.event.dimension <= _FEW_VARIABLES else 1)
        if proposal and (proposal.variance < credible or "subset" not in work):
            work["importance"] = 2 * proposal.variance
        return min(work, key=work.__getitem__)

    def _guided(self, depth: Depth, *, wholly: bool) -> Depth:
        """A depth that also falls towards each design point, so that chains pass by none whose margin falls late.

        It falls `wholly` towards them where a hollow of the margin, which never reaches 0, has trapped the chains.
        """
        points = self.regions.design_points[:_MOST_GUIDES]
        normals, betas = np.array([point.normal for point in points]), np.array([[point.beta] for point in points])

        def guided(u: Array) -> Array:
            own, to_plane = depth(u), (betas + normals @ u).min(axis=0).clip(0)
            led = np.fmin(to_plane + _OWN_SLOPE * own / (1 + own), np.inf if wholly else own)
            return as_array(np.where(own > 0, led, own))

        return guided if points else depth

    def _subset(self, margin: Depth, cost: float, proposal: Proposal | None) -> Outcome:
        method, tolerance, max_samples, generator = self.options
        for wholly in (False, True):
            depth = self._guided(margin, wholly=wholly)
            subset = self._pilot(depth, _PILOT_SIZES[0], proposal.trial.log_mean if proposal else -math.inf)
            if subset.failures.size:
                break
        most_runs = max_samples // subset.run_samples
        if not subset.failures.size or most_runs < _LEAST_RUNS:
            if proposal and method == "auto":
                return self._importance(proposal)
            needed = f"its levels need max_samples of at least {_LEAST_RUNS * subset.run_samples:,}"
            cause = needed if subset.failures.size else "its levels did not reach a failure"
            return Outcome.unconverged("subset", f"subset simulation has no estimate: {cause}")
        runs = simulate(
            partial(subset.repeat, depth, generator),
            tolerance,
            most_runs,
            batch=max(batch_size(cost / 4) // subset.run_size, 1),
            least=_LEAST_RUNS,
            needs=lambda runs, tolerance: runs.needs(tolerance / _widening(runs)),
            progress=self.event.progress,
        )
        if not runs.seen:
            return Outcome.unconverged("subset", "subset simulation has no estimate: no repeated run reached a failure")
        accuracy = runs.accuracy("subset").model_copy(update={"samples": runs.samples * subset.run_samples})
        outcome = Outcome(runs.chance, accuracy).with_error_at_least(_widening(runs) * runs.relative_error)
        outcome = outcome.allowing_for(self.regions.log_unsearched, tolerance)
        return _confirmed(outcome, runs, proposal.trial) if proposal else outcome


def _widening(runs: Estimate) -> float:
    """Student's t over the normal quantile, with half the degrees of freedom: runs are few, and skewed."""
    return float(special.stdtrit(runs.samples / 2, special.ndtr(Z_95))) / Z_95


def _confirmed(outcome: Outcome, runs: Estimate, trial: Estimate) -> Outcome:
    """Both methods err by missing a region, so a trial that is clearly higher shows that the chains missed one."""
    ratio = capped_ratio(trial.log_mean, runs.log_mean)
    if ratio * (1 - 2 * trial.relative_error) <= 1 + 2 * runs.relative_error:
        return outcome
    message = f"sampling around the design points gives {ratio:.2g} times as much: subset simulation missed a region"
    return outcome.with_error_at_least(ratio - 1).warned("methods_disagree", message)
