"""A frame as the kernels take it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand.frame.model.loads import LoadPatterns
from withstand.frame.model.quantities import Quantities, QuantityRows
from withstand.frame.model.sections import properties_of
from withstand.frame.model.stability import check_stable
from withstand.frame.model.structure import Structure
from withstand.frame.request import FrameCollapseRequest
from withstand.probability.arrays import Array, Indices, as_array
from withstand.probability.distributions import law_of
from withstand.probability.formula.tree import weighted_sum
from withstand.probability.joint.nataf import Nataf


@dataclass(frozen=True)
class Frame:
    structure: Structure
    loading: LoadPatterns
    quantities: Quantities
    capacity_rows: Indices
    """The quantities that make up a capacity (see `yield_surface`), by part, member and end."""
    stiffness: Array
    """EI and EA at the means, in the structure's units, by member and end. EI is NaN if it is not given."""
    proportional: bool
    """Whether every section's surface keeps its shape, so that a hinge's work is linear in the plastic moments."""

    @classmethod
    def of(cls, request: FrameCollapseRequest, progress: Progress) -> Self:
        structure, numbering = Structure.of(request), QuantityRows()
        check_stable(structure)
        unit, combined = structure.unit_length, request.interaction == "combined"
        means = {name: np.float64(law_of(given).mean) for name, given in request.variables.items()}
        sections, rows = {}, {}
        for name, section in request.used_sections.items():
            progress(0.0)
            sections[name] = properties_of(section, path := f"sections.{name}", request.formulas, means)
            moment, *rest = sections[name].capacity
            parts = [moment, weighted_sum([(unit, rest[0])]), *rest[1:]] if combined else [moment]
            rows[name] = [numbering.row(part, path, is_strength=True) for part in parts]
        loading = LoadPatterns.of(request, structure, numbering)
        space = Nataf.of(request, {name for formula in numbering.formulas for name in formula.names}, progress)
        ends = [member.end_sections for member in request.members.values()]
        stiffness = [[(sections[name].ei / unit, sections[name].ea * unit) for name in pair] for pair in ends]
        proportional = not combined or (
            all(section.proportions for section in sections.values())
            and all(len({sections[name].proportions for name in ends[member]}) == 1 for member in loading.spans)
        )
        capacity_rows = np.moveaxis(np.array([[rows[name] for name in pair] for pair in ends]), 2, 0)
        quantities = Quantities.of(numbering, space)
        frame = cls(structure, loading, quantities, capacity_rows, np.moveaxis(as_array(stiffness), 2, 0), proportional)
        for row in np.flatnonzero(~np.isfinite(frame.means)):
            raise Refusal(
                numbering.fields[row], "the formula is undefined or overflows with the variables at their means"
            )
        return frame

    @property
    def space(self) -> Nataf:
        return self.quantities.space

    @property
    def combined(self) -> bool:
        return len(self.capacity_rows) > 1

    @cached_property
    def moments(self) -> Array:
        """The means and the standard deviations of the variables in use, as two columns."""
        return as_array([self.space.laws[name].moments for name in self.space.rows]).reshape(-1, 2)

    @cached_property
    def means(self) -> Array:
        """The quantities, with every variable at its mean."""
        return self.quantities.of_variables(self.moments[:, :1])[:, 0]

    @cached_property
    def hinge_ends(self) -> Indices:
        """By end: the end that stands for its section. Of twins, it is the weaker at the means, or else the first."""
        twins, ends = self.structure.twins, np.arange(2 * self.structure.size)
        strength = self.means[self.capacity_rows[0].ravel()]
        tied = np.abs(strength - strength[twins]) <= 1e-12 * strength
        return np.where(tied, np.minimum(ends, twins), np.where(strength < strength[twins], ends, twins))
