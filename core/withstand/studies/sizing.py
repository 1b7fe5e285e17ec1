"""The value of one input at which a query's failure probability meets a target."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, SerializeAsAny, model_validator

from withstand.contract.answers import Answer, Caution, Column, Real, Result
from withstand.contract.progress import Progress, portion, silent
from withstand.contract.query import guarded
from withstand.contract.refusal import Fault, Path, Refusal, join
from withstand.contract.requests import Number, Request
from withstand.contract.slips.roles import Roles
from withstand.lifetime.targets import Target, TargetCheck
from withstand.probability.tails import Chance
from withstand.studies.crossing import IMMATERIAL, Crossing, Trial, find_crossing, index_error
from withstand.studies.paths import Outline, Place
from withstand.studies.request import StudyRequest
from withstand.studies.results import not_converged_in, planned_times

_USUAL_TRIALS = 6  # paces the progress, and limits nothing
_SCANNED = 15  # values between the ends, where these show no crossing
_OF_THE_PAST = re.compile(r"age|crack\.critical_depth|inspections(\.\d+\.age)?")


class _Unanswered(Refusal):
    """The query has no answer at one value, which is no fault of the values beside it."""


class DesignRequest(StudyRequest):
    """Asks for the value of one number in a query's body at which its `pf` meets a target."""

    body: dict[str, Any]
    """The query's body."""
    vary: Annotated[str, Field(strict=True, max_length=1_000)]
    """The path of the number to vary, such as `resistance.mean`. A mean keeps whichever of `std` and `cov` is given."""
    between: Annotated[list[Number], Field(min_length=2, max_length=2)]
    """The least and the greatest value to try. If the target is crossed more than once, the lowest is sought."""
    target: Target
    """What `pf` must meet. With a `period`, the worst window must meet it."""

    roles: ClassVar[Roles] = {"target": "target"}

    @cached_property
    def place(self) -> Place:
        try:
            return self._outline.find(self.vary)
        except Refusal as refusal:
            raise refusal.under("vary") from None

    @cached_property
    def replaces_target(self) -> bool:
        """Whether the query must be given the target, since only then does it report its worst window."""
        if self.target.window is None:
            return False
        own = getattr(self._parse(self._valid_end, {}), "target", None)
        return own is None or own.window != self.target.window

    @cached_property
    def whole(self) -> bool:
        """Whether the query takes whole numbers only, as for a count of members or of loads."""
        if not all(end.is_integer() for end in map(float, self.between)):
            return False
        try:
            self.request_at(self._valid_end + (0.5 if self._valid_end == self.between[0] else -0.5))
        except Refusal as refusal:
            return not isinstance(refusal, _Unanswered)
        return False

    def request_at(self, value: float) -> Request:
        target = self.target.model_dump(exclude_none=True)
        return self._parse(value, {("target",): target} if self.replaces_target else {})

    def located(self, refusal: Refusal, value: float) -> Refusal:
        """A refusal of the query, as one of this request."""
        varied, at = join(*self.place.path), f"(with {self.vary} = {value:g})"
        faults = (
            Fault("between" if fault.field == varied else join("body", fault.field), f"{fault.message} {at}")
            for fault in refusal.faults
        )
        of_the_past = all(_OF_THE_PAST.fullmatch(fault.field) for fault in refusal.faults)
        kind = _Unanswered if of_the_past or refusal.code in ("impossible_history", "not_converged") else Refusal
        return kind.of(faults, refusal.code)

    @cached_property
    def _valid_end(self) -> float:
        """An end at which the body can be read. At the other, the member's past may be impossible."""
        try:
            self._parse(self.between[0], {})
        except _Unanswered:
            self._parse(self.between[1], {})
            return self.between[1]
        return self.between[0]

    @cached_property
    def _outline(self) -> Outline:
        return Outline(self.subject.request, self.body)

    def _parse(self, value: float, more: dict[Path, Any]) -> Request:
        path = self.place.path
        try:
            return self.variation(self.body).request(more | {path: value})
        except Refusal as refusal:
            raise self.located(refusal, value) from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.between[0] >= self.between[1]:
            raise Refusal("between", "must be the least value and then a greater one")
        if isinstance(self.place.value, dict | list) or not self.place.takes_number:
            inner = [name for name in self.place.names() if self.place.child(name).takes_number]
            hint = f"; name a number in it, such as {join(*self.place.path, inner[0])}" if inner else ""
            raise Refusal("vary", f"{join(*self.place.path)} is not a number{hint}")
        if self.place.path in (("seed",), ("tolerance",), ("max_samples",)):
            raise Refusal("vary", f"{self.place.path[0]} steers the method, and is no part of the model")
        self.request_at(self._valid_end)
        for end in self.between:
            with suppress(_Unanswered):
                self.request_at(end)
        return self


