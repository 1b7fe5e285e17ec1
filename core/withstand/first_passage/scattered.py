"""The method for a crack with random inputs: legs, one after another."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from withstand.contract.progress import Progress
from withstand.first_passage.evidence import impossible
from withstand.first_passage.inspections import NoFind
from withstand.first_passage.legs import NEGLIGIBLE, Brief, Leg, build_leg
from withstand.first_passage.outlook import Outlook, Stretch
from withstand.first_passage.sampler import CERTAIN, Estimate, Sample, Sampler
from withstand.probability.arrays import Array, as_array
from withstand.probability.quadrature import cut
from withstand.probability.tails import Chance

_MOST_CORNERS = 6
_FIRST_MOMENT = 1e-4  # of the first output time: stands for a time of 0
_MESH = np.linspace(0, 1, 17)


@dataclass(frozen=True)
class RandomCrack:
    """A forecast that reaches as far as its legs. Each leg holds until the next one starts."""

    sampler: Sampler
    outputs: Array
    tolerance: float
    allowed: float | None
    """The cumulative hazard that the target allows."""
    birth: Estimate | None
    """The first instant, for a new member."""
    legs: tuple[Leg, ...] = ()

    @classmethod
    def of(cls, sampler: Sampler, outputs: Array, tolerance: float, allowed: float | None) -> Self:
        birth = None if sampler.member.age else _first_instant(sampler, tolerance)
        return cls(sampler, outputs, tolerance, allowed, birth)

    def inspected(self, inspection: NoFind) -> Self:
        member = self.sampler.member
        member = replace(member, inspections=(*member.inspections, inspection))
        return replace(self, sampler=replace(self.sampler, member=member))

    def extended(self, start: float, end: float, progress: Progress) -> Self:
        """With new legs from `start` to `end`, in place of any from then on."""
        member, course = self.sampler.member, replace(self, legs=tuple(leg for leg in self.legs if leg.start < start))
        if end >= member.end:
            end = max(member.end - (member.end - start) / 1000, *self.outputs[self.outputs < member.end][-1:])
        corners = member.corners[(member.corners > start + 1e-6 * end) & (member.corners < end * (1 - 1e-6))]
        edges = cut(
            np.array([start, end]), member.schedule.changes, corners if len(corners) <= _MOST_CORNERS else corners[:0]
        )
        for first, last in pairwise(edges):
            accrued = float(course.cumulative_hazard(np.array([first]))[0])
            if accrued == math.inf:
                break
            outputs = self.outputs[(self.outputs > first) & (self.outputs <= last)]
            if first == self.outputs[0] == 0:
                outputs = np.append(_FIRST_MOMENT * min(last, self.outputs[1]), outputs)
            brief = Brief(first, last, outputs, self.tolerance, accrued if first else 0.0, self.allowed)
            leg, sampler = build_leg(course.sampler, brief, self._reusable(course, first, last))
            if not first and not leg.estimates[0].log_present > -np.inf:
                raise impossible(sampler)
            course = replace(course, sampler=sampler, legs=(*course.legs, leg))
            progress(last / self.outputs[-1])
        return course

    def cumulative_hazard(self, times: Array, since: float = 0.0) -> Array:
        """From `since`, the start of a leg; from 0 it includes the first instant."""
        total = np.full(len(times), self.birth.hazard if self.birth and not since else 0.0)
        for leg, end in self._spans():
            if leg.start >= since:
                total += np.where(times > leg.start, leg.cumulative_hazard(np.minimum(times, end)), 0.0)
        return np.where((times < self.sampler.member.end) & (total < CERTAIN), total, np.inf)

    def stretch(self, start: float, end: float) -> Stretch:
        meshes = [leg.start + np.interp(_MESH, [0, 1], [0, leg.offsets[-1]]) for leg in self.legs if leg.start >= start]
        meshes += [leg.start + leg.offsets for leg in self.legs if leg.start >= start]
        times = cut(np.array([start, end]), np.empty(0), *meshes) - start
        return Stretch(lambda offsets: self.cumulative_hazard(start + offsets, start), times)

    def outlook(self) -> Outlook:
        total = np.maximum.accumulate(self.cumulative_hazard(self.outputs))
        times, total = self.outputs[np.isfinite(total)], total[np.isfinite(total)]
        hazard, survivors = np.zeros(len(times)), np.zeros((3, len(times)))
        doubt = np.full(len(times), self.birth.error * self.birth.hazard if self.birth else 0.0)
        for leg, end in self._spans():
            own = ((times > leg.start) | (leg.start == 0)) & (times <= end)
            hazard[own], survivors[:, own] = leg.hazard(times[own]), leg.survivors(times[own])
            reached = np.minimum(times[times > leg.start], end)
            doubt[times > leg.start] += leg.errors(reached) * np.expm1(leg.cumulative_hazard(reached))
        errors = (doubt / np.expm1(total))[total > NEGLIGIBLE]
        is_negligible, is_now = total <= NEGLIGIBLE, (times == 0) & (self.birth is None)
        log_pf = np.where(is_now, -np.inf, Chance.of_hazard(np.maximum(total, NEGLIGIBLE)).log_pf)
        last = self.legs[-1].sample if self.legs else None
        return Outlook(
            "lattice_lines" if last is None or last.shifts > 1 else "quadrature",
            min(float(np.fmax.reduce(errors, initial=1e-15)), 1.0),
            Chance(log_pf, -total),
            np.where(is_negligible & ~is_now, 0.0, hazard),
            survivors[0],
            survivors[1] * (self.sampler.member.resistance.std > 0),
            as_array(-np.expm1(-total - survivors[2])) if self.sampler.member.what_if else None,
            lambda x: self.legs[-1].sample.log_survival(x, float(times[-1])),
            is_capped=bool((is_negligible & ~is_now).any()),
        )

    def _spans(self) -> list[tuple[Leg, float]]:
        ends = [leg.start for leg in self.legs[1:]] + [
            leg.start + leg.offsets[-1] * (1 + 1e-12) for leg in self.legs[-1:]
        ]
        return list(zip(self.legs, ends, strict=True))

    def _reusable(self, course: Self, start: float, end: float) -> Sample | None:
        """The latest lines, if they were drawn for the everyday regime and it still holds: an episode breaks other members."""
        schedule = self.sampler.member.schedule
        latest = (course.legs or self.legs)[-1:]
        if (
            not start
            or not latest
            or schedule.index_at(end)
            or schedule.index_at(latest[0].start + latest[0].offsets[0])
        ):
            return None
        return latest[0].sample


def _first_instant(sampler: Sampler, tolerance: float) -> Estimate:
    proposal = sampler.explore(None, np.zeros(1))
    for size in range(0, 7, 2):
        sample = sampler.draw(proposal, size)
        estimate = sample.estimate(None, 0.0)
        if estimate.error < tolerance / 2 or estimate.hazard <= NEGLIGIBLE:
            break
        proposal = sampler.refit(sample, [estimate])[0]
    if not estimate.hazard < CERTAIN:
        raise impossible(sampler)
    return replace(estimate, error=estimate.error + sampler.line_error(sample, None, 0.0, estimate))
