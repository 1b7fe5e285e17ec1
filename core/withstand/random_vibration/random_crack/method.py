"""The method for a crack with random inputs: legs, one after another."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from withstand.contract.answers import Caution
from withstand.contract.progress import Progress
from withstand.lifetime.inspection.records import NoFind
from withstand.probability.arrays import Array, as_array
from withstand.probability.quadrature import cut
from withstand.probability.tails import Chance
from withstand.random_vibration.forecast import InspectionInterval, PassageForecast
from withstand.random_vibration.plausibility import impossible, judge_random
from withstand.random_vibration.random_crack.intervals import Brief, Leg, build_leg, first_instant
from withstand.random_vibration.random_crack.sample import CERTAIN, NEGLIGIBLE
from withstand.random_vibration.random_crack.sampler import Sampler

_MOST_CORNERS = 6
_FIRST_MOMENT = 1e-4  # of the first output time: stands for a time of 0
_CAPPED = Caution(
    code="beta_capped",
    message="pf is below 1e-300 at some times, too small to compute with a random crack; `beta` there is a lower bound",
)


@dataclass(frozen=True)
class RandomCrack:
    """A forecast that reaches as far as its legs. Each leg holds until the next one starts."""

    sampler: Sampler
    outputs: Array
    tolerance: float
    allowed: float | None
    """The cumulative hazard that the target allows."""
    birth: float = 0.0
    """The cumulative hazard of the first instant, for a new member."""
    birth_error: float = 0.0
    cautions: tuple[Caution, ...] = ()
    legs: tuple[Leg, ...] = ()

    def inspected(self, inspection: NoFind) -> Self:
        member = self.sampler.member
        member = replace(member, inspections=(*member.inspections, inspection))
        return replace(self, sampler=replace(self.sampler, member=member))

    def extended(self, start: float, end: float, progress: Progress) -> Self:
        """With new legs from `start` to `end`, in place of any from then on."""
        member, course = self.sampler.member, replace(self, legs=tuple(leg for leg in self.legs if leg.start < start))
        if end >= member.end:
            end = self.outputs[self.outputs < member.end].max(initial=member.end - (member.end - start) / 1000)
        corners = member.corners[(member.corners > start + 1e-6 * end) & (member.corners < end * (1 - 1e-6))]
        edges = cut(
            np.array([start, end]), member.schedule.changes, corners if len(corners) <= _MOST_CORNERS else corners[:0]
        )
        for first, last in pairwise(edges):
            accrued = float(course.cumulative_hazard(np.array([first]))[0])
            if accrued == math.inf:
                break
            brief = self._brief(first, last, accrued if first else 0.0)
            leg = build_leg(course.sampler, brief, course.legs[-1].next_steps() if course.legs else None)
            course = replace(course, sampler=leg.sample.sampler, legs=(*course.legs, leg))
            if not first:
                course = course._begun(leg)
            progress(last / self.outputs[-1])
        return course

    def cumulative_hazard(self, times: Array, since: float = 0.0) -> Array:
        """From `since`, the start of a leg; from 0 it includes the first instant."""
        total = np.full(len(times), 0.0 if since else self.birth)
        for leg, end in self._spans():
            if leg.start >= since:
                total += np.where(times > leg.start, leg.cumulative_hazard(np.minimum(times, end)), 0.0)
        return np.where((times < self.sampler.member.end) & (total < CERTAIN), total, np.inf)

    def interval(self, start: float, end: float) -> InspectionInterval:
        legs = [leg for leg in self.legs if leg.start >= start]
        meshes = [np.append(np.linspace(leg.start, leg.brief.end, 17), leg.sample.ends) for leg in legs]
        times = cut(np.array([start, end]), np.empty(0), *meshes) - start
        return InspectionInterval(lambda offsets: self.cumulative_hazard(start + offsets, start), times)

    def forecast(self, progress: Progress) -> PassageForecast:
        total = np.maximum.accumulate(self.cumulative_hazard(self.outputs))
        times, total = self.outputs[np.isfinite(total)], total[np.isfinite(total)]
        hazard, survivors = np.zeros(len(times)), np.zeros((3, len(times)))
        doubt = np.full(len(times), self.birth_error * self.birth)
        for leg, end in self._spans():
            own = ((times > leg.start) | (leg.start == 0)) & (times <= end)
            hazard[own], survivors[:, own] = leg.hazard(times[own]), leg.survivors(times[own])
            reached = np.minimum(times[times > leg.start], end)
            doubt[times > leg.start] += leg.errors(reached) * np.expm1(leg.cumulative_hazard(reached))
        errors = (doubt / np.expm1(total))[total > NEGLIGIBLE]
        is_negligible, is_now = total <= NEGLIGIBLE, (times == 0) & (not self.birth)
        log_pf = np.where(is_now, -np.inf, Chance.of_hazard(np.maximum(total, NEGLIGIBLE)).log_pf)
        return PassageForecast(
            "shifted_grids" if self.sampler.across else "quadrature",
            min(float(np.fmax.reduce(errors, initial=1e-15)), 1.0),
            Chance(log_pf, -total),
            np.where(is_negligible & ~is_now, 0.0, hazard),
            survivors[0],
            survivors[1] * (self.sampler.member.resistance.std > 0),
            as_array(-np.expm1(-total - survivors[2])) if self.sampler.member.what_if else None,
            lambda x: self.legs[-1].sample.log_survival(x, float(times[-1])),
            [*self.cautions] + ([_CAPPED] if (is_negligible & ~is_now).any() else []),
            least_pf=2 * NEGLIGIBLE,
        )

    def _brief(self, start: float, end: float, accrued: float) -> Brief:
        member, outputs = self.sampler.member, self.outputs[(self.outputs > start) & (self.outputs <= end)]
        if start == self.outputs[0] == 0:
            outputs = np.append(_FIRST_MOMENT * min(end, self.outputs[1]), outputs)
        events = [-member.age, *(one.age - member.age for one in member.inspections), *member.schedule.changes]
        calm = start - max(event for event in events if event <= start + 1e-9 * end)
        return Brief(start, end, outputs, self.tolerance, accrued, self.allowed, np.clip(calm, 0, end - start) / 3)

    def _begun(self, first: Leg) -> Self:
        """With what the first leg says of the inspections so far, and with a new member's first instant."""
        cautions = tuple(judge_random(first.sample))
        if self.sampler.member.age:
            return replace(self, cautions=cautions)
        beside = float(first.sample.hazards[0]) if self.outputs[0] else 0.0
        birth, error = first_instant(self.sampler, self.tolerance, beside)
        if not birth < CERTAIN:
            raise impossible(self.sampler)
        return replace(self, birth=birth, birth_error=error, cautions=cautions)

    def _spans(self) -> list[tuple[Leg, float]]:
        ends = [leg.start for leg in self.legs[1:]] + [leg.brief.end for leg in self.legs[-1:]]
        return list(zip(self.legs, ends, strict=True))
