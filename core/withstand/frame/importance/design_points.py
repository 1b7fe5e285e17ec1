"""The design points of mechanisms.

A frame has hundreds of margins that are nearly flat in standard space, so all take the plain step of Hasofer, Lind,
Rackwitz and Fiessler (1978) together. The few that do not settle go to the guarded search of `rare_events`; and if
that fails too, the mode is marked as not converged.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from withstand.contract.progress import Progress
from withstand.frame.model.frame import Frame
from withstand.frame.model.matrices import DIGITS
from withstand.frame.model.mechanism import Mechanism, tangents
from withstand.frame.model.quantities import ONE, Quantities
from withstand.probability.arrays import Array, as_array
from withstand.rare_events.design_point import find_design_point
from withstand.rare_events.ridge import Ridge

_MOST_STEPS = 20  # a smooth margin needs under ten
_MOST_EVALUATIONS = 80  # of the guarded search, which at a kink would go on for thousands
_LONGEST_STEP = 6.0  # or the distance already gone: a tangent in a heavy tail overshoots by far
_ON_SURFACE, _AT_REST = 1e-5, 3e-4  # a gap and a step, over the radius: β errs by the first and the second's square
_RADII = np.geomspace(0.01, 60, 100)  # at which rays are tried, to well beyond underflow
_ALONG_RAY = np.linspace(0, 1, 257)  # places the first failure on a ray, to within `_AS_NEAR`
_AS_NEAR = 1.01


@dataclass(frozen=True, eq=False)
class CollapseMode:
    """A mechanism with a design point; it may have several, as under the square of a wind from either side."""

    mechanism: Mechanism
    beta: float
    """-∞ if no point at which it holds was found."""
    u: Array
    normal: Array
    """The unit gradient by u, which points to the safe side."""
    distance: Array
    """The factors on the quantities that give the margin over its gradient: about the distance from failure."""
    converged: bool = True
    ridge: Ridge | None = None
    """That of the narrow peak on which the point lies, if any. Φ(-β) then overstates the mode's chance."""


def log_pfs_of(modes: Sequence[CollapseMode]) -> Array:
    """ln Φ(-β) of each."""
    return as_array(special.log_ndtr([-mode.beta for mode in modes]))


def modes_of(frame: Frame, mechanisms: Sequence[Mechanism], starts: Array, progress: Progress) -> list[CollapseMode]:
    """A mode for each mechanism from its column of `starts`, but for those that cannot be made to fail.

    A start is the origin, or a point at which the mechanism forms.
    """
    u, waiting = starts.copy(), np.arange(len(mechanisms))
    modes: list[CollapseMode | None] = [None] * len(mechanisms)
    for _ in range(_MOST_STEPS):
        progress(0.0)
        here = u[:, waiting]
        margins, gradients, factors = linearise(frame.quantities, [mechanisms[at] for at in waiting.tolist()], here)
        steepness = np.hypot.reduce(np.abs(gradients), axis=0, initial=0.0)
        normals, gaps = gradients / steepness, margins / steepness
        heights = (normals * here).sum(axis=0)
        steps = (heights - gaps) * normals - here
        lengths, radii = np.linalg.norm(steps, axis=0), np.linalg.norm(here, axis=0)
        settled = (np.abs(gaps) < _ON_SURFACE * (1 + radii)) & (lengths < _AT_REST * (1 + radii))
        for at in np.flatnonzero(settled):
            beta, normal = round(float(gaps[at] - heights[at]), DIGITS) + 0.0, normals[:, at].copy()
            distance = factors[:, at] / steepness[at]
            modes[waiting[at]] = CollapseMode(mechanisms[waiting[at]], beta, -beta * normal, normal, distance)
        going = ~settled & np.isfinite(lengths)
        reach = np.where(radii > _RADII[-1], np.inf, np.maximum(radii, _LONGEST_STEP))
        u[:, waiting[going]] += (steps * np.minimum(1.0, reach / lengths))[:, going]
        if not len(waiting := waiting[going]):
            break
    for index, (mechanism, mode) in enumerate(zip(mechanisms, modes, strict=True)):
        if mode is None or 0 < np.linalg.norm(starts[:, index]) < mode.beta:  # it left a nearer failure behind
            modes[index] = _guarded_mode(frame, mechanism, starts[:, index], u[:, index], progress) or mode
    return [mode for mode in modes if mode]


