"""The formula parser: any text is refused with a cause or read; what is read means what Python means by it."""

import ast
import math
import operator

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from withstand.contract.refusal import Refusal
from withstand.probability.formula.parser import parse_formula

POINT = {"a": np.float64(1.37), "b": np.float64(-0.59)}
RANDOM = dict.fromkeys(POINT, object())
FUNCTIONS = {"sqrt": math.sqrt, "exp": math.exp, "log": math.log, "sin": math.sin, "abs": abs, "min": min, "max": max}
OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
}
TOKENS = [
    *"ab+-*/^(),<>=!. 0e",
    "**",
    "<=",
    "1e308",
    "1e-320",
    "2",
    "pi",
    "where(",
    "min(",
    "sqrt(",
    "é",
    "٣",
    "²",
    "\0",
]
many = settings(max_examples=8 * settings.default.max_examples)


def _grown(parts):
    return (
        st.builds("{} {} {}".format, parts, st.sampled_from(["+", "-", "*", "/", "**"]), parts)
        | st.builds("{}({})".format, st.sampled_from(["", "-", "sqrt", "exp", "log", "sin", "abs"]), parts)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), parts, parts)
    )


def _in_python(node):
    """By Python's own parser and arithmetic."""
    match node:
        case ast.Name(id=name):
            value = float(POINT[name])
        case ast.BinOp():
            value = OPERATORS[type(node.op)](_in_python(node.left), _in_python(node.right))
        case ast.UnaryOp():
            value = OPERATORS[type(node.op)](_in_python(node.operand))
        case ast.Call():
            value = FUNCTIONS[node.func.id](*map(_in_python, node.args))
        case _:
            value = float(node.value)
    assume(1e-3 < abs(value) < 1e3)  # elsewhere the order of rounding can decide the result
    return value


@many
@given(st.lists(st.sampled_from(TOKENS), max_size=14).map("".join) | st.text(max_size=20))
def test_any_text_is_refused_or_can_be_worked_out(text):
    try:
        formula = parse_formula(text, RANDOM)
    except Refusal as refusal:
        assert refusal.faults[0].message.isprintable()  # noqa: PT017
        return
    with np.errstate(all="ignore"):
        assert formula.differentiate(POINT)[0] == pytest.approx(float(formula.evaluate(POINT)), nan_ok=True)


@many
@given(st.recursive(st.sampled_from(["a", "b", "-a", "2", "3", "0.7", "-1.3"]), _grown, max_leaves=8))
def test_a_formula_means_what_python_means(text):
    try:
        expected = _in_python(ast.parse(text, mode="eval").body)
    except (ArithmeticError, ValueError):
        assume(False)
    assert parse_formula(text.replace("**", "^"), RANDOM).evaluate(POINT) == pytest.approx(expected, rel=1e-6)
