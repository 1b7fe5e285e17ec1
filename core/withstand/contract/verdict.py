"""Whether an answer meets its target. A program reads this as `target.verdict`, and a person on the sheet."""

import math
from collections.abc import Iterable
from typing import Any, Literal

from withstand.contract.answers import Answer, Caution

Verdict = Literal["met", "missed", "doubt"]

_HARMLESS = {"nodes_straightened", "interval_counts_from_now", "no_mean", "extra_columns"}
_MISSES = {"inspection_overdue", "target_unreachable"}


def doubtful(warnings: Iterable[Caution], relative_error: float | None) -> list[Caution]:
    """Those that put a verdict in doubt. A misleading FORM does not, where `pf` has an error estimate of its own."""
    harmless = _HARMLESS if relative_error is None else _HARMLESS | {"form_misleading"}
    return [warning for warning in warnings if warning.code not in harmless]


def is_in_doubt(answer: Answer) -> bool:
    """Whether anything forbids reading its numbers as good news.

    FORM and SORM have no error estimate, but are checked by a sample. Unless that warns, a target is judged by them.
    """
    error, is_judged = answer.accuracy.relative_error, getattr(answer, "target", None) is not None
    is_checked = is_judged and answer.accuracy.method in ("form", "sorm")
    unestimated = error is None and getattr(answer, "pf", None) is not None and not is_checked
    return unestimated or answer.leaves_risk_out or bool(answer.warnings and doubtful(answer.warnings, error))


def by_the_numbers(answer: Answer, target: Any) -> Verdict:
    """The worst that it comes to against the limit, allowing for the error of the method and nothing else."""
    codes, accuracy = {warning.code for warning in answer.warnings}, answer.accuracy
    if "not_converged" in codes or ("form_misleading" in codes and accuracy.relative_error is None):
        return "doubt"
    if codes & _MISSES:
        return "missed"
    if answer.comes_to_the_limit:
        return "met"
    if accuracy.pf_upper is not None:
        return "doubt" if accuracy.pf_upper > target.pf else "met"
    if (worst := target.worst_pf) is None:
        return "doubt"
    error = accuracy.relative_error or 0.0
    if worst > target.pf or getattr(answer, "target_time", None) is not None:
        return "doubt" if worst * (1 - error) < target.pf else "missed"
    # A period holds only some of a simulation's failures, so its relative error is greater than the whole's.
    scale = max(math.sqrt(worst * (getattr(answer, "pf", None) or 0.0)), worst) if accuracy.samples else worst
    return "doubt" if worst + scale * error > target.pf else "met"


def verdict_on(answer: Answer, target: Any) -> Verdict:
    """A doubt takes away from good news, and never softens bad news."""
    verdict = by_the_numbers(answer, target)
    return "doubt" if verdict == "met" and is_in_doubt(answer) else verdict
