"""Whether the inspections can be believed beside the model, and beside each other."""

import math
from dataclasses import replace

import numpy as np

from withstand.contract.answers import Caution
from withstand.contract.refusal import Refusal
from withstand.lifetime.inspection.records import Sizing
from withstand.probability.tails import LOG_TINY
from withstand.random_vibration.model.member import Member
from withstand.random_vibration.random_crack.sample import LineSample
from withstand.random_vibration.random_crack.sampler import LineSampler

_LOG_IMPOSSIBLE = math.log(1e-12)
_LOG_SURPRISING = math.log(1e-4)


def judge_constant(member: Member) -> list[Caution]:
    if not (member.inspections and member.growth):
        return []
    crack = member.growth.at_means()
    log_evidence = sum(float(one.log_likelihood(crack.log_depth(one.age))) for one in member.inspections)
    message = "the crack's inputs are constants, so the inspections change nothing; give `depth` or `c` a distribution"
    return [*_judge(log_evidence - _log_usual(member, 0)), Caution(code="crack_not_random", message=message)]


def judge_random(now: LineSample) -> list[Caution]:
    """E[W·L] may be small because survival was unlikely, which is no contradiction."""
    sampler, member = now.sampler, now.sampler.member
    if not now.log_present > LOG_TINY:
        raise impossible(sampler)
    log_evidence = now.log_present - _log_usual(member, 2)
    if not member.inspections or log_evidence > _LOG_SURPRISING:
        return []
    return _judge(log_evidence - _log_survival(sampler))


def impossible(sampler: LineSampler) -> Refusal:
    """The refusal where nothing both survives until now and agrees with the inspections."""
    member = sampler.member
    return _contradiction() if member.inspections and _log_survival(sampler) > LOG_TINY else member.too_old()


def _log_survival(sampler: LineSampler) -> float:
    """ln E[L] now, without the inspections."""
    blind = replace(sampler, member=replace(sampler.member, inspections=()))
    start, end = (0.0, 1e-6 * sampler.member.age) if sampler.member.age else (None, 0.0)
    return LineSample.scouted(blind, start, np.array([end]), 0.01, None).log_present


def _contradiction() -> Refusal:
    message = "these results contradict each other or the model of the crack, which gives them a chance below 1e-12"
    return Refusal("inspections", f"{message}; check their ages, depths and units")


def _log_usual(member: Member, unknowns: int) -> float:
    """What sizings score when they agree with the model. A precise one that pins down an unknown scores less."""
    sizings = [one for one in member.inspections if isinstance(one, Sizing)]
    precisions = sorted(one.std / max(one.depth, one.std) for one in sizings)
    return sum(map(math.log, precisions[:unknowns])) - len(sizings)


def _judge(log_evidence: float) -> list[Caution]:
    if not log_evidence > _LOG_IMPOSSIBLE:
        raise _contradiction()
    if log_evidence > _LOG_SURPRISING:
        return []
    message = (
        f"the model gave the inspections' results a chance of about {math.exp(log_evidence):.0e}, so the forecast "
        "rests on the far tails of the crack's inputs; review them"
    )
    return [Caution(code="inspections_surprising", message=message)]
