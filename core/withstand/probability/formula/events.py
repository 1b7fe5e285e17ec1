"""Failure as a tree of gates over smooth margins.

`min`, `max`, `abs`, `where` and comparisons give a formula kinks, jumps and plateaus, which hide design points from a
search. Written out as "this margin fails, or those two do", each branch can be searched and scaled on its own.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import chain, combinations, pairwise, product

import numpy as np

from withstand.probability.arrays import Values
from withstand.probability.formula.features import CHOICES, COMPARISONS, has_switches, rivals_of
from withstand.probability.formula.tree import Formula, difference, number

_MOST_NODES, _MOST_RIVALS = 50_000, 8  # past either a margin stays whole, and its switches are reversed one by one
_MOST_CUTS = 300  # of a gate that needs several parts; the others are found from the failures of subset simulation


@dataclass(frozen=True, eq=False)
class Gate:
    """Happens when at least `needed` of its parts do. A formula happens where it is at most 0."""

    needed: int
    parts: tuple["Gate | Formula", ...]


Event = Gate | Formula
Cut = tuple[Formula, ...]
"""Margins that bring an event about when they all fail."""


def any_of(*parts: Event) -> Event:
    return _gate(parts, decisive=True)


def all_of(*parts: Event) -> Event:
    return _gate(parts, decisive=False)


def _gate(parts: Sequence[Event], *, decisive: bool) -> Event:
    """With no numbers among its parts, where they would be plateaus. One that fails, or does not, is `decisive`."""
    numbers = [part for part in parts if isinstance(part, Formula) and part.is_number]
    parts = [part for part in parts if part not in numbers]
    if not parts or any((part.offset <= 0) == decisive for part in numbers):
        return next((part for part in numbers if (part.offset <= 0) == decisive), numbers[0])
    return parts[0] if len(parts) == 1 else Gate(1 if decisive else len(parts), tuple(parts))


def with_margins(event: Event, change: Callable[[Formula], Event], *, flip: bool = False) -> Event:
    """The same gates, or their duals if `flip`, over changed margins. Shared parts stay shared."""
    done: dict[Event, Event] = {}

    def rebuilt(part: Event) -> Event:
        if part not in done:
            if isinstance(part, Formula):
                done[part] = change(part)
            else:
                needed = len(part.parts) + 1 - part.needed if flip else part.needed
                done[part] = Gate(needed, tuple(map(rebuilt, part.parts)))
        return done[part]

    return rebuilt(event)


def opposite(event: Event) -> Event:
    return with_margins(event, _negative, flip=True)


def parts_in(event: Event) -> dict[Event, None]:
    """Every gate and margin, once, as an ordered set in which a gate follows its parts."""
    found: dict[Event, None] = {}

    def visit(part: Event) -> None:
        if part not in found:
            for below in part.parts if isinstance(part, Gate) else ():
                visit(below)
            found[part] = None

    visit(event)
    return found


def margins_in(event: Event) -> list[Formula]:
    return [part for part in parts_in(event) if isinstance(part, Formula)]


def levels(parts: Mapping[Event, None], margin: Callable[[Formula], Values]) -> dict[Event, Values]:
    """For each of `parts_in(event)`, a value that is at most 0 where it happens: a gate's is its `needed`-th least."""
    level: dict[Event, Values] = {}
    for part in parts:
        if isinstance(part, Formula):
            level[part] = margin(part)
            continue
        below = [level[each] for each in part.parts]
        if part.needed in (1, len(below)):
            level[part] = reduce(np.minimum if part.needed == 1 else np.maximum, below)
        else:
            level[part] = np.partition(np.broadcast_arrays(*below), part.needed - 1, axis=0)[part.needed - 1]
    return level


def nearest_cut(event: Event, level: Mapping[Event, Values]) -> Cut:
    """The cut that comes nearest to failing at a point with these levels."""
    if isinstance(event, Formula):
        return (event,)
    nearest = sorted(event.parts, key=lambda part: float(level[part]))[: event.needed]
    return _joined([nearest_cut(part, level) for part in nearest])


