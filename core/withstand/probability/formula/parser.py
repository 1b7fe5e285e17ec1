"""From a formula's text to its tree. The grammar is arithmetic with Python's precedence; no text is ever executed."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from types import MappingProxyType

from withstand.contract.limits import DEFAULT_LIMITS, Limits
from withstand.contract.refusal import Refusal, quote, unknown
from withstand.probability.formula.tree import AsWritten, Excerpt, Formula, applied, number, weighted_sum
from withstand.probability.tails import quiet

Function = Callable[[list[Formula]], Formula]
"""A caller's own function: it makes a node of its arguments, or raises a `Refusal` with no field."""

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<quoted>`[^`]+`)|(?P<sign>\*\*|[<>=!]=|\S)"
)
_BRACKETS = re.compile(r"[\s()]*")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_SIGNS = {"+": 1.0, "-": -1.0}
_OF_ANGLES = ("sin", "cos", "tan")
FUNCTIONS: Mapping[str, int | None] = {
    **dict.fromkeys(("sqrt", "exp", "log", "log10", *_OF_ANGLES, "asin", "acos", "atan", "sinh", "cosh", "tanh"), 1),
    "atan2": 2,
    **dict.fromkeys(("erf", "normal_cdf", "normal_quantile", "floor", "abs"), 1),
    "min": None,
    "max": None,
    "where": 3,
}
"""How many arguments each takes; None for any number."""
_SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "fabs": "abs", "if": "where"}
_ALWAYS, _NEVER = number(1.0), number(0.0)
_TALLEST = 250  # walks of the tree recurse, and must fit the interpreter's stack whatever the limits
_TOO_DEEP = "is nested too deeply to be worked out"


@quiet
def parse_formula(
    text: str,
    variables: Mapping[str, object] | None,
    limits: Limits = DEFAULT_LIMITS,
    functions: Mapping[str, Function] = MappingProxyType({}),
) -> Formula:
    """The tree of `text`, or a refusal with no field.

    A variable whose entry is a number or a formula is replaced by it. With `variables` None, every name but `pi` is a
    variable. A name in backticks may hold any other character. The caller's `functions` go before `FUNCTIONS`.
    """
    limits.check("max_formula_length", len(text), "", "characters")
    reader = _Reader(text, variables, limits, functions)
    try:
        formula = reader.comparison(0)
    except RecursionError:
        raise Refusal("", _TOO_DEEP, "limit_exceeded") from None
    if reader.token:
        raise reader.unexpected("an operator")
    angles, divisors = _merged(reader.angles), _merged(reader.divisors)
    if max([formula.height, *(part.reached.height for part in (*angles, *divisors))]) > _TALLEST:
        raise Refusal("", _TOO_DEEP, "limit_exceeded")
    written = AsWritten(tuple(reader.names), reader.is_comparison, reader.times_pi > 0, angles, divisors)
    return replace(formula, written=written)


def _merged(excerpts: list[Excerpt]) -> tuple[Excerpt, ...]:
    """One for each part of a definition, however often that is used: it is reached wherever any use is."""
    uses: dict[tuple[str, Formula], dict[Formula, None]] = {}
    for text, formula, reached in excerpts:
        uses.setdefault((text, formula), {})[reached] = None
    return tuple(Excerpt(*part, _ALWAYS if _ALWAYS in ways else applied("max", *ways)) for part, ways in uses.items())


class _Reader:
    """Recursive descent, with a method for each level of precedence. Each takes the depth of nesting so far."""

    def __init__(
        self, text: str, variables: Mapping[str, object] | None, limits: Limits, functions: Mapping[str, Function]
    ) -> None:
        self.text, self.variables, self.limits, self.functions = text, variables, limits, functions
        tokens = [(match[0], match.lastgroup, match.start()) for match in _TOKEN.finditer(text)]
        self.unread = iter([*tokens, ("", None, len(text))])
        self.token, self.kind, self.place = next(self.unread)
        """The next token, which is empty at the end; the group of `_TOKEN` that it matches; and where it starts."""
        self.names: dict[str, None] = {}
        self.angles: list[Excerpt] = []
        self.divisors: list[Excerpt] = []
        self.reached, self.times_pi, self.deepest = _ALWAYS, 0, 0
        self.is_comparison = False

    def excerpt(self, start: int, formula: Formula) -> Excerpt:
        """What has been read since `start`."""
        return Excerpt(self.text[start : self.place].strip(), formula, self.reached)

    def is_whole(self, start: int) -> bool:
        """Whether what has been read since `start` has nothing but brackets around it."""
        return _BRACKETS.fullmatch(self.text[:start] + self.text[self.place :]) is not None

    def take(self) -> str:
        """The next token."""
        token = self.token
        self.token, self.kind, self.place = next(self.unread)
        return token

    def skip(self, sign: str) -> bool:
        return self.token == sign and bool(self.take())

    def unexpected(self, wanted: str) -> Refusal:
        found = f"has {quote(self.token)} at character {self.place + 1}" if self.token else "ends"
        return Refusal("", f"the formula {found} where {wanted} should come")

    def comparison(self, depth: int) -> Formula:
        start, sides, signs = self.place, [self.sum(depth)], []
        while self.token in _COMPARISONS:
            signs.append(self.take())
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
        self.is_comparison = self.is_whole(start)
        return _product(links)

    def sum(self, depth: int) -> Formula:
        terms = [(1.0, self.product(depth))]
        while self.token in _SIGNS:
            terms.append((_SIGNS[self.take()], self.product(depth)))
        return weighted_sum(terms) if len(terms) > 1 else terms[0][1]

    def product(self, depth: int) -> Formula:
        above: list[Formula] = [self.power(depth)]
        below: list[Formula] = []
        while self.token in ("*", "/"):
            sign, start, factor = self.take(), self.place, self.power(depth)
            (above if sign == "*" else below).append(factor)
            if sign == "/" and not factor.is_number:
                self.divisors.append(self.excerpt(start, factor))
        return applied("/", _product(above), _product(below)) if below else _product(above)

    def power(self, depth: int) -> Formula:
        if depth > self.deepest:
            self.deepest = depth
            self.limits.check("max_formula_depth", depth, "", "levels of nesting")
        if self.token in _SIGNS:
            return weighted_sum([(_SIGNS[self.take()], self.power(depth + 1))])
        start, base, end = self.place, self.atom(depth), self.place
        if self.token not in ("**", "^"):
            return base
        self.take()
        exponent = self.power(depth + 1)
        if exponent.is_number and exponent.offset < 0 and exponent.offset % 2 == 1 and not base.is_number:
            self.divisors.append(Excerpt(self.text[start:end].strip(), base, self.reached))
        return applied("**", base, exponent)

    def atom(self, depth: int) -> Formula:
        if self.skip("("):
            inner = self.comparison(depth + 1)
            if not self.skip(")"):
                raise self.unexpected("an operator or ')'")
            return inner
        if self.kind not in ("number", "name", "quoted"):
            raise self.unexpected("a number, a name or '('")
        kind, start, text = self.kind, self.place, self.take()
        if kind == "number":
            if math.isinf(float(text)):
                raise Refusal("", f"the number {quote(text)} is too large")
            return number(float(text))
        return self.call(text.strip("`"), depth + 1) if self.skip("(") else self.variable(text, start)

    def call(self, name: str, depth: int) -> Formula:
        if name not in FUNCTIONS and name not in self.functions:
            raise Refusal("", _unknown_function(name, [*FUNCTIONS, *self.functions]))
        start, reached, times_pi = self.place, self.reached, self.times_pi
        arguments = [self.comparison(depth)]
        if name in _OF_ANGLES and self.times_pi == times_pi:
            self.angles.append(self.excerpt(start, arguments[0]))
        while self.skip(","):
            if name == "where":
                arms = (reached, _NEVER) if len(arguments) == 1 else (_NEVER, reached)
                self.reached = applied("where", arguments[0], *arms)
            arguments.append(self.comparison(depth))
        if not self.skip(")"):
            raise self.unexpected("an operator, ',' or ')'")
        self.reached = reached
        if (wanted := FUNCTIONS.get(name)) not in (None, len(arguments)):
            raise Refusal("", f"{name} takes {wanted} argument{'s' * (wanted != 1)}, and is given {len(arguments)}")
        return self.functions[name](arguments) if name in self.functions else applied(name, *arguments)

    def variable(self, token: str, start: int) -> Formula:
        name, known = token.strip("`"), self.variables or {}
        self.times_pi += name == "pi"
        if token == "pi" and name not in known:
            return number(math.pi)
        if self.variables is not None and name not in known:
            raise Refusal("", unknown("variable", name, known))
        self.names[name] = None
        if not isinstance(value := known.get(name), Formula):
            return number(value) if isinstance(value, int | float) else Formula("variable", name=name)
        self.names |= dict.fromkeys(value.written.names)
        self.times_pi += value.written.has_pi
        self.is_comparison = value.written.is_comparison and self.is_whole(start)
        self.angles += map(self.used_here, value.written.angles)
        self.divisors += map(self.used_here, value.written.divisors)
        return value

    def used_here(self, part: Excerpt) -> Excerpt:
        """A part of a definition."""
        if self.reached is _ALWAYS:
            return part
        return part._replace(reached=applied("where", self.reached, part.reached, _NEVER))


def _unknown_function(name: str, known: list[str]) -> str:
    """A hint is only ever the same function: one merely spelt alike, as tan is to atan, gives a wrong answer."""
    same = {**_SYNONYMS, **{option.casefold(): option for option in known}}.get(name.casefold())
    advice = f"did you mean {quote(same)}?" if same else f"use one of: {', '.join(dict.fromkeys(known))}"
    return f"unknown function {quote(name)}; {advice}"


def _product(factors: list[Formula]) -> Formula:
    """Multiplied in halves, so that a long product makes a low tree."""
    middle = len(factors) // 2
    return applied("*", _product(factors[:middle]), _product(factors[middle:])) if middle else factors[0]
