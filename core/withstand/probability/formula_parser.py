"""From a formula's text to its tree. The grammar is arithmetic with Python's precedence; no text is ever executed."""

import math
import re
from collections.abc import Mapping
from itertools import pairwise

from withstand.contract.limits import DEFAULT_LIMITS, Limits
from withstand.contract.refusal import Refusal, quote, unknown
from withstand.probability.formula import Formula, applied, number, weighted_sum
from withstand.probability.tails import quiet

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|[<>=!]=|\S)"
)
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_ARGUMENTS = {
    **dict.fromkeys(("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "abs"), 1),
    "min": None,
    "max": None,
    "where": 3,
}
_TALLEST = 250  # walks of the tree recurse, and must fit the interpreter's stack whatever the limits
_TOO_DEEP = "is nested too deeply to be worked out"


@quiet
def parse_formula(text: str, variables: Mapping[str, object], limits: Limits = DEFAULT_LIMITS) -> Formula:
    """The tree of `text`, or a refusal with no field. A variable whose entry is a number is replaced by it."""
    limits.check("max_formula_length", len(text), "", "characters")
    reader = _Reader(text, variables, limits)
    try:
        formula = reader.comparison(0)
    except RecursionError:
        raise Refusal("", _TOO_DEEP, "limit_exceeded") from None
    reader.expect("", "an operator")
    if formula.height > _TALLEST:
        raise Refusal("", _TOO_DEEP, "limit_exceeded")
    return formula


class _Reader:
    """Recursive descent, with a method for each level of precedence. Each takes the depth of nesting so far."""

    def __init__(self, text: str, variables: Mapping[str, object], limits: Limits) -> None:
        self.variables, self.limits = variables, limits
        tokens = [(match[0], match.lastgroup, match.start()) for match in _TOKEN.finditer(text)]
        self.unread = [("", None, len(text)), *reversed(tokens)]

    def take(self, *signs: str) -> str | None:
        return self.unread.pop()[0] if self.unread[-1][0] in signs else None

    def expect(self, sign: str, wanted: str) -> None:
        if self.take(sign) is None:
            raise self.unexpected(wanted)

    def unexpected(self, wanted: str) -> Refusal:
        text, _, start = self.unread[-1]
        found = f"has {quote(text)} at character {start + 1}" if text else "ends"
        return Refusal("", f"the formula {found} where {wanted} should come")

    def comparison(self, depth: int) -> Formula:
        sides, signs = [self.sum(depth)], []
        while sign := self.take(*_COMPARISONS):
            signs.append(sign)
            sides.append(self.sum(depth))
        if not signs:
            return sides[0]
        links = [
            applied(sign.replace(">", "<"), right, left) if ">" in sign else applied(sign, left, right)
            for sign, (left, right) in zip(signs, pairwise(sides), strict=True)
        ]
        if any(node.kind in _COMPARISONS for side in sides[1:-1] for node in side.nodes()):
            # A middle side stands twice in the tree, which nesting would double again and again.
            raise Refusal("", "the middle of a chained comparison cannot hold a comparison itself")
        return _product(links)

    def sum(self, depth: int) -> Formula:
        terms = [(1.0, self.product(depth))]
        while sign := self.take("+", "-"):
            terms.append((1.0 if sign == "+" else -1.0, self.product(depth)))
        return weighted_sum(terms) if len(terms) > 1 else terms[0][1]

    def product(self, depth: int) -> Formula:
        above: list[Formula] = [self.power(depth)]
        below: list[Formula] = []
        while sign := self.take("*", "/"):
            (above if sign == "*" else below).append(self.power(depth))
        return applied("/", _product(above), _product(below)) if below else _product(above)

    def power(self, depth: int) -> Formula:
        self.limits.check("max_formula_depth", depth, "", "levels of nesting")
        if sign := self.take("+", "-"):
            return weighted_sum([(1.0 if sign == "+" else -1.0, self.power(depth + 1))])
        base = self.atom(depth)
        return applied("**", base, self.power(depth + 1)) if self.take("**", "^") else base

    def atom(self, depth: int) -> Formula:
        if self.take("("):
            inner = self.comparison(depth + 1)
            self.expect(")", "an operator or ')'")
            return inner
        if self.unread[-1][1] not in ("number", "name"):
            raise self.unexpected("a number, a name or '('")
        text, kind, _ = self.unread.pop()
        if kind == "number":
            if math.isinf(float(text)):
                raise Refusal("", f"the number {quote(text)} is too large")
            return number(float(text))
        if not self.take("("):
            return self.variable(text)
        if text not in _ARGUMENTS:
            raise Refusal("", unknown("function", text, _ARGUMENTS))
        arguments = [self.comparison(depth + 1)]
        while self.take(","):
            arguments.append(self.comparison(depth + 1))
        self.expect(")", "an operator, ',' or ')'")
        if (wanted := _ARGUMENTS[text]) not in (None, len(arguments)):
            raise Refusal("", f"{text} takes {wanted} argument{'s' * (wanted != 1)}, and is given {len(arguments)}")
        return applied(text, *arguments)

    def variable(self, name: str) -> Formula:
        if name in self.variables:
            value = self.variables[name]
            return number(value) if isinstance(value, int | float) else Formula("variable", name=name)
        if name == "pi":
            return number(math.pi)
        raise Refusal("", unknown("variable", name, self.variables))


def _product(factors: list[Formula]) -> Formula:
    """Multiplied in halves, so that a long product makes a low tree."""
    middle = len(factors) // 2
    return applied("*", _product(factors[:middle]), _product(factors[middle:])) if middle else factors[0]
