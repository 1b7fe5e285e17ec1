import numpy as np
import pytest

from withstand.probability.families import NormalLaw
from withstand.probability.formula.angles import angle_cautions
from withstand.probability.formula.features import frozen, on_ridge, reversals, ridges, value_range
from withstand.probability.formula.parser import parse_formula

SAMPLE = dict(zip("abc", np.random.default_rng(0).uniform(-2, 3, (3, 2_000)), strict=True))
POINT = {"a": np.float64(0.3), "b": np.float64(1.2), "c": np.float64(-0.4)}
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def parsed(text):
    return parse_formula(text, SAMPLE)


@pytest.mark.parametrize(
    "text", ["where(a > 1, b, c) + (b <= c)", "min(a, b*c, 2) - max(0, abs(c) - b)", "b*floor(a + (c < 0))"]
)
def test_a_frozen_formula_holds_until_a_switch_is_reversed(text):
    formula = parsed(text)
    unswitched = np.all([margin.evaluate(SAMPLE) > 0 for margin in reversals(formula, POINT)], axis=0)
    same = np.isclose(frozen(formula, POINT).evaluate(SAMPLE), formula.evaluate(SAMPLE))
    assert 20 < unswitched.sum() <= same.sum() < len(same)
    assert same[unswitched].all()


@pytest.mark.parametrize(
    ("text", "zeros"),
    [
        ("a^2 + abs(b) - c", []),
        ("a/(3*b^3*sqrt(c - 1))", ["b", "c - 1"]),
        ("exp(-((a - 2)/0.01)^2) + exp(-abs(b)) + exp(-(a - 2)^4)", ["a - 2", "b"]),
        ("((1 - a)^2 + 0.01)^-0.5", ["(1 - a)^2 + 0.01", "1 - a"]),
    ],
)
def test_ridges_are_the_zeros_inside_divisors_and_exponentials(text, zeros):
    assert [ridge.spelling for ridge in ridges(parsed(text))] == [parsed(zero).spelling for zero in zeros]


def test_on_a_ridge_every_copy_of_it_is_0():
    formula = on_ridge(parsed("b*exp(-(a - 2)^2) + c/(1 + abs(a - 2))"), parsed("a - 2"))
    assert formula.linear() == (0, {"b": 1, "c": 1})


@pytest.mark.parametrize(
    "text", ["2 - a*b", "a^2 - abs(c)^3", "1/a", "b^-2", "sqrt(a)", "cosh(a)/(4 + c)", "min(a, 1, -b)", "sin(a)", "2^a"]
)
def test_a_range_holds_every_value(text):
    values, (low, high) = parsed(text).evaluate(SAMPLE), value_range(parsed(text), dict.fromkeys("abc", (-2.0, 3.0)))
    assert low <= np.nanmin(values) <= np.nanmax(values) <= high


def test_a_range_is_tight_where_each_variable_stands_once():
    assert value_range(parsed("1 + a^2*exp(b)"), {"a": (-1.0, 2.0), "b": (-1.0, 0.0)}) == (1, 5)


@pytest.mark.parametrize(
    ("text", "warns"),
    [("tan(a)", 1), ("cos(45 + a/2)", 1), ("sin(-30)", 1), ("tan(a*pi/4)", 0), ("sin(a/10)", 0), ("sin(a*a/9)", 0)],
)
def test_an_angle_over_a_turn_is_suspected_of_being_in_degrees(text, warns):
    assert len(angle_cautions({"field": parsed(text)}, {"a": NormalLaw(36.0, 2.0)})) == warns
