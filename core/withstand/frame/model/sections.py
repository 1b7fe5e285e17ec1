"""From a section as it is given to its strengths, as formulas, and its stiffnesses at the means."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Self

from withstand.contract.refusal import Refusal, join
from withstand.frame.parts import BareSection, Rectangle, Section
from withstand.probability.formula.tree import Formula, applied, number, weighted_sum

_SLIVER = 1e-9  # what is left of a dimension that a sample makes impossible


@dataclass(frozen=True, eq=False)
class SectionProperties:
    field: str
    """Where the request gives it."""
    moments: tuple[Formula, ...]
    """The plastic moments, sagging and hogging."""
    axial: tuple[Formula, ...]
    """For a shape: the squash load, and the web's share of the area and of the depth."""
    greater: int
    """Which moment is the greater at the means."""
    ei: float
    """NaN if it is not given."""
    ea: float
    proportions: tuple[float, ...] | None
    """The dimensions, if they are not random."""

    def towards(self, other: Self, z: float) -> Self:
        """The section at the position z on a member that tapers to the other."""
        if other is self or z in (0, 1):
            return other if z == 1 else self

        def between(first: tuple[Formula, ...], second: tuple[Formula, ...]) -> tuple[Formula, ...]:
            return tuple(weighted_sum([(1 - z, a), (z, b)]) for a, b in zip(first, second, strict=False))

        ei, ea = (1 - z) * self.ei + z * other.ei, (1 - z) * self.ea + z * other.ea
        sizes = self.proportions and other.proportions and (*self.proportions, *other.proportions, z)
        moments, axial = between(self.moments, other.moments), between(self.axial, other.axial)
        proportions = self.proportions if self.proportions == other.proportions else sizes
        return replace(self, moments=moments, axial=axial, ei=ei, ea=ea, proportions=proportions)


def properties_of(
    section: Section, path: str, formulas: Mapping[str, Formula], at_means: Callable[[Formula], float]
) -> SectionProperties:
    """Refuses what is not positive at the means, and a shape that cannot be."""
    trees = {name: formulas[field] for name in vars(section) if (field := f"{path}.{name}") in formulas}
    mean = {name: at_means(tree) for name, tree in trees.items()}
    for name, value in mean.items():
        if not 0 < value < math.inf:
            found = f"is {value:g}" if math.isfinite(value) else "is undefined or overflows"
            where = "" if trees[name].is_number else " with the variables at their means"
            raise Refusal(join(path, name), f"must be greater than 0, but {found}{where}")
    if isinstance(section, BareSection):
        names = ["plastic_moment"] * 2 if "plastic_moment" in trees else ["sagging", "hogging"]
        moments, greater = tuple(trees[name] for name in names), int(mean[names[1]] > mean[names[0]])
        return SectionProperties(path, moments, (), greater, mean.get("ei", math.nan), mean.get("ea", math.inf), ())
    stress, modulus = trees.pop("yield_stress"), mean["elastic_modulus"]
    del trees["elastic_modulus"]
    proportions = tuple(mean[name] for name in trees) if all(tree.is_number for tree in trees.values()) else None
    sizes = {name: applied("max", tree, number(_SLIVER * mean[name])) for name, tree in trees.items()}
    area, plastic_modulus, *shares = _rectangle(**sizes) if isinstance(section, Rectangle) else _i_shape(**sizes)
    width, depth = mean["width"], mean["depth"]
    flange, web = mean.get("flange", depth / 2), mean.get("web", width)
    if 2 * flange >= depth and "flange" in mean:
        raise Refusal(join(path, "flange"), f"two flanges of {flange:g} leave no web in a depth of {depth:g}")
    if web > width:
        raise Refusal(join(path, "web"), f"a web of {web:g} is thicker than the flanges are wide ({width:g})")
    inertia = (width * depth**3 - (width - web) * (depth - 2 * flange) ** 3) / 12
    moments, axial = (_times(stress, plastic_modulus),) * 2, (_times(stress, area), *shares)
    ei, ea = modulus * inertia, modulus * at_means(area)
    return SectionProperties(path, moments, axial, 0, ei, ea, proportions)


def _times(*factors: Formula) -> Formula:
    return reduce(partial(applied, "*"), factors)


def _rectangle(width: Formula, depth: Formula) -> tuple[Formula, ...]:
    """An I whose web is as thick as its flanges are wide: any part of the depth holds the same part of the area."""
    area = _times(width, depth)
    return area, _times(area, depth, number(0.25)), number(0.5), number(0.5)


def _i_shape(width: Formula, depth: Formula, flange: Formula, web: Formula) -> tuple[Formula, ...]:
    """A = 2·b·tf + tw·h and Z = b·tf·(d - tf) + tw·h²/4, where h = d - 2·tf."""
    flange, web = applied("min", flange, _times(depth, number(0.5 - _SLIVER))), applied("min", web, width)
    height = weighted_sum([(1, depth), (-2, flange)])
    flange_area, web_area = _times(width, flange), _times(web, height)
    area, lever = weighted_sum([(2, flange_area), (1, web_area)]), weighted_sum([(1, depth), (-1, flange)])
    plastic_modulus = weighted_sum([(1, _times(flange_area, lever)), (0.25, _times(web_area, height))])
    return area, plastic_modulus, applied("/", web_area, area), applied("/", height, depth)
