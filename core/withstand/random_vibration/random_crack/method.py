"""The method for a crack with random inputs: the hazards of intervals of time, one after another.

Each interval is conditioned on survival until its start and on the inspections until then, so their hazards add.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from withstand.contract.answers import Caution
from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand.lifetime.inspection.plan import InspectionInterval
from withstand.lifetime.inspection.plausibility import (
    LOG_SURPRISING,
    contradiction,
    judge_inspections,
    log_usual_likelihood,
)
from withstand.lifetime.inspection.records import HitOrMiss
from withstand.lifetime.negligible import error_floor
from withstand.probability.arrays import Array, as_array
from withstand.probability.quadrature import cut
from withstand.probability.tails import LOG_TINY, Chance
from withstand.random_vibration.forecast import PassageForecast
from withstand.random_vibration.random_crack.hazard import (
    IntervalHazard,
    estimate_hazard,
    first_instant,
)
from withstand.random_vibration.random_crack.interval import CERTAIN, NEGLIGIBLE, ROUNDING, TimeInterval
from withstand.random_vibration.random_crack.sample import LineSample
from withstand.random_vibration.random_crack.sampler import LineSampler

_FIRST_MOMENT = 1e-4  # of the first output time: stands for a time of 0
_LAST_MOMENT = 1e-3  # of what is left of the life: a target is watched until this near to certain failure
_WATCHED = 17  # even times in each part at which a target looks, beside those estimated
_ROUGHLY = 0.1  # the tolerance of a chance that is judged by its order of magnitude
_CAPPED = Caution(
    code="beta_capped",
    message="pf is below 1e-300 at some times, too small to compute with a random crack; `beta` there is a lower bound",
)


@dataclass(frozen=True)
class RandomCrack:
    """A forecast that reaches as far as its parts. Each part holds until the next one starts."""

    sampler: LineSampler
    outputs: Array
    tolerance: float
    target_pf: float | None
    birth: float = 0.0
    """The cumulative hazard of the first instant, for a new member."""
    birth_error: float = 0.0
    cautions: tuple[Caution, ...] | None = None
    """On the recorded inspections, once they have been judged."""
    parts: tuple[IntervalHazard, ...] = ()

    def inspected(self, inspection: HitOrMiss) -> Self:
        member = self.sampler.member
        member = replace(member, inspections=(*member.inspections, inspection))
        return replace(self, sampler=replace(self.sampler, member=member))

    def extended(self, start: float, end: float, progress: Progress) -> Self:
        """With new parts from `start` to `end`, in place of any from then on.

        The last pf is known only afterwards. Should it lie under the floor, the earlier parts need more digits.
        A single line costs little, and keeps its digits at every time.
        """
        floor = error_floor(1.0, self.target_pf) if self.sampler.across else NEGLIGIBLE
        course = self._extended(start, end, floor, progress)
        if not start and end == self.outputs[-1] and len(course.parts) > 1 and course._last_hazard < floor:
            return self._extended(start, end, max(course._last_hazard / 2, NEGLIGIBLE), progress)
        return course

    def cumulative_hazard(self, times: Array, since: float = 0.0) -> Array:
        """From `since`, the start of a part; from 0 it includes the first instant."""
        total = np.full(len(times), 0.0 if since else self.birth)
        for part, end in self._spans():
            if part.start >= since:
                total += np.where(times > part.start, part.cumulative_hazard(np.minimum(times, end)), 0.0)
        return np.where((times < self.sampler.member.end) & (total < CERTAIN), total, np.inf)

    def interval(self, start: float, end: float) -> InspectionInterval:
        parts = [part for part in self.parts if part.start >= start]
        meshes = [np.append(np.linspace(part.start, part.interval.end, _WATCHED), part.sample.ends) for part in parts]
        times = cut(np.array([start, end]), self.sampler.member.corners, *meshes) - start
        error = max((part.window_error for part in parts), default=0.0)
        return InspectionInterval(lambda offsets: self.cumulative_hazard(start + offsets, start), times, error)

    def forecast(self, progress: Progress) -> PassageForecast:
        total = np.maximum.accumulate(self.cumulative_hazard(self.outputs))
        times, total = self.outputs[np.isfinite(total)], total[np.isfinite(total)]
        hazard, survivors = np.zeros(len(times)), np.zeros((3, len(times)))
        doubt = np.full(len(times), self.birth_error * self.birth)
        for part, end in self._spans():
            own = ((times > part.start) | (part.start == 0)) & (times <= end)
            hazard[own], survivors[:, own] = part.rate(times[own]), part.survivors(times[own])
            reached = np.minimum(times[times > part.start], end)
            doubt[times > part.start] += part.errors(reached) * np.expm1(part.cumulative_hazard(reached))
        floor = error_floor(self._last_hazard, self.target_pf)
        errors = (doubt / np.maximum(np.expm1(total), floor))[total > NEGLIGIBLE]
        errors = np.append(errors, [part.target_error for part in self.parts])
        is_negligible, is_now = total <= NEGLIGIBLE, (times == 0) & (not self.birth)
        is_sought = floor <= NEGLIGIBLE or not self.sampler.across
        capped = [_CAPPED] if is_sought and (is_negligible & ~is_now).any() else []
        log_pf = np.where(is_now, -np.inf, Chance.of_hazard(np.maximum(total, NEGLIGIBLE)).log_pf)
        return PassageForecast(
            "shifted_grids" if self.sampler.across else "quadrature",
            min(float(np.fmax.reduce(errors, initial=np.finfo(float).eps)), 1.0),
            Chance(log_pf, -total),
            np.where(is_negligible & ~is_now, 0.0, hazard),
            survivors[0],
            survivors[1] * (self.sampler.member.resistance.spread > 0),
            as_array(-np.expm1(-total - survivors[2])) if self.sampler.member.what_if else None,
            lambda x: self.parts[-1].sample.log_survival(x, float(times[-1])),
            [*(self.cautions or ()), *capped],
            least_pf=2 * NEGLIGIBLE,
        )

    @property
    def _last_hazard(self) -> float:
        return float(self.cumulative_hazard(self.outputs[-1:])[0])

    def _extended(self, start: float, end: float, floor: float, progress: Progress) -> Self:
        member = self.sampler.member
        course = replace(self, parts=tuple(part for part in self.parts if part.start < start))
        if end >= member.end:
            end = self.outputs[self.outputs < member.end].max(initial=member.end - (member.end - start) * _LAST_MOMENT)
        for first, last in pairwise(cut(np.array([start, end]), member.schedule.changes)):
            accrued = float(course.cumulative_hazard(np.array([first]))[0])
            if accrued == math.inf:
                break
            interval = self._time_interval(first, last, floor, accrued if first else 0.0)
            part = estimate_hazard(course.sampler, interval, course.parts[-1].next_steps() if course.parts else None)
            course = replace(course, sampler=part.sample.sampler, parts=(*course.parts, part))
            if course.cautions is None or not (first or member.age):
                course = course._begun(part)
            progress(last / self.outputs[-1])
        return course

    def _time_interval(self, start: float, end: float, floor: float, accrued: float) -> TimeInterval:
        member, outputs = self.sampler.member, self.outputs[(self.outputs > start) & (self.outputs <= end)]
        if start == self.outputs[0] == 0:
            outputs = np.append(_FIRST_MOMENT * min(end, self.outputs[1]), outputs)
        events = [-member.age, *(one.age - member.age for one in member.inspections), *member.schedule.changes]
        calm = start - max(event for event in events if event <= start + ROUNDING * end)
        lag, is_last = np.clip(calm, 0, end - start) / 3, end == self.outputs[-1]
        allowed = self.target_pf and -math.log1p(-self.target_pf)
        return TimeInterval(start, end, outputs, self.tolerance, floor, is_last, accrued, allowed, lag)

    def _begun(self, first: IntervalHazard) -> Self:
        """With what the first part says of the inspections so far, and with a new member's first instant."""
        cautions = tuple(_judged(first.sample))
        if self.sampler.member.age:
            return replace(self, cautions=cautions)
        beside = float(first.sample.hazards[0]) if self.outputs[0] else 0.0
        floor = first.interval.floor_under(first.sample.hazards)
        instant = TimeInterval(0.0, 0.0, np.empty(0), self.tolerance, floor, accrued=beside)
        birth, error = first_instant(self.sampler, instant)
        if not birth < CERTAIN:
            raise _impossible(self.sampler)
        return replace(self, birth=birth, birth_error=error, cautions=cautions)

    def _spans(self) -> list[tuple[IntervalHazard, float]]:
        ends = [part.start for part in self.parts[1:]] + [part.interval.end for part in self.parts[-1:]]
        return list(zip(self.parts, ends, strict=True))


def _judged(now: LineSample) -> list[Caution]:
    """What to say of the inspections. E[W·L] may be small because survival was unlikely, which is no contradiction."""
    inspections = now.sampler.member.inspections
    if not now.log_present > LOG_TINY:
        raise _impossible(now.sampler)
    log_likelihood = now.log_present - log_usual_likelihood(inspections, unknowns=2)  # a depth and a speed
    if not inspections or log_likelihood > LOG_SURPRISING:
        return []
    return judge_inspections(log_likelihood - _log_survival(now.sampler))


def _impossible(sampler: LineSampler) -> Refusal:
    """The refusal where nothing both survives until now and agrees with the inspections."""
    member = sampler.member
    return contradiction() if member.inspections and _log_survival(sampler) > LOG_TINY else member.too_old()


def _log_survival(sampler: LineSampler) -> float:
    """ln E[L] now, roughly, without the inspections."""
    blind = LineSampler.of(replace(sampler.member, inspections=()), sampler.growth, 0.0, sampler.random)
    moment = TimeInterval(0.0, _FIRST_MOMENT * sampler.member.age, np.empty(0), _ROUGHLY, floor=1.0)
    return LineSample.scouted(blind, moment).log_present
