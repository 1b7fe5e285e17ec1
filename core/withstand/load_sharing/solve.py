"""Chooses how a system is solved, and puts the answer together."""

from dataclasses import replace

import numpy as np

from withstand.contract.answers import Accuracy, Caution
from withstand.contract.progress import Progress, silent
from withstand.contract.query import guarded
from withstand.lifetime.targets import TargetCheck
from withstand.load_sharing.answer import FirstFailure, SystemAnswer
from withstand.load_sharing.importance.simulation import CrossEntropySampler
from withstand.load_sharing.model import Members, reached
from withstand.load_sharing.quadrature.integrals import SystemQuadrature
from withstand.load_sharing.quadrature.rising import REACH, Expectation
from withstand.load_sharing.request import Behaviour, SystemRequest
from withstand.probability.arrays import as_array
from withstand.probability.distributions import law_of
from withstand.probability.families import NormalLaw
from withstand.probability.law import Constant
from withstand.probability.tails import Chance

_INTEGRATED, _SIMULATED = 1e-5, 0.01  # the default tolerances
_ROUNDING = 1e-13  # no tighter one is aimed at, and the error says so


@guarded
def system(request: SystemRequest, /, *, progress: Progress = silent) -> SystemAnswer:
    """How likely members that share one load are to fail: in series, as a brittle bundle, or as a ductile one."""
    members = Members.of(request.members, request.correlation)
    aim = min(request.tolerance or _INTEGRATED, _INTEGRATED)
    quadrature = SystemQuadrature(law_of(request.load), members, max(aim, _ROUNDING), progress)
    first = quadrature.first_failure()
    first_failure = _first_failure(quadrature, first)
    if found := _integrated(quadrature, request.behaviour, first):
        chance, accuracy = found.chance[0], Accuracy(method="quadrature", relative_error=_error(found))
        warnings = accuracy.cautions(request.tolerance or _INTEGRATED)
    else:
        sampler = CrossEntropySampler(quadrature.load, members, request.behaviour, np.random.default_rng(request.seed))
        chance, accuracy, warnings = sampler.run(request.tolerance or _SIMULATED, request.limits.max_samples, progress)
    if chance.log_pf > first.chance.log_pf[0]:  # no system fails before one of its members does
        chance = first.chance[0]
    if (error := first_failure.relative_error or 0.0) > (request.tolerance or _INTEGRATED) and not warnings:
        message = f"the estimated relative error of `first_failure` is {error:.2g}"
        warnings.append(Caution(code="tolerance_not_met", message=message))
    return SystemAnswer(
        pf=chance.pf,
        reliability=chance.reliability,
        beta=chance.beta if abs(chance.beta) < REACH / 2 else None,
        first_failure=first_failure,
        target=request.target and TargetCheck.of(request.target, chance),
        accuracy=accuracy,
        warnings=warnings,
    )


def _first_failure(quadrature: SystemQuadrature, exact: Expectation) -> FirstFailure:
    def at(correlation: float) -> Expectation:
        if correlation == quadrature.members.correlation:
            return exact
        return replace(quadrature, members=replace(quadrature.members, correlation=correlation)).first_failure()

    found = at(1.0), exact, at(0.0), quadrature.independent_members()
    # They rise in this order; where two are equal, their errors must not say otherwise.
    correlated, pf, independent, apart = (float(each.chance.pf[0]) for each in found)
    return FirstFailure(
        pf=pf,
        correlated_strengths=min(correlated, pf),
        independent_strengths=max(independent, pf),
        independent_members=max(apart, independent, pf),
        relative_error=max(map(_error, found)),
    )


def _error(found: Expectation) -> float:
    """A pf below the smallest number there is, is 0 to every digit."""
    return float(found.relative_error[0]) if found.chance.pf[0] else 0.0


def _integrated(quadrature: SystemQuadrature, behaviour: Behaviour, first: Expectation) -> Expectation | None:
    members = quadrature.members
    if behaviour == "series" or members.counts.sum() == 1 or first.chance.log_pf[0] == -np.inf:
        return first
    random = [group for group in members.groups if not isinstance(group.law, Constant)]
    if members.correlation == 1 or sum(group.count for group in random) <= 1:
        return quadrature.in_step(behaviour)
    if behaviour == "brittle" and len(members.groups) == 1:
        return quadrature.bundle()
    if behaviour == "brittle" and (found := quadrature.cascade()):
        return found
    if behaviour == "ductile" and all(isinstance(group.law, NormalLaw) for group in random):
        return quadrature.normal_sum()
    least, greatest = members.capacity_in_step(as_array([-REACH, REACH]), behaviour)
    at_most, at_least = reached(quadrature.load, as_array([least, greatest]))[0]
    return Expectation(Chance.of_log_pf(as_array([at_most])), np.zeros(1)) if at_most == at_least else None
