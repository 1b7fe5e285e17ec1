"""A formula as a tree of whitelisted operations: its values on arrays, and its exact gradient at a point."""

import math
import operator
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import itemgetter
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from scipy import special

from withstand.probability.arrays import Values
from withstand.probability.tails import log_normal_density

_Folded = TypeVar("_Folded")
Point = Mapping[str, Values]
"""NumPy numbers, or equally long arrays, by variable."""


class Operation(NamedTuple):
    apply: Callable[..., Any]
    partials: Callable[..., Iterable[Any]]
    """Takes the result, then the operands, at one point."""
    breaks: tuple[float, ...] = ()
    """The values of its first operand at which it jumps or turns, so that no slope shows what lies beyond."""
    work: int = 0
    """What it costs beyond a plain one, in operands."""


def _power(base: Values, exponent: Values) -> Values:
    if isinstance(exponent, float) and exponent in (3, 4):  # many times faster than the general power
        square = base * base
        return square * (base if exponent == 3 else square)
    return base**exponent


def _where(condition: Values, then: Values, otherwise: Values) -> Values:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))[()]


def _comparison(holds: Callable[[Values, Values], Any]) -> Operation:
    return Operation(lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, holds(a, b))[()], lambda *_: (0, 0))


def _first_to_attain(result: float, *operands: float) -> list[bool]:
    first = operands.index(result) if result in operands else 0
    return [index == first for index in range(len(operands))]


OPERATIONS: Mapping[str, Operation] = MappingProxyType(
    {
        "*": Operation(operator.mul, lambda _, a, b: (b, a)),
        "/": Operation(operator.truediv, lambda y, _, b: (1 / b, -y / b)),
        "**": Operation(_power, lambda y, a, b: (b and b * a ** (b - 1), a > 0 and y * math.log(a))),
        "<": _comparison(operator.lt),
        "<=": _comparison(operator.le),
        "==": _comparison(operator.eq),
        "!=": _comparison(operator.ne),
        "sqrt": Operation(np.sqrt, lambda y, _: (0.5 / y,)),
        "exp": Operation(np.exp, lambda y, _: (y,)),
        "log": Operation(np.log, lambda _, a: (1 / a,)),
        "log10": Operation(np.log10, lambda _, a: (np.log10(np.e) / a,)),
        "sin": Operation(np.sin, lambda _, a: (np.cos(a),)),
        "cos": Operation(np.cos, lambda _, a: (-np.sin(a),)),
        "tan": Operation(np.tan, lambda y, _: (1 + y * y,)),
        "asin": Operation(np.arcsin, lambda y, _: (1 / np.cos(y),)),
        "acos": Operation(np.arccos, lambda y, _: (-1 / np.sin(y),)),
        "atan": Operation(np.arctan, lambda _, a: (1 / (1 + a * a),)),
        "sinh": Operation(np.sinh, lambda _, a: (np.cosh(a),)),
        "cosh": Operation(np.cosh, lambda _, a: (np.sinh(a),)),
        "tanh": Operation(np.tanh, lambda _, a: (np.cosh(a) ** -2,)),
        "atan2": Operation(np.arctan2, lambda _, y, x: (x / (x * x + y * y), -y / (x * x + y * y))),
        "erf": Operation(special.erf, lambda _, a: (2 / math.sqrt(math.pi) * np.exp(-a * a),)),
        "normal_cdf": Operation(special.ndtr, lambda _, a: (np.exp(log_normal_density(a)),)),
        "normal_quantile": Operation(special.ndtri, lambda y, _: (np.exp(-log_normal_density(y)),)),
        "floor": Operation(np.floor, lambda *_: (0,)),
        "abs": Operation(abs, lambda _, a: (1 if a >= 0 else -1,)),
        "min": Operation(lambda *operands: reduce(np.minimum, operands), _first_to_attain),
        "max": Operation(lambda *operands: reduce(np.maximum, operands), _first_to_attain),
        "where": Operation(_where, lambda _, condition, *__: (0, bool(condition), not condition)),
    }
)


