"""Elastic forces, with or without hinges, by the mixed method: equilibrium and compatibility solved together."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from withstand.frame.model.frame import Frame
from withstand.frame.model.loads import TERMS
from withstand.frame.model.matrices import solver
from withstand.probability.arrays import Array, Indices
from withstand.probability.quadrature import gauss_panels

_NO_STRAIN = 1e-11  # the axial flexibility that stands for none; it shares out forces that statics leaves open
_STIFFEST = 1e8  # beside the most flexible member: as good as rigid
_RIGID = 1e300  # in place of an infinite stiffness, which has no slope along a member
_PANELS, _ORDER = np.array([0, 0.1, 0.5, 0.9, 1]), 4  # short at the ends, where a tapered member's 1/EI is steepest
_ROUNDING = 1e-6  # of the greatest force under a load: `_NO_STRAIN` can magnify rounding nearly so far
_HARDENING = 1e-11  # of a hinge: it keeps the equations solvable where hinges make a mechanism


@dataclass(frozen=True)
class ElasticAnalysis:
    """[[F, -Bᵀ, Hᵀ], [-B, 0, 0], [H, 0, -h]]·(s, d, flow) = -(strains of the spans' loads, p, their part of H·s).

    F holds the members' flexibilities, without shear strain, and the rows of H the normals of the open hinges.
    """

    frame: Frame
    values: Array
    rows: Indices
    columns: Indices
    by_terms: Array
    """Each member's strains under a unit of each of the loads' terms."""
    axial_flexibility: Array
    unit_flexibility: float
    """That of the member which bends most easily. The others count in it."""

    @classmethod
    def of(cls, frame: Frame) -> Self:
        structure = frame.structure
        z, weights = (part.ravel() for part in gauss_panels(_PANELS, _ORDER))
        ei, ea = np.nan_to_num(frame.stiffness, nan=1.0, posinf=_RIGID) @ np.array([1 - z, z])
        bending, axial = (structure.lengths[:, None] * weights / stiffness for stiffness in (ei, ea))
        softest = bending.sum(axis=1).max()
        bending = np.maximum(
            bending / softest, structure.lengths[:, None] * weights / structure.lengths.max() / _STIFFEST
        )
        axial = np.maximum(
            axial / softest, _NO_STRAIN * structure.lengths[:, None] * weights * bending.sum(axis=1).min()
        )
        arch, none = z * (1 - z), 0 * z
        moment = np.array([none, 1 - z, z, arch, none, arch * (1 - 2 * z), none])
        tension = np.array([none + 1, none, none, none, 1 / 2 - z, none, 1 / 6 - arch])
        flexibility = sum(
            np.tensordot(weight, shape[:3, None] * shape, axes=(1, 2))
            for weight, shape in ((bending, moment), (axial, tension))
        )
        live = np.column_stack([np.ones(structure.size), ~structure.pinned])
        flexibility = flexibility * live[:, :, None]
        own = flexibility[:, :, :3] * live[:, None] + (1 - live[:, None]) * np.eye(3)
        members, first, second = own.nonzero()
        statics, equations, forces = structure.equilibrium
        equations = equations + 3 * structure.size
        values = np.concatenate([own[members, first, second], -statics, -statics])
        rows = np.concatenate([3 * members + first, equations, forces])
        columns = np.concatenate([3 * members + second, forces, equations])
        return cls(frame, values, rows, columns, flexibility[:, :, 3:], axial.sum(axis=1), softest)

    @cached_property
    def influences(self) -> Array:
        """The state under each load pattern, with no hinge."""
        loads = self.frame.loading.patterns.toarray()
        return self.with_hinges(loads, np.arange(0), np.empty((0, 3 + TERMS)), np.empty((0, loads.shape[1])))[0]

    @cached_property
    def at_means(self) -> Array:
        """The state under the mean loads, with no hinge."""
        return np.tensordot(self.frame.means[self.frame.loading.rows], self.influences, axes=1)

    @cached_property
    def thrusts(self) -> Array:
        """The axial compression under each pattern: by member, a, b and c of a·(1 - z)² + 2b·z·(1 - z) + c·z²."""
        states = self.influences
        thrusts = -states[..., :1] - states[..., 4:5] * [1 / 2, 0, -1 / 2] - states[..., 6:] * [1 / 6, -1 / 3, 1 / 6]
        noise = _ROUNDING * np.abs(states).max(axis=(1, 2), keepdims=True)
        return np.where(np.abs(thrusts) > noise, thrusts, 0.0)

    def thrusts_at(self, quantities: Array) -> Array:
        return np.tensordot(quantities[self.frame.loading.rows], self.thrusts, axes=1)

    def with_hinges(self, loads: Array, members: Indices, facets: Array, changes: Array) -> tuple[Array, Array]:
        """The state and the hinges' flows for each column of loads, with each facet·state held to its `changes`."""
        structure, freedoms, cases = self.frame.structure, self.frame.loading.freedoms, loads.shape[1]
        forces, terms = 3 * structure.size, loads[freedoms:].reshape(structure.size, TERMS, cases)
        sizes = np.abs(facets[:, :3]).max(axis=1, keepdims=True)
        normals = facets[:, :3] / sizes
        normals[:, 1:][structure.pinned[members]] = 0.0
        hinges, (hinge, part) = forces + freedoms + np.arange(len(members)), normals.nonzero()
        values = np.concatenate([self.values, *[normals[hinge, part]] * 2, np.full(len(members), -_HARDENING)])
        rows = np.concatenate([self.rows, hinges[hinge], 3 * members[hinge] + part, hinges])
        columns = np.concatenate([self.columns, 3 * members[hinge] + part, hinges[hinge], hinges])
        held = (changes - (facets[:, None, 3:] @ terms[members])[:, 0]) / sizes
        known = np.vstack([-(self.by_terms @ terms).reshape(forces, cases), -loads[:freedoms], held])
        solution = solver(values, rows, columns, len(known))(known)
        states = np.hstack([solution[:forces].reshape(structure.size, 3, cases), terms])
        return np.moveaxis(states, 2, 0), solution[forces + freedoms :]
