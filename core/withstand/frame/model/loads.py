"""The loads as a few patterns, each multiplied by one quantity."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import sparse

from withstand.contract.refusal import Refusal
from withstand.frame.model.quantities import ONE, QuantityRows
from withstand.frame.model.structure import Structure
from withstand.frame.parts import MemberLoad, NodeLoad
from withstand.frame.request import FrameCollapseRequest
from withstand.probability.arrays import Array, Indices, as_array

TERMS = 4
_ALONG = 1e-14  # a sine that is only rounding
_MOST_ENTRIES = 2_000_000  # in all the patterns: a few hundred megabytes while they are gathered

_Effects = Iterator[tuple[int, float]]
"""Places in a pattern, or -1 for a support, each with what is added there."""


@dataclass(frozen=True)
class LoadPatterns:
    """A member's load goes to its nodes by the lever rule, and leaves four terms (W, T, V, S) in the member itself.

    Let the load be w + (1 - 2z)·a at the position z. Of its part that sags the member, W is w·L²/2 and V is a·L²/6.
    Of its part along the member, T is w·L and S is a·L.
    """

    rows: Indices
    """The quantity that multiplies each pattern."""
    patterns: sparse.csc_array
    """A column for each: the load in every equation of equilibrium, then the terms of every member."""
    freedoms: int

    @classmethod
    def of(cls, request: FrameCollapseRequest, structure: Structure, numbering: QuantityRows) -> Self:
        columns: dict[int, dict[int, float]] = {}
        entries = 0
        for path, effects in _unit_effects(request, structure):
            formula, factor = request.formulas[path], 1.0
            if formula.is_number and formula.offset == 0:
                continue
            if len(formula.weights) == 1 and formula.offset == 0:
                factor, formula = formula.weights[0], formula.operands[0]
            row = ONE if formula.is_number else numbering.row(formula, path, is_strength=False)
            column = columns.setdefault(row, {})
            for place, effect in effects:
                entries += 1
                if place >= 0 and effect:
                    column[place] = column.get(place, 0.0) + effect * (formula.offset if row == ONE else factor)
            if entries > _MOST_ENTRIES:
                raise Refusal("loads", "too many loads overlap on one member: gather them into fewer", "limit_exceeded")
        kept = {row: {at: value for at, value in column.items() if value} for row, column in columns.items()}
        kept = {row: column for row, column in kept.items() if column}
        values = as_array([value for column in kept.values() for value in column.values()])
        places = [at for column in kept.values() for at in column]
        starts = np.cumsum([0, *map(len, kept.values())])
        patterns = sparse.csc_array(
            (values, places, starts), shape=(structure.freedoms + TERMS * structure.size, len(kept))
        )
        return cls(np.array(list(kept), dtype=int), patterns, structure.freedoms)

    @cached_property
    def sizes(self) -> Array:
        """Each pattern's greatest entry."""
        return as_array(np.maximum.reduceat(np.abs(self.patterns.data), self.patterns.indptr[:-1]))

    @cached_property
    def terms(self) -> Indices:
        """Those of the members' terms that any load touches: 4·member for W, and so on."""
        places: Indices = np.unique(self.patterns.indices)
        return places[places >= self.freedoms] - self.freedoms

    @cached_property
    def spans(self) -> Indices:
        """The members that a load may bend between their ends."""
        return np.unique(self.terms[self.terms % TERMS != 1] // TERMS)

    @cached_property
    def is_sloped(self) -> bool:
        """Whether any load varies along a member."""
        return bool((self.terms % TERMS > 1).any())

    @cached_property
    def transposed(self) -> sparse.csr_array:
        return self.patterns.T

    def at(self, quantities: Array) -> Array:
        """The loads, laid out as a pattern."""
        return as_array(self.patterns @ quantities[self.rows])


def _unit_effects(request: FrameCollapseRequest, structure: Structure) -> Iterator[tuple[str, _Effects]]:
    """For each number or formula among the loads, its field and what a unit of it does."""
    nodes = {name: index for index, name in enumerate(structure.node_names)}
    firsts = np.searchsorted(structure.owners, np.arange(len(structure.member_names) + 1)).tolist()
    pieces = {name: slice(*bounds) for name, bounds in zip(structure.member_names, pairwise(firsts), strict=True)}
    for index, load in enumerate(request.loads):
        if isinstance(load, MemberLoad):
            for axis, part in enumerate(("wx", "wy")):
                shapes = {".0": (1, 0), ".1": (0, 1)} if isinstance(getattr(load, part), list) else {"": (1, 1)}
                for side, shape in shapes.items():
                    yield f"loads.{index}.{part}{side}", _spread(structure, pieces[load.member], load, shape, axis)
            continue
        if isinstance(load, NodeLoad):
            node = nodes[load.node]
            yield f"loads.{index}.mz", iter([(structure.equations[node, 2], 1.0)])
        else:
            own = pieces[load.member]
            node = structure.ends[own].flat[np.abs(structure.stations[own] - load.position).argmin()]
        for axis, part in enumerate(("fx", "fy")):
            yield f"loads.{index}.{part}", _force(structure, node, axis, structure.unit_length)


def _force(structure: Structure, node: int, axis: int, size: float) -> _Effects:
    """Of a force along x or y."""
    yield from zip(
        structure.equations[node, :2].tolist(), (size * structure.turns[node, :, axis]).tolist(), strict=True
    )


def _spread(structure: Structure, pieces: slice, load: MemberLoad, shape: tuple[int, int], axis: int) -> _Effects:
    """Of a load along x or y that runs linearly between the values in `shape`."""
    stations = np.append(structure.stations[pieces, 0], 1.0)
    first, last = (int(np.abs(stations - position).argmin()) for position in load.between)
    cuts = stations[first : last + 1]
    stretch = (load.between[1] - load.between[0]) / (cuts[-1] - cuts[0])  # 1, unless it took a neighbour's cut
    values = stretch * np.interp(cuts, cuts[[0, -1]], shape)
    for member, (start, end) in enumerate(pairwise(values.tolist()), pieces.start + first):
        length, (cosine, sine) = structure.lengths[member], structure.directions[member]
        mean, slope = (length * structure.unit_length**2 * (start + sign * end) / 2 for sign in (1, -1))
        sagging, along = (sine, cosine) if axis == 0 else (-cosine, sine)
        lever = sagging * length if abs(sagging) > _ALONG else 0.0
        for node, sign in zip(structure.ends[member], (1, -1), strict=True):
            yield from _force(structure, node, axis, mean / 2 + sign * slope / 6)
        terms = lever * mean / 2, along * mean, lever * slope / 6, along * slope
        yield from enumerate(terms, structure.freedoms + TERMS * member)
