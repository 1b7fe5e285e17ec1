"""A frame as the kernels take it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Literal, Self

import numpy as np

from withstand.contract.progress import Progress
from withstand.contract.refusal import Refusal
from withstand.frame.model.loads import LoadPatterns
from withstand.frame.model.quantities import Quantities, QuantityRows, unstepped
from withstand.frame.model.sections import SectionProperties, properties_of
from withstand.frame.model.stability import check_stable
from withstand.frame.model.structure import Structure
from withstand.frame.request import FrameCollapseRequest
from withstand.probability.arrays import Array, Indices, Mask, as_array
from withstand.probability.formula.tree import Formula, weighted_sum
from withstand.probability.joint.nataf import Nataf
from withstand.probability.law import Law
from withstand.probability.piecewise import DiscreteLaw

_LENGTH_OVER_LEVER = 100  # L/(Mp/Np): an I whose depth is a fortieth of its length, which is slender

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
    laws: Mapping[str, Law]
    """As the request has them. In `space`, a discrete variable's is that of its score."""

    @classmethod
    def of(cls, request: FrameCollapseRequest, progress: Progress) -> Self:
        structure, load_rows = Structure.of(request), QuantityRows()
        check_stable(structure)
        means, named = {name: np.float64(law.centre) for name, law in request.laws.items()}, {}

        def at_means(formula: Formula) -> float:
            return float((unstepped(formula) if request.discrete else formula).evaluate(means))

        for name, section in request.used_sections.items():
            progress(0.0)
            named[name] = properties_of(section, f"sections.{name}", request.formulas, at_means)
        loading = LoadPatterns.of(request, structure, load_rows)
        formulas = load_rows.formulas + [moment for section in named.values() for moment in section.moments]
        space = Nataf.of(request, {name for formula in formulas for name in formula.names}, progress)
        whole = [[named[name] for name in member.end_sections] for member in request.members.values()]
        pieces = zip(structure.owners.tolist(), structure.stations.tolist(), strict=True)
        at = cache(SectionProperties.towards)
        sections = [tuple(at(*whole[owner], z) for z in stations) for owner, stations in pieces]
        frame = cls(structure, sections, request.interaction, loading, load_rows, space, request.laws)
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
        return np.array([[bool(section.axial) for section in pair] for pair in self.sections])

    @cached_property
    def _numbered(self) -> tuple[Quantities, Indices]:
        """The quantities; and the rows of the strengths among them, by part, member, sense and end."""
        numbering, rows = self.load_rows.copy(), {}
        count = {"moment": 1, "separate": 2, "combined": 4}[self.interaction]
        for section in dict.fromkeys(section for pair in self.sections for section in pair):
            squash, *shares = section.axial or [section.moments[section.greater]]
            squash = weighted_sum([(self.structure.unit_length, squash)]) if shares else squash
            row = partial(numbering.row, path=section.field, is_strength=True)
            rows[section] = [list(map(row, [moment, squash, *shares][:count])) for moment in section.moments]
        table = np.array([[rows[section] for section in pair] for pair in self.sections]).transpose(3, 0, 2, 1)
        table = np.where(self.structure.underside[:, None, None] > 0, table, table[:, :, ::-1])
        return Quantities.of(numbering, self.space), table

    @cached_property
    def quantities(self) -> Quantities:
        return self._numbered[0]

    @cached_property
    def capacity_rows(self) -> Indices:
        """The quantities that make up a capacity (see `yield_surface`), by part, member, sense and end.

        The first sense is that of a positive moment.
        """
        return self._numbered[1] if self.combined else self._numbered[1][:1]

    @cached_property
    def axial_limits(self) -> tuple[Indices, Array]:
        """By member and end, a quantity and the factor on it that give the greatest |N|. Not under `moment`."""
        lengths = self.structure.geometry.run_lengths[self.structure.owners, None] / self.structure.unit_length
        return self._numbered[1][1, :, 0], np.where(self.has_shape, 1.0, _LENGTH_OVER_LEVER / lengths)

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
        return as_array([(self.laws[name].centre, self.laws[name].std) for name in self.space.rows]).reshape(-1, 2)

    @cached_property
    def is_discrete(self) -> bool:
        """Whether any variable in use is."""
        return any(isinstance(self.laws[name], DiscreteLaw) for name in self.space.rows)

    @cached_property
    def of_values(self) -> Quantities:
        """The quantities as functions of the variables' own values, the discrete ones' too."""
        stepped = self.quantities.nonlinear.items() if self.is_discrete else ()
        return self.quantities.rewritten({row: unstepped(formula) for row, (formula, _) in stepped})

    @cached_property
    def means(self) -> Array:
        """The quantities, with every variable at its mean; one that has none is at its median."""
        return self.of_values.of_variables(self.moments[:, :1])[:, 0]