def cuts(event: Event, level: Callable[[], Mapping[Event, Values]]) -> list[Cut]:
    """The ways in which the event can happen. Of a gate that has too many, only the nearest at the levels given."""
    if isinstance(event, Formula):
        return [(event,)]
    choices = [cuts(part, level) for part in event.parts]
    if event.needed == 1:
        return list(dict.fromkeys(chain.from_iterable(choices)))
    found: list[Cut] = []
    for ways in chain.from_iterable(product(*chosen) for chosen in combinations(choices, event.needed)):
        found.append(_joined(ways))
        if len(found) > _MOST_CUTS:
            return [nearest_cut(event, level())]
    return found


def _joined(some: Sequence[Cut]) -> Cut:
    return tuple(dict.fromkeys(chain.from_iterable(some)))


def smooth_event(margin: Formula, most: int) -> Event:
    """`margin <= 0` over smooth margins, but for a set of probability 0. One with over `most` branches stays whole."""
    path = _path_to_switch(margin, set())
    if path is None:
        return margin
    switch = path[-1]
    is_shared = switch is not margin and margin.folded(partial(_uses, switch)) > 1
    if margin.folded(_branches) > min(most, _MOST_NODES / margin.size):
        if switch is not margin or switch.kind in COMPARISONS:
            return margin
        most //= len(switch.operands)

    def given(value: Formula) -> Event:
        if switch is margin:
            return smooth_event(value, most)
        branch = margin.folded(lambda node, parts: value if node is switch else node.with_operands(parts))
        return smooth_event(branch, most)

    if switch.kind in ("==", "!="):
        may_be_equal = any(map(has_switches, switch.operands))  # with a probability that is not 0
        return margin if may_be_equal else given(number(switch.kind == "!="))
    if switch.kind in COMPARISONS:
        holds = smooth_event(difference(*switch.operands), most)
        return any_of(all_of(holds, given(number(1))), all_of(opposite(holds), given(number(0))))
    rivals = rivals_of(switch)
    if not is_shared and (direction := _direction(path)):
        return (any_of if (switch.kind == "min") == (direction > 0) else all_of)(*map(given, rivals))
    if len(rivals) > _MOST_RIVALS:
        return margin
    return any_of(*(all_of(*_wins(rival, rivals, switch.kind), given(rival)) for rival in rivals))


def _wins(rival: Formula, rivals: Sequence[Formula], kind: str) -> Iterator[Formula]:
    """The conditions under which a switch takes this rival. They stay whole, whatever switches they hold."""
    for other in rivals:
        if other is not rival:
            yield difference(rival, other) if kind == "min" else difference(other, rival)


def _path_to_switch(node: Formula, seen: set[Formula]) -> list[Formula] | None:
    """The nodes from this one down to the first that chooses between branches."""
    if node.kind in COMPARISONS or node.kind in CHOICES:
        return [node]
    seen.add(node)
    for operand in node.operands:
        if operand.operands and operand not in seen and (path := _path_to_switch(operand, seen)):
            return [node, *path]
    return None


def _direction(path: Sequence[Formula]) -> float:
    """1 if the first node rises with the last, -1 if it falls, and 0 if that is not plain."""
    direction = 1.0
    for node, below in pairwise(path):
        direction *= np.sign(node.weights[node.operands.index(below)]) if node.kind == "sum" else 0.0
    return direction


def _uses(switch: Formula, node: Formula, below: list[int]) -> int:
    return 1 if node is switch else sum(below)


def _branches(node: Formula, counts: list[float]) -> float:
    if node.kind in ("min", "max"):
        return sum(counts)
    if node.kind == "where":
        return counts[0] * max(counts[1:])
    return math.prod(counts, start=2.0 if node.kind in (*COMPARISONS, "abs") else 1.0)


def _negative(margin: Formula) -> Formula:
    if margin.is_number:  # 0 fails, so its opposite must not
        return number(1.0 if margin.offset <= 0 else -1.0)
    return -margin
