"""A sampling density for a narrow peak: spread along its ridge, and drawn close across it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, as_array
from withstand.probability.tails import log_normal_density, quiet
from withstand.rare_events.design_point import Margins, find_corner

_NARROWEST, _WIDEST = 1e-8, 2.0  # in standard deviations; a wider peak is no trouble to a density of unit spread
_SPAN = math.asinh(_WIDEST / _NARROWEST)
_SECANT_STEPS = 4  # enough to follow a curved ridge to about the narrowest width


@dataclass(frozen=True)
class Ridge:
    """Normal with unit spread about `centre` along the surface r(u) = 0; across it, even in the log of the distance.

    So every width of peak gets a like share of the samples. The distance is taken along `normal` from the surface
    itself, which may curve: that is a shear, and keeps volumes. It is 0 far from the surface, so blend it with another.
    """

    centre: Array
    normal: Array
    steepness: float
    """|∇r| at the centre."""
    values: Callable[[Array], Array]
    """r, for a sample."""

    @classmethod
    @quiet
    def nearest(cls, margins: Margins, values: Callable[[Array], Array], start: Array) -> Self | None:
        """About the nearest point at which r, the first of `margins`, is 0 and the others fail, if one is found."""

        def from_both_sides(u: Array) -> tuple[Array, Array]:
            levels, gradients = margins(u)
            slack = _NARROWEST * math.hypot(*gradients[0])
            return np.append(-levels[0] - slack, levels), np.vstack([-gradients[0], gradients])

        if (point := find_corner(from_both_sides, start)) is None:
            return None
        gradient = margins(point.u)[1][0]
        steepness = math.hypot(*gradient)
        return cls(point.u, gradient / steepness, steepness, values) if 0 < steepness < math.inf else None

    @property
    def size(self) -> int:
        return _SECANT_STEPS * len(self.centre)

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        feet = self._feet(self.centre[:, None] + generator.standard_normal((len(self.centre), count)))
        across = _NARROWEST * np.sinh(generator.uniform(-_SPAN, _SPAN, count))
        return feet + np.outer(self.normal, self._heights(feet) + across)

    def log_weights(self, u: Array) -> Array:
        """ln φ(u)/q(u)."""
        feet = self._feet(u)
        across = self.normal @ (u - feet) - self._heights(feet)
        log_along = log_normal_density(feet - self.centre[:, None]).sum(axis=0) - log_normal_density(0.0)
        log_q = log_along - np.log(2 * _SPAN * np.hypot(across, _NARROWEST))
        return np.where(np.abs(across) <= _WIDEST, log_normal_density(u).sum(axis=0) - log_q, np.inf)

    def _feet(self, u: Array) -> Array:
        """The points, dropped onto the tangent plane."""
        return u - np.outer(self.normal, self.normal @ u - self.normal @ self.centre)

    @quiet
    def _heights(self, feet: Array) -> Array:
        """Of the surface above the tangent plane, by the secant method; 0 where it is not found."""
        heights, slopes, values = np.zeros(feet.shape[1]), as_array(self.steepness), self.values(feet)
        for _ in range(_SECANT_STEPS - 1):
            steps, before = -values / slopes, values
            heights = heights + steps
            values = self.values(feet + np.outer(self.normal, heights))
            slopes = np.where(np.abs(steps) > _NARROWEST, (values - before) / steps, slopes)
        heights = heights - values / slopes
        return np.where(np.abs(heights) < _WIDEST, heights, 0.0)
