"""`axial_governs`: under `moment` nothing is ever crushed or torn, so a second analysis limits the axial forces.

They are not read from the first solution: between fixed ends they are arbitrary.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from withstand.contract.answers import Caution
from withstand.frame.cautions.reach import AT_DESIGN_POINT, Reach
from withstand.frame.elastic.forces import ElasticAnalysis
from withstand.frame.limit_analysis.programme import LimitAnalysis
from withstand.frame.model.matrices import batches, first_greatest
from withstand.probability.arrays import Array, Indices

_LEAST_SHARE = 0.9  # of the first load factor: the same loss as `near_buckling` allows
_GAP = 1e-4  # the message gives three digits
_ADVICE = (
    "Under the interaction `moment` no member is ever crushed or torn, so the frame may fail sooner, and more often, "
    "than this answer says: give each section a shape, and use `combined`"
)


def axial_governs(
    elastic: ElasticAnalysis, first: LimitAnalysis, load_factor: float, design_point: Array | None, reach: Reach
) -> Iterator[Caution]:
    frame = replace(elastic.frame, interaction="combined" if elastic.frame.has_shape.all() else "separate")
    try:
        finding = _finding(elastic, first, load_factor, design_point, replace(reach, frame=frame))
    except FloatingPointError:
        finding = "the numbers lie too far apart to check the axial forces"
    if finding:
        yield Caution(code="axial_governs", message=f"{finding}. {_ADVICE}")


def _finding(
    elastic: ElasticAnalysis, first: LimitAnalysis, load_factor: float, design_point: Array | None, reach: Reach
) -> str | None:
    """`reach` is that of the frame whose axial forces are limited."""
    frame, structure, shared = reach.frame, reach.frame.structure, elastic.frame.quantities
    second, found = LimitAnalysis(frame, reach.progress), []

    def compare(where: str, unlimited: float, quantities: Array) -> None:
        if (limited := second.solve(quantities, _GAP, _LEAST_SHARE * unlimited).upper) < _LEAST_SHARE * unlimited:
            falls = f"falls from {unlimited:.3g} to" if unlimited < math.inf else "is"
            member = structure.worst_member(second.axial_work())
            words = (
                f"{where}, the load factor {falls} {limited:.3g} once axial forces are limited, above all in {member}"
            )
            found.append((limited / unlimited, words))

    def compare_at(where: str, u: Array) -> None:
        if np.isfinite(quantities := frame.quantities.at(u[:, None])[:, 0]).all():
            compare(where, first.solve(shared.at(u[:, None])[:, 0], _GAP).upper, quantities)

    compare("at the means", load_factor, frame.means)
    if design_point is not None:
        compare_at(AT_DESIGN_POINT, design_point)
    if found:
        return min(found)[1]
    shares, u = _most_squashed(elastic, reach, np.flatnonzero(frame.has_shape))
    if shares.max() >= 1:
        limited = second.solve(frame.quantities.at(u[:, None])[:, 0], _GAP).upper
        return (
            f"{reach.words}, the elastic axial force in {structure.worst_member(shares)} reaches "
            f"{100 * shares.max():.0f} % of its squash load. With axial forces limited, the load factor there is "
            f"{limited:.3g}"
        )
    if design_point is None and frame.space.dimension:  # as for a truss under a wind of mean 0
        compare_at(reach.words, _most_squashed(elastic, reach, np.arange(2 * structure.size))[1])
    return found[0][1] if found else None


def _most_squashed(elastic: ElasticAnalysis, reach: Reach, ends: Indices) -> tuple[Array, Array]:
    """Each member's greatest elastic |N| over its limit at these ends, within reach; and the point of the greatest."""
    frame = reach.frame
    thrusts = elastic.thrusts[..., ::2].reshape(len(elastic.thrusts), 2 * frame.structure.size)
    rows, factors = frame.axial_limits[0].ravel(), frame.axial_limits[1].ravel()
    shares, worst, ends = np.zeros(frame.structure.size), reach.axes[:, 0], ends[thrusts[:, ends].any(axis=0)]
    for some in batches(ends):
        both, each = np.tile(some, 2), np.arange(2 * len(some))
        excess = reach.of_loads(np.hstack([thrusts[:, some], -thrusts[:, some]]))
        excess[rows[both], each] = -factors[both]
        greatest, u = reach.worst(excess)
        used = np.fmax(1 + greatest / (factors[both] * frame.quantities.at(u)[rows[both], each]), 0.0)
        if used.max() > shares.max():
            worst = u[:, first_greatest(used)]
        np.maximum.at(shares, both // 2, used)
    return shares, worst
