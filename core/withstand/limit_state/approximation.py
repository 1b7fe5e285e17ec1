"""Answers with no simulation in them: exact ones, and those of first and second order."""

import math

import numpy as np
from scipy import special

from withstand.contract.answers import Accuracy
from withstand.limit_state.importance import trial_of
from withstand.limit_state.outcome import Outcome
from withstand.limit_state.problem import Problem
from withstand.limit_state.survey import Mode, Survey
from withstand.probability.arrays import Array
from withstand.probability.families import NormalLaw
from withstand.probability.formula import Formula
from withstand.probability.nataf import Nataf
from withstand.probability.tails import Chance

MISLEADING = 1.5
"""The factor by which an approximation must be off to earn a warning."""
_STEP = 1e-3


def exact(space: Nataf, margin: Formula) -> Outcome | None:
    """For a margin that is linear in normal variables, or constant: β = g(0)/|∇g|. The error is that of rounding."""
    linear = margin.linear()
    if linear is None or not all(isinstance(space.laws[name], NormalLaw) for name in linear[1]):
        return None
    (value,), (gradient,) = space.differentiate([margin], np.zeros(space.dimension))
    spread = math.hypot(*gradient)
    if not math.isfinite(value + spread):
        return None
    if spread == 0:
        return Outcome(Chance.of_pf(float(value <= 0)), Accuracy(method="exact", relative_error=0.0))
    size = abs(linear[0]) + sum(abs(factor * space.laws[name].mean) for name, factor in linear[1].items())
    error = np.finfo(float).eps * (4 + size / spread) * (1 + max(value / spread, 0.0))
    return Outcome(Chance.of_beta(value / spread), Accuracy(method="exact", relative_error=min(error, 1.0)))


def approximate(problem: Problem, survey: Survey, method: str, generator: np.random.Generator) -> Outcome:
    """FORM or SORM for an event that does not happen at the origin, with a warning if a small sample belies it."""
    if not survey.modes:
        return Outcome.unconverged(method, "the search found no design point; the method auto needs none")
    mode = survey.modes[0]
    log_pf = float(special.log_ndtr(-mode.point.beta))
    if method == "sorm":
        log_pf += _log_correction(problem, mode)
        if not log_pf < 0:
            cause = "the design point is a corner, or the surface curves too strongly there; use the method auto"
            return Outcome.unconverged(method, cause)
    outcome = Outcome(Chance.of_log_pf(log_pf), Accuracy(method=method, relative_error=None))
    mixture = survey.mixture(origin=0.2)
    if mixture is None or mode.point.beta > 20:
        return outcome
    trial = trial_of(problem, mixture, generator, 400)
    if trial.seen and abs(trial.log_mean - log_pf) < math.log(MISLEADING) + math.log1p(trial.relative_error):
        return outcome
    message = f"a small sample shows that {method.upper()} is far off here; use the method auto"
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