class DesignCurve(Result):
    """The values that were tried, rising."""

    value: Column
    """The value."""
    pf: Column
    """The probability that the target limits: with a period, that of the worst window."""
    beta: Column
    """Its reliability index."""


class DesignAnswer(Answer):
    """The value that meets the target. `accuracy` is that of `result`, whose warnings are repeated here."""

    value: float
    """The value at which the target is just met. It lies on the safe side of the crossing."""
    value_error: Real
    """How far `value` may be off, from the error of `pf` and the search; null where `pf` has no error estimate."""
    target: TargetCheck
    """The target as a number, beside what the query comes to at `value`."""
    result: SerializeAsAny[Answer]
    """The query's whole answer at `value`."""
    curve: DesignCurve
    """The values that were tried."""

    @property
    def comes_to_the_limit(self) -> bool:
        return True

    @property
    def leaves_risk_out(self) -> bool:
        """The body may have a stricter target of its own."""
        return self.result.leaves_risk_out or getattr(self.result, "target_time", None) is not None


@guarded
def design(request: DesignRequest, /, *, progress: Progress = silent) -> DesignAnswer:
    """Vary one number of a query until its failure probability meets a target. Every run has the same seed."""
    trials: list[Trial] = []

    def attempt(value: float) -> Trial:
        start, end = (1 - (1 - 1 / _USUAL_TRIALS) ** count for count in (len(trials), len(trials) + 1))
        progress(start)
        trials.append(_trial(request, value, portion(progress, start, end)))
        return trials[-1]

    target = request.target
    brackets, unanswered = _brackets(request, attempt)
    crossing = find_crossing(attempt, *brackets[0], target.least_beta, whole=request.whole)
    found = crossing.safe
    trials.sort(key=lambda trial: trial.value)
    betas = [trial.beta for trial in trials]
    return DesignAnswer(
        value=found.value,
        value_error=crossing.error,
        target=TargetCheck.of(target, Chance.of_beta(found.beta)),
        result=found.answer,
        curve=DesignCurve(
            value=[trial.value for trial in trials],
            pf=[float(Chance.of_beta(beta).pf) for beta in betas],
            beta=[*betas],
        ),
        accuracy=found.answer.accuracy,
        warnings=[*_cautions(request, crossing, unanswered), *_turns(trials, brackets), *found.answer.warnings],
    )


def _brackets(
    request: DesignRequest, attempt: Callable[[float], Trial]
) -> tuple[list[tuple[Trial, Trial]], dict[float, Refusal]]:
    """The neighbours that lie on either side of the target, rising, and the values that have no answer.

    The ends are tried first. If they do not bracket the target, evenly spaced values between them are tried too.
    """
    (low, high), least = request.between, request.target.least_beta
    scan = [low + (high - low) * step / (_SCANNED + 1) for step in range(1, _SCANNED + 1)]
    trials, unanswered = list[Trial](), dict[float, Refusal]()
    for values in ([low, high], sorted(set(map(round, scan) if request.whole else scan) - {low, high})):
        for value in values:
            try:
                trials.append(attempt(value))
            except _Unanswered as refusal:
                unanswered[value] = refusal
        trials.sort(key=lambda trial: trial.value)
        if brackets := [pair for pair in pairwise(trials) if (pair[0].beta >= least) != (pair[1].beta >= least)]:
            return brackets, unanswered
    refusal_at_end = unanswered.get(low) or unanswered.get(high)
    raise _with_best(refusal_at_end or _not_bracketed(request, trials[0], trials[-1]), trials, least)


