"""The one callback for long work."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Takes the fraction done, at least every few tenths of a second. It may raise, to stop the work."""


def silent(fraction: float) -> None:
    """The callback of a caller who is not listening."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The callback for the stage of the work that runs from `start` to `end`."""
    return lambda fraction: progress(start + (end - start) * min(max(fraction, 0.0), 1.0))


def never_falling(progress: Progress) -> Progress:
    """Reports the most done so far, so that a kernel may report 0 just to show that it is at work."""
    done = 0.0

    def report(fraction: float) -> None:
        nonlocal done
        progress(done := max(done, fraction))

    return progress if progress is silent else report
