"""The sampling methods, and the choice among them."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from withstand.limit_state.hidden import with_hidden
from withstand.limit_state.model.failure import Problem
from withstand.limit_state.request import Method
from withstand.probability.arrays import Array, as_array
from withstand.rare_events.event import scan
from withstand.rare_events.importance import Proposal, clustered, judged, sample_from, trained, trial_of
from withstand.rare_events.outcome import Outcome
from withstand.rare_events.regions import Survey, follow_up
from withstand.rare_events.sampling import Z_95, Blend, Density, Estimate, batch_size, simulate
from withstand.rare_events.subset import Depth, Descent, descend, repeat

_PILOT = 1_000
_TRIAL = 2_000
_ENOUGH_EVIDENCE = 12  # effective failures in a scan: it would have shown another region as likely
_CHEAP = 40_000  # plain samples that take no longer than the searches which would save them
_IN_VAIN = 300_000  # samples to spend where no search has seen a failure, or where pf underflows
_UNDERFLOW = -745.0
_LEAST_FOR_PRODUCT = math.log(1e-25)
_CREDIBLE_VARIANCE = 300.0
_FEW_VARIABLES = 4  # with no more, a descent shows every region, and ten times that variance is credible
_LEAST_RUNS = 20
_PRODUCT_SHARES = np.array([0.8, 0.2])  # the rest stays at the design points, of which a descent may pass some by


@dataclass(frozen=True)
class Sampling:
    """What a request asks of a simulation."""

    method: Method
    tolerance: float
    max_samples: int
    generator: np.random.Generator

    def samples_for(self, variance: float) -> float:
        """With this relative variance of one term."""
        return variance * (Z_95 / self.tolerance) ** 2


def simulate_failure(problem: Problem, survey: Survey, origin_fails: bool, sampling: Sampling) -> Outcome:
    """Simulate the rarer of failure and survival. `survey` is of the one that does not happen at the origin."""
    count = min(_PILOT, sampling.max_samples)
    failed = int(problem.fails(sampling.generator.standard_normal((problem.space.dimension, count))).sum())
    mostly_fails = failed > count / 2
    rarer, seen = (problem.opposite(), count - failed) if mostly_fails else (problem, failed)
    pilot = Estimate().plus(np.zeros(seen), count)
    if sampling.method == "monte_carlo" or (sampling.method == "auto" and pilot.needs(sampling.tolerance) < _CHEAP):
        outcome = _plain(rarer, sampling, pilot, sampling.max_samples)
    else:
        survey = survey if origin_fails == mostly_fails else with_hidden(rarer, Survey(holds_origin=True))
        outcome = _rare(rarer, survey, sampling, pilot).allowing_for(survey.log_unsearched, sampling.tolerance)
    if mostly_fails and outcome.chance is None:  # survival was not found, which is no fault
        outcome = Outcome.of(pilot, "monte_carlo")
    return outcome.opposite() if mostly_fails else outcome


def _plain(problem: Problem, sampling: Sampling, pilot: Estimate, max_samples: int) -> Outcome:
    def draw(count: int) -> Array:
        u = sampling.generator.standard_normal((problem.space.dimension, count))
        return np.zeros(np.count_nonzero(problem.fails(u)))

    estimate = simulate(
        draw, sampling.tolerance, max_samples, batch=problem.batch, start=pilot, progress=problem.progress
    )
    return Outcome.of(estimate, "monte_carlo")


def _rare(problem: Problem, survey: Survey, sampling: Sampling, pilot: Estimate) -> Outcome:
    generator = sampling.generator
    if not survey.holds_origin:
        evidence = scan(problem, survey.distance, generator, 1_000)
        survey = follow_up(problem, survey, evidence.failures, generator)
        can_judge = survey.is_whole and evidence.effective >= _ENOUGH_EVIDENCE and sampling.method != "subset"
        if can_judge and (mixture := survey.with_hidden_half(survey.mixture())):
            first = judged(mixture, _trial(problem, mixture, sampling), evidence)
            if first.is_good:
                return _importance(problem, first, sampling)
    scales = problem.scales(generator.standard_normal((problem.space.dimension, 200)))
    depth = partial(problem.depth, scales=scales)
    proposal, descent, survey = _explore(problem, survey, depth, sampling)
    if not (proposal or descent.failures.size):
        if sampling.method != "auto":
            return Outcome.unconverged(sampling.method, "no search reached a failure; the method auto gives a bound")
        return _plain(problem, sampling, pilot, min(sampling.max_samples, _IN_VAIN))
    method = _cheapest(proposal, descent, survey, sampling) if sampling.method == "auto" else sampling.method
    if method == "monte_carlo":
        return _plain(problem, sampling, pilot, sampling.max_samples)
    if method == "subset":
        return _subset(problem, _guided(depth, survey), proposal, sampling)
    if proposal is None:
        return Outcome.unconverged("importance", "no sample around the design points failed; try the method auto")
    return _importance(problem, proposal, sampling)


def _explore(
    problem: Problem, survey: Survey, depth: Depth, sampling: Sampling
) -> tuple[Proposal | None, Descent, Survey]:
    """The best density found, if any of its samples failed; each is judged by a descent that had no part in it."""
    generator, mixture, best = sampling.generator, survey.with_hidden_half(survey.mixture()), None
    densities: list[Density] = [mixture] if mixture else []
    for size in (1_000, 3_000, 3_000):
        trials = [_trial(problem, density, sampling) for density in densities]
        descent = _descent(problem, depth, size, max((trial.log_mean for trial in trials), default=-math.inf), sampling)
        for density, trial in zip(densities, trials, strict=True):
            proposal = judged(density, trial, descent.evidence)
            if trial.seen and (best is None or proposal.cost < best.cost):
                best = proposal
        if (best and best.is_good) or not descent.failures.size or sampling.method == "subset":
            break
        survey = follow_up(problem, survey, descent.failures, generator)
        densities = [clustered(survey.mixture(), descent.failures)]
        if problem.space.dimension > 2 and descent.log_pf > _LEAST_FOR_PRODUCT:
            product, known = trained(problem, descent.evidence, generator), survey.mixture()
            densities.append(Blend([product, known], _PRODUCT_SHARES) if known else product)
        densities = [survey.with_hidden_half(density) or density for density in densities]
    return best, descent, survey


def _trial(problem: Problem, density: Density, sampling: Sampling) -> Estimate:
    return trial_of(problem, density, sampling.generator, min(_TRIAL, sampling.max_samples))


def _descent(problem: Problem, depth: Depth, size: int, log_known: float, sampling: Sampling) -> Descent:
    """It stops well past the probability known, and before it has cost more than the estimate may."""
    u = sampling.generator.standard_normal((problem.space.dimension, min(size, max(5 * problem.batch, 1_000))))
    affordable = -max(sampling.max_samples / u.shape[1], 40.0)
    floor = 0.0 if -math.inf < log_known < _UNDERFLOW else max(1.2 * log_known - 10, _UNDERFLOW, affordable)
    return descend(depth, u, sampling.generator, floor)


def _cheapest(proposal: Proposal | None, descent: Descent, survey: Survey, sampling: Sampling) -> Method:
    """By the work for a given variance. A mixture with a very large one is not trusted to have shown all of it."""
    log_pf = max(descent.log_pf, proposal.trial.log_mean if proposal else -math.inf)
    work: dict[Method, float] = {"monte_carlo": math.exp(min(-log_pf, 700.0))}
    if descent.failures.size and not survey.hides and _LEAST_RUNS * descent.run_samples <= sampling.max_samples:
        work["subset"] = descent.variance
    credible = _CREDIBLE_VARIANCE * (10 if len(descent.failures) <= _FEW_VARIABLES else 1)
    if proposal and (proposal.cost < credible or "subset" not in work):
        work["importance"] = 2 * proposal.cost
    return min(work, key=work.__getitem__)


def _importance(problem: Problem, proposal: Proposal, sampling: Sampling) -> Outcome:
    """The error is the greater of the sample's own and the one that the evidence predicts."""
    most = min(sampling.max_samples, _IN_VAIN) if proposal.trial.log_mean < _UNDERFLOW else sampling.max_samples
    least = math.ceil(min(sampling.samples_for(proposal.variance) + 1, most))
    estimate = sample_from(
        problem, proposal.density, sampling.generator, sampling.tolerance, most, least=least, start=proposal.trial
    )
    return Outcome.of(estimate, "importance").with_error_at_least(
        Z_95 * math.sqrt(proposal.variance / estimate.samples)
    )


