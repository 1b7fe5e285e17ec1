"""Lines drawn from a proposal, and what their tallies say about one stretch of time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from withstand.contract.progress import Progress
from withstand.first_passage.growth import Growth
from withstand.first_passage.lines import LEAST_HAZARD, Input, Lines, Tally, steepest_input
from withstand.first_passage.member import Member
from withstand.first_passage.proposal import Proposal
from withstand.first_passage.tables import MOST_SCORE, Tables
from withstand.probability.arrays import Array
from withstand.probability.law import Constant, Law
from withstand.probability.tails import log_sum

SHIFTS = 6
CERTAIN = 700.0
"""A cumulative hazard that leaves no survivor to describe."""
_STUDENT = float(special.stdtrit(SHIFTS - 1, 0.975))
_MOST_EXPLORING = 16


@dataclass(frozen=True)
class Estimate:
    """What became of those alive at a start, by some later time."""

    tally: Tally
    hazard: float
    """-ln of the share that survives."""
    error: float
    """The relative error of that share's complement: the 95 % half-width over the lattice's shifts."""
    survivor_error: float
    struck: float
    """-ln of the share of the survivors that would survive the what-if episode."""
    struck_error: float
    log_present: float

    @classmethod
    def of(cls, tally: Tally, shifts: int) -> Self:
        failed, survived, struck = log_sum(np.reshape([tally.failed, tally.survived, tally.struck], (3, shifts, -1)))
        present = np.logaddexp(failed, survived)
        log_failed, log_survived, log_struck = log_sum(np.array([failed, survived, struck]))
        return cls(
            tally,
            float(np.clip(np.logaddexp(0.0, log_failed - log_survived), LEAST_HAZARD, CERTAIN)),
            _ratio_error(failed, present),
            _ratio_error(survived, present),
            float(np.fmin(np.fmax(-np.log1p(-np.exp(log_struck - log_survived)), LEAST_HAZARD), CERTAIN)),
            _ratio_error(np.logaddexp(failed, struck), present),
            float(np.logaddexp(log_failed, log_survived)),
        )


def _ratio_error(log_parts: Array, log_wholes: Array) -> float:
    if len(log_parts) == 1:
        return 0.0
    deviations = np.exp(log_parts - log_sum(log_parts)) - np.exp(log_wholes - log_sum(log_wholes))
    return float(np.nan_to_num(_STUDENT * np.std(deviations, ddof=1) * np.sqrt(len(deviations))))


@dataclass(frozen=True)
class Sample:
    """Lines, with the scores and the proposal that they came from."""

    lines: Lines
    scores: Array
    proposal: Proposal
    shifts: int
    size: int

    def estimate(self, start: float | None, end: float) -> Estimate:
        return Estimate.of(self.lines.tally(start, end), self.shifts)

    def survivor_moments(self, tally: Tally) -> tuple[float, float]:
        """The mean and standard deviation of a survivor's initial resistance.

        Among intact cracks the resistance has its prior moments exactly, so their error is taken off in proportion.
        """
        law = self.lines.member.resistance
        if isinstance(law, Constant):
            return law.moments
        offsets = (law.from_score(self.scores[-1]) - law.mean) / law.std
        log_weights = np.array([tally.survived, tally.intact])
        totals = log_sum(log_weights)
        survivors, intact = np.exp(log_weights - totals[:, None]) @ np.column_stack([offsets, offsets**2])
        first, second = survivors - np.exp(totals[0] - totals[1]) * np.nan_to_num(intact - [0.0, 1.0])
        variance = second - first**2 if second > first**2 else survivors[1] - survivors[0] ** 2
        return law.mean + law.std * first, law.std * np.sqrt(variance)

    def log_survival(self, x: Array, time: float) -> Array:
        """ln E[W·L] at a time, with the resistance fixed at each x."""
        lines = replace(self.lines, log_weights=self.proposal.log_weights(self.scores[:-1]))
        is_resistance = np.arange(len(Input))[:, None] == Input.RESISTANCE
        fixed = (replace(lines, log_inputs=np.where(is_resistance, log_x, lines.log_inputs)) for log_x in np.log(x))
        start = time * (1 - 1e-9) if time else None
        return np.array([log_sum(one.tally(start, time).survived) for one in fixed])


@dataclass(frozen=True)
class Sampler:
    """Draws lines for a member with random crack inputs."""

    member: Member
    growth: Growth
    along: Input
    tables: Tables
    finer_tables: Tables
    """Twice as fine, for the error of the integration along the lines."""
    random: np.random.Generator
    heartbeat: Progress

    @classmethod
    def of(cls, member: Member, growth: Growth, horizon: float, seed: int, heartbeat: Progress) -> Self:
        along = steepest_input(member, growth, horizon)
        tables, finer = (Tables.of(member, growth.laws[along], growth.m - 2, fineness) for fineness in (1, 2))
        return cls(member, growth, along, tables, finer, np.random.default_rng(seed), heartbeat)

    def refined(self) -> Self:
        finer = Tables.of(self.member, self._laws[self.along], self.growth.m - 2, 2 * self.finer_tables.fineness)
        return replace(self, tables=self.finer_tables, finer_tables=finer)

    def draw(self, proposal: Proposal, size: int, shifts: int = SHIFTS) -> Sample:
        shifts = shifts if self._across else 1
        scores = proposal.draw(size, shifts, self.random)
        log_weights = proposal.log_weights(scores)
        scores = scores.clip(-MOST_SCORE, MOST_SCORE)
        values = np.array([[law.mean] for law in self._laws]).repeat(len(log_weights), axis=1)
        for row, across in zip(scores, self._across, strict=True):
            self.heartbeat(0.0)
            values[across] = self._laws[across].from_score(row)
        values[self.along] = 1.0
        log_inputs = np.log(values.clip(1e-300, 1e300))
        log_inputs[Input.RESISTANCE, values[Input.RESISTANCE] <= 0] = -np.inf
        lines = Lines(self.member, self.growth, self.tables, self.along, log_inputs, log_weights, self.heartbeat)
        return Sample(lines, scores, proposal, shifts, size)

    def reuse(self, sample: Sample) -> Sample:
        """The same lines, for this sampler's inspections and resolution."""
        return replace(sample, lines=replace(sample.lines, member=self.member, tables=self.tables))

    def explore(self, start: float | None, ends: Array) -> Proposal:
        """A proposal for failure by each of `ends`, and for survival."""
        proposal = Proposal.exploring(len(self._across), self._has_resistance)
        for round_ in range(_MOST_EXPLORING if self._across else 0):
            sample = self.draw(proposal, 1 if round_ < 4 else 2, shifts=1)
            proposal, settled = self.refit(sample, [sample.estimate(start, end) for end in ends])
            if settled and round_:
                break
        return proposal

    def refit(self, sample: Sample, estimates: list[Estimate]) -> tuple[Proposal, bool]:
        tallies = [estimate.tally for estimate in estimates]
        targets = [np.logaddexp(tallies[0].failed, tallies[0].survived), *(tally.failed for tally in tallies)]
        targets += [one.tally.survived for one in estimates if 0.5 < one.hazard < CERTAIN]
        targets += [tally.struck for tally in tallies]
        return sample.proposal.refitted(sample.scores, targets, self._has_resistance)

    def line_error(self, sample: Sample, start: float | None, end: float, estimate: Estimate) -> float:
        """The relative change in pf from halving every panel, piece and table step, on every few lines."""
        count = len(sample.lines.log_weights)
        fates = np.array([estimate.tally.failed, estimate.tally.survived])
        shares = np.nan_to_num(np.exp(fates - log_sum(fates)[:, None]))
        mixed = shares.sum(axis=0) / shares.sum()
        picks = np.searchsorted(np.cumsum(mixed), (np.arange(64) + 0.5) / 64).clip(max=count - 1)
        chosen, repeats = np.unique(picks, return_counts=True)
        log_boost = np.log(repeats / mixed[chosen])
        lines = replace(sample.lines.some(chosen), tables=self.finer_tables)
        finer = lines.tally(start, end)
        before, after = (
            log_sum(pair + log_boost) for pair in (fates[:, chosen], np.array([finer.failed, finer.survived]))
        )
        change = np.expm1(special.log_expit(after[0] - after[1]) - special.log_expit(before[0] - before[1]))
        return float(np.nan_to_num(np.abs(change)))

    @property
    def _laws(self) -> tuple[Law, ...]:
        return *self.growth.laws, self.member.resistance

    @cached_property
    def _across(self) -> list[Input]:
        """The random inputs that tell one line from another."""
        return [one for one in Input if one is not self.along and not isinstance(self._laws[one], Constant)]

    @property
    def _has_resistance(self) -> bool:
        return Input.RESISTANCE in self._across
