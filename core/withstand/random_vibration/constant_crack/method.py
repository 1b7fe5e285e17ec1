"""The method for a member with no crack, or with one whose inputs are constant."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from withstand.contract.progress import Progress
from withstand.lifetime.inspection.plan import InspectionInterval
from withstand.lifetime.inspection.records import HitOrMiss
from withstand.probability.arrays import Array, as_array
from withstand.probability.law import Constant
from withstand.probability.moment_indices import lognormal_index, normal_index
from withstand.probability.quadrature import cut
from withstand.probability.tails import LOG_TINY, Chance
from withstand.random_vibration.cautions import judge_constant
from withstand.random_vibration.constant_crack.survey import Survey
from withstand.random_vibration.constant_crack.timeline import Timeline
from withstand.random_vibration.forecast import PassageForecast
from withstand.random_vibration.model.member import Member

_TIMES_A_BLOCK = 200
_LEAST_TOLERANCE = 1e-11
_ORDER_AT_MEAN = 16  # far from failure the rate is steep, and one resistance costs little
_EARLY = 10.0 ** np.arange(-9, -1.9)
_EVEN = np.linspace(0, 1, 65)
_LATE = 1 - 4.0 ** np.arange(-10, -3)


@dataclass(frozen=True)
class KnownCrack:
    member: Member
    outputs: Array
    tolerance: float

    def extended(self, start: float, end: float, progress: Progress) -> Self:
        """One survey serves every stretch."""
        return self

    def inspected(self, inspection: HitOrMiss) -> Self:
        """An inspection of a known crack tells nothing."""
        return self

    def forecast(self, progress: Progress) -> PassageForecast:
        """Long curves are taken in blocks, so that memory does not grow with them."""
        cautions, alive = judge_constant(self.member), self.outputs[self.outputs < self.member.end]
        # One more time, if need be, gives the quadrature a span and still shows whether anything is alive now.
        surveyed = alive if alive.any() else np.append(alive, min(self.member.end, self.outputs[-1]) / 2)
        blocks, error = [], 0.0
        for first in range(0, len(surveyed), _TIMES_A_BLOCK):
            survey = self._survey(surveyed[first : first + _TIMES_A_BLOCK], full=True)
            blocks.append(self._columns(survey))
            error = max(error, survey.error)
            progress((first + len(survey.times)) / len(surveyed))
        columns = {name: np.concatenate([block[name] for block in blocks])[: len(alive)] for name in blocks[0]}
        return PassageForecast(
            "quadrature",
            error,
            Chance(columns.pop("log_pf"), columns.pop("log_reliability")),
            columns.pop("hazard"),
            columns.pop("mean"),
            columns.pop("std"),
            columns.pop("pf_if_struck", None),
            survey.log_survival,
            cautions,
            columns,
        )

    def interval(self, start: float, end: float) -> InspectionInterval:
        survey, life = self._for_targets, self.member.end
        before = survey.cumulative_hazard(np.array([start])) if start else 0.0

        def cumulative_hazard(offsets: Array) -> Array:
            times = start + offsets
            hazard = survey.cumulative_hazard(np.minimum(times, survey.times[-1])) - before
            return np.where(times < life, np.maximum(hazard, 0.0), np.inf)

        return InspectionInterval(cumulative_hazard, cut(np.array([0.0, end - start]), survey.times - start))

    @cached_property
    def _for_targets(self) -> Survey:
        member = self.member
        shares = [_EARLY, _EVEN] if self.outputs[-1] < member.end else [_EARLY, _EVEN[:-1], _LATE]
        times = np.unique(np.concatenate(shares)) * min(self.outputs[-1], member.end)
        changes = member.schedule.changes
        within = changes[:-1, None] + np.diff(changes)[:, None] * [0.01, 0.1]
        return self._survey(cut(times, changes, within, member.corners), full=False)

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline(self.member)

    def _survey(self, times: Array, *, full: bool) -> Survey:
        tolerance = max(self.tolerance, _LEAST_TOLERANCE)
        survey = Survey.of(self._timeline, self.member.resistance, times, tolerance, full=full)
        if not survey.has_survivors_now:
            raise self.member.too_old()
        return survey

    def _columns(self, survey: Survey) -> dict[str, Array]:
        member, times, chance = self.member, survey.times, survey.split.chance
        mean, std = member.resistance.moments
        at_mean = survey
        if std and mean > 0:
            timeline = Timeline(member, _ORDER_AT_MEAN)
            at_mean = Survey.of(timeline, Constant(mean), times, max(self.tolerance, _LEAST_TOLERANCE), full=False)
        load_mean, load_std = survey.load_moments()
        hazard = survey.hazard_rate()
        columns = {
            "log_pf": chance.log_pf,
            "log_reliability": np.where(
                (chance.log_reliability > LOG_TINY) | (not std), chance.log_reliability, -np.inf
            ),
            "hazard": hazard,
            **dict(zip(("mean", "std"), survey.survivor_moments(), strict=True)),
            "load_mean": load_mean,
            "load_std": load_std,
            "beta_normal": normal_index(mean, std, load_mean, load_std),
            "beta_lognormal": lognormal_index(mean, std, load_mean, load_std),
            "pf_at_mean": at_mean.split.chance.pf if mean > 0 else np.ones(len(times)),
            "hazard_at_mean": at_mean.hazard_rate() if mean > 0 else times * math.nan,
            "equivalent_offset": (mean - survey.equivalent_resistance()) / std if std else times * math.nan,
        }
        if member.what_if:
            columns["pf_if_struck"] = survey.struck.chance.pf
        if member.growth:
            columns["crack_depth"] = as_array(np.exp(member.growth.at_means().log_depth(member.age + times)))
        return columns
