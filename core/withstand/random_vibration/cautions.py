"""Warnings for where the model misleads."""

import math
from dataclasses import replace

import numpy as np

from withstand.contract.answers import Caution, no_mean
from withstand.lifetime.inspection.plausibility import judge_inspections, log_usual_likelihood
from withstand.probability.tails import LOG_TINY
from withstand.random_vibration.model.crossings import Climate
from withstand.random_vibration.model.member import Member
from withstand.random_vibration.request import FirstPassageRequest

_CLUMPING = 1.25  # a smaller factor on the rate lies within the rules' own error
_FEW_CYCLES = 1_000  # in such a life the barrier's fall adds about 0.3 % to pf
_FEW_CROSSINGS = 10
_LEAST_PF = 1e-12  # clumps are judged at no higher barrier than gives this


def model_cautions(request: FirstPassageRequest, member: Member, horizon: float, pf: float) -> list[Caution]:
    cautions = [*_clumping(member, horizon, pf), *_mean_ignored(request), *_few_cycles(member, horizon)]
    return cautions + _medians(member)


def judge_constant(member: Member) -> list[Caution]:
    """What to say of the inspections of a crack whose inputs are constants."""
    if not (member.inspections and member.growth):
        return []
    crack = member.growth.at_means()
    log_likelihood = sum(float(one.log_likelihood(crack.log_depth(one.age))) for one in member.inspections)
    message = "the crack's inputs are constants, so the inspections change nothing; give `depth` or `c` a distribution"
    cautions = judge_inspections(log_likelihood - log_usual_likelihood(member.inspections, unknowns=0))
    return [*cautions, Caution(code="crack_not_random", message=message)]


def futile_plan(member: Member) -> list[Caution]:
    if member.growth and not member.growth.is_random and not member.inspections:
        message = "the crack's inputs are constants, so the planned inspections only restart the target and lower no pf"
        return [Caution(code="crack_not_random", message=message)]
    return []


def _clumping(member: Member, horizon: float, pf: float) -> list[Caution]:
    """Vanmarcke's rate beside this rule's, at the fixed barrier that would give the same pf."""
    everyday, span = member.schedule.everyday, member.age + horizon
    if everyday.climate.rule == "vanmarcke":
        return []
    exposures = [(everyday.climate, span), *((one.climate, one.duration * one.rate * span) for one in everyday.bursts)]
    exposures += [(member.what_if.climate, member.what_if.duration)] if member.what_if else []
    lengths = np.bincount(member.schedule.order[1:-1], np.diff(member.schedule.changes), len(member.schedule.regimes))
    exposures += [(one.climate, length) for one, length in zip(member.schedule.regimes[1:], lengths[1:], strict=True)]
    factor, deviations = max(_overcount(climate, duration, pf) for climate, duration in exposures)
    if factor < _CLUMPING:
        return []
    message = (
        f"the stress is narrow-banded, so its crossings come in clumps: at {deviations:.1f} standard deviations the "
        f"rule `vanmarcke` would divide the crossing rate by {factor:.2f}, so `{everyday.climate.rule}` errs on the "
        "safe side"
    )
    return [Caution(code="clumping_ignored", message=message)]


def _overcount(climate: Climate, duration: float, pf: float) -> tuple[float, float]:
    if not np.all(climate.bandwidth > 0):
        return 1.0, 0.0
    deviations = math.sqrt(2 * np.clip(np.log(climate.cycle_rate * duration / max(pf, _LEAST_PF)), 2, -LOG_TINY))
    barrier = np.array([float((climate.mean + deviations * climate.std).max())])
    factor = np.exp(climate.log_rate(barrier) - replace(climate, rule="vanmarcke").log_rate(barrier))[0]
    return float(np.nan_to_num(factor, nan=1.0)), deviations


def _medians(member: Member) -> list[Caution]:
    """`fatigue_life` is at the crack's mean inputs; with constant ones, `pf_at_mean` is at the mean resistance."""
    laws = {"resistance": member.resistance}
    if member.growth and member.growth.is_random:
        laws = dict(zip(("crack.depth", "crack.c", "crack.stress_factor"), member.growth.laws, strict=True))
    return no_mean([field for field, law in laws.items() if math.isnan(law.mean)])


def _mean_ignored(request: FirstPassageRequest) -> list[Caution]:
    if request.crack and request.crack.criterion == "range" and any(part.mean for _, part in request.processes()):
        message = "the criterion `range` ignores the mean stress; `peak` counts it, and may give a higher pf"
        return [Caution(code="mean_stress_ignored", message=message)]
    return []


def _few_cycles(member: Member, horizon: float) -> list[Caution]:
    rate = member.schedule.everyday.climate.cycle_rate
    life = min(float(member.growth.at_means().life) if member.growth else math.inf, member.age + member.end)
    if life * rate < _FEW_CYCLES:
        message = (
            f"the life is only {life * rate:.3g} cycles; the model takes the barrier to fall smoothly, and slowly "
            "beside a cycle"
        )
    elif (cycles := (member.age + horizon) * rate) < _FEW_CROSSINGS:
        message = (
            f"the member sees only {cycles:.3g} cycles, too few for a rate of crossings to be exact; check `time_unit`"
        )
    else:
        return []
    return [Caution(code="few_cycles", message=message)]
