"""/first-passage and /inspection-plan: from a request, through one of two methods, to an answer."""

import math
from typing import Any

import numpy as np

from withstand.contract.answers import Accuracy, Caution
from withstand.contract.progress import Progress, portion, silent
from withstand.contract.query import guarded
from withstand.lifetime.inspection.answer import plan_cautions, plan_fields
from withstand.lifetime.inspection.plan import make_plan
from withstand.lifetime.survivor import SurvivorDistribution, SurvivorQuantiles, describe
from withstand.probability.arrays import Array, as_array
from withstand.probability.tails import Chance
from withstand.random_vibration.answer import (
    FirstPassageAnswer,
    InspectionPlanAnswer,
    PassageCurve,
    ProcessSummary,
)
from withstand.random_vibration.cautions import futile_plan, model_cautions
from withstand.random_vibration.constant_crack.method import ConstantCrack
from withstand.random_vibration.forecast import PassageForecast, PassageMethod
from withstand.random_vibration.model.member import Member
from withstand.random_vibration.random_crack.interval import USUAL_TOLERANCE
from withstand.random_vibration.random_crack.method import RandomCrack
from withstand.random_vibration.random_crack.sampler import LineSampler
from withstand.random_vibration.request import FirstPassageRequest, InspectionPlanRequest
from withstand.random_vibration.survivor import survivor_of

_KNOWN_TOLERANCE = 1e-6
_FORECASTING = 0.9  # of the progress


@guarded
def first_passage(request: FirstPassageRequest, /, *, progress: Progress = silent) -> FirstPassageAnswer:
    """The chance that random vibration breaks a member, over time and given its inspections."""
    times = request.output_times()
    member, horizon = Member.of(request, progress), float(times[-1])
    method = _method(request, member, times).extended(0.0, horizon, portion(progress, 0.0, _FORECASTING))
    target_time, check = method.interval(0.0, horizon).check(request.target) if request.target else (None, None)
    fields = _fields(request, member, method, [], 0.0, progress)
    return FirstPassageAnswer(**fields, target_time=target_time, target=check)


@guarded
def inspection_plan(request: InspectionPlanRequest, /, *, progress: Progress = silent) -> InspectionPlanAnswer:
    """When to inspect a cracking member so that it keeps to a target, if no inspection finds a crack."""
    times = request.output_times()
    member = Member.of(request, progress)

    def method_at(age: float) -> PassageMethod:
        return _method(request, member.at_age(age), member.age - age + times)

    plan = make_plan(request, _method(request, member, times), method_at, portion(progress, 0.0, _FORECASTING))
    cautions = [*plan_cautions(request, plan), *futile_plan(member)]
    fields = _fields(request, member, plan.method, cautions, plan.past_error, progress)
    return InspectionPlanAnswer(**fields, **plan_fields(request, plan))


def _method(request: FirstPassageRequest, member: Member, times: Array) -> PassageMethod:
    if member.end <= 0:
        raise member.too_old()
    if member.growth is None or not member.growth.is_random:
        return ConstantCrack(member, times, request.tolerance or _KNOWN_TOLERANCE)
    sampler = LineSampler.of(member, member.growth, float(times[-1]), np.random.default_rng(request.seed))
    target_pf = request.target.greatest_pf if request.target else None
    return RandomCrack(sampler, times, request.tolerance or USUAL_TOLERANCE, target_pf)


def _fields(
    request: FirstPassageRequest,
    member: Member,
    method: PassageMethod,
    cautions: list[Caution],
    other_error: float,
    progress: Progress,
) -> dict[str, Any]:
    """What the two answers share."""
    times, forecast = request.output_times(), method.forecast(portion(progress, 0.0, _FORECASTING))
    curve, stress = _curve(member, times, forecast), member.process
    accuracy = Accuracy(method=forecast.method, relative_error=max(forecast.error, other_error))
    cautions = accuracy.cautions(method.tolerance) + forecast.cautions + cautions
    cautions += model_cautions(request, member, float(times[-1]), curve.pf[-1] or 0.0)
    fields = {
        "accuracy": accuracy,
        "warnings": cautions,
        "pf": curve.pf[-1],
        "reliability": curve.reliability[-1],
        "beta": curve.beta[-1],
        "process": stress
        and ProcessSummary(mean=stress.mean, std=stress.std, frequency=stress.frequency, bandwidth=stress.bandwidth),
        "fatigue_life": member.growth and float(member.growth.at_means().life),
        "curve": curve,
        **_survivor(request, member, forecast if curve.reliability[-1] else None, method.tolerance),
    }
    progress(1.0)
    return fields


def _curve(member: Member, times: Array, forecast: PassageForecast) -> PassageCurve:
    def column(values: Array, afterwards: float = math.nan) -> Array:
        lacking = len(times) - len(values)
        return np.append(values, np.full(lacking, afterwards)) if lacking else values

    chance = Chance(
        np.maximum.accumulate(column(forecast.chance.log_pf, 0.0)),
        np.minimum.accumulate(column(forecast.chance.log_reliability, -math.inf)),
    )
    alive = np.where(chance.log_reliability > -np.inf, 1.0, np.nan)
    ageing = member.ageing.at(member.age + times) * alive
    pf = np.where(chance.pf <= forecast.least_pf, 0.0, chance.pf)
    more = {name: column(values) * alive for name, values in forecast.more.items()}
    if "pf_at_mean" in more:
        more["pf_at_mean"] = column(forecast.more["pf_at_mean"], 1.0)
    if "crack_depth" in more:
        more["crack_depth"] = column(forecast.more["crack_depth"])
    if forecast.pf_if_struck is not None:
        more["pf_if_struck"] = np.fmax(column(forecast.pf_if_struck, 1.0), pf)
    # Survival cuts off the lower tail, and leaves the upper as heavy as it was.
    mean, std = (
        column(moment) * (1.0 if order < member.resistance.tail_indices[1] else math.nan)
        for order, moment in enumerate((forecast.mean, forecast.std), 1)
    )
    columns = {
        "time": times,
        "pf": pf,
        "reliability": chance.reliability,
        "beta": chance.beta,
        "hazard": column(forecast.hazard) * alive,
        "residual_mean": mean * ageing,
        "residual_std": std * ageing,
        "residual_cov": std / mean * alive,
    }
    if np.isnan(pf).any():
        raise FloatingPointError("pf")
    return PassageCurve.model_validate(columns | more)


def _survivor(
    request: FirstPassageRequest, member: Member, forecast: PassageForecast | None, tolerance: float
) -> dict[str, Any]:
    """`forecast` is None where nothing survives."""
    points, probabilities = as_array(request.points or []), as_array(request.quantiles or [])
    pdf, cdf, quantiles = points * np.nan, points * np.nan, probabilities * np.nan
    if forecast and len(points) + len(probabilities):
        law, ageing = member.resistance, float(member.ageing.at(member.age + (request.last_time or 0.0)))
        survivor = survivor_of(law, forecast.log_survival, tolerance / 3).times(ageing)
        pdf, cdf, quantiles = describe(survivor, points, probabilities)
    return {
        "distribution": request.points and SurvivorDistribution.model_validate({"x": points, "pdf": pdf, "cdf": cdf}),
        "quantiles": request.quantiles and SurvivorQuantiles.model_validate({"p": probabilities, "x": quantiles}),
    }
