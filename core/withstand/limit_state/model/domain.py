"""Where a formula loses its meaning, as events of their own: where it is undefined, and past a pole."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from withstand.limit_state.model.failure import FormulaEvent, Valuation
from withstand.probability.arrays import Mask
from withstand.probability.formula.events import all_of, any_of, margins_in, smooth_event
from withstand.probability.formula.features import factors
from withstand.probability.formula.tree import Excerpt, Formula, applied, difference, number, weighted_sum

_LOG_LARGEST = math.log(np.finfo(float).max)
_GREATEST_ARGUMENT = {"asin": 1.0, "acos": 1.0, "exp": _LOG_LARGEST, "sinh": _LOG_LARGEST, "cosh": _LOG_LARGEST}
_MOST_BRANCHES = 16  # of the conditions that lead to a divisor; with more they stay whole, and still guide the search


def undefined(failure: FormulaEvent) -> FormulaEvent:
    """A formula is undefined, or overflows."""

    def test(value_of: Valuation) -> tuple[Mask, Mask]:
        defined = failure.test(value_of)[1]
        return ~defined, np.ones_like(defined)

    guards = [guard for margin in margins_in(failure.system) for guard in _guards(margin)]
    return replace(failure, test=test, smooth=any_of(*guards, number(1.0)), undefined=[])


def past_pole(failure: FormulaEvent, margin: Formula, divisor: Excerpt) -> FormulaEvent:
    """The divisor has not the sign that it has at the medians, yet its margin is positive and the structure safe."""
    parts = (divisor.formula, *factors(divisor.formula))
    changed, *ways = (weighted_sum([(float(np.sign(part.evaluate(failure.medians))), part)]) for part in parts)

    def test(value_of: Valuation) -> tuple[Mask, Mask]:
        failed, defined = failure.test(value_of)
        is_past = (value_of(changed) < 0) & (value_of(divisor.reached) == 1)
        return is_past & (value_of(margin) > 0) & ~failed, np.ones_like(defined)

    reached = smooth_event(difference(number(1 / 2), divisor.reached), _MOST_BRANCHES)
    return replace(failure, test=test, smooth=all_of(any_of(*ways), reached), undefined=[])


def _guards(margin: Formula) -> Iterator[Formula]:
    """Margins that fail where an operation leaves its domain. Inside a `where`, that may do no harm."""
    for node in margin.nodes():
        if node.kind in ("sqrt", "log", "log10"):
            yield node.operands[0]
        elif node.kind == "normal_quantile":
            yield from (node.operands[0], difference(number(1.0), node.operands[0]))
        elif node.kind in _GREATEST_ARGUMENT:
            for sign in (-1.0,) if node.kind == "exp" else (-1.0, 1.0):
                yield weighted_sum([(sign, node.operands[0])], _GREATEST_ARGUMENT[node.kind])
        elif node.kind == "**":
            base, exponent = node.operands
            if not (exponent.is_number and float(exponent.offset).is_integer()):
                yield base
            if not exponent.is_number:
                yield difference(number(_LOG_LARGEST), applied("*", exponent, applied("log", base)))
