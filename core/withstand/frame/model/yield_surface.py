"""The yield surface of a section: how much of it forces use, its normal, and the work that a hinge absorbs.

The first axis of `forces` is (M, N, Q), and that of `rates` the rotation, stretch and slip that work with them.
That of `capacity` is the plastic moment alone, where the moment alone yields a section; or else the plastic moment,
the squash load, and the web's share ρ of the area and κ of the depth.

Under combined forces the surface is s + q² = 1 (Miyawaki 1982), where q is the shear over the squash load, and s
measures (m, n) against the exact diagram of the shape, whether the neutral axis lies in the web or in a flange.
"""

import numpy as np

from withstand.probability.arrays import Array, as_array

_NO_THRUST = 1e-30  # s beside m, below which n/s could overflow


def utilisation(capacity: Array, forces: Array) -> Array:
    """g, which is 1 at yield, convex, and proportional to the forces.

    The moment keeps its sign: this is the face of the surface where M > 0, continued smoothly past its edge.
    """
    if len(capacity) == 1:
        return as_array(forces[0] / capacity[0])
    s = _bending_and_thrust(forces[0] / capacity[0], np.abs(forces[1]) / capacity[1], *capacity[2:])
    return as_array(s / 2 + np.hypot(s / 2, forces[2] / capacity[1]))


def normal(capacity: Array, forces: Array) -> Array:
    """The gradient of g by the forces; its product with them is g."""
    gradient = np.zeros(forces.shape)
    if len(capacity) == 1:
        gradient[0] = 1 / capacity[0]
        return gradient
    moment, squash, rho, kappa = capacity
    m, n, q = forces[0] / moment, np.abs(forces[1]) / squash, forces[2] / squash
    s = _bending_and_thrust(m, n, rho, kappa)
    curved, flat = s > _NO_THRUST * np.abs(m), m < 0  # with no axial force, s is 0 for every moment of the other sense
    m, n = np.where(curved, m / s, 1.0), np.where(curved, n / s, 0.0)
    axis = np.where(n <= rho, kappa * n / rho, kappa + (n - rho) * (1 - kappa) / (1 - rho))
    lever, root = (1 + kappa - rho) / 2, np.hypot(s, 2 * q)
    by_s = np.where(root > 0, (1 + s / root) / 2, 1.0) / (lever * m + axis * n) * (curved | ~flat)
    gradient[0], gradient[1] = by_s * lever / moment, by_s * axis * np.sign(forces[1]) / squash
    gradient[2] = np.where(root > 0, 2 * q / root, 0.0) / squash
    return gradient


def dissipation(capacity: Array, rates: Array) -> Array:
    """The most work that forces within the surface do on these rates.

    Without slip it is H = fy·∫|stretch + rotation·y| dA; with a slip whose work on the squash load is c, it is the
    greatest (1 - q²)·H + c·q.
    """
    if len(capacity) == 1:
        return as_array(capacity[0] * np.abs(rates[0]))
    moment, squash, rho, kappa = capacity
    turn = np.abs(rates[0]) * moment * 2 / (1 + kappa - rho)
    stretch, slip = np.abs(rates[1]) * squash, np.abs(rates[2]) * squash
    web, flange = rho / kappa, (1 - rho) / (1 - kappa)
    plain = flange * _strip(turn, stretch, 1.0) - (flange - web) * _strip(turn, stretch, kappa)
    return as_array(np.where(slip < 2 * plain, plain + slip**2 / (4 * plain), slip))


def _strip(turn: Array, stretch: Array, half_depth: Array | float) -> Array:
    """½∫|stretch + turn·y| dy between ±half_depth."""
    edge = turn * half_depth
    return as_array(half_depth * np.where(stretch < edge, (edge + stretch**2 / edge) / 2, stretch))


def _bending_and_thrust(m: Array, n: Array, rho: Array, kappa: Array) -> Array:
    """The s at which (m, n)/s lies on the diagram: the root of one quadratic in the web, and of another beyond."""
    lever, thin = (1 + kappa - rho) / 2, (1 - kappa) / (2 * (1 - rho))
    in_web = _root(m, kappa / (2 * rho * lever) * n * n)
    in_flange = _root((m * lever + (1 - 2 * thin) * n) / (1 - thin), thin / (1 - thin) * n * n)
    return np.where(n <= rho * in_web, in_web, in_flange)


def _root(b: Array, c: Array) -> Array:
    """The greater root of s² = b·s + c."""
    larger = np.abs(b) / 2 + np.sqrt(b * b / 4 + c)
    return np.where(b >= 0, larger, c / larger)