class Excerpt(NamedTuple):
    """A part of a formula's text."""

    text: str
    formula: "Formula"
    reached: "Formula"
    """1 where the part is worked out, and 0 where it lies in an arm of `where` that is not taken."""


@dataclass(frozen=True)
class AsWritten:
    """What the text of a formula shows, and its tree does not once the numbers in it are folded."""

    names: tuple[str, ...] = ()
    """Every name in it, constants too, and those in the definitions of these."""
    is_comparison: bool = False
    """Whether the outermost operation, brackets aside, is one."""
    has_pi: bool = False
    angles: tuple[Excerpt, ...] = ()
    """The arguments of sin, cos and tan that have no `pi` in them."""
    divisors: tuple[Excerpt, ...] = ()
    """Those that are not numbers."""


@dataclass(eq=False)
class Formula:
    """A node, with the tree below it. An undefined value is NaN, and spreads to all but the other arm of a `where`.

    Trees share nodes, so never change one. It is not frozen only because that takes three times as long to build.
    """

    kind: str
    """`variable`, `sum`, or the name of its operation. A number is a sum with no operands."""
    operands: tuple["Formula", ...] = ()
    weights: tuple[float, ...] = ()
    """Of a sum: the factor on each operand."""
    offset: float = 0.0
    """Of a sum: its constant term."""
    name: str = ""
    """Of a variable."""
    operation: Operation | None = field(default=None, repr=False)
    height: int = field(default=1, repr=False)
    written: AsWritten = field(default=AsWritten(), repr=False)
    """Of the root of a parsed formula."""

    @property
    def is_number(self) -> bool:
        return not (self.operands or self.name)

    @property
    def names(self) -> set[str]:
        """The variables that it uses."""
        return set(self._tape.variables)

    @property
    def size(self) -> int:
        """The number of its operands and operations, which measures the work in it."""
        return 1 + sum(len(node.operands) + (node.operation.work if node.operation else 0) for node in self.nodes())

    @cached_property
    def spelling(self) -> Hashable:
        """Equal for two trees that are written alike. It is a hash, since shared nodes may spell out to any length."""
        if self.name:
            return self.name
        numbers = (np.array([self.offset, *self.weights]) + 0.0).tobytes()  # as floats, -1 and -2 have one hash
        return hash((self.kind, numbers, *[operand.spelling for operand in self.operands]))

    def __neg__(self) -> "Formula":
        return weighted_sum([(-1.0, self)])

    def nodes(self) -> Iterable["Formula"]:
        """Each once, after its operands."""
        return self._tape.places

    def folded(self, combine: Callable[["Formula", list[_Folded]], _Folded]) -> _Folded:
        """What `combine` makes of a node and of its own results for the operands, from the leaves up."""
        results: dict[Formula, _Folded] = {}
        for node in self.nodes():
            results[node] = combine(node, [results[operand] for operand in node.operands])
        return results[self]

    def with_operands(self, operands: Sequence["Formula"]) -> "Formula":
        """The same sum or operation on others."""
        if tuple(operands) == self.operands:
            return self
        if self.operation is None:
            return weighted_sum(zip(self.weights, operands, strict=True), self.offset)
        return applied(self.kind, *operands, operation=self.operation)

    def evaluate(self, point: Point) -> Values:
        """Its values; a single one if it is a number."""
        return self.offset if self.is_number else cast(Values, self._values(point)[-1])

    def node_values(self, point: Point) -> dict["Formula", float]:
        """The value of each of its nodes at one point."""
        values = self._values(point)
        return {node: float(values[place]) for node, place in self._tape.places.items()}

    def differentiate(self, point: Point) -> tuple[float, dict[str, float]]:
        """Its value and partial derivatives at one point, by reverse accumulation. At a kink, those of one side."""
        values, (variables, _, steps, _) = self._values(point), self._tape
        partials: list[Any] = [0.0] * len(values)
        partials[-1] = 1.0
        for place, _, partials_of, fetch, operands in reversed(steps):
            if outer := partials[place]:
                for inner, operand in zip(partials_of(values[place], *fetch(values)), operands):  # noqa: B905
                    if inner:
                        partials[operand] += outer * inner
        return float(values[-1]), {name: partials[place] for name, place in variables.items()}

    def linear(self) -> tuple[float, dict[str, float]] | None:
        """Its constant term and the factor on each variable; None if it is not linear."""
        if any(node.operation for node in self.nodes()):
            return None
        return self.differentiate(dict.fromkeys(self.names, 0.0))

    def _values(self, point: Point) -> list[Any]:
        variables, start, steps, _ = self._tape
        values = start.copy()
        for name, place in variables.items():
            values[place] = point[name]
        for place, apply, _, fetch, _ in steps:
            values[place] = apply(*fetch(values))
        return values

    @cached_property
    def _tape(self) -> "_Tape":
        tape = _Tape({}, [], [], {})
        tape.record(self)
        return tape


