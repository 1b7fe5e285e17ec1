"""The log-likelihood, Σ ln f(x) + Σ ln(1 - F(above)) + Σ ln F(below), and its maximum."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from withstand.contract.progress import Progress
from withstand.fitting.maximum_likelihood.families import FittedFamily, Units
from withstand.fitting.maximum_likelihood.newton import Maxima, maximise
from withstand.fitting.observations import Observations
from withstand.probability.arrays import Array, Indices, as_array

_MOST_TAKEN_SINGLY = 200
_GROUP_SHARE = 0.08  # of the values that lie further out. The log-likelihood then errs by about 1e-7 a value
_TERMS_AT_ONCE = 16_000  # they stay in the processor's cache

_Term = Callable[[Array, Array], Array]


class _Sum(NamedTuple):
    """Σ weight·term(t), over each row of t."""

    term: _Term
    t: Array
    weights: Array


@dataclass(frozen=True)
class Likelihood:
    """Of one sample, or of many of one size."""

    family: FittedFamily
    sums: list[_Sum]
    progress: Progress

    @classmethod
    def of(cls, family: FittedFamily, progress: Progress, *parts: Array) -> Self:
        """`parts` are t of the exact values, then of any `above` and `below`, with a rising row for each sample."""
        terms: list[_Term] = [family.log_density, *(partial(family.log_tail, upper=side) for side in (True, False))]
        return cls(
            family, [_Sum(term, *_condensed(t)) for term, t in zip(terms, parts, strict=False) if t.size], progress
        )

    def __call__(self, points: Array, samples: Indices | None = None) -> Array:
        """At points as (rows, points, parameters). Each row is for one of `samples`, if there are several."""
        total = np.zeros(points.shape[:2])
        theta = points.transpose(2, 0, 1)[..., None]
        for term, t, weights in self.sums:
            stride = max(_TERMS_AT_ONCE // (points.shape[1] * t.shape[1]), 1)
            for start in range(0, len(points), stride):
                self.progress(0.0)
                rows = slice(start, start + stride)
                own = slice(1) if samples is None or len(t) == 1 else samples[rows]
                total[rows] += (term(theta[:, rows], t[own, None]) @ weights[own, :, None])[..., 0]
        return np.fmax(total, -np.inf)

    def at(self, points: Array) -> Array:
        return self(points[:, None])[:, 0]

    def maxima(self, starts: Array) -> Maxima:
        return maximise(self, starts, *self.family.bounds)


def _condensed(t: Array) -> tuple[Array, Array]:
    """Nodes and weights that stand for a large sample, so that the work does not grow with it.

    Neighbours are grouped, the more narrowly the nearer they lie to an end. Gauss's rule of two points has the same
    first three moments as a group.
    """
    if (count := t.shape[1]) <= _MOST_TAKEN_SINGLY:
        return t, np.ones(t.shape)
    edges = [0]
    while (edge := edges[-1] + max(int(_GROUP_SHARE * edges[-1]), 2)) < count / 2:
        edges.append(edge)
    starts = np.array([*edges, *(count - edge for edge in edges[:0:-1])])
    sizes = np.diff(starts, append=count)
    mean = np.add.reduceat(t, starts, axis=1) / sizes
    offsets = t - mean.repeat(sizes, axis=1)
    variance, third = (np.add.reduceat(offsets**power, starts, axis=1) / sizes for power in (2, 3))
    skew = np.nan_to_num(third / variance / 2)
    reach = np.sqrt(skew**2 + variance)
    upper_share = (1 - np.nan_to_num(skew / reach)) / 2
    nodes = np.hstack([mean + skew - reach, mean + skew + reach]).clip(t[:, :1], t[:, -1:])
    return nodes, np.hstack([sizes * (1 - upper_share), sizes * upper_share])


@dataclass(frozen=True)
class Fit:
    """A family at the maximum of its likelihood."""

    likelihood: Likelihood
    units: Units
    theta: Array
    peak: float
    gradient: Array
    hessian: Array

    @classmethod
    def of(cls, family: FittedFamily, observations: Observations, origin: float, progress: Progress) -> Self | None:
        """None if the likelihood has no maximum. A `logarithmic` family lies above `origin`."""
        every = np.sort(observations.every) if observations.is_censored else observations.exact
        middle = every[len(every) // 2]
        units = Units(np.log(middle - origin), origin=origin) if family.logarithmic else Units(middle, every.std())
        parts = (units.t(part)[None] for part in (observations.exact, observations.above, observations.below))
        likelihood = Likelihood.of(family, progress, *parts)
        least, *quartiles, greatest = units.t(every[np.arange(5) * (len(every) - 1) // 4])
        found = likelihood.maxima(family.starts(as_array(quartiles), least, greatest, len(every)))
        best = int(np.argmax(found.value + 1e-6 * found.converged))  # of two searches that end alike, the finished one
        if not found.converged[best]:
            return None
        return cls(likelihood, units, found.point[best], found.value[best], found.gradient[best], found.hessian[best])

    @property
    def family(self) -> FittedFamily:
        return self.likelihood.family

    @property
    def is_at_limit(self) -> bool:
        return bool(np.isin(self.theta[-1], [bound[-1] for bound in self.family.bounds]))

    @cached_property
    def covariance(self) -> Array:
        """The inverse of the observed information. At a limit, where the likelihood still rises, only a rough one."""
        information = np.diag(self.gradient**2) - self.hessian
        units = np.abs(information.diagonal()) ** -0.5
        sizes, axes = np.linalg.eigh(information * np.outer(units, units))
        return as_array((axes / np.abs(sizes)) @ axes.T * np.outer(units, units))

    def native_covariance(self) -> Array:
        """By the delta method, with derivatives by a complex step."""
        step = 1e-30
        moved = self.family.parameters(self.theta[:, None] + 1j * step * np.eye(len(self.theta)), self.units)
        jacobian = np.array([values.imag / step for values in moved.values()])
        return as_array(jacobian @ self.covariance @ jacobian.T)


def spread_points(count: int, size: int) -> tuple[Array, Array]:
    """Evenly spread points from independent Student laws of 2 degrees of freedom, and ln of their density.

    They come from Kronecker's sequence for the generalised golden ratio, of which any stretch is evenly spread too.
    """
    ratio = np.roots([1, *[0] * (size - 1), -1, -1]).real.max()
    u = (0.5 + np.arange(count)[:, None] * ratio ** -np.arange(1.0, size + 1)) % 1
    points = (2 * u - 1) / np.sqrt(2 * u * (1 - u))
    return points, -1.5 * np.log(2 + points**2).sum(axis=1)
