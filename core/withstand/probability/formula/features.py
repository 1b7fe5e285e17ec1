"""The places of a formula that its slope does not show: switches to another branch, and narrow peaks.

A search that follows the margin passes them by, since the margin is flat beside them. They are read from the tree.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import product, starmap

import numpy as np

from withstand.probability.formula.tree import Formula, Point, difference, number, weighted_sum

COMPARISONS = ("<", "<=", "==", "!=")
CHOICES = ("min", "max", "abs")
_SWITCHES = frozenset((*COMPARISONS, *CHOICES, "floor"))
_ANYTHING = (np.float64(-np.inf), np.float64(np.inf))
_MONOTONE_BESIDE_0 = frozenset(
    ("*", "/", "**", "sqrt", "exp", "log", "log10", "asin", "acos", "atan", "sinh", "cosh", "tanh", "floor", "abs")
)


def rivals_of(choice: Formula) -> tuple[Formula, ...]:
    """What a `min`, `max` or `abs` chooses among."""
    return (*choice.operands, -choice.operands[0]) if choice.kind == "abs" else choice.operands


def has_switches(formula: Formula) -> bool:
    return any(node.kind in _SWITCHES for node in formula.nodes())


def frozen(formula: Formula, point: Point) -> Formula:
    """The smooth formula that holds around `point`: every switch stays on the branch that it takes there."""
    if formula.kind in CHOICES:
        return frozen(_ranked(formula, point)[0], point)
    if formula.kind in COMPARISONS or formula.kind == "floor":
        return number(float(formula.evaluate(point)))
    return _over(formula, [frozen(operand, point) for operand in formula.operands])


def reversals(formula: Formula, point: Point) -> list[Formula]:
    """Smooth margins, each of which is at most 0 where one switch has left the branch that it takes at `point`."""
    margins = []
    for node in formula.nodes():
        if node.kind in ("<", "<="):
            holds = difference(*node.operands)
            margins.append(-holds if node.evaluate(point) else holds)
        elif node.kind in CHOICES:
            winner, *losers = _ranked(node, point)
            leads = [difference(winner, loser) for loser in losers]
            margins += [-lead if node.kind == "min" else lead for lead in leads]
        elif node.kind == "floor":
            above = weighted_sum([(1.0, node.operands[0])], -float(node.evaluate(point)))
            margins += [above, weighted_sum([(-1.0, above)], 1.0)]
    return _distinct(frozen(margin, point) for margin in margins)


def _ranked(choice: Formula, point: Point) -> list[Formula]:
    """Its rivals, the winner first."""
    return sorted(rivals_of(choice), key=lambda rival: float(rival.evaluate(point)), reverse=choice.kind != "min")


def ridges(formula: Formula) -> list[Formula]:
    """The parts at whose 0 a narrow peak may stand, as a resonance does where a frequency ratio is 1.

    They are the divisors; and inside a divisor or an `exp`, the bases of even powers and the arguments of `abs`.
    """
    return _distinct(factor for ridge in _ridges(formula, inside=False) for factor in factors(ridge))


def _ridges(node: Formula, *, inside: bool) -> Iterator[Formula]:
    exponent = node.operands[1].offset if node.kind == "**" and node.operands[1].is_number else math.nan
    if inside and (node.kind == "abs" or exponent % 2 == 0):
        yield node.operands[0]
    for place, operand in enumerate(node.operands):
        divides = (node.kind == "/" and place == 1) or (exponent < 0 and place == 0)
        if divides:
            yield operand
        if operand.operands:
            is_exponent = node.kind in ("exp", "cosh") or (node.kind == "**" and place == 1)
            yield from _ridges(operand, inside=inside or divides or is_exponent)


def factors(node: Formula) -> Iterator[Formula]:
    """The simplest parts whose zeros are its own: a search does not converge on the 0 of a square or a root."""
    if node.kind == "*":
        for operand in node.operands:
            yield from factors(operand)
    elif node.kind in ("/", "**", "sqrt", "abs") or (len(node.weights) == 1 and node.offset == 0):
        yield from factors(node.operands[0])
    else:
        yield node


def on_ridge(formula: Formula, ridge: Formula) -> Formula:
    """The formula with 0 wherever `ridge` is written in it. It is not finite if the ridge is a pole."""
    if formula.spelling == ridge.spelling:
        return number(0.0)
    return _over(formula, [on_ridge(operand, ridge) for operand in formula.operands])


def value_range(node: Formula, corners: Mapping[str, tuple[float, float]]) -> tuple[float, float]:
    """Bounds on its values while each variable stays between its two `corners`, by interval arithmetic (Moore 1966)."""
    if node.name:
        return corners[node.name]
    if node.is_number:
        return node.offset, node.offset
    ranges = [value_range(operand, corners) for operand in node.operands]
    if node.operation is None:
        ends = [sorted((weight * low, weight * high)) for weight, (low, high) in zip(node.weights, ranges, strict=True)]
        low, high = (node.offset + sum(end[side] for end in ends) for side in (0, 1))
    elif node.kind in ("min", "max"):
        low, high = node.operation.apply(*np.array(ranges))
    elif node.kind in _MONOTONE_BESIDE_0:
        extremes = [{low, high, min(max(low, np.float64(0)), high)} for low, high in ranges]
        values = list(starmap(node.operation.apply, product(*extremes)))
        low, high = _ANYTHING if any(map(math.isnan, values)) else (min(values), max(values))
    else:
        return _ANYTHING
    return (low, high) if math.isfinite(high - low) else _ANYTHING


def _over(node: Formula, operands: list[Formula]) -> Formula:
    """The node itself, if these operands are its own."""
    return node if tuple(operands) == node.operands else node.with_operands(operands)


def _distinct(formulas: Iterator[Formula]) -> list[Formula]:
    return list({formula.spelling: formula for formula in formulas if not formula.is_number}.values())