def _trial(request: DesignRequest, value: float, progress: Progress) -> Trial:
    run = request.request_at(value)
    try:
        answer = request.subject.solve(run, progress=progress)
    except Refusal as refusal:
        raise (refusal if refusal.code == "too_heavy" else request.located(refusal, value)) from None
    at = f"with {request.vary} = {value:g}"
    pf, beta = getattr(answer, "pf", None), getattr(answer, "beta", None)
    if pf is None:
        if cause := not_converged_in(answer):
            raise _Unanswered("between", f"{at} the query did not converge: {cause}", "not_converged")
        raise Refusal("body", "has no pf, since nothing in it is random")
    if (upper := answer.accuracy.pf_upper) is not None and upper > request.target.greatest_pf:
        cause = f"{at} no sample failed, which shows only that pf is below {upper:.2g}"
        raise _Unanswered("body", f"{cause}; use a method that reaches the target, or more samples", "not_converged")
    if request.target.window is not None and (check := getattr(answer, "target", None)):
        if check.worst_pf is None:
            raise _Unanswered("between", f"{at} the query did not converge on its worst window", "not_converged")
        pf, beta = check.worst_pf, check.worst_beta
        if check.beta == request.target.least_beta and planned_times(answer):
            # The plan uses up the target in each interval, so the limit is where no plan can keep to it.
            is_overdue = any(warning.code == "inspection_overdue" for warning in answer.warnings)
            held = getattr(answer, "target_time", None) is None and not is_overdue
            return Trial(value, check.beta if held else min(beta or -math.inf, check.beta - 1e-6), answer, held)
    return Trial(value, math.copysign(math.inf, 0.5 - pf) if beta is None else beta, answer)


def _not_bracketed(request: DesignRequest, low: Trial, high: Trial) -> Refusal:
    ends = " and ".join(f"{end.beta:.4g} at {end.value:g}" for end in (low, high))
    verdict = "met" if low.beta >= request.target.least_beta else "missed"
    if low.beta == high.beta:
        advice = f"check that {request.vary} has a bearing on pf"
    else:
        advice = "try lower values" if (low.beta < high.beta) == (verdict == "met") else "try higher values"
    cause = f"does not bracket the target, beta {request.target.least_beta:.4g}, which is {verdict} at both ends"
    return Refusal("between", f"{cause}: beta is {ends}; {advice}")


def _with_best(refusal: Refusal, trials: list[Trial], least_beta: float) -> Refusal:
    first, *more = refusal.faults
    remark = "no other value tried has an answer either"
    if trials:
        best = min(trials, key=lambda trial: abs(trial.beta - least_beta))
        remark = f"the best value tried, nearest to the target, is {best.value:g}, with beta {best.beta:.4g}"
    return Refusal(first.field, f"{first.message}; {remark}", refusal.code, more)


def _cautions(request: DesignRequest, crossing: Crossing, unanswered: dict[float, Refusal]) -> Iterator[Caution]:
    if unanswered:
        values = ", ".join(f"{value:g}" for value in sorted(unanswered))
        message = f"the query has no answer at {values}, so the search left these out: {unanswered[min(unanswered)]}"
        yield Caution(code="range_narrowed", message=message)
    if request.replaces_target and request.body.get("target"):
        message = "the body's own target has another period, so the query was run with the design's in its place"
        yield Caution(code="target_replaced", message=message)
    if crossing.jumps:
        missed, met = (float(Chance.of_beta(trial.beta).pf) for trial in (crossing.unsafe, crossing.safe))
        message = (
            f"pf jumps from {missed:.3g} to {met:.3g} at this value, so the target "
            "is met with room to spare, and missed just beside it"
        )
        yield Caution(code="pf_jumps", message=message)


def _turns(trials: list[Trial], brackets: list[tuple[Trial, Trial]]) -> list[Caution]:
    """A second crossing, or else a step against the trend that the errors of pf do not explain."""
    sign = math.copysign(1, trials[-1].beta - trials[0].beta)
    turns = brackets[1:] + [
        (before, after)
        for before, after in pairwise(trials)
        if sign * (before.beta - after.beta) > 2 * (index_error(before) + index_error(after)) + IMMATERIAL
    ]
    if not turns:
        return []
    before, after = turns[0]
    verb = "is" if brackets[1:] else "may be"
    message = (
        f"pf turns back between {before.value:g} and {after.value:g}, so the target {verb} "
        "crossed more than once; do not take every value beyond this one to be safe"
    )
    return [Caution(code="not_monotonic", message=message)]
