"""The yield surface, against stress blocks summed over fibres."""

import numpy as np
import pytest

from withstand.frame.model import yield_surface

SHAPES = {"rectangle": (0.2, 0.4, 0.1, 0.2), "rolled": (0.2, 0.4, 0.02, 0.01), "plate girder": (0.3, 1.6, 0.04, 0.008)}


@pytest.fixture(params=SHAPES.values(), ids=SHAPES)
def section(request):
    """Its capacity at unit yield stress, and (M, N) for each position of the neutral axis."""
    width, depth, flange, web = request.param
    edges = np.linspace(-depth / 2, depth / 2, 4001)
    y = (edges[1:] + edges[:-1]) / 2
    areas = np.where(np.abs(y) < depth / 2 - flange, web, width) * np.diff(edges)
    moments, thrusts = -2 * np.cumsum([0, *areas * y]), areas.sum() - 2 * np.cumsum([0, *areas])
    height = depth - 2 * flange
    capacity = np.array([areas @ np.abs(y), areas.sum(), web * height / areas.sum(), height / depth])
    return capacity[:, None], moments, thrusts


@pytest.mark.parametrize("shear", [0, 0.3, -0.9])
def test_stress_blocks_lie_on_the_surface(section, shear):
    capacity, moments, thrusts = section
    left = 1 - shear**2
    forces = np.array([left * moments, left * thrusts, np.full(len(moments), shear * capacity[1, 0])])
    with np.errstate(all="ignore"):
        assert yield_surface.utilisation(capacity, forces) == pytest.approx(1, rel=1e-9)


def test_dissipation_is_the_most_work_of_any_stress_block(section):
    capacity, moments, thrusts = section
    rates = np.random.default_rng(0).standard_normal((3, 40)) / capacity[[0, 1, 1]]
    plain, shears = (
        (np.outer(moments, np.abs(rates[0])) + np.outer(thrusts, rates[1])).max(axis=0),
        np.linspace(-1, 1, 2001),
    )
    most = (np.outer(1 - shears**2, plain) + np.outer(shears * capacity[1], rates[2])).max(axis=0)
    assert yield_surface.dissipation(capacity, rates) == pytest.approx(most, rel=1e-5)


def test_the_normal_is_the_gradient_and_absorbs_unit_work(section):
    capacity, scale = section[0], section[0][[0, 1, 1]]
    forces = np.random.default_rng(1).uniform([[0.01], [-1], [-1]], 1, (3, 200)) * scale
    steps = 1e-6 * np.eye(3)[:, :, None] * scale[:, None]
    above, below = (yield_surface.utilisation(capacity, forces[:, None] + sign * steps) for sign in (1, -1))
    normals = yield_surface.normal(capacity, forces)
    assert normals * scale == pytest.approx((above - below) / 2e-6, abs=1e-5)
    assert yield_surface.dissipation(capacity, normals) == pytest.approx(1)


@pytest.mark.parametrize("thrust", [0, 1e-200, 1e-17, 1e-9, 0.5])
@np.errstate(all="ignore")
def test_past_its_edge_the_face_keeps_a_true_normal(section, thrust):
    capacity = section[0]
    forces = np.array([[-0.7], [thrust], [1.3]]) * capacity[[0, 1, 1]]
    assert (yield_surface.normal(capacity, forces) * forces).sum() == pytest.approx(
        yield_surface.utilisation(capacity, forces)[0]
    )
