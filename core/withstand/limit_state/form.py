"""The approximations of first and second order, FORM and SORM."""

import math

import numpy as np
from scipy import special

from withstand.contract.answers import Accuracy
from withstand.contract.progress import Progress
from withstand.probability.arrays import Array
from withstand.probability.tails import Chance
from withstand.rare_events.design_point import DesignPoint
from withstand.rare_events.event import RareEvent
from withstand.rare_events.outcome import Outcome
from withstand.rare_events.regions import FailureRegions

MISLEADING = 1.5
"""The factor by which an approximation must be off to earn a warning."""
_STEP = 1e-3  # of the differences, in standard deviations
_CHECKING_SAMPLES = 400  # for an error of about a fifth
_FARTHEST_CHECKED = 20.0  # beyond it so few samples tell nothing, and the answer warns `implausibly_safe`


def approximate(regions: FailureRegions, method: str, progress: Progress) -> Outcome:
    """FORM, Φ(-β) at the nearest design point (Hasofer and Lind 1974), or SORM."""
    if not regions.design_points:
        return Outcome.unconverged(method, "the search found no design point; the method auto needs none")
    point = regions.design_points[0]
    log_pf = float(special.log_ndtr(-point.beta))
    if method == "sorm":
        log_pf += _log_sorm_factor(point, progress)
        if not log_pf < 0:
            cause = "the design point is a corner, or the surface curves too strongly there; use the method auto"
            return Outcome.unconverged(method, cause)
    return Outcome(Chance.of_log_pf(log_pf), Accuracy(method=method, relative_error=None))


def spot_checked(
    outcome: Outcome, event: RareEvent, regions: FailureRegions, generator: np.random.Generator
) -> Outcome:
    """An approximation, with a warning if a small sample belies it."""
    density = regions.with_hidden_half(regions.mixture(wide=True))
    if outcome.chance is None or density is None or regions.distance > _FARTHEST_CHECKED:
        return outcome
    trial = event.trial(density, generator, _CHECKING_SAMPLES)
    miss = abs(trial.log_mean - float(outcome.chance.log_pf))
    if trial.seen and miss < math.log(MISLEADING) + math.log1p(trial.relative_error):
        return outcome
    message = f"a small sample does not bear out {outcome.accuracy.method.upper()} here; use the method auto"
    return outcome.warned("form_misleading", message)


def _log_sorm_factor(point: DesignPoint, progress: Progress) -> float:
    """ln Π (1 + ψ·κᵢ)^-½ with ψ = φ(β)/Φ(-β) (Hohenbichler and Rackwitz 1988); NaN where that does not exist.

    The principal curvatures κ come from central differences of the exact gradient.
    """
    margin, u, normal = point.margin, point.u, point.normal
    if margin is None:
        return math.nan

    def gradient(at: Array) -> Array:
        progress(0.0)
        return margin(at)[1]

    rows = [gradient(u + step) - gradient(u - step) for step in _STEP * np.eye(len(u))]
    hessian = np.array(rows) / (2 * _STEP * math.hypot(*gradient(u)))
    hessian -= np.outer(hessian @ normal, normal)
    hessian -= np.outer(normal, normal @ hessian)
    if not np.isfinite(hessian).all():
        return math.nan
    psi = math.sqrt(2 / math.pi) / special.erfcx(point.beta / math.sqrt(2))
    return float(-np.log1p(psi * np.linalg.eigvalsh((hessian + hessian.T) / 2)).sum() / 2)