class _Tape(NamedTuple):
    """A tree laid out flat, each node once and after its operands."""

    variables: dict[str, int]
    """The place of each."""
    start: list[Any]
    """The value at each place before any step: that of a number."""
    steps: list[tuple[int, Callable[..., Any], Callable[..., Iterable[Any]], Callable[[list[Any]], Any], list[int]]]
    """A place, the two functions of its operation, what fetches its operands, and their places."""
    places: dict[Formula, int]

    def record(self, node: Formula) -> int:
        if (place := self.variables.get(node.name) if node.name else self.places.get(node)) is not None:
            return self.places.setdefault(node, place)
        operands = list(map(self.record, node.operands))
        place = self.places[node] = len(self.start)
        self.start.append(node.offset)
        if node.name:
            self.variables[node.name] = place
        elif operands:
            fetch = itemgetter(*operands) if len(operands) > 1 else itemgetter(slice(operands[0], operands[0] + 1))
            operation = node.operation or _summing(node.weights, node.offset)
            self.steps.append((place, operation.apply, operation.partials, fetch, operands))
        return place


def _summing(weights: tuple[float, ...], offset: float) -> Operation:
    first, others = weights[0], weights[1:]

    def add(total: Values, *terms: Values) -> Values:
        total = total if first == 1 else first * total
        for weight, term in zip(others, terms):  # noqa: B905
            total = total + term if weight == 1 else total - term if weight == -1 else total + weight * term
        return total + offset if offset else total

    return Operation(add, lambda *_: weights)


def number(value: float) -> Formula:
    return Formula("sum", offset=np.float64(value))


def weighted_sum(terms: Iterable[tuple[float, Formula]], offset: float = 0.0) -> Formula:
    """offset + Σ weight·term, with its numbers gathered."""
    weights, operands = [], []
    for weight, term in terms:
        if term.is_number:
            offset += weight * term.offset
        else:
            is_multiple = len(term.weights) == 1 and term.offset == 0
            weights.append(weight * term.weights[0] if is_multiple else weight)
            operands.append(term.operands[0] if is_multiple else term)
    if weights == [1] and offset == 0:
        return operands[0]
    return Formula("sum", tuple(operands), tuple(weights), np.float64(offset), height=_height_over(operands))


def difference(left: Formula, right: Formula) -> Formula:
    return weighted_sum([(1.0, left), (-1.0, right)])


def applied(kind: str, *operands: Formula, operation: Operation | None = None) -> Formula:
    """One of `OPERATIONS`, or the caller's own `operation`; worked out at once where the operands are numbers."""
    operation, first, last = operation or OPERATIONS[kind], operands[0], operands[-1]
    if first.is_number and all(operand.is_number for operand in operands):
        return number(operation.apply(*[operand.offset for operand in operands]))
    if kind == "*" and (first.is_number or last.is_number):
        return weighted_sum([(first.offset, last) if first.is_number else (last.offset, first)])
    if kind == "/" and last.is_number:
        return weighted_sum([(1 / last.offset, first)])
    if kind == "where" and operation is OPERATIONS[kind] and first.is_number and not np.isnan(first.offset):
        return operands[1] if first.offset else last
    return Formula(kind, operands, operation=operation, height=_height_over(operands))


def _height_over(operands: Iterable[Formula]) -> int:
    return 1 + max([operand.height for operand in operands] or [0])
