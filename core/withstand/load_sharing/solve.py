"""Chooses how a system is solved, and puts the answer together."""

from dataclasses import replace

import numpy as np

from withstand.contract.answers import Accuracy, Caution
from withstand.contract.progress import Progress, silent
from withstand.contract.query import guarded
from withstand.load_sharing.answer import FirstFailure, SystemAnswer
from withstand.load_sharing.importance.simulation import Simulation
from withstand.load_sharing.model import Members, reached
from withstand.load_sharing.quadrature.integrals import Integrator
from withstand.load_sharing.quadrature.rising import REACH, Average
from withstand.load_sharing.request import Behaviour, SystemRequest
from withstand.probability.arrays import as_array
from withstand.probability.distributions import law_of
from withstand.probability.families import NormalLaw
from withstand.probability.law import Constant
from withstand.probability.tails import Chance

_INTEGRATED = 1e-5
_SIMULATED = 0.01


@guarded
def system(request: SystemRequest, /, *, progress: Progress = silent) -> SystemAnswer:
    """How likely members that share one load are to fail: in series, as a brittle bundle, or as a ductile one."""
    members = Members.of(request.members, request.correlation)
    aim = min(request.tolerance or _INTEGRATED, _INTEGRATED)
    integrator = Integrator(law_of(request.load), members, max(aim, 1e-13), progress)
    first = integrator.first_failure()
    first_failure = _first_failure(integrator, first)
    if found := _integrated(integrator, request.behaviour, first):
        chance, accuracy = found.chance[0], Accuracy(method="quadrature", relative_error=_error(found))
        warnings = accuracy.cautions(request.tolerance or _INTEGRATED)
    else:
        chance, accuracy, warnings = _simulated(request, integrator)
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
        accuracy=accuracy,
        warnings=warnings,
    )


def _first_failure(integrator: Integrator, exact: Average) -> FirstFailure:
    def at(correlation: float) -> Average:
        if correlation == integrator.members.correlation:
            return exact
        return replace(integrator, members=replace(integrator.members, correlation=correlation)).first_failure()

    found = at(1.0), exact, at(0.0), integrator.independent_members()
    # They rise in this order; where two are equal, their errors must not say otherwise.
    correlated, pf, independent, apart = (float(each.chance.pf[0]) for each in found)
    return FirstFailure(
        pf=pf,
        correlated_strengths=min(correlated, pf),
        independent_strengths=max(independent, pf),
        independent_members=max(apart, independent, pf),
        relative_error=max(map(_error, found)),
    )


def _error(found: Average) -> float:
    """A pf below the smallest number there is, is 0 to every digit."""
    return float(found.relative_error[0]) if found.chance.pf[0] else 0.0


def _integrated(integrator: Integrator, behaviour: Behaviour, first: Average) -> Average | None:
    members = integrator.members
    if behaviour == "series" or members.counts.sum() == 1 or first.chance.log_pf[0] == -np.inf:
        return first
    random = [group for group in members.groups if not isinstance(group.law, Constant)]
    if members.correlation == 1 or sum(group.count for group in random) <= 1:
        return integrator.in_step(behaviour)
    if behaviour == "brittle" and len(members.groups) == 1:
        return integrator.bundle()
    if behaviour == "brittle" and (found := integrator.cascade()):
        return found
    if behaviour == "ductile" and all(isinstance(group.law, NormalLaw) for group in random):
        return integrator.normal_sum()
    least, greatest = members.capacity_in_step(as_array([-REACH, REACH]), behaviour)
    at_most, at_least = reached(integrator.load, as_array([least, greatest]))[0]
    return Average(Chance.of_log_pf(as_array([at_most])), np.zeros(1)) if at_most == at_least else None


def _simulated(request: SystemRequest, integrator: Integrator) -> tuple[Chance, Accuracy, list[Caution]]:
    tolerance, generator = request.tolerance or _SIMULATED, np.random.default_rng(request.seed)
    simulation = Simulation(integrator.load, integrator.members, request.behaviour, generator)
    found = simulation.run(tolerance, request.limits.max_samples, integrator.progress)
    accuracy, chance = found.estimate.accuracy("importance", found.greatest_weight), found.estimate.chance
    warnings = accuracy.cautions(tolerance)
    if found.unexplored > tolerance * chance.pf:
        message = f"the weakest systems are too rare to be sampled, and could add up to {found.unexplored:.1g} to pf"
        warnings.append(Caution(code="tail_not_explored", message=message))
    return chance, accuracy, warnings
