"""The approximations of first and second order, FORM and SORM."""

import math

import numpy as np
from scipy import special

from withstand.contract.answers import Accuracy
from withstand.limit_state.model.failure import Problem
from withstand.probability.arrays import Array
from withstand.probability.tails import Chance
from withstand.rare_events.importance import trial_of
from withstand.rare_events.outcome import Outcome
from withstand.rare_events.regions import Mode, Survey

MISLEADING = 1.5
"""The factor by which an approximation must be off to earn a warning."""
_STEP = 1e-3
_FARTHEST_CHECKED = 20.0


def approximate(problem: Problem, survey: Survey, method: str) -> Outcome:
    """FORM or SORM for an event that does not happen at the origin."""
    if not survey.modes:
        return Outcome.unconverged(method, "the search found no design point; the method auto needs none")
    mode = survey.modes[0]
    log_pf = float(special.log_ndtr(-mode.point.beta))
    if method == "sorm":
        log_pf += _log_correction(problem, mode)
        if not log_pf < 0:
            cause = "the design point is a corner, or the surface curves too strongly there; use the method auto"
            return Outcome.unconverged(method, cause)
    return Outcome(Chance.of_log_pf(log_pf), Accuracy(method=method, relative_error=None))


def spot_checked(outcome: Outcome, problem: Problem, survey: Survey, generator: np.random.Generator) -> Outcome:
    """An approximation for that event, with a warning if a small sample belies it."""
    mixture = survey.with_hidden_half(survey.mixture(wide=0.2))
    if outcome.chance is None or mixture is None or survey.distance > _FARTHEST_CHECKED:
        return outcome
    trial = trial_of(problem, mixture, generator, 400)
    miss = abs(trial.log_mean - float(outcome.chance.log_pf))
    if trial.seen and miss < math.log(MISLEADING) + math.log1p(trial.relative_error):
        return outcome
    message = f"a small sample does not bear out {outcome.accuracy.method.upper()} here; use the method auto"
    return outcome.warned("form_misleading", message)


def _log_correction(problem: Problem, mode: Mode) -> float:
    """ln Π (1 + ψ·κᵢ)^-½ with ψ = φ(β)/Φ(-β) (Hohenbichler and Rackwitz 1988); NaN where that does not exist."""
    curvatures, beta = _curvatures(problem, mode), mode.point.beta
    if curvatures is None:
        return math.nan
    psi = math.sqrt(2 / math.pi) / special.erfcx(beta / math.sqrt(2))
    return float(-np.log1p(psi * curvatures).sum() / 2)


def _curvatures(problem: Problem, mode: Mode) -> Array | None:
    """The principal curvatures, from central differences of the exact gradient in standard space."""
    if mode.margin is None:
        return None
    margin, u, normal = mode.margin, mode.point.u, mode.point.normal

    def gradient(at: Array) -> Array:
        problem.progress(0.0)
        return problem.space.margin(margin, at)[1]

    rows = [gradient(u + step) - gradient(u - step) for step in _STEP * np.eye(len(u))]
    hessian = np.array(rows) / (2 * _STEP * math.hypot(*gradient(u)))
    hessian -= np.outer(hessian @ normal, normal)
    hessian -= np.outer(normal, normal @ hessian)
    return np.linalg.eigvalsh((hessian + hessian.T) / 2) if np.isfinite(hessian).all() else None
