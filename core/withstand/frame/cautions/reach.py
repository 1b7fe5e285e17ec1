"""The points *within reach*: a ball of standard normal space, as wide as the frame's own index."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from withstand.contract.progress import Progress
from withstand.frame.model.frame import Frame
from withstand.probability.arrays import Array, as_array

_WIDEST = 5.0  # Φ(-5) is 3e-7: codes ask for no more
_STEPS = 4  # the greatest value is stationary, so it settles much sooner than its place

AT_DESIGN_POINT = "at the design point of the likeliest mechanism"


def radius_for(beta: float) -> float:
    return min(max(beta, 0.0), _WIDEST) if math.isfinite(beta) else _WIDEST


@dataclass(frozen=True)
class Reach:
    frame: Frame
    radius: float
    progress: Progress

    @property
    def words(self) -> str:
        if not self.frame.space.dimension:
            return "under the loads as given"
        return f"with the variables within a distance of β = {self.radius:.2g} from their medians"

    @cached_property
    def axes(self) -> Array:
        """The origin, and each variable alone at either extreme, as columns."""
        return np.column_stack([np.zeros(self.frame.space.dimension), self.radius * self.frame.axes])

    @cached_property
    def _at_axes(self) -> Array:
        return self.frame.quantities.at(self.axes)

    def worst(self, factors: Array) -> tuple[Array, Array]:
        """For each column of factors, the greatest factors·quantities, and the point that has it.

        Each step goes to where the gradient meets the ball (the advanced mean value method: Wu, Millwater and Cruse
        1990). It starts from the worst of the axes, since one heavy tail, or a `where`, is flat at the origin.
        """
        space, quantities = self.frame.space, self.frame.quantities
        values = np.fmax(factors.T @ self._at_axes, -np.inf)
        greatest, u = values.max(axis=1), self.axes[:, values.argmax(axis=1)]
        for _ in range(_STEPS if self.radius and space.dimension else 0):
            self.progress(0.0)
            gradients = quantities.gradients(factors, u)
            trial = self.radius * gradients / np.linalg.norm(gradients, axis=0)
            values = (factors * quantities.at(trial)).sum(axis=0)
            greatest, u = np.fmax(values, greatest), np.where(values > greatest, trial, u)
        return as_array(greatest), u

    def of_loads(self, by_pattern: Array) -> Array:
        """Columns of factors on the load patterns, as factors on the quantities."""
        factors = np.zeros((len(self.frame.means), by_pattern.shape[1]))
        factors[self.frame.loading.rows] = by_pattern
        return factors
