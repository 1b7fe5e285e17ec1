"""The derivatives of a FORM index by the variables' means and standard deviations (Hohenbichler and Rackwitz 1986).

The design point is a least distance, so to first order it need not be found again: β changes as the margin there does.
"""

import math
from functools import cache

import numpy as np

from withstand.contract.answers import Real, Result
from withstand.probability.arrays import Array
from withstand.probability.joint.correlation import hermite_coefficients, score_correlation, shared_scores
from withstand.probability.joint.nataf import Nataf
from withstand.probability.joint.parameters import FormulaDistribution
from withstand.probability.joint.variables import VariablesRequest
from withstand.probability.law import Constant, Law

_STEP = 1e-4  # of central differences, in standard deviations: they cancel its square, and rounding is far below it


class Sensitivity(Result):
    """How a reliability index changes with one variable. Null if it has random parameters, or no variance."""

    mean: Real
    """The derivative by its mean, with its standard deviation held."""
    std: Real
    """The derivative by its standard deviation, with its mean held."""


def sensitivities_at(request: VariablesRequest, space: Nataf, u: Array, by_score: Array) -> dict[str, Sensitivity]:
    """dβ = Σ aᵢ·dxᵢ/(dxᵢ/dzᵢ) - β·Σ aᵢ·aⱼ·drᵢⱼ, for each random variable, at the design point u.

    a is the margin's gradient by the scores z, over the length of that by u. A law's change moves its x at the same z;
    and since each Pearson correlation stays, it changes the correlation r of the scores.
    """
    by_score = by_score / np.linalg.norm(space.pull_back(by_score))
    beta, scores, slopes = -float(space.pull_back(by_score) @ u), space.scores(u), space.linearise(u)[1]
    shared, coefficients = shared_scores(request, list(request.variables)), cache(hermite_coefficients)
    by_leader = dict.fromkeys(request.variables, 0.0)
    for name, row in space.rows.items():
        by_leader[shared[name].leader] += shared[name].sign * by_score[row]
    by_shared = {name: sign * by_leader[leader] for name, (leader, sign) in shared.items()}
    partners: dict[str, list[tuple[str, float]]] = {}
    for pair in request.correlation:
        if pair.rho and abs(pair.rho) < 1:
            for name, other in (pair.between, pair.between[::-1]):
                partners.setdefault(name, []).append((other, pair.rho))

    def index_with(name: str, law: Law) -> float:
        """β, to first order and but for a constant."""
        row = space.rows.get(name)
        moved = 0.0 if row is None or not by_score[row] else by_score[row] * law.from_score(scores[row]) / slopes[row]
        return float(moved) - beta * by_shared[name] * sum(
            by_shared[other] * score_correlation(coefficients(law), coefficients(request.laws[other]), rho)
            for other, rho in partners.get(name, ())
        )

    found = {}
    for name, given in request.variables.items():
        if isinstance(given, int | float) or isinstance(law := request.laws[name], Constant):
            continue
        if name in request.definitions or name in request.discrete or math.isnan(law.std):
            found[name] = Sensitivity(mean=None, std=None)
            continue
        varied, step = (given.at_means if isinstance(given, FormulaDistribution) else given).varied, _STEP * law.std
        by_mean = index_with(name, varied(step, 0.0)) - index_with(name, varied(-step, 0.0))
        by_std = index_with(name, varied(0.0, step)) - index_with(name, varied(0.0, -step))
        found[name] = Sensitivity(mean=by_mean / (2 * step) + 0.0, std=by_std / (2 * step) + 0.0)
    return found
