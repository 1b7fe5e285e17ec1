import numpy as np
import pytest
from scipy import stats

from tests.support.limit_states import expectation
from withstand.rare_events.densities import Blend, Mixture
from withstand.rare_events.ridge import Ridge


@pytest.mark.parametrize("width", [0.1, 1e-6])
@pytest.mark.parametrize(("offset", "bend"), [(3, 0), (3, 0.1), (0, 0)])
def test_a_slab_on_a_curved_ridge_is_weighed_whatever_its_width(offset, bend, width):
    def values(u):
        return np.expm1(offset + bend * u[1] ** 2 - u[0])

    def margins(u):
        return np.array([values(u), 2 - u[1]]), np.array([(values(u) + 1) * np.array([-1, 2 * bend * u[1]]), [0, -1]])

    ridge = Ridge.nearest(margins, values, np.zeros(2))
    assert ridge.centre == pytest.approx([offset + 4 * bend, 2], abs=1e-4)
    density = Blend([ridge, Mixture(ridge.centre[None], np.ones(1))], np.array([0.8, 0.2]))
    u = density.draw(np.random.default_rng(0), 40_000)
    failed = (np.abs(np.log1p(values(u))) < width) & (u[1] > 2)

    def in_slab(z):
        return stats.norm.sf(offset + bend * z**2 - width) - stats.norm.sf(offset + bend * z**2 + width)

    assert np.mean(np.exp(density.log_weights(u)) * failed) == pytest.approx(expectation(in_slab, 2), rel=0.1)
