import math

import numpy as np
import pytest

from withstand.probability.roots import first_crossing, newton


def test_a_crossing_is_at_the_end_where_there_is_none():
    found = first_crossing(lambda x: x * x - [[2], [9]], np.array([[0, 2.0], [0, 2.0]]), absolute=1e-12)
    assert found == pytest.approx([math.sqrt(2), 2], abs=1e-12)


def test_a_jump_is_found_from_above():
    (found,) = first_crossing(lambda x: np.where(x > math.pi, np.inf, -1.0), np.array([[0, 9.0]]), absolute=1e-12)
    assert 0 < found - math.pi < 1e-12


def test_a_crossing_keeps_to_whole_numbers():
    assert first_crossing(lambda x: x * x - 1e9, np.array([[0, 1e6]]), absolute=1, whole=True) == math.ceil(
        math.sqrt(1e9)
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_newton_stays_inside_its_bracket_where_alone_it_would_diverge(sign):
    assert newton(lambda x: (sign * math.atan(x - 1), sign / (1 + (x - 1) ** 2)), 8, -9, 9) == pytest.approx(1)
