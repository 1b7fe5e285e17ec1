"""The resistance after the steps of a past, by Bayes's rule. Random damage is taken at its mean."""

import math
from bisect import bisect_left

import numpy as np

from withstand.contract.progress import Progress, silent
from withstand.lifetime.hazard_table.posterior import Posterior
from withstand.lifetime.hazard_table.time_panels import resolved_for_survival
from withstand.load_history.model.history import Measurement
from withstand.load_history.model.service_life import Factor, ServiceLife, Step, impossible
from withstand.load_history.quadrature.exposure import LoadExposure

_LOG_IMPOSSIBLE = -700.0
_SHARE_OF_PAST = 0.01  # of the tolerance


def updated(posterior: Posterior, step: Step, tolerance: float, progress: Progress) -> Posterior:
    progress(0.0)
    if isinstance(step, Factor):
        return posterior.times(math.exp(step.log_factor))
    if isinstance(step, Measurement):
        return posterior.measured(step.value, step.std)
    if not step.duration:
        return posterior
    end = np.array([step.duration])
    if step.is_known:
        posterior = posterior.above(float(step.least_lasting(end)[0]))
    else:
        exposure = resolved_for_survival(LoadExposure(step, progress=progress), end, _SHARE_OF_PAST * tolerance)
        posterior = posterior.through(exposure, step.duration)
    return posterior.times(math.exp(step.log_factor(step.duration)))


def posterior_after(life: ServiceLife, steps: int, tolerance: float, progress: Progress) -> Posterior:
    posterior = Posterior.of(life.resistance).times(life.start_factor)
    for step in life.past[:steps]:
        posterior = updated(posterior, step, tolerance, progress)
    return posterior


def check_possible(life: ServiceLife, steps: int, log_evidence: float, tolerance: float, progress: Progress) -> None:
    """Refuse a past with next to no evidence, at the step where it has come to that."""

    def is_impossible(index: int) -> bool:
        return not posterior_after(life, index + 1, tolerance, progress).log_evidence > _LOG_IMPOSSIBLE

    if steps and not log_evidence > _LOG_IMPOSSIBLE:
        raise impossible(bisect_left(range(steps - 1), True, key=is_impossible))


def lower_bound(life: ServiceLife) -> float | None:
    """What known loads and the initial lower limit prove of a survivor at the horizon."""
    if life.scatters:
        return None
    bound = updated(posterior_after(life, len(life.past), 1.0, silent), life.future, 1.0, silent).support[0]
    return bound if bound > 0 else None
