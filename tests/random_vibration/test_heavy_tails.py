"""Laws with heavy tails, corners or a shift, in every place."""

import numpy as np
import pytest
from scipy import stats

from tests.random_vibration.test_random_crack import SLOWING
from tests.support.passage import by_quadrature
from tests.support.queries import ask, codes

CRACK = {"depth": 0.3, "c": 2.5e-13, "m": 3, "critical_depth": 25}
BODY = {"time_unit": "year", "process": {"std": 8, "frequency": 0.15}, "crack": CRACK, "age": 4, "times": [5, 13]}
HARDLY_RANDOM = CRACK | {"c": {"type": "lognormal", "mean": 2.5e-13, "cov": 1e-6}}


@pytest.mark.parametrize(
    ("resistance", "moments"),
    [
        ({"type": "student", "location": 500, "scale": 50, "dof": 3}, 2),
        ({"type": "triangular", "lower": 200, "mode": 400, "upper": 900}, 2),
        ({"type": "gpd", "location": 200, "scale": 200, "shape": 0.7}, 1),
        ({"type": "frechet", "scale": 250, "shape": 0.9, "shift": 100}, 0),
    ],
    ids=lambda value: value["type"] if isinstance(value, dict) else "",
)
def test_a_survivor_has_the_moments_that_the_resistance_has(resistance, moments):
    body = BODY | {"resistance": resistance}
    expected = by_quadrature(body, 1501, 6, (-9, 12))
    known, random = ask("first-passage", body, quantiles=[0.5]), ask("first-passage", body, crack=HARDLY_RANDOM)
    for curve in (known.curve, random.curve):
        assert curve.pf == pytest.approx(expected["pf"], rel=0.01, abs=1e-11)
        for order, name in enumerate(("residual_mean", "residual_std"), 1):
            assert getattr(curve, name) == (pytest.approx(expected[name], rel=0.01) if order <= moments else [None] * 2)
    assert ("no_mean" in codes(known)) == (moments == 0)
    assert (known.curve.beta_normal[0] is None) == (moments < 2)
    assert known.curve.pf_at_mean[0] < 1e-6
    assert known.quantiles.x[0] > 300


def test_the_median_stands_in_for_a_cracks_missing_mean():
    c = {"type": "log_student", "median": 2.5e-13, "sigma": 0.2, "dof": 4}
    answer = ask("first-passage", BODY, resistance=1e9, crack=CRACK | {"c": c})
    life = (0.3**-0.5 - 25**-0.5) / (SLOWING * 2.5e-13)
    failed = stats.t.sf(np.log(life / np.array([4, 9, 17])) / 0.2, 4)
    assert answer.curve.pf == pytest.approx((failed[1:] - failed[0]) / (1 - failed[0]), rel=0.01)
    assert answer.fatigue_life == pytest.approx(life)
    assert codes(answer) == {"no_mean"}


def test_the_moments_of_survivors_of_whom_the_weaker_half_has_failed():
    body = BODY | {"resistance": {"type": "normal", "mean": 130, "cov": 1}}
    expected, curve = by_quadrature(body, 1501, 6, (-2, 7)), ask("first-passage", body, crack=HARDLY_RANDOM).curve
    assert curve.residual_mean == pytest.approx(expected["residual_mean"], rel=0.003)
    assert curve.residual_std == pytest.approx(expected["residual_std"], rel=0.01)
