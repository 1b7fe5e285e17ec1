"""A frame as the kernels take it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np

from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand.frame.model.loads import LoadPatterns
from withstand.frame.model.quantities import Quantities, QuantityRows
from withstand.frame.model.sections import SectionProperties, properties_of
from withstand.frame.model.stability import check_stable
from withstand.frame.model.structure import Structure
from withstand.frame.request import FrameCollapseRequest
from withstand.probability.arrays import Array, Indices, Mask, as_array
from withstand.probability.formula.tree import weighted_sum
from withstand.probability.joint.nataf import Nataf

_LENGTH_OVER_LEVER = 100  # L/(Mp/Np): an I whose depth is a fortieth of its length, which is slender
_TIED = 1e-12  # of a strength: twins that differ by rounding alone

Interaction = Literal["moment", "combined", "separate"]
"""What yields a section. Under `separate` the moment and the axial force each have a limit of their own."""


@dataclass(frozen=True)
class Frame:
    structure: Structure
    sections: list[tuple[SectionProperties, ...]]
    """By member and end."""
    interaction: Interaction
    loading: LoadPatterns
    load_rows: QuantityRows
    """The loads are the first of the quantities, so they have the same rows under any interaction."""
    space: Nataf

    @classmethod
    def of(cls, request: FrameCollapseRequest, progress: Progress) -> Self:
        structure, load_rows = Structure.of(request), QuantityRows()
        check_stable(structure)
        means, named = {name: np.float64(law.mean) for name, law in request.laws.items()}, {}
        for name, section in request.used_sections.items():
            progress(0.0)
            named[name] = properties_of(section, f"sections.{name}", request.formulas, means)
        loading = LoadPatterns.of(request, structure, load_rows)
        formulas = load_rows.formulas + [section.capacity[0] for section in named.values()]
        space = Nataf.of(request, {name for formula in formulas for name in formula.names}, progress)
        sections = [tuple(named[name] for name in member.end_sections) for member in request.members.values()]
        frame = cls(structure, sections, request.interaction, loading, load_rows, space)
        for row in np.flatnonzero(~np.isfinite(frame.means)):
            message = "the formula is undefined or overflows with the variables at their means"
            raise Refusal(frame.quantities.fields[row], message)
        return frame

    @cached_property
    def combined(self) -> bool:
        return self.interaction == "combined"

    @cached_property
    def has_shape(self) -> Mask:
        """By member and end."""
        return np.array([[section.has_shape for section in pair] for pair in self.sections])

    @cached_property
    def _numbered(self) -> tuple[Quantities, Indices]:
        """The quantities; and the rows of the strengths among them, by part, member and end."""
        numbering, rows = self.load_rows.copy(), {}
        count = {"moment": 1, "separate": 2, "combined": 4}[self.interaction]
        for section in dict.fromkeys(section for pair in self.sections for section in pair):
            moment, *rest = section.capacity
            squash = weighted_sum([(self.structure.unit_length, rest[0])]) if rest else moment
            parts = [moment, squash, *rest[1:]][:count]
            rows[section] = [numbering.row(part, section.field, is_strength=True) for part in parts]
        by_member = np.array([[rows[section] for section in pair] for pair in self.sections])
        return Quantities.of(numbering, self.space), np.moveaxis(by_member, 2, 0)

    @cached_property
    def quantities(self) -> Quantities:
        return self._numbered[0]

    @cached_property
    def capacity_rows(self) -> Indices:
        """The quantities that make up a capacity (see `yield_surface`), by part, member and end."""
        return self._numbered[1] if self.combined else self._numbered[1][:1]

    @cached_property
    def axial_limits(self) -> tuple[Indices, Array]:
        """By member and end, a quantity and the factor on it that give the greatest |N|. Not under `moment`."""
        lengths = self.structure.geometry.run_lengths[:, None] / self.structure.unit_length
        return self._numbered[1][1], np.where(self.has_shape, 1.0, _LENGTH_OVER_LEVER / lengths)

    @cached_property
    def stiffness(self) -> Array:
        """EI and EA at the means, in the structure's units, by member and end. EI is NaN if it is not given."""
        unit = self.structure.unit_length
        given = [[(section.ei / unit, section.ea * unit) for section in pair] for pair in self.sections]
        return np.moveaxis(as_array(given), 2, 0)

    @cached_property
    def proportional(self) -> bool:
        """Whether every section's surface keeps its shape, so that a hinge's work is linear in the plastic moments."""
        if not self.combined:
            return True
        shapes = [{section.proportions for section in pair} for pair in self.sections]
        return all(map(all, shapes)) and all(len(shapes[member]) == 1 for member in self.loading.spans)

    @property
    def axes(self) -> Array:
        """The unit steps of standard space that move each variable most, up and then down, as columns."""
        axes = self.space.pull_back(np.eye(self.space.dimension)).T
        return np.hstack([axes, -axes])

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
        tied = np.abs(strength - strength[twins]) <= _TIED * strength
        return np.where(tied, np.minimum(ends, twins), np.where(strength < strength[twins], ends, twins))
