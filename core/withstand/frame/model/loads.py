"""The loads as a few patterns, each multiplied by one quantity."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from withstand.frame.model.quantities import ONE, QuantityRows
from withstand.frame.model.structure import Structure
from withstand.frame.parts import NodeLoad
from withstand.frame.request import FrameCollapseRequest
from withstand.probability.arrays import Array, Indices, as_array

_ALONG = 1e-14  # a sine that is only rounding


@dataclass(frozen=True)
class LoadPatterns:
    """A member's load goes half to each of its nodes, and leaves two terms in the member itself.

    They are W = w·L²/2 of the part w that makes it sag, and the whole force T along it.
    """

    rows: Indices
    """The quantity that multiplies each pattern."""
    patterns: sparse.csc_array
    """A column for each: the load in every equation of equilibrium, then (W, T) of every member."""
    freedoms: int

    @classmethod
    def of(cls, request: FrameCollapseRequest, structure: Structure, numbering: QuantityRows) -> Self:
        nodes = {name: index for index, name in enumerate(structure.node_names)}
        members = {name: index for index, name in enumerate(structure.member_names)}
        freedoms, unit = structure.freedoms, structure.unit_length
        columns: dict[int, dict[int, float]] = {}
        for index, load in enumerate(request.loads):
            for axis, part in enumerate(("fx", "fy", "mz") if isinstance(load, NodeLoad) else ("wx", "wy")):
                formula = request.formulas[path := f"loads.{index}.{part}"]
                if formula.is_number and formula.offset == 0:
                    continue
                if isinstance(load, NodeLoad):
                    effects = [(structure.equations[nodes[load.node], axis], 1.0 if part == "mz" else unit)]
                else:
                    effects = _member_effects(structure, members[load.member], axis, freedoms)
                factor = 1.0
                if len(formula.weights) == 1 and formula.offset == 0:
                    factor, formula = formula.weights[0], formula.operands[0]
                row = ONE if formula.is_number else numbering.row(formula, path, is_strength=False)
                column = columns.setdefault(row, {})
                for place, effect in effects:
                    if place >= 0:
                        column[place] = column.get(place, 0.0) + effect * (formula.offset if row == ONE else factor)
        kept = {row: {at: value for at, value in column.items() if value} for row, column in columns.items()}
        kept = {row: column for row, column in kept.items() if column}
        values = as_array([value for column in kept.values() for value in column.values()])
        places = [at for column in kept.values() for at in column]
        starts = np.cumsum([0, *map(len, kept.values())])
        patterns = sparse.csc_array((values, places, starts), shape=(freedoms + 2 * structure.size, len(kept)))
        return cls(np.array(list(kept), dtype=int), patterns, freedoms)

    @cached_property
    def sizes(self) -> Array:
        """Each pattern's greatest entry."""
        return as_array(np.maximum.reduceat(np.abs(self.patterns.data), self.patterns.indptr[:-1]))

    @cached_property
    def terms(self) -> Indices:
        """Those of the members' terms that any load touches: 2·member for W, and 2·member + 1 for T."""
        places: Indices = np.unique(self.patterns.indices)
        return places[places >= self.freedoms] - self.freedoms

    @cached_property
    def spans(self) -> Indices:
        """The members that a load may bend between their ends."""
        return np.compress(self.terms % 2 == 0, self.terms // 2)

    @cached_property
    def transposed(self) -> sparse.csr_array:
        return self.patterns.T

    def at(self, quantities: Array) -> Array:
        """The loads, laid out as a pattern."""
        return as_array(self.patterns @ quantities[self.rows])


def _member_effects(structure: Structure, member: int, axis: int, freedoms: int) -> list[tuple[int, float]]:
    """Of a unit load along x or y."""
    length, (cosine, sine) = structure.lengths[member], structure.geometry.directions[member]
    whole = length * structure.unit_length**2
    sagging, along = (sine, cosine) if axis == 0 else (-cosine, sine)
    sagging = sagging if abs(sagging) > _ALONG else 0.0
    nodal = [(int(equation), whole / 2) for equation in structure.equations[structure.ends[member], axis]]
    return [*nodal, (freedoms + 2 * member, sagging * whole * length / 2), (freedoms + 2 * member + 1, along * whole)]
