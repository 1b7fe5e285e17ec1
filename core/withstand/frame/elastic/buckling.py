"""Linear elastic buckling of the whole frame in its plane: the least α > 0 at which K - α·G is singular.

By the method of Rayleigh and Ritz (Timoshenko and Gere 1961, chapter 2), each member's slope θ is a series of Legendre
polynomials. K is the form of ∫EI·θ'² and of the axial strain, and G that of ∫P·θ² under the thrust P. The slopes are
tied to the nodes by multipliers, the members' end forces: so members with no axial strain need no penalty, a pin is a
tie left out, and a finely cut column loses no digits.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from withstand.contract.progress import Progress
from withstand.frame.elastic.forces import ElasticAnalysis
from withstand.frame.model.matrices import solver
from withstand.probability.arrays import Array, Indices, Values, as_array

_TERMS = 10  # a member with fixed ends is then right to 1e-6, and to 1 % if just a quarter of it is in compression
_TOLERANCE = 1e-4  # of the eigenvector; the eigenvalue is far better, unless many members are alike
_SHIFT = 0.9  # of a lower bound on α, which is itself an eigenvalue if the tension does no work
_ENDLESS = 1e6  # times that bound: tension holds the frame straight under any load


def _member_forms() -> tuple[Array, Array]:
    """∫θ'² along a unit length, weighted by 1 - z and by z; and ∫θ², weighted by the three parts of a thrust."""
    x, weights = legendre.leggauss(_TERMS + 1)
    z, weights = (1 + x) / 2, weights / 2
    slopes, curvatures = (legendre.legval(x, legendre.legder(np.eye(_TERMS), order, scl=2)) for order in (0, 1))
    bending = np.einsum("ez,iz,jz->eij", as_array([1 - z, z]) * weights, curvatures, curvatures)
    geometric = np.einsum("ez,iz,jz->eij", as_array([(1 - z) ** 2, 2 * z * (1 - z), z**2]) * weights, slopes, slopes)
    return bending, geometric


_BENDING, _GEOMETRIC = _member_forms()


@dataclass(frozen=True)
class BuckledShape:
    factor: float
    """α; infinite if nothing buckles."""
    thrusts: Array
    work: Array
    """That of a unit of each of the thrusts, as the frame takes this shape."""


@dataclass(frozen=True)
class Buckling:
    """The unknowns are the members' terms, their (N, Mi, Mj), the couples on their chords, and the displacements."""

    elastic: ElasticAnalysis
    bending: Array
    """Each member's block of K."""
    ties: tuple[Array, Indices, Indices]
    """The values, rows and columns of the rest of the equations."""
    progress: Progress

    @classmethod
    def of(cls, elastic: ElasticAnalysis, progress: Progress) -> Self:
        structure, size = elastic.frame.structure, elastic.frame.structure.size
        terms = np.arange(size * _TERMS).reshape(size, _TERMS)
        forces = terms.size + np.arange(3 * size).reshape(size, 3)
        chords, first_freedom = terms.size + forces.size + np.arange(size), terms.size + forces.size + size
        statics, equations, columns = structure.equilibrium
        shifts, higher = structure.equations[structure.ends, :2], np.arange(1, _TERMS)
        turns = np.array([(-1.0) ** higher, -np.ones(len(higher))]) * ~structure.pinned[..., None]
        couplings: list[tuple[Values, Indices, Indices]] = [
            (statics, terms.size + columns, first_freedom + equations),
            (turns, forces[:, 1:, None], terms[:, None, 1:]),  # a sagging moment works on ψ - θ(0), and on θ(1) - ψ
            (structure.by_shifts[1] * (shifts >= 0), chords[:, None, None], first_freedom + shifts),
            (-1.0, chords, terms[:, 0]),  # the first term is the chord's turn ψ
        ]
        flexibility = np.column_stack([elastic.axial_flexibility, structure.pinned])
        parts = [*couplings, *((values, b, a) for values, a, b in couplings), (-flexibility, forces, forces)]
        flat = ([part.ravel() for part in np.broadcast_arrays(*entries)] for entries in parts)
        values, rows, columns = map(np.concatenate, zip(*flat, strict=True))
        stiffness = elastic.frame.stiffness[0] * elastic.unit_flexibility / structure.lengths[:, None]
        kept = values != 0
        return cls(elastic, np.tensordot(stiffness, _BENDING, 1), (values[kept], rows[kept], columns[kept]), progress)

    def under(self, thrusts: Array) -> BuckledShape:
        """`thrusts` are as `ElasticAnalysis` gives them.

        A slender tie would buckle under the slightest reversed load, which swamps the search for a positive α. So the
        frame is first solved without its tension. That gives a lower bound, and the second search starts from there.
        """
        if not (size := float(thrusts.max())) > 0:
            return BuckledShape(math.inf, thrusts, np.zeros(thrusts.shape))
        lengths = self.elastic.frame.structure.lengths[:, None]
        loads = thrusts / size * lengths
        factor, slopes = self._next_above(0.0, np.maximum(loads, 0.0))
        if (loads < 0).any() and factor < math.inf:
            factor, slopes = self._next_above(_SHIFT * factor, loads)
        work = lengths * np.einsum("mi,eij,mj->me", slopes, _GEOMETRIC, slopes)
        return BuckledShape(factor / size / self.elastic.unit_flexibility, thrusts, work)

    def _next_above(self, shift: float, loads: Array) -> tuple[float, Array]:
        """α and its slopes, by Arnoldi's method: 1/(α - shift) is the greatest eigenvalue of (K - shift·G)⁻¹·G."""
        geometric = np.tensordot(loads, _GEOMETRIC, 1)
        blocks, count = self.bending - shift * geometric, len(loads) * _TERMS
        members, first, second = blocks.nonzero()
        own = blocks[members, first, second], _TERMS * members + first, _TERMS * members + second
        known = np.zeros(count + 4 * len(loads) + self.elastic.frame.structure.freedoms)
        values, rows, columns = self.ties
        solve = solver(np.append(own[0], values), np.append(own[1], rows), np.append(own[2], columns), len(known))

        def respond(slopes: Array) -> Array:
            self.progress(0.0)
            known[:count] = (geometric @ slopes.reshape(-1, _TERMS, 1)).ravel()
            return solve(known)[:count]

        start = np.random.default_rng(0).standard_normal(count)
        try:
            roots, shapes = eigs(
                LinearOperator((count, count), respond, dtype=float), 1, which="LR", v0=start, tol=_TOLERANCE
            )
        except ArpackError as error:
            raise FloatingPointError("the buckling load was not found") from error
        root = float(roots[0].real)
        buckles = root > (1 / (_ENDLESS * shift) if shift else 0.0)
        return shift + 1 / root if buckles else math.inf, as_array(shapes.real.reshape(-1, _TERMS))
