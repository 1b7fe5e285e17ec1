"""What an answer comes to, in a few sentences. It reads as safe only where nothing casts doubt on it."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Literal, NamedTuple

from withstand.frame.answer import FrameCollapseAnswer
from withstand.lifetime.targets import TargetCheck
from withstand.load_history.answer import ResidualAnswer
from withstand.random_vibration.answer import FirstPassageAnswer, InspectionPlanAnswer
from withstand.report.base import Json, Report, WithPf, WithTarget
from withstand.report.text import counted, index, number, phrase, shortened
from withstand.studies import DesignAnswer, PortfolioAnswer

Tone = Literal["met", "doubt", "missed", "plain"]

_STANDARDS = {"en1990": "EN 1990", "jcss": "JCSS"}
_UNJUDGED = "Not judged against a target"
_MOST_DECIMALS = 6
_DESIGN_DIGITS = 6


class Verdict(NamedTuple):
    tone: Tone
    heading: str
    sentence: str

    def adding(self, *sentences: str) -> "Verdict":
        return self._replace(sentence=" ".join(filter(None, (self.sentence, *sentences))))

    def doubted(self, *doubts: str) -> "Verdict":
        """A doubt takes away from good news, and never softens bad news."""
        if not doubts or self.tone in ("missed", "doubt"):
            return self.adding(*doubts)
        heading = self.heading if self.heading == _UNJUDGED else f"{self.heading}, with reservations"
        return Verdict("doubt", heading, self.sentence).adding(*doubts)


def verdict(report: Report) -> Verdict:
    answer = report.answer
    if isinstance(answer, PortfolioAnswer):
        return _ranking(report, answer)
    if "not_converged" in report.codes:
        return Verdict("doubt", "No verdict", "The method did not converge, so nothing is shown about safety.")
    if isinstance(answer, DesignAnswer):
        found = _design(report, answer)
    elif isinstance(answer, InspectionPlanAnswer) and answer.target:
        found = _plan(report, answer, answer.target)
    elif isinstance(answer, WithTarget) and answer.target:
        found = _against_target(report, answer.target, answer.target_time)
    elif isinstance(answer, FrameCollapseAnswer) and answer.load_factor is not None and answer.load_factor <= 1:
        found = Verdict("missed", "The frame cannot carry its mean loads", _finding(report))
    else:
        found = Verdict("plain", _UNJUDGED, _finding(report))
    return found.doubted(*_doubts(report))


def _doubts(report: Report) -> Iterator[str]:
    accuracy, answer = report.answer.accuracy, report.subject.answer
    if accuracy.pf_upper is not None:
        bound = number(accuracy.pf_upper, 2)
        yield f"No failure was seen in the simulation, which shows only that pf is below {bound} (95 %)."
    elif accuracy.relative_error is None and isinstance(answer, WithPf) and answer.pf is not None:
        yield "This is an approximation with no estimate of its error."
    if "tolerance_not_met" in report.codes:
        error = accuracy.relative_error
        size = "" if error is None else f": the estimated error is {number(100 * error, 2)} %"
        yield f"The tolerance was not met{size}."
    if isinstance(answer, FirstPassageAnswer) and answer.curve.pf_if_struck:
        worst = number(max(filter(None, answer.curve.pf_if_struck), default=0.0), 3)
        yield f"The what-if episode is not counted: should it strike, pf is up to {worst}."
    if report.codes - {"tolerance_not_met", "no_failure_seen"}:
        yield "Read the warnings."


def _chance(pf: float | None, beta: float | None, decimals: int = 2) -> str:
    """Neither an underflow nor rounding may pass for certainty."""
    shown = number(pf, decimals + 1)
    if beta is None:
        return f"pf = {shown}"
    return f"pf {'≈' if shown in ('0', '1') else '='} {shown} (β = {index(beta, decimals)})"


def _decimals(target: TargetCheck) -> int:
    """Enough to tell the result from the target."""
    apart = (n for n in range(2, _MOST_DECIMALS) if index(target.worst_beta, n) != index(target.beta, n))
    return next(apart, 2)


def _limit(report: Report, target: TargetCheck, written: Json, decimals: int = 2) -> str:
    source = f" from {_STANDARDS[written['standard']]}" if written.get("standard") else ""
    window = "" if target.period is None else f" in any period of {report.duration(target.period)}"
    return f"target{source}, β ≥ {index(target.beta, decimals)} (pf ≤ {number(target.pf, decimals + 1)}){window},"


def _finding(report: Report) -> str:
    """The result, with no judgement."""
    answer, sentences = report.answer, []
    if isinstance(answer, ResidualAnswer):
        return _survivor(report, answer)
    if isinstance(answer, WithPf) and answer.pf is not None and answer.accuracy.pf_upper is None:
        span = "" if report.horizon is None else f" within {report.duration(report.horizon)}"
        sentences.append(f"The probability of failure{span} is {_chance(answer.pf, answer.beta)}.")
    if isinstance(answer, FrameCollapseAnswer):
        sentences.append(
            "The mean loads cannot cause collapse."
            if answer.load_factor is None
            else f"At the means, the load factor at collapse is {number(answer.load_factor)}."
        )
    return " ".join(sentences)


def _survivor(report: Report, answer: ResidualAnswer) -> str:
    when = "now" if report.horizon is None else f"after {report.duration(report.horizon)}"
    if answer.mean is None:
        return f"No survivor is left {when}."
    bound = "" if answer.lower_bound is None else f", and is at least {number(answer.lower_bound)}"
    moments = f"a mean of {number(answer.mean)} and a standard deviation of {number(answer.std)}"
    return f"A survivor's resistance {when} has {moments}{bound}."


def _within(report: Report, time: float) -> str:
    """A target is already exceeded at `target_time`, which "after" would hide."""
    return f"within {report.duration(time)}" if time and report.horizon else "at once"


def _against_target(report: Report, target: TargetCheck, time: float | None) -> Verdict:
    accuracy, decimals = report.answer.accuracy, _decimals(target)
    limit = f"The {_limit(report, target, report.body['target'], decimals)}"
    worst = f"at worst, {_chance(target.worst_pf, target.worst_beta, decimals)}"
    span = "" if report.horizon is None else f" for {report.duration(report.horizon)}"
    if time is not None:
        found = Verdict("missed", "Target not met", f"{limit} is breached {_within(report, time)}; {worst}.")
    elif accuracy.pf_upper is not None and accuracy.pf_upper > target.pf:
        found = Verdict("doubt", "No verdict", f"{limit} cannot be shown to hold with so few samples.")
    elif accuracy.pf_upper is not None:
        found = Verdict("met", "Target met", f"{limit} holds{span}.")
    elif target.worst_pf is None or target.worst_pf + _error_of(report, target.worst_pf) > target.pf:
        found = Verdict("doubt", "Too close to call", f"{limit} lies within the error of the result; {worst}.")
    else:
        found = Verdict("met", "Target met", f"{limit} holds{span}; {worst}.")
    return found.adding(_finding(report)) if target.period or isinstance(report.answer, ResidualAnswer) else found


def _error_of(report: Report, worst_pf: float) -> float:
    """A period holds only some of a simulation's failures, so its relative error is greater than the whole's."""
    answer, scale = report.answer, worst_pf
    if answer.accuracy.samples and isinstance(answer, WithPf):
        scale = max(math.sqrt(worst_pf * (answer.pf or 0)), worst_pf)
    return scale * (answer.accuracy.relative_error or 0)


def _plan(report: Report, answer: InspectionPlanAnswer, target: TargetCheck) -> Verdict:
    times = answer.inspections.time
    if not times:
        found = _against_target(report, target, answer.target_time)
        return found.adding("No inspection is planned." if answer.target_time is None else "No inspection prevents it.")
    plan = f"{counted(len(times), 'inspection')}{', the first' * (len(times) > 1)} {_within(report, times[0] or 0)}"
    limit = _limit(report, target, report.body["target"])
    if answer.target_time is not None:
        sentence = f"Even with {plan}, the {limit} is breached {_within(report, answer.target_time)}."
        return Verdict("missed", "Target not met", sentence)
    sentence = f"With {plan}, the {limit} holds in each interval, provided that no crack is found."
    return Verdict("met", "Target met if inspected", sentence).adding(_finding(report))


def design_value(answer: DesignAnswer) -> str:
    """Rounded to the safe side: `pf` may jump just beside it."""
    rounding = ROUND_CEILING if _more_is_safer(answer) else ROUND_FLOOR
    return number(float(Context(_DESIGN_DIGITS, rounding).create_decimal(repr(answer.value))), _DESIGN_DIGITS)


def _more_is_safer(answer: DesignAnswer) -> bool:
    return (answer.curve.pf[0] or 0) > (answer.curve.pf[-1] or 0)


def _design(report: Report, answer: DesignAnswer) -> Verdict:
    subject, result, value = report.subject, answer.result, design_value(answer)
    if (answer.value_error or 0) > 1e-4 * abs(answer.value):
        value += f" ± {number(answer.value_error, 2)}"
    span = "" if subject.horizon is None else f" for {subject.duration(subject.horizon)}"
    limit = _limit(subject, answer.target, report.body["target"])
    sentence = f"The {limit} holds{span} with {shortened(report.body['vary'], 60)} = {value}."
    found = Verdict("met", "Target met at the value found", sentence)
    found = found.adding(f"Just {'below' if _more_is_safer(answer) else 'above'} that value it is missed.")
    if isinstance(result, InspectionPlanAnswer) and result.inspections.time:
        found = found.adding(f"That takes {counted(len(result.inspections.time), 'inspection')} finding no crack.")
    if isinstance(result, WithTarget) and result.target_time is not None:
        return found.doubted(f"The body's own target is still breached {_within(subject, result.target_time)}.")
    return found


def _ranking(report: Report, answer: PortfolioAnswer) -> Verdict:
    ranked = [asset for asset in answer.assets if asset.pf is not None]
    if not ranked:
        return Verdict("doubt", "No verdict", "No asset could be assessed.")
    name, chance = shortened(phrase(ranked[0].id, exact=True), 40), _chance(ranked[0].pf, ranked[0].beta)
    sentence = (
        f"Of {counted(len(ranked), 'asset')} assessed, the riskiest is {name} (row {ranked[0].row}), with {chance}."
    )
    found = Verdict("plain", "Ranked", sentence)
    if breaches := sum(asset.target_time is not None for asset in ranked):
        found = Verdict(
            "missed", "Target not met", f"{sentence} The target is breached by {counted(breaches, 'asset')}."
        )
    elif report.body["template"].get("target"):
        found = found.adding("None of them breaches its target.")
    if planned := sum(asset.next_inspection is not None for asset in ranked):
        found = found.adding(f"That assumes that the inspections of {counted(planned, 'asset')} find no crack.")
    return found.doubted(*_gaps(report, answer, len(ranked)))


def _gaps(report: Report, answer: PortfolioAnswer, ranked: int) -> Iterator[str]:
    if failed := len(answer.assets) - ranked:
        yield f"{counted(failed, 'more asset')} could not be assessed, and may be riskier."
    if answer.accuracy.relative_error is None:
        yield "Some results have no estimate of their error."
    if report.codes - {"rows_in_error", "extra_columns"}:
        yield "Read the warnings."
