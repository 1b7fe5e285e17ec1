"""The chain's transition matrix K for one load, w ← w·K: the load is tested, and then does its damage.

A load s with the loss ℓ = -ln φ(s) breaks all below y = ln s, and moves all above it down by ℓ. An entry of K is then
the integral of one panel's polynomial times another's, shifted by ℓ, over their overlap. Every such integral is exact,
so that K is a projection of a contraction, and no power of it grows.
"""

from dataclasses import dataclass
from functools import cache, cached_property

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

_SMALL_LOSS = 0.25  # of a panel's width; up to here the overlap's power series in the loss cancels at most three digits
_OVERLAPS_AT_ONCE = 10_000  # bounds the memory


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
        return self.moves + np.diag(self.stays)

    @cached_property
    def change(self) -> Array:
        return self.moves - np.diag(self.leaves)


def transition(panels: Panels, losses: Array, weights: Array, loads: Array | None = None) -> Transition:
    """The step that, with each of `weights`, tests that load, if any, and then takes that loss. They add to 1."""
    count, order, edges, widths = panels.count, panels.order, panels.edges, panels.widths
    cuts = np.full(len(losses), -np.inf) if loads is None else np.log(loads)
    losses = losses.clip(-2 * panels.span, 2 * panels.span)
    below = np.append(widths[0], widths[:-1])
    small = (cuts <= edges[:-1, None]) & (losses >= 0) & (losses < _SMALL_LOSS * np.minimum(widths, below)[:, None])

    blocks = np.zeros((count, order, count + 2, order))  # the first and last targets lie outside the panels
    each = np.arange(count)
    blocks[each, :, each + 1], blocks[each, :, each] = _small_losses(widths, below, order, losses, small * weights)
    sources, moved = np.nonzero((cuts < edges[1:, None]) & ~small)
    for first in range(0, len(moved), _OVERLAPS_AT_ONCE):
        some = moved[first : first + _OVERLAPS_AT_ONCE]
        _add_overlaps(blocks, panels, sources[first : first + len(some)], cuts[some], losses[some], weights[some])
    blocks *= panels.norms[:, :, None, None]

    moves = np.zeros((panels.size, panels.size))
    moves[SPECIAL:, SPECIAL:] = blocks[:, :, 1:-1].reshape(count * order, -1)
    moves[SPECIAL:, FLOOR], moves[SPECIAL:, CEILING] = blocks[:, :, 0, 0].ravel(), blocks[:, :, -1, 0].ravel()
    stays = np.append(np.ones(SPECIAL), np.repeat(small @ weights, order))
    leaves = np.append(np.zeros(SPECIAL), np.repeat(~small @ weights, order))
    if loads is not None:
        stays[VOID], leaves[VOID] = 0.0, 1.0
        stays[FLOOR], leaves[FLOOR] = weights @ (cuts <= edges[0]), weights @ (cuts > edges[0])
        moves[:, FAILED] = np.append(leaves[:SPECIAL], _failures(panels, cuts, weights))
    return Transition(moves, stays, leaves)


def _small_losses(widths: Array, below: Array, order: int, losses: Array, weights: Array) -> tuple[Array, Array]:
    """What small losses change in each whole panel, and what they pass to the one below, as (panel, degree, degree).

    Both are polynomials in the loss, so they take only its moments over `weights`, which are (panel, load).
    """
    coefficients, beta, within = _power_series(order)
    degrees = np.arange(order)
    moments = weights @ np.vander(losses.clip(0.0, widths.max()), 2 * order, increasing=True)
    moments /= np.vander(widths, 2 * order, increasing=True) / widths[:, None]
    ratios = np.vander(widths / below, order, increasing=True)[:, None]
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


def _add_overlaps(blocks: Array, panels: Panels, sources: Indices, cuts: Array, losses: Array, weights: Array) -> None:
    """Moves what lies above each cut in its panel, by a Gauss rule on its overlap with each panel that it reaches."""
    edges, order = panels.edges, panels.order
    floors, ceilings = np.maximum(cuts, edges[sources]), edges[sources + 1]
    lowest = np.searchsorted(edges, floors - losses, "right")
    reached = (np.searchsorted(edges, ceilings - losses) - lowest + 1).clip(0)
    move = np.repeat(np.arange(len(sources)), reached)
    targets = np.arange(len(move)) + (lowest + reached - np.cumsum(reached))[move]
    pairs = sources[move] * (panels.count + 2) + targets
    by_pair = np.argsort(pairs, kind="stable")
    move, targets, pairs = move[by_pair], targets[by_pair], pairs[by_pair]

    bounds, loss = np.concatenate([[-np.inf], edges, [np.inf]]), losses[move]
    starts = np.maximum(floors[move], bounds[targets] + loss)
    lengths = np.minimum(ceilings[move], bounds[targets + 1] + loss) - starts
    both = np.array([sources[move], (targets - 1).clip(0, panels.count - 1)])
    scales, (nodes, node_weights) = 2 / panels.widths[both], gauss(order)
    offsets = (np.array([starts, starts - loss]) - edges[both]) * scales - 1
    xi = (lengths * scales)[..., None] * nodes + offsets[..., None]
    left, right = legendre(xi.clip(-1.0, 1.0).reshape(2, -1), order).swapaxes(0, 1)
    left *= np.multiply.outer(lengths * weights[move], node_weights).ravel()
    distinct, firsts = np.unique(pairs, return_index=True)
    ends = [*(firsts * order).tolist(), None]
    for pair, first, last in zip(distinct.tolist(), ends, ends[1:], strict=False):
        source, target = divmod(pair, panels.count + 2)
        blocks[source, :, target] += left[:, first:last] @ right[:, first:last].T


def _failures(panels: Panels, cuts: Array, weights: Array) -> Array:
    """The coefficients of the chance that the load breaks a resistance."""
    (panel, xi), order = panels.locate(cuts), panels.order
    places = panel * order + np.arange(order)[:, None]
    failing = np.bincount(places.ravel(), (panels.partial(xi) * weights).ravel(), panels.count * order)
    failing[:-order:order] += np.cumsum(np.bincount(panel, weights, panels.count)[:0:-1])[::-1]
    return as_array(failing)


def shifted(states: Array, panels: Panels, loss: float, *, back: bool = False) -> Array:
    """States with the resistance multiplied by exp(-loss), or probes if `back`; by the drift's series where that is
    short."""
    size = abs(loss) * panels.stiffness
    if size > 3:
        if loss < np.inf:
            matrix = transition(panels, np.array([loss]), np.ones(1)).matrix
        else:
            matrix = np.zeros((panels.size, panels.size))
            matrix[FAILED, FAILED], matrix[:, VOID] = 1.0, panels.alive
        return states @ (matrix.T if back else matrix)
    term, bound, power = states, size, 1
    while bound > 1e-12 * size:
        drift = panels.drifts[int(loss < 0)]
        term = term @ (drift.T if back else drift) * (abs(loss) / power)
        states, power = states + term, power + 1
        bound *= size / power
    return states
