"""A sampling density for a narrow peak: spread along its ridge, and drawn close across it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, Values, as_array
from withstand.probability.tails import log_normal_density, quiet
from withstand.rare_events.densities import Density, Mixture
from withstand.rare_events.design_point import Margins, find_corner

Surface = Callable[[Array], Array]
"""On a sample, the values of a function r whose 0 it is."""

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
    values: Surface
    along: "Ridge | None" = None
    """For a peak that is narrow in a second direction too: the density on the tangent plane."""

    @classmethod
    @quiet
    def nearest(cls, margins: Margins, values: Surface, start: Array, second: Surface | None = None) -> Self | None:
        """About the nearest point at which r, the first of `margins`, is 0 and the others fail, if one is found.

        With a `second` ridge, which is also the second margin, the point lies on both.
        """
        count = 2 if second else 1

        def from_both_sides(u: Array) -> tuple[Array, Array]:
            levels, gradients = margins(u)
            slack = _NARROWEST * np.hypot.reduce(gradients[:count], axis=1, initial=0.0)
            return np.append(-levels[:count] - slack, levels), np.vstack([-gradients[:count], gradients])

        if (point := find_corner(from_both_sides, start)) is None:
            return None
        gradients = margins(point.u)[1]
        ridge = cls.at(point.u, gradients[0], values)
        if ridge is None or second is None:
            return ridge
        within = gradients[1] - (gradients[1] @ ridge.normal) * ridge.normal
        along = cls.at(point.u, within, lambda u: second(ridge._lifted(ridge._feet(u), 0.0)))
        return along and replace(ridge, along=along)

    @classmethod
    def at(cls, centre: Array, gradient: Array, values: Surface) -> Self | None:
        """None where the gradient gives it no direction."""
        steepness = math.hypot(*gradient)
        return cls(centre, gradient / steepness, steepness, values) if 0 < steepness < math.inf else None

    @property
    def size(self) -> int:
        return _SECANT_STEPS * (self.along.size if self.along else len(self.centre))

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        across = _NARROWEST * np.sinh(generator.uniform(-_SPAN, _SPAN, count))
        return self._lifted(self._feet(self._on_plane.draw(generator, count)), across)

    def log_weights(self, u: Array) -> Array:
        """ln φ(u)/q(u)."""
        feet, heights = self._feet(u), self.normal @ u
        base = self.normal @ self.centre
        across = heights - base - self._heights(feet)
        log_along = self._on_plane.log_weights(feet) + base * base / 2
        log_across = log_normal_density(heights) + np.log(2 * _SPAN * np.hypot(across, _NARROWEST))
        return np.where(np.abs(across) <= _WIDEST, log_along + log_across, np.inf)

    @property
    def _on_plane(self) -> Density:
        """It is normal with unit spread in the direction of `normal`, which dropping its points integrates out."""
        return self.along or Mixture(self.centre[None], np.ones(1))

    def _lifted(self, feet: Array, across: Values) -> Array:
        return feet + np.outer(self.normal, self._heights(feet) + across)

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
