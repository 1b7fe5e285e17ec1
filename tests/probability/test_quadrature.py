import math

import numpy as np
import pytest

from withstand.probability.quadrature import gauss_counts, integrate, normal_rule


@pytest.mark.parametrize("depth", [0, -5_000])
@pytest.mark.parametrize("width", [1, 1e-3])
def test_an_integral_holds_its_relative_accuracy_however_small(depth, width):
    integral = integrate(lambda x: depth - 0.5 * ((x - 0.3) / width) ** 2, np.array([-40.0, 0, 40]), 1e-9, logs=True)
    miss = abs(math.expm1(integral.log_value[0] - depth - math.log(width * math.sqrt(math.tau))))
    assert miss <= integral.relative_error <= 1e-9


def test_an_integral_that_does_not_settle_says_so():
    assert integrate(lambda x: x**-0.99, np.array([0.0, 1.0]), 1e-9).relative_error > 1e-3


@pytest.mark.parametrize("place", [1e-7, 0.3, 0.999])
@pytest.mark.parametrize("power", [0, 1, 2])
def test_the_error_covers_a_jump_or_a_corner_even_beside_an_edge(place, power):
    integral = integrate(lambda x: np.where(x < place, (place - x) ** power, 0), np.array([0.0, 1.0]), 1e-6)
    assert abs(np.exp(integral.log_value) * (power + 1) / place ** (power + 1) - 1) <= integral.relative_error <= 1e-6


@pytest.mark.parametrize(("order", "closed"), [(4, False), (5, True)])
def test_a_long_sum_is_exact_for_a_polynomial(order, closed):
    nodes, weights = gauss_counts(np.array([0.0, 2.0]), np.array([2.0, 1000.0]), order, closed=closed)
    assert (nodes[1, [0, -1]] == pytest.approx([2, 999])) == closed
    assert (weights * nodes**7).sum() == pytest.approx(sum(k**7 for k in range(1000)), rel=1e-12)


def test_the_normal_rule_has_the_normal_moments():
    scores, weights = normal_rule(np.linspace(-9, 9, 10), 8)
    assert [weights @ scores**power for power in range(5)] == pytest.approx([1, 0, 1, 0, 3], abs=1e-8)
