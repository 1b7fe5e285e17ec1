"""What the studies read in an answer, whichever query gave it."""

from withstand.contract.answers import Answer


def planned_times(answer: Answer) -> list[float]:
    """The inspections that it plans, if any."""
    return getattr(getattr(answer, "inspections", None), "time", [])


def not_converged_in(answer: Answer) -> str | None:
    """Why its method did not converge, if it did not."""
    return next((warning.message for warning in answer.warnings if warning.code == "not_converged"), None)
