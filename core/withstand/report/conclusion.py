"""What an answer comes to, in a few sentences. It reads as safe only where nothing casts doubt on it."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from withstand.contract.answers import Answer, Caution
from withstand.contract.verdict import Verdict, doubtful
from withstand.report.text import index, number

UNJUDGED = "Not judged against a target"


class Conclusion(NamedTuple):
    tone: Verdict | Literal["plain"]
    heading: str
    sentence: str

    def adding(self, *sentences: str) -> "Conclusion":
        return self._replace(sentence=" ".join(filter(None, (self.sentence, *sentences))))

    def doubted(self, *doubts: str) -> "Conclusion":
        """A doubt takes away from good news, and never softens bad news."""
        if self.tone in ("missed", "doubt"):
            return self.adding(*doubts)
        heading = self.heading if self.heading == UNJUDGED else f"{self.heading}, with reservations"
        return Conclusion("doubt", heading, self.sentence).adding(*doubts)


def chance(pf: float | None, beta: float | None, decimals: int = 2) -> str:
    """Neither an underflow nor rounding may pass for certainty."""
    shown = number(pf, decimals + 1)
    if beta is None:
        return f"pf = {shown}"
    return f"pf {'≈' if shown in ('0', '1') else '='} {shown} (β = {index(beta, decimals)})"


def doubts_of_method(answer: Answer) -> Iterator[str]:
    error = answer.accuracy.relative_error
    if (bound := answer.accuracy.pf_upper) is not None:
        yield f"No failure was seen in the simulation, which shows only that pf is below {number(bound, 2)} (95 %)."
    elif error is None and getattr(answer, "pf", None) is not None:
        yield "This is an approximation with no estimate of its error."
    if any(warning.code == "tolerance_not_met" for warning in answer.warnings):
        size = "" if error is None else f": the estimated error is {number(100 * error, 2)} %"
        yield f"The tolerance was not met{size}."


def first_warning(warnings: Sequence[Caution], relative_error: float | None) -> Iterator[str]:
    """Repeats the first that casts doubt and has no sentence of its own. Slips stand first."""
    for warning in doubtful(warnings, relative_error):
        if warning.code not in ("tolerance_not_met", "no_failure_seen", "not_converged"):
            yield f"Read the warnings, of which the first is this: {warning.message}."
            return
