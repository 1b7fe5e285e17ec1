import math
from statistics import NormalDist

import numpy as np
import pytest

from withstand.contract.limits import Limits
from withstand.contract.refusal import Refusal
from withstand.probability.formula.parser import parse_formula
from withstand.probability.formula.tree import Operation, applied

RANDOM = {"a": object(), "b": object(), "c": object()}
A, B, C = 1.7, 0.6, -2.3
POINT = {"a": np.float64(A), "b": np.float64(B), "c": np.float64(C)}
VALUES = {
    "a + b*c - 4": A + B * C - 4,
    "a/b/c*2": A / B / C * 2,
    "-a^2": -(A**2),
    "a**-b": A**-B,
    "2^a^b": 2 ** (A**B),
    "c^3 + c**4 + c^-2": C**3 + C**4 + C**-2,
    "a - -b - +c": A + B - C,
    "1.5e1*.5*a + 2.*pi": 7.5 * A + math.tau,
    "sqrt(a) + exp(b) + log(a) + log10(b)": math.sqrt(A) + math.exp(B) + math.log(A) + math.log10(B),
    "sin(a)*cos(b)/tan(c)": math.sin(A) * math.cos(B) / math.tan(C),
    "asin(b) + acos(b/2)*atan(c)": math.asin(B) + math.acos(B / 2) * math.atan(C),
    "sinh(a)*cosh(b) - tanh(c) + b*floor(c)": math.sinh(A) * math.cosh(B) - math.tanh(C) - 3 * B,
    "atan2(a, c) + erf(b)*normal_cdf(c)": math.atan2(A, C) + math.erf(B) * NormalDist().cdf(C),
    "normal_quantile(b)": NormalDist().inv_cdf(B),
    "`a`*`b`": A * B,
    "abs(c)*min(a, b, 1) + max(c, a*b) + min(a)": -C * B + A * B + A,
    "where(a > b, a*c, b)": A * C,
    "where(a <= b, sqrt(c), b^2)": B**2,
    "a*(c < b < a) + b*(c < a < b) + (a >= a) + (a == b) + (a != b)": A + 2,
    "a + 1 > b*2": 1,
}


@pytest.mark.parametrize("text", VALUES)
@np.errstate(invalid="ignore")
def test_a_formula_has_the_value_that_python_gives_it(text):
    formula = parse_formula(text, RANDOM)
    sample = {name: np.full(3, value) for name, value in POINT.items()}
    assert formula.evaluate(sample) == pytest.approx([VALUES[text]] * 3, rel=1e-14)
    assert formula.differentiate(POINT)[0] == pytest.approx(VALUES[text], rel=1e-14)
    assert all((sample[name] == value).all() for name, value in POINT.items())


@pytest.mark.parametrize("text", VALUES)
@np.errstate(invalid="ignore")
def test_the_gradient_agrees_with_differences(text):
    formula = parse_formula(text, RANDOM)
    for name, partial in formula.differentiate(POINT)[1].items():
        above, below = (formula.evaluate({**POINT, name: POINT[name] + step}) for step in (1e-6, -1e-6))
        assert partial == pytest.approx((above - below) / 2e-6, rel=1e-7, abs=1e-7)


def test_constants_are_put_in_and_a_variable_may_be_named_pi():
    formula = parse_formula("pi*(2*a - span^2)/4 + 1", {"a": object(), "span": 3, "pi": 2.0})
    assert formula.names == {"a"}
    assert formula.linear() == (-3.5, {"a": 1.0})
    assert parse_formula("a*b", RANDOM).linear() is None


@pytest.mark.parametrize("text", ["a <= b", " ((a - b) > (c < 1)) ", "0 < a < 1", "k < 3"])
def test_a_comparison_is_known_as_one_even_when_it_folds(text):
    assert parse_formula(text, {**RANDOM, "k": 2}).written.is_comparison


@pytest.mark.parametrize("text", ["a", "1*(a < b)", "(a < b)*(b < c)", "-(a < b)", "where(1, a < b, c)", "abs(a < b)"])
def test_a_comparison_inside_another_operation_is_not_the_outermost(text):
    assert not parse_formula(text, RANDOM).written.is_comparison


def test_names_angles_and_divisors_are_kept_as_written():
    text = "where(k > 1, tan( k ), c) + sin(a*pi/180)/2 + where(a < 0, 1/(b - k), b^-1)"
    written = parse_formula(text, {**RANDOM, "k": 36}).written
    assert written.names == ("k", "c", "a", "b")
    assert [(angle.text, angle.formula.offset) for angle in written.angles] == [("k", 36)]
    assert [(part.text, part.reached.evaluate(POINT)) for part in written.divisors] == [("(b - k)", 0), ("b", 1)]


def test_a_caller_may_add_functions_and_take_any_name():
    hypot = Operation(np.hypot, lambda y, a, b: (a / y, b / y))
    functions = {"hypot": lambda arguments: applied("hypot", *arguments, operation=hypot)}
    formula = parse_formula("hypot(`# of spans`, b) + hypot(3, 4)*pi", None, functions=functions)
    value, partials = formula.differentiate({"# of spans": 5.0, "b": 12.0})
    assert (value, partials) == (pytest.approx(13 + 5 * math.pi), pytest.approx({"# of spans": 5 / 13, "b": 12 / 13}))


@pytest.mark.parametrize("text", ["sqrt(c) > 0", "min(a, log(c))", "where(c^b, 1, 2)", "0*sqrt(c)"])
@np.errstate(invalid="ignore")
def test_an_undefined_part_is_never_hidden(text):
    assert np.isnan(parse_formula(text, RANDOM).evaluate(POINT))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a +", "ends where a number"),
        ("(a", "ends where an operator or ')'"),
        ("a b", "'b' at character 3"),
        ("2a", "'a' at character 2"),
        ("a.real", "'.' at character 2"),
        ("a[0]", "'['"),
        ("a % 2", "'%'"),
        ("a = b", "'='"),
        ("A - b", "unknown variable 'A'; did you mean 'a'?"),
        ("SQRT(a)", "did you mean 'sqrt'?"),
        ("Ln(a)", "did you mean 'log'?"),
        ("if(a, b, c)", "did you mean 'where'?"),
        ("cot(a)", "use one of: sqrt, exp,"),
        ("log2(a)", "min, max, where"),
        ("`a", "'`' at character 1"),
        ("__import__('os')", "unknown function"),
        ("sqrt(a, b)", "takes 1 argument"),
        ("where(a, b)", "takes 3 arguments"),
        ("min()", "')' at character 5"),
        ("1e999 - a", "too large"),
        ("a < (b < c) < 1", "middle of a chained comparison"),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(text, cause):
    with pytest.raises(Refusal) as caught:
        parse_formula(text, RANDOM)
    assert cause in str(caught.value)


@pytest.mark.parametrize("limits", [Limits(), Limits(max_formula_depth=10**6)])
@pytest.mark.parametrize(
    "text", ["sin(" * 900 + "a" + ")" * 900, "-" * 5_000 + "a", "a^" * 900 + "a", "a+" * 10_000 + "a"]
)
def test_a_formula_too_deep_or_too_long_is_refused(text, limits):
    with pytest.raises(Refusal) as caught:
        parse_formula(text, RANDOM, limits)
    assert caught.value.code == "limit_exceeded"


def test_a_long_flat_formula_is_not_too_deep():
    formula = parse_formula("*".join(["a/a"] * 1_000) + "+b" * 2_000, RANDOM)
    with np.errstate(all="ignore"):
        assert formula.differentiate(POINT)[0] == pytest.approx(1 + 2_000 * B)
