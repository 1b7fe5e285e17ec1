"""The chain's transition matrix K for one load, w ← w·K: the load is tested, and then does its damage.

A load s with the loss ℓ = -ln φ(s) breaks all below y = ln s, and moves all above it down by ℓ. An entry of K is then
the integral of one panel's polynomial times another's, shifted by ℓ, over their overlap. Every such integral is exact,
so that K is a projection of a contraction, and no power of it grows.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from withstand.load_history.markov_chain.panels import (
    CEILING,
    FAILED,
    FLOOR,
    SPECIAL,
    VOID,
    Panels,
    legendre,
    legendre_slopes,
)
from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.quadrature import gauss

_SMALL_LOSS = 0.25  # of a panel's width; up to here the overlap's power series in the loss keeps eleven digits
_SHORT_SERIES = 0.5  # of a shift times the drift's rates: below it, the drift's Taylor series is the quicker way
_SERIES_ERROR = 1e-12
_OVERLAPS_AT_ONCE = 1_000  # whose polynomials about fit the processor's cache


@dataclass(frozen=True)
class Transition:
    """K = `moves` + diag(`stays`) and K - I = `moves` - diag(`leaves`).

    Neither is formed from the other: after billions of loads, each of which changes next to nothing, the rounding of
    that subtraction would outweigh the damage.
    """

    moves: Array
    stays: Array
    leaves: Array

    @cached_property
    def matrix(self) -> Array:
        return self._plus_diagonal(self.stays)

    @cached_property
    def change(self) -> Array:
        return self._plus_diagonal(-self.leaves)

    def _plus_diagonal(self, diagonal: Array) -> Array:
        matrix = self.moves.copy()
        matrix.flat[:: len(matrix) + 1] += diagonal
        return matrix

    def part(self, entries: Indices) -> "Transition":
        return Transition(self.moves[entries][:, entries], self.stays[entries], self.leaves[entries])


def transition(panels: Panels, losses: Array, weights: Array, loads: Array | None = None) -> Transition:
    """The step that, with each of `weights`, tests that load, if any, and then takes that loss. They add to 1."""
    count, order, edges, widths = panels.count, panels.order, panels.edges, panels.widths
    cuts = np.full(len(losses), -np.inf) if loads is None else np.log(loads)
    losses = losses.clip(-2 * panels.span, 2 * panels.span)
    below = np.concatenate([widths[:1], widths[:-1]])
    small = (cuts <= edges[:-1, None]) & (losses >= 0) & (losses < _SMALL_LOSS * np.minimum(widths, below)[:, None])

    blocks = np.zeros((count, order, count + 2, order))  # the first and last targets lie outside the panels
    each = np.arange(count)
    blocks[each, :, each + 1], blocks[each, :, each] = _small_losses(widths, below, order, losses, small * weights)
    sources, moved = np.nonzero((cuts < edges[1:, None]) & ~small)
    for first in range(0, len(moved), _OVERLAPS_AT_ONCE):
        some = moved[first : first + _OVERLAPS_AT_ONCE]
        panel = sources[first : first + len(some)]
        _add_overlaps(blocks, *_overlaps(panels, panel, cuts[some], losses[some], weights[some]))
    blocks *= panels.norms[:, :, None, None]

    moves = np.zeros((panels.size, panels.size))
    moves[SPECIAL:, SPECIAL:] = blocks[:, :, 1:-1].reshape(count * order, -1)
    moves[SPECIAL:, FLOOR], moves[SPECIAL:, CEILING] = blocks[:, :, 0, 0].ravel(), blocks[:, :, -1, 0].ravel()
    stays = np.concatenate([np.ones(SPECIAL), (small @ weights).repeat(order)])
    leaves = np.concatenate([np.zeros(SPECIAL), (~small @ weights).repeat(order)])
    if loads is not None:
        stays[VOID], leaves[VOID] = 0.0, 1.0
        stays[FLOOR], leaves[FLOOR] = weights @ (cuts <= edges[0]), weights @ (cuts > edges[0])
        moves[:SPECIAL, FAILED], moves[SPECIAL:, FAILED] = leaves[:SPECIAL], _failures(panels, cuts, weights)
    return Transition(moves, stays, leaves)


def _small_losses(widths: Array, below: Array, order: int, losses: Array, weights: Array) -> tuple[Array, Array]:
    """What small losses change in each whole panel, and what they pass to the one below, as (panel, degree, degree).

    Both are polynomials in the loss, so they take only its moments over `weights`, which are (panel, load).
    """
    coefficients, beta, within = _power_series(order)
    degrees = np.arange(order)
    moments = weights @ np.vander(losses.clip(0.0, widths.max()), 2 * order, increasing=True)
    moments /= widths[:, None] ** np.arange(-1, 2 * order - 1)
    ratios = (widths / below)[:, None, None] ** degrees
    passed = coefficients @ (moments[:, degrees[:, None] + degrees + 1] * beta * ratios) @ coefficients.T
    return (moments @ within).reshape(-1, order, order), passed * (-1.0) ** degrees


@cache
def _power_series(order: int) -> tuple[Array, Array, Array]:
    """On a panel from 0 to 1: the coefficients of xʲ in each P_d; ∫ xʲ·(ℓ - x)ᵏ from 0 to ℓ, over ℓ^(j+k+1); and, as
    rows, the coefficients of each power of ℓ in the change of ∫ P_d(x)·P_e(x - ℓ) from ℓ to 1.

    That integral is Taylor's series over the whole panel, less the strip from 0 to ℓ.
    """
    j = np.arange(order)
    d = j[:, None]
    coefficients = (-1.0) ** (d + j) * special.comb(d, j).round() * special.comb(d + j, j).round()
    beta, within, term = special.beta(d + 1, j + 1), np.zeros((2 * order, order, order)), np.diag(1 / (2 * j + 1))
    for power in range(1, 2 * order):
        term = term @ ((2 * d + 1) * legendre_slopes(order)) / -power
        within[power] = term - coefficients @ (beta * (-1.0) ** j * (d + j + 1 == power)) @ coefficients.T
    return coefficients, beta, within.reshape(2 * order, -1)


def _overlaps(
    panels: Panels, sources: Indices, cuts: Array, losses: Array, weights: Array
) -> tuple[Indices, Indices, Array]:
    """Moves what lies above each cut in its panel, by a Gauss rule on its overlap with each panel that it reaches.

    Gives each overlap's source and target, in rising order; and the polynomials of both at its nodes, as (degree, 2,
    overlap, node), the source's with the weights. Targets count from 1: the first and last lie outside the panels.
    """
    edges, order = panels.edges, panels.order
    floors, ceilings = np.maximum(cuts, edges[sources]), edges[sources + 1]
    lowest = edges.searchsorted(floors - losses, "right")
    reached = np.maximum(edges.searchsorted(ceilings - losses) - lowest + 1, 0)
    move = np.arange(len(sources)).repeat(reached)
    targets = np.arange(len(move)) + (lowest + reached - reached.cumsum())[move]
    by_pair = (sources[move] * (panels.count + 2) + targets).argsort(kind="stable")
    move, targets = move[by_pair], targets[by_pair]

    bounds, loss = np.concatenate([[-np.inf], edges, [np.inf]]), losses[move]
    starts = np.maximum(floors[move], bounds[targets] + loss)
    lengths = np.minimum(ceilings[move], bounds[targets + 1] + loss) - starts
    both = np.array([sources[move], np.minimum(np.maximum(targets - 1, 0), panels.count - 1)])
    scales, (nodes, node_weights) = 2 / panels.widths[both], gauss(order)
    offsets = (np.array([starts, starts - loss]) - edges[both]) * scales - 1
    xi = (lengths * scales)[..., None] * nodes + offsets[..., None]
    values = legendre(xi.clip(-1.0, 1.0), order)
    values[:, 0] *= (lengths * weights[move])[:, None] * node_weights
    return both[0], targets, values


def _add_overlaps(blocks: Array, sources: Indices, targets: Indices, values: Array) -> None:
    order, pairs = len(values), sources * blocks.shape[2] + targets
    left, right = values[:, 0].reshape(order, -1), values[:, 1].reshape(order, -1).T
    firsts = np.concatenate([[0], (pairs[1:] != pairs[:-1]).nonzero()[0] + 1])[: len(pairs)]
    ends = [*(firsts * order).tolist(), None]
    products = [left[:, first:last].dot(right[first:last]) for first, last in pairwise(ends)]
    blocks[sources[firsts], :, targets[firsts]] += np.array(products).reshape(-1, order, order)


def _failures(panels: Panels, cuts: Array, weights: Array) -> Array:
    """The coefficients of the chance that the load breaks a resistance."""
    (panel, xi), order = panels.locate(cuts), panels.order
    places = panel * order + np.arange(order)[:, None]
    failing = np.bincount(places.ravel(), (panels.partial(xi) * weights).ravel(), panels.count * order)
    failing[:-order:order] += np.cumsum(np.bincount(panel, weights, panels.count)[:0:-1])[::-1]
    return as_array(failing)


def shifted(states: Array, panels: Panels, loss: float, *, back: bool = False) -> Array:
    """States, as rows, with the resistance multiplied by exp(-loss); or probes, if `back`."""
    size = abs(loss) * panels.stiffness
    if size < _SHORT_SERIES:
        term, bound, power = states, size, 1
        while bound > _SERIES_ERROR * size:
            drift = panels.drifts[int(loss < 0)]
            term = term @ (drift.T if back else drift) * (abs(loss) / power)
            states, power = states + term, power + 1
            bound *= size / power
        return states
    if loss == np.inf:
        matrix = np.zeros((panels.size, panels.size))
        matrix[FAILED, FAILED], matrix[:, VOID] = 1.0, panels.alive
        return states @ (matrix.T if back else matrix)
    ones, loss = np.ones(panels.count), min(max(loss, -2 * panels.span), 2 * panels.span)
    sources, targets, values = _overlaps(panels, np.arange(panels.count), -np.inf * ones, loss * ones, ones)
    blocks = values[:, 0].swapaxes(0, 1) @ values[:, 1].transpose(1, 2, 0) * panels.norms[sources, :, None]
    rows, columns = SPECIAL + np.array([sources, targets - 1])[..., None] * panels.order + np.arange(panels.order)
    for outside, entry in ((targets == 0, FLOOR), (targets > panels.count, CEILING)):
        columns[outside], blocks[outside, :, 1:] = entry, 0.0
    if back:
        rows, columns, blocks = columns, rows, blocks.swapaxes(1, 2)
    moved = (states[:, rows].swapaxes(0, 1) @ blocks).swapaxes(0, 1)
    result = as_array([np.bincount(columns.ravel(), state.ravel(), panels.size) for state in moved])
    result[:, :SPECIAL] += states[:, :SPECIAL]
    return result