def linearise(quantities: Quantities, mechanisms: Sequence[Mechanism], u: Array) -> tuple[Array, Array, Array]:
    """Each margin at its own column of u, its gradient by u, and its tangent as factors on the quantities."""
    x, slopes = quantities.space.linearise(u)
    values = quantities.of_variables(x)
    spent = quantities.strengths[:, None] & (values < 0)
    values[spent] = 0.0
    margins, factors = tangents(mechanisms[0].sites.frame, mechanisms, values)
    by_score = quantities.pull_back(np.where(spent, 0.0, factors), x, slopes) * slopes
    factors[ONE] += margins - (factors * values).sum(axis=0)
    return margins, quantities.space.pull_back(by_score.T).T, factors


def rough_mode(mechanism: Mechanism, u: Array, sign: float = 1.0, ridge: Ridge | None = None) -> CollapseMode:
    """For a nearest point at which the margin has no tangent, as at a step. `sign` is that of β."""
    radius, at_origin = float(np.linalg.norm(u)), mechanism.margin(mechanism.sites.frame.quantities.at(0 * u[:, None]))
    distance = mechanism.factors * max(radius, 1.0) / np.abs(at_origin)
    return CollapseMode(mechanism, round(sign * radius, DIGITS), u, -sign * u / (radius or 1), distance, False, ridge)


def _guarded_mode(
    frame: Frame, mechanism: Mechanism, start: Array, last: Array, progress: Progress
) -> CollapseMode | None:
    """Search from the nearest change of sign along a few rays; failing that, let that point stand for the mode."""

    evaluations = itertools.count()

    def margin(u: Array) -> tuple[float, Array]:
        if next(evaluations) > _MOST_EVALUATIONS:
            return math.nan, u
        margins, gradients, _ = linearise(frame.quantities, [mechanism], u[:, None])
        return float(margins[0]), gradients[:, 0]

    progress(0.0)
    origin = np.zeros(len(start))
    at_origin, gradient = margin(origin)
    sign = -1.0 if at_origin < 0 else 1.0
    rays = np.column_stack([start, last, -sign * gradient, -sign * np.sign(gradient)])
    rays /= np.linalg.norm(rays, axis=0)
    points = np.column_stack(
        [(rays[:, None] * _RADII[:, None]).reshape(len(start), rays.shape[1] * len(_RADII)), start]
    )
    points = points[:, np.isfinite(points).all(axis=0)]
    crossed = points[:, sign * mechanism.margin(frame.quantities.at(points)) < 0]
    if not crossed.shape[1]:
        certain = CollapseMode(mechanism, -math.inf, origin, origin, mechanism.factors / abs(at_origin))
        return certain if at_origin < 0 else None
    nearest = crossed[:, np.square(crossed).sum(axis=0).argmin()]
    ray = nearest[:, None] * _ALONG_RAY
    nearest = ray[:, (sign * mechanism.margin(frame.quantities.at(ray)) < 0).argmax()]
    radius, point = float(np.linalg.norm(nearest)), find_design_point(margin, nearest, progress=progress)
    if point is None or not 0 < sign * point.beta < _AS_NEAR * radius:
        return rough_mode(mechanism, nearest, sign)
    _, gradients, factors = linearise(frame.quantities, [mechanism], point.u[:, None])
    return CollapseMode(
        mechanism, round(point.beta, DIGITS), point.u, point.normal, factors[:, 0] / math.hypot(*gradients[:, 0])
    )
