import math

import numpy as np
import pytest

from withstand.probability.quadrature import bisect, gauss_counts, integrate_log, normal_rule


@pytest.mark.parametrize("depth", [0, -5_000])
@pytest.mark.parametrize("width", [1, 1e-3])
def test_an_integral_holds_its_relative_accuracy_however_small(depth, width):
    integral = integrate_log(lambda x: depth - 0.5 * ((x - 0.3) / width) ** 2, np.array([-40.0, 0.0, 40.0]), 1e-9)
    miss = abs(math.expm1(integral.log_value - depth - math.log(width * math.sqrt(math.tau))))
    assert miss <= integral.relative_error <= 1e-9


def test_an_integral_that_does_not_settle_says_so():
    assert integrate_log(lambda x: -0.99 * np.log(x), np.array([0.0, 1.0]), 1e-9).relative_error > 1e-3


def test_a_long_sum_is_exact_for_a_polynomial():
    nodes, weights = gauss_counts(np.array([0.0, 2.0, 1000.0]), 4)
    assert (weights * nodes**7).sum() == pytest.approx(sum(k**7 for k in range(1000)), rel=1e-12)


def test_the_normal_rule_has_the_normal_moments():
    scores, weights = normal_rule(np.linspace(-9, 9, 10), 8)
    assert [weights @ scores**power for power in range(5)] == pytest.approx([1, 0, 1, 0, 3], abs=1e-8)


def test_bisection_ends_at_the_end_where_there_is_no_root():
    assert bisect(lambda x: x * x >= [2, 9], np.zeros(2), np.full(2, 2.0)) == pytest.approx([math.sqrt(2), 2])
