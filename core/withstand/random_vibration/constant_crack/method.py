"""The method for a member with no crack, or with one whose inputs are constant: the hazard table."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from withstand.contract.progress import Progress, portion
from withstand.lifetime.hazard_table.equivalent_load import equivalent_load
from withstand.lifetime.hazard_table.posterior import Posterior
from withstand.lifetime.hazard_table.table import TIMES_A_TABLE, HazardTable, tabulate
from withstand.lifetime.hazard_table.time_panels import resolved, resolved_for_survival
from withstand.lifetime.inspection.plan import InspectionInterval
from withstand.lifetime.inspection.records import HitOrMiss
from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.interpolation import sample_curves
from withstand.probability.moment_indices import lognormal_index, normal_index
from withstand.probability.quadrature import cut
from withstand.probability.tails import LOG_TINY, Chance, exp_unless_tiny, log_hazard_of_pf
from withstand.random_vibration.cautions import judge_constant
from withstand.random_vibration.constant_crack.exposure import CrossingExposure
from withstand.random_vibration.forecast import PassageForecast
from withstand.random_vibration.model.member import Member

_LEAST_TOLERANCE = 1e-11
_SHARE_OF_PAST = 0.1  # of the tolerance
_SLACK_OF_LOAD = 10.0  # survival is so steep in x that an error in H hardly moves the equivalent load
_WATCHED_SHARES = np.arange(1, 17) / 16  # between two corners the hazard has one broad hump at most
_ORDER_AT_MEAN = 16  # far from failure the rate is steep, and one resistance costs little
_LONG_CURVE = 1_000  # times between two corners: a few hundred samples serve any number
_SHARE_OF_SAMPLES = 0.05  # of the tolerance, so that their own error does not pass for roughness
_ERROR_OF_OFFSET = 1e-4  # in standard deviations: about that of the inverse interpolation which gives it
_STEEP = ("hazard", "pf_at_mean", "hazard_at_mean")  # interpolated in logarithms
_LEAST_RATE = 1e-300
_BESIDE = 1e-7  # a relative step: to just above a floor, or back in time for its speed
_LEAST_GAP = 1e-4  # between two nodes of an interpolation, in terms of the next gap


@dataclass(frozen=True)
class ConstantCrack:
    member: Member
    outputs: Array
    tolerance: float

    def extended(self, start: float, end: float, progress: Progress) -> Self:
        """A table is made whenever one is read."""
        return self

    def inspected(self, inspection: HitOrMiss) -> Self:
        """An inspection of a known crack tells nothing."""
        return self

    def forecast(self, progress: Progress) -> PassageForecast:
        cautions, alive = judge_constant(self.member), self.outputs[self.outputs < self.member.end]
        # One more time, if need be, gives the quadrature a span and still shows whether anything is alive now.
        times = alive if alive.any() else np.append(alive, min(self.member.end, self.outputs[-1]) / 2)
        is_long = len(times) >= _LONG_CURVE * (1 + len(self._future.corners))
        found = self._from_samples(times, progress) if is_long else self._in_blocks(times, progress)
        columns = {name: values[: len(alive)] for name, values in found.items()}
        to_the_last = cache(lambda: self._from_new(times[-1:], _SHARE_OF_PAST))
        return PassageForecast(
            "quadrature",
            float(columns.pop("error").max(initial=0.0)),
            Chance(columns.pop("log_pf"), columns.pop("log_reliability")),
            columns.pop("hazard"),
            columns.pop("mean"),
            columns.pop("std"),
            columns.pop("pf_if_struck", None),
            lambda x: -to_the_last().hazard(x, times[-1:])[0],
            cautions,
            columns,
        )

    def interval(self, start: float, end: float) -> InspectionInterval:
        """One table spans it, and the next ones read between its times."""
        last, spanning = -math.inf, None

        def cumulative_hazard(offsets: Array) -> Array:
            nonlocal last, spanning
            times, places = np.unique(np.append(start + offsets, start), return_inverse=True)
            hazard, alive = np.full(len(times), np.inf), times[times < self.member.end]
            if spanning and alive[-1] <= last:
                table = tabulate(self._present, spanning.exposure, alive, self._tolerance, panels=spanning.panels)
            else:
                last, spanning = alive[-1], (table := tabulate(self._present, self._future, alive, self._tolerance))
            hazard[: len(alive)] = -self._checked(table).chance.log_reliability
            return as_array(np.maximum(hazard[places[:-1]] - (hazard[places[-1]] if start else 0.0), 0.0))

        span = min(end, self.member.end) - start
        watched = cut(np.array([0.0, end - start]), span * _WATCHED_SHARES, self._future.corners - start)
        return InspectionInterval(cumulative_hazard, watched)

    @property
    def _tolerance(self) -> float:
        return max(self.tolerance, _LEAST_TOLERANCE)

    @cached_property
    def _future(self) -> CrossingExposure:
        member = self.member
        return CrossingExposure(member, member.growth.at_means() if member.growth else None, progress=member.heartbeat)

    def _from_new(self, times: Array, share: float) -> CrossingExposure:
        return resolved_for_survival(replace(self._future, start=-self.member.age), times, share * self._tolerance)

    @cached_property
    def _present(self) -> Posterior:
        """The initial resistance, given survival until now."""
        prior = Posterior.of(self.member.resistance)
        return prior.through(self._from_new(np.zeros(1), _SHARE_OF_PAST), 0.0) if self.member.age else prior

    def _checked(self, table: HazardTable) -> HazardTable:
        if table.log_evidence == -math.inf:
            raise self.member.too_old()
        return table

    def _in_blocks(self, times: Array, progress: Progress) -> dict[str, Array]:
        """So that memory does not grow with the curve."""
        blocks, size = [], max(TIMES_A_TABLE, len(self._future.corners))
        for first in range(0, len(times), size):
            blocks.append(self._columns(times[first : first + size]))
            progress(min((first + size) / len(times), 1.0))
        return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}

    def _from_samples(self, times: Array, progress: Progress) -> dict[str, Array]:
        """A long curve is interpolated in ln t, wherever every column is smooth enough for that."""
        finer, between = replace(self, tolerance=_SHARE_OF_SAMPLES * self._tolerance), self._tolerance / 2
        names, errors = list[str](), list[float]()

        def sampled(indices: Indices) -> Array:
            columns = finer._in_blocks(times[indices], portion(progress, 0.0, 0.0))
            errors.append(columns.pop("error").max())
            names[:] = columns
            return np.array([np.log(values) if name in _STEEP else values for name, values in columns.items()])

        def allowed(values: Array) -> Array:
            """No more is asked of a column than its samples have."""
            slack = between * np.abs(values)
            for row, name in enumerate(names):
                if name in ("log_pf", "log_reliability", *_STEEP):
                    slack[row] = between * np.maximum(np.abs(values[row] / LOG_TINY), 1.0)
                elif name.startswith(("load_", "beta_")):
                    slack[row] *= _SLACK_OF_LOAD
                elif name == "equivalent_offset":
                    slack[row] = _ERROR_OF_OFFSET
            return slack

        rows = sample_curves(sampled, times, self._future.corners, allowed)
        columns = {name: np.exp(row) if name in _STEEP else row for name, row in zip(names, rows, strict=True)}
        chance = Chance.of_log_pf(np.maximum.accumulate(columns["log_pf"]))
        columns["log_reliability"] = np.where(chance.pf < 0.5, chance.log_reliability, columns["log_reliability"])
        return columns | {"log_pf": chance.log_pf, "error": np.full(len(times), max(errors) + between)}

    def _columns(self, times: Array) -> dict[str, Array]:
        member, (mean, std) = self.member, self.member.resistance.moments
        from_new, cells = self._from_new(times, _SLACK_OF_LOAD), list[tuple[Array, Array]]()
        future, factors = replace(from_new, start=0.0), np.exp(from_new.log_factor(times))[:, None]

        def quantities(x: Array, hazard: Array) -> list[Array]:
            """The failure rate, and the chance of failing in the what-if episode."""
            cells.append((x, hazard))
            is_alive = hazard <= hazard.min(axis=1, keepdims=True) - LOG_TINY
            barriers = factors * np.where(is_alive, x, x[-1])  # which spares the failed the costly F
            rates = future.rate(barriers, times)
            rates[rates == np.inf] = 0.0  # none survive there
            return (
                [rates, -np.expm1(-exp_unless_tiny(member.what_if.log_hazard(barriers)))] if member.what_if else [rates]
            )

        count = 1 + bool(member.what_if)
        table = tabulate(self._present, future, times, self._tolerance, quantities, count, moments=True)
        chance, hazard = self._checked(table).chance, table.means[0] + _engulfed(from_new, table, times)
        load_mean, load_variance = equivalent_load(from_new, times, _SLACK_OF_LOAD * self._tolerance)
        load_std = np.sqrt(load_variance)
        columns = {
            "error": np.full(len(times), table.error),
            "log_pf": chance.log_pf,
            "log_reliability": np.where(
                (chance.log_reliability > LOG_TINY) | (not std), chance.log_reliability, -np.inf
            ),
            "hazard": np.where(hazard < _LEAST_RATE, 0.0, hazard),
            **dict(zip(("mean", "std"), table.moments, strict=True)),
            "load_mean": load_mean,
            "load_std": load_std,
            "beta_normal": normal_index(mean, std, load_mean, load_std),
            "beta_lognormal": lognormal_index(mean, std, load_mean, load_std),
            **dict(zip(("pf_at_mean", "hazard_at_mean"), self._at_mean(member.resistance.centre, times), strict=True)),
            "equivalent_offset": (mean - _equivalent_resistance(table, cells, times)) / std if std else times * np.nan,
        }
        if member.what_if:
            columns["pf_if_struck"] = np.minimum(chance.pf + chance.reliability * table.means[1], 1.0)
        if future.crack:
            columns["crack_depth"] = as_array(np.exp(future.crack.log_depth(member.age + times)))
        return columns

    def _at_mean(self, mean: float, times: Array) -> tuple[Array, Array]:
        """pf and the failure rate of a resistance fixed at its mean."""
        x, exposure = np.array([mean]), replace(self._future, order=_ORDER_AT_MEAN)
        exposure = resolved(exposure, x, times, self._tolerance, lambda logs: np.where(logs > LOG_TINY, 0.0, -np.inf))
        hazard = np.exp(exposure.hazard(x, times, logs=True)[:, 0])
        rate = np.exp(exposure.rate(exposure.weakened(x, times), times, logs=True)[:, 0])
        return -np.expm1(-hazard) if mean > 0 else np.ones(len(times)), np.where(hazard < np.inf, rate, np.nan)


def _engulfed(from_new: CrossingExposure, table: HazardTable, times: Array) -> Array | float:
    """The failure rate that a rising floor x adds, as it sweeps through the survivors: their density times dx/dt."""
    law, floors = from_new.member.resistance, from_new.floors(times)
    if from_new.is_steady or not floors.any() or not law.std:
        return 0.0
    step = _BESIDE * (times - from_new.start)
    speed = floors * (from_new.log_factor(times - step) - from_new.log_factor(times)) / step
    hazard = from_new.hazard(floors * (1 + _BESIDE), times).diagonal()
    flow = speed * np.exp(law.logpdf(floors) - hazard - table.log_evidence - table.chance.log_reliability)
    return np.where((flow > 0) & (flow < np.inf), flow, 0.0)


def _equivalent_resistance(table: HazardTable, cells: list[tuple[Array, Array]], times: Array) -> Array:
    """The fixed resistance with the same pf, by inverse interpolation in the table: x² is nearly linear in ln H."""
    x, order = np.unique(np.concatenate([nodes for nodes, _ in cells]), return_index=True)
    gaps = np.diff(x, append=np.inf)
    held = (x > 0) & (gaps >= _LEAST_GAP * np.append(gaps[1:-1], [0.0, 0.0]))
    x, chance = x[held], table.chance
    if len(x) < 3:
        return times * np.nan
    wanted = np.where(chance.pf < 0.5, log_hazard_of_pf(chance.log_pf), np.log(-chance.log_reliability))[:, None]
    if is_deep := wanted[chance.log_pf > -np.inf].min(initial=0.0) < LOG_TINY / 2:
        hazard = table.exposure.hazard(x, times, logs=True)
    else:
        hazard = np.hstack([columns for _, columns in cells])[:, order[held]]
    above = np.count_nonzero(hazard > (wanted if is_deep else np.exp(wanted)), axis=1)
    near = above.clip(1, len(x) - 2)[:, None] + [-1, 0, 1]
    logs, squares = np.take_along_axis(hazard, near, axis=1), x[near] ** 2
    logs = logs if is_deep else np.log(logs)
    slopes, offsets = np.diff(squares) / np.diff(logs), wanted - logs
    bend = (slopes[:, 1] - slopes[:, 0]) / (logs[:, 2] - logs[:, 0])
    square = squares[:, 0] + offsets[:, 0] * (slopes[:, 0] + bend * offsets[:, 1])
    return np.where(chance.log_pf > -np.inf, np.sqrt(np.where(np.isfinite(square), square, squares[:, 1])), np.nan)
