"""The signs of a structural drawing, as strokes through points x + iy."""

import cmath
import math
from collections.abc import Sequence

Stroke = Sequence[complex]

_HELD = {"fixed": ("x", "y", "rotation"), "pinned": ("x", "y"), "roller": ("y",)}


def arrow(tail: complex, tip: complex) -> list[Stroke]:
    return [(tail, tip), _head(tip, tip - tail, min(0.07, 0.35 * abs(tip - tail)))]


def _head(tip: complex, heading: complex, size: float) -> Stroke:
    back = -cmath.rect(size, cmath.phase(heading))
    return tip + back * (1 + 0.4j), tip, tip + back * (1 - 0.4j)


def couple(centre: complex, sense: int, radius: float) -> list[Stroke]:
    """Three quarters of a circle, counter-clockwise for a `sense` of 1."""
    arc = [centre + cmath.rect(radius, cmath.pi * (0.5 + sense * step / 16)) for step in range(-12, 13)]
    return [arc, _head(arc[-1], arc[-1] - arc[-2], radius / 3)]


def load_row(
    start: complex, end: complex, pull: complex, length: float, sizes: tuple[float, float]
) -> tuple[list[Stroke], complex, complex]:
    """A load spread over a member; then its label's place and side. One along the member is drawn beside it.

    Its arrows run from one of the `sizes` to the other, as multiples of `length` towards `pull`.
    """
    heading, sense = cmath.rect(1, cmath.phase(end - start)), 1 if max(sizes, key=abs) > 0 else -1
    lengthwise = abs((heading / pull).imag) < 0.3
    side = sense * (pull * 1j if lengthwise else -pull)
    gap = side * (0.08 if lengthwise else 0.025)
    count = min(max(round(abs(end - start) / (0.3 if lengthwise else 0.17)), 2), 30)
    shares = [(step + 0.5) / count for step in range(count)]
    tips = [start + (end - start) * share + gap for share in shares]
    tails = [
        tip - pull * length * (sizes[0] + (sizes[1] - sizes[0]) * share)
        for tip, share in zip(tips, shares, strict=True)
    ]
    strokes = [stroke for tail, tip in zip(tails, tips, strict=True) for stroke in arrow(tail, tip)]
    middle = (start + end) / 2 + gap
    if lengthwise:
        return strokes, middle + 0.03 * side, side
    outward = heading * 1j * (1 if (heading * 1j / side).real > 0 else -1)
    return [*strokes, (tails[0], tails[-1])], middle + side * length, outward


def support(at: complex, kind: str | Sequence[str], free: complex, size: float, degrees: float) -> list[Stroke]:
    """A wall where rotation is held, else a triangle; a gap under either where it may slide.

    `free` is the side with no member, where a wall goes. The sign is turned by `degrees`, for a roller on a slope.
    """
    held = set(_HELD[kind] if isinstance(kind, str) else kind)
    slides = not {"x", "y"} <= held
    down = free if "rotation" in held and not slides else -1j
    if held & {"x", "y"} == {"x"}:
        down = 1 if free == 1 else -1
    shape: list[Stroke]
    if held == {"rotation"}:
        shape = [[0.45 * corner for corner in (1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j, 1 + 1j)]]
    else:
        depth = 0.0 if "rotation" in held else 1.0
        ground = depth + 0.3 * slides
        shape = [(0, depth + 0.65j, depth - 0.65j, 0), (ground - 1j, ground + 1j)]
        shape += [(ground + step * 0.4j + 0.2j, ground + 0.4 + step * 0.4j - 0.2j) for step in range(-2, 3)]
    return [[at + point * down * cmath.rect(size, math.radians(degrees)) for point in stroke] for stroke in shape]
