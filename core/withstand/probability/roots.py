"""Roots inside a bracket: of many functions at once without derivatives, or of one by Newton's method."""

from collections.abc import Callable

import numpy as np

from withstand.probability.arrays import Array
from withstand.probability.tails import quiet

_ABOUT_THE_CHORD = np.outer([-1, 1], [3e-2, 3e-3, 1e-4, 1e-6]).ravel()  # shares of the bracket
_MOST_ROUNDS = 40  # each at least quarters the bracket, which exhausts a float
_MOST_NEWTON_STEPS = 100  # even halving alone would exhaust a float
_NEWTON_MISS = 1e-14


@quiet
def first_crossing(
    excess: Callable[[Array], Array],
    brackets: Array,
    *,
    absolute: float = 0.0,
    relative: float = 0.0,
    straight: float = 0.0,
    values: Array | None = None,
    sections: int = 4,
    whole: bool = False,
) -> Array:
    """In each row (start, end) of `brackets`, the first point at which `excess` is positive; the end if there is none.

    `excess` takes a row of points for each bracket, and `values` are those at the ends, if they are known. Each round
    closes in from both sides on where the chord crosses (regula falsi), and cuts the bracket into equal `sections`
    too, which finds a jump. It stops within the sum of the two tolerances; `whole` keeps to whole numbers.
    It stops at the chord once the values at the ends differ by less than `straight`.
    """
    rows, even = np.arange(len(brackets))[:, None], np.tile(np.arange(1, sections) / sections, (len(brackets), 1))
    values = np.full(brackets.shape, np.nan) if values is None else values
    for _ in range(_MOST_ROUNDS):
        starts, ends = brackets[:, :1], brackets[:, 1:]
        if not (ends - starts > absolute + relative * np.abs(ends)).any():
            break
        chord = values[:, :1] / (values[:, :1] - values[:, 1:])
        if straight and (values[:, 1] - values[:, 0] < straight).all():
            return (starts + (ends - starts) * chord)[:, 0]
        shares = np.hstack([np.where(np.isfinite(chord), chord, 0.5) + _ABOUT_THE_CHORD, even])
        points = starts + (ends - starts) * np.sort(shares.clip(0.0, 1.0))
        points = np.round(points) if whole else points
        found = excess(points)
        after = np.argmax(np.hstack([found > 0, np.ones_like(rows)]), axis=1)[:, None] + [0, 1]
        brackets = np.hstack([starts, points, ends])[rows, after]
        values = np.hstack([values[:, :1], found, values[:, 1:]])[rows, after]
    return brackets[:, 1]


def newton(miss_and_slope: Callable[[float], tuple[float, float]], guess: float, low: float, high: float) -> float:
    """The root of a monotonic function of size about 1. A step that leaves the bracket halves it instead."""
    for _ in range(_MOST_NEWTON_STEPS):
        miss, slope = miss_and_slope(guess)
        if abs(miss) < _NEWTON_MISS:
            break
        low, high = (low, guess) if miss * slope > 0 else (guess, high)
        guess -= miss / slope
        if not low < guess < high:
            guess = (low + high) / 2
    return guess
