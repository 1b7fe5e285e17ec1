import numpy as np
import pytest

from withstand.probability.formula.events import levels, opposite, parts_in, smooth_event
from withstand.probability.formula.parser import parse_formula
from withstand.probability.formula.tree import Formula

SAMPLE = dict(zip("abc", np.random.default_rng(0).standard_normal((3, 2_000)), strict=True))


def happens(event):
    return levels(parts_in(event), lambda margin: margin.evaluate(SAMPLE))[event] <= 0


@pytest.mark.parametrize(
    "text",
    [
        "min(a, max(b, c), 1 - a*b)",
        "1 - max(a, b) - abs(c)",
        "a*min(b, c) + 0.2",
        "sin(abs(a - b)) - 0.5",
        "where(a > 0.3, b, where(b <= c, 1, c))",
        "1.5 - (a > 0) - (b > 0) - (0 < c < 1)",
        "max(0, 1 - a - b)",
        "(a == b) + (a != c)*b",
    ],
)
def test_gates_over_smooth_margins_fail_just_where_the_formula_does(text):
    formula = parse_formula(text, SAMPLE)
    event, failed = smooth_event(formula, 256), formula.evaluate(SAMPLE) <= 0
    assert np.array_equal(happens(event), failed)
    assert np.array_equal(happens(opposite(event)), ~failed)
    kinds = {node.kind for part in parts_in(event) if isinstance(part, Formula) for node in part.nodes()}
    assert not kinds & {"min", "max", "abs", "where", "<", "<=", "==", "!="}


def test_a_formula_with_too_many_branches_stays_whole():
    formula = parse_formula(" + ".join(f"abs(a - {index})" for index in range(30)), SAMPLE)
    assert smooth_event(formula, 256) is formula
