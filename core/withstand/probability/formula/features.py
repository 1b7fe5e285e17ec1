"""The places of a formula that its slope does not show: switches to another branch, and narrow peaks.

A search that follows the margin passes them by, since the margin is flat beside them. They are read from the tree.
"""

import math
from collections.abc import Iterable, Mapping
from itertools import product, starmap
from operator import itemgetter

import numpy as np

from withstand.probability.formula.tree import OPERATIONS, Formula, Point, difference, number

Range = tuple[float, float]

COMPARISONS = ("<", "<=", "==", "!=")
CHOICES = ("min", "max", "abs")
_FLAT = frozenset((*COMPARISONS, "floor", "steps"))
_SWITCHES = _FLAT.union(CHOICES)
_ZERO = number(0.0)
_ANYTHING = (np.float64(-np.inf), np.float64(np.inf))
_MONOTONE_BESIDE_0 = OPERATIONS.keys() - {*COMPARISONS, "sin", "cos", "tan", "atan2", "where"}


def rivals_of(choice: Formula) -> tuple[Formula, ...]:
    """What a `min`, `max` or `abs` chooses among."""
    return (*choice.operands, -choice.operands[0]) if choice.kind == "abs" else choice.operands


def has_switches(formula: Formula) -> bool:
    return any(node.kind in _SWITCHES or (node.operation and node.operation.breaks) for node in formula.nodes())


def frozen(formula: Formula, point: Point) -> Formula:
    """The smooth formula that holds around `point`: every switch stays on the branch that it takes there."""
    return _frozen_nodes(formula.node_values(point))[formula]


def reversals(formula: Formula, point: Point) -> list[Formula]:
    """Smooth margins, each of which is at most 0 where one switch has left the branch that it takes at `point`."""
    values, margins = formula.node_values(point), []
    smooth = _frozen_nodes(values)
    for node, value in values.items():
        operands = [smooth[operand] for operand in node.operands]
        if node.kind in ("<", "<="):
            margins.append(-difference(*operands) if value else difference(*operands))
        elif node.kind in CHOICES:
            winner, *losers = _ranked(node, operands, values)
            leads = [difference(winner, loser) for loser in losers]
            margins += [-lead if node.kind == "min" else lead for lead in leads]
        elif node.kind == "floor":
            above = difference(operands[0], number(value))
            margins += [above, difference(number(1.0), above)]
        elif node.operation and node.operation.breaks:
            for place in node.operation.breaks:
                gap = difference(operands[0], number(place))
                margins.append(gap if values[node.operands[0]] > place else -gap)
    return _distinct(margins)


def _frozen_nodes(values: Mapping[Formula, float]) -> dict[Formula, Formula]:
    """The smooth form of each node, given the value of each after those of its operands."""
    smooth: dict[Formula, Formula] = {}
    for node, value in values.items():
        operands = [smooth[operand] for operand in node.operands]
        if node.kind in _FLAT:
            smooth[node] = number(value)
        else:
            smooth[node] = _ranked(node, operands, values)[0] if node.kind in CHOICES else node.with_operands(operands)
    return smooth


def _ranked(choice: Formula, operands: list[Formula], values: Mapping[Formula, float]) -> list[Formula]:
    """The rivals of a choice, in the form of these `operands`, with the winner first."""
    rivals = [(values[own], operand) for own, operand in zip(choice.operands, operands, strict=True)]
    if choice.kind == "abs":
        rivals.append((-rivals[0][0], -operands[0]))
    return [rival for _, rival in sorted(rivals, key=itemgetter(0), reverse=choice.kind != "min")]


def ridges(formula: Formula) -> list[Formula]:
    """The parts at whose 0 a narrow peak may stand, as a resonance does where a frequency ratio is 1.

    They are the divisors; and inside a divisor or an `exp`, the bases of even powers and the arguments of `abs`.
    """
    found: list[Formula] = []
    inside: set[Formula] = set()
    for node in reversed([node for node in formula.nodes() if node.operands]):
        first, last = node.operands[0], node.operands[-1]
        exponent = last.offset if node.kind == "**" and last.is_number else math.nan
        divisors = [last] if node.kind == "/" else [first] if exponent < 0 else []
        found += divisors
        if node in inside and (node.kind == "abs" or exponent % 2 == 0):
            found.append(first)
        elif node in inside and node.kind == "*":  # a square may be written as a product
            twins = {factor.spelling for factor in factors(last)}
            found += [factor for factor in factors(first) if factor.spelling in twins]
        inside.update(node.operands if node in inside else divisors)
        if node.kind in ("exp", "cosh", "**"):
            inside.add(last)
    return factors(*found)


def factors(*formulas: Formula) -> list[Formula]:
    """The simplest parts whose zeros are theirs: a search does not converge on the 0 of a square or a root."""
    nodes, seen, simplest = list(dict.fromkeys(formulas)), set(formulas), []
    for node in nodes:
        is_multiple = len(node.weights) == 1 and node.offset == 0
        if is_multiple or node.kind in ("*", "/", "**", "sqrt", "abs"):
            nodes += [part for part in dict.fromkeys(node.operands[: 1 + (node.kind == "*")]) if part not in seen]
            seen.update(nodes[-2:])
        else:
            simplest.append(node)
    return _distinct(simplest)


def on_ridge(formula: Formula, ridge: Formula) -> Formula:
    """The formula with 0 wherever `ridge` is written in it. It is not finite if the ridge is a pole."""
    return formula.folded(lambda node, parts: _ZERO if node.spelling == ridge.spelling else node.with_operands(parts))


def value_range(formula: Formula, corners: Mapping[str, Range]) -> Range:
    """Bounds on its values while each variable stays between its two `corners`, by interval arithmetic (Moore 1966)."""
    return formula.folded(lambda node, ranges: corners[node.name] if node.name else _range_of(node, ranges))


def _range_of(node: Formula, ranges: list[Range]) -> Range:
    if node.operation is None:
        ends = [sorted((weight * low, weight * high)) for weight, (low, high) in zip(node.weights, ranges, strict=True)]
        low, high = (node.offset + sum(end[side] for end in ends) for side in (0, 1))
    elif node.kind in ("min", "max"):
        low, high = node.operation.apply(*np.array(ranges))
    elif node.kind in _MONOTONE_BESIDE_0:
        extremes = [{low, high, min(max(low, _ZERO.offset), high)} for low, high in ranges]
        values = list(starmap(node.operation.apply, product(*extremes)))
        low, high = _ANYTHING if any(map(math.isnan, values)) else (min(values), max(values))
    else:
        return _ANYTHING
    return (low, high) if math.isfinite(high - low) else _ANYTHING


def _distinct(formulas: Iterable[Formula]) -> list[Formula]:
    return list({formula.spelling: formula for formula in formulas if not formula.is_number}.values())