def _guided(depth: Depth, survey: Survey) -> Depth:
    """A depth that also falls towards each design point, so that chains do not pass by one whose margin falls late."""
    if not survey.modes:
        return depth
    modes = survey.modes[:100]
    normals, betas = np.array([mode.point.normal for mode in modes]), np.array([[mode.point.beta] for mode in modes])

    def guided(u: Array) -> Array:
        own, to_plane = depth(u), (betas + normals @ u).min(axis=0).clip(0)
        return as_array(np.where(own > 0, np.fmin(own, to_plane + 0.3 * own / (1 + own)), own))

    return guided


def _subset(problem: Problem, depth: Depth, proposal: Proposal | None, sampling: Sampling) -> Outcome:
    descent = _descent(problem, depth, 1_000, proposal.trial.log_mean if proposal else -math.inf, sampling)
    most_runs = sampling.max_samples // descent.run_samples
    if not descent.failures.size or most_runs < _LEAST_RUNS:
        if proposal and sampling.method == "auto":
            return _importance(problem, proposal, sampling)
        needed = f"its levels need max_samples of at least {_LEAST_RUNS * descent.run_samples:,}"
        cause = needed if descent.failures.size else "its levels did not reach a failure"
        return Outcome.unconverged("subset", f"subset simulation has no estimate: {cause}")
    run_to = partial(
        simulate,
        lambda count: repeat(depth, descent, count, sampling.generator),
        max_samples=most_runs,
        batch=max(batch_size(problem.depth_cost / 4) // descent.run_size, 1),
        least=_LEAST_RUNS,
        progress=problem.progress,
    )
    runs = run_to(sampling.tolerance)
    runs = run_to(sampling.tolerance / _widening(runs), start=runs)
    if not runs.seen:
        return Outcome.unconverged("subset", "subset simulation has no estimate: no repeated run reached a failure")
    accuracy = runs.accuracy("subset").model_copy(update={"samples": runs.samples * descent.run_samples})
    outcome = Outcome(runs.chance, accuracy).with_error_at_least(_widening(runs) * runs.relative_error)
    return _confirmed(outcome, runs, proposal.trial) if proposal else outcome


def _widening(runs: Estimate) -> float:
    """Student's t over the normal quantile, with half the degrees of freedom: runs are few, and skewed."""
    return float(special.stdtrit(runs.samples / 2, 0.975)) / Z_95


def _confirmed(outcome: Outcome, runs: Estimate, trial: Estimate) -> Outcome:
    """Both methods err by missing a region, so a trial that is clearly higher shows that the chains missed one."""
    ratio = math.exp(min(trial.log_mean - runs.log_mean, 50.0))
    if ratio * (1 - 2 * trial.relative_error) <= 1 + 2 * runs.relative_error:
        return outcome
    message = f"sampling around the design points gives {ratio:.2g} times as much: subset simulation missed a region"
    return outcome.with_error_at_least(ratio - 1).warned("methods_disagree", message)
