"""The correlation of the normal scores that gives variables the correlations asked for."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal, join, quote
from withstand.probability.arrays import Array, as_array
from withstand.probability.families import NormalLaw
from withstand.probability.joint.variables import Correlation, VariablesRequest
from withstand.probability.law import Law
from withstand.probability.roots import newton
from withstand.probability.tails import log_normal_density, quiet

_ORDERS = np.arange(1, 257)
_SPACING = 1 / 16
_GREATEST_REMAINDER = 1e-3  # in ρ, of the terms left out; with more, the pair is refused
_ROUNDING = 1e-12


class SharedScore(NamedTuple):
    """A variable's score is its leader's times this sign."""

    leader: str
    sign: float


def shared_scores(request: VariablesRequest, names: list[str]) -> dict[str, SharedScore]:
    """For each of `names`, the first of them to which correlations of 1 or -1 tie it."""
    ties: dict[str, list[tuple[str, float]]] = {}
    for pair in request.correlation:
        for name, other in (pair.between, pair.between[::-1]) if abs(pair.coefficient) == 1 else ():
            ties.setdefault(name, []).append((other, pair.coefficient))
    shared: dict[str, SharedScore] = {}
    for leader in names:
        waiting = [(leader, 1.0)]
        for name, sign in waiting:
            if name not in shared:
                shared[name] = SharedScore(leader, sign)
                waiting += [(other, sign * tie) for other, tie in ties.get(name, ())]
    return shared


def cholesky_factor(request: VariablesRequest, names: list[str], progress: Progress) -> Array:
    """L of the correlation matrix of these variables' scores. One that shares an earlier score has a column of 0."""
    shared, coefficients = shared_scores(request, names), cache(hermite_coefficients)
    place, matrix = {name: index for index, name in enumerate(names)}, np.eye(len(names))
    given = {(row, row) for row in place.values()}
    for index, pair in enumerate(request.correlation):
        if not all(name in place for name in pair.between):
            continue
        progress(0.0)
        first, second = (shared[name] for name in pair.between)
        row, column = place[first.leader], place[second.leader]
        try:
            r = first.sign * second.sign * _of_scores(pair, request, coefficients)
        except Refusal as refusal:
            raise refusal.under(join("correlation", index, "rho")) from None
        if (row, column) in given and not math.isclose(r, matrix[row, column], abs_tol=_ROUNDING):
            one, other = map(quote, pair.between)
            message = f"contradicts another entry: through a correlation of 1 or -1, {one} and {other} already have one"
            raise Refusal(join("correlation", index), message)
        matrix[row, column] = matrix[column, row] = r
        given |= {(row, column), (column, row)}
    try:
        factor = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        message = "these correlations contradict each other: the matrix for the normal scores is not positive definite"
        raise Refusal("correlation", message + " (a pair that is not listed counts as 0)") from None
    return np.array([shared[name].sign * factor[place[shared[name].leader]] for name in names])


def _of_scores(pair: Correlation, request: VariablesRequest, coefficients: Callable[[Law], Array]) -> float:
    """A rank correlation is that of Φ(z), whatever the laws: r = 2·sin(π·rank/6) (Pearson 1907)."""
    first, second = (request.laws[name] for name in pair.between)
    if pair.coefficient in (-1, 0, 1):
        return pair.coefficient
    if pair.rho is None:
        return 2 * math.sin(math.pi * pair.coefficient / 6)
    if isinstance(first, NormalLaw) and isinstance(second, NormalLaw):
        return pair.rho
    return score_correlation(coefficients(first), coefficients(second), pair.rho)


@cache
def _hermite_rule() -> tuple[Array, Array]:
    """Scores z, and trapezoid weights times Heₖ(z)/√k!, with a row for each order k."""
    scores = np.arange(-36, 36 + _SPACING, _SPACING)
    rows = [np.zeros_like(scores), _SPACING * np.exp(log_normal_density(scores))]
    for order in _ORDERS:
        rows.append((scores * rows[-1] - math.sqrt(order - 1) * rows[-2]) / math.sqrt(order))
    return scores, np.array(rows[2:])


@quiet
def hermite_coefficients(law: Law) -> Array:
    """The aₖ of (X - mean)/std = Σ aₖ·Heₖ(z)/√k!, where z is the normal score of X."""
    scores, weights = _hermite_rule()
    return as_array(weights @ ((law.from_score(scores) - law.mean) / law.std))


@quiet
def score_correlation(first: Array, second: Array, rho: float) -> float:
    """The r at which Mehler's series ρ = Σ aₖ·bₖ·rᵏ, which rises with r, equals `rho`.

    It takes the Hermite coefficients of the two variables. Since Σ aₖ² = 1, Cauchy's inequality bounds the terms left
    out; they count only for r near ±1 between two variables with barely a variance or nearly two-point laws.
    """
    terms = first * second
    least, greatest = float(terms @ (-1.0) ** _ORDERS), float(terms.sum())
    if not least + _ROUNDING < rho < greatest - _ROUNDING:
        limits = f"strictly between {least:.4g} and {greatest:.4g}"
        raise Refusal("", f"these two distributions can only have a correlation {limits}, not {rho:g}")
    slopes = terms * _ORDERS
    r = newton(lambda r: (float(terms @ r**_ORDERS) - rho, float(slopes @ r ** (_ORDERS - 1))), rho, -1.0, 1.0)
    if math.sqrt(abs((1 - first @ first) * (1 - second @ second))) * abs(r) ** len(_ORDERS) > _GREATEST_REMAINDER:
        raise Refusal("", "this is too near the limit of what these two distributions can have to be matched reliably")
    return float(r)
