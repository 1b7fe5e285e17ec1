"""Design points that no slope leads to: on a rare branch, as of `where(U < 1e-7, A, 0)`, or on a narrow peak.

For each switch in a formula, and each ridge, the programme is solved at the nearest point where it is reached. The
mechanisms found there get a design point under that condition. A second rare step is reversed from each branch,
the likeliest pairs first, and so on.
"""

import bisect
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from withstand.frame.importance.design_points import linearise, rough_mode
from withstand.frame.importance.search import MechanismSearch
from withstand.frame.model.mechanism import Mechanism
from withstand.frame.model.quantities import Quantities
from withstand.probability.arrays import Array, as_array
from withstand.probability.formula.features import COMPARISONS, frozen, on_ridge, reversals, ridges, value_range
from withstand.probability.formula.tree import Formula, weighted_sum
from withstand.probability.tails import log_sum
from withstand.rare_events.design_point import find_corner, find_design_point
from withstand.rare_events.ridge import Ridge

_RARE = math.log(0.01)  # the samples around any centre show a likelier branch by themselves
_NEGLIGIBLE = math.log(1e-5)  # beside the likeliest mode: even hundreds of such branches add under 1 %
_HARMFUL = math.log(10)  # a branch that raises pf by less is sampled well enough around the other centres
_MOST_JOINT = 300  # branches with several steps reversed; what the rest may hold is added to the error
_MOST_MECHANISMS = 12  # in a branch; the audits find their neighbours
_NARROW = 0.1  # standard deviations; a branch that ends again so soon is sampled as a peak
_ASIDE = 0.5  # standard deviations in every variable
_PAST = 1e-5  # standard deviations beyond a switch, so that rounding cannot put a point before it


@dataclass(frozen=True)
class _Branch:
    conditions: tuple[Formula, ...]
    """Each is at most 0 on it."""
    u: Array
    """Its nearest point, or a start from which to seek it."""
    log_chance: float

    @property
    def names(self) -> set[str]:
        return {name for condition in self.conditions for name in condition.names}


def search_branches(search: MechanismSearch) -> float:
    """Adds to the search's modes. Gives the logarithm of what the branches that were left out may add to pf."""
    if not search.frame.quantities.nonlinear:
        return -math.inf
    return _BranchSearch(search).run()


class _BranchSearch:
    def __init__(self, search: MechanismSearch) -> None:
        self.search, self.frame, self.space = search, search.frame, search.frame.space
        self.formulas = {row: formula for row, (formula, _) in self.frame.quantities.nonlinear.items()}
        self.stepped = {
            row
            for row, formula in self.formulas.items()
            if any(node.kind in (*COMPARISONS, "floor", "steps") for node in formula.nodes())
        }
        self.origin = _Branch((), np.zeros(self.space.dimension), 0.0)
        self._singles: dict[object, _Branch | None] = {}
        self._seen: set[frozenset[object]] = set()

    def run(self) -> float:
        steps = list(self._reversed(self.stepped, self.origin))
        kinks = self._reversed(self.formulas.keys() - self.stepped, self.origin)
        for branch in [*steps, *(kink for kink in kinks if kink.log_chance < _RARE)]:
            self._explore(branch)
        waiting: list[_Branch] = []
        rare, harms = [step for step in steps if step.log_chance < _RARE], [-math.inf]
        for branch in steps:
            self._extend(branch, rare, waiting)
        while waiting and waiting[-1].log_chance > self.search.log_pf + _NEGLIGIBLE and len(harms) <= _MOST_JOINT:
            branch = waiting.pop()
            corner = find_corner(partial(self._margins, branch.conditions), branch.u)
            harms.append(self._explore(branch := replace(branch, u=corner.u)) if corner else -math.inf)
            if corner:
                self._extend(branch, rare, waiting)
        for branch in [self.origin, *steps]:
            self._seek_peaks(branch)
        if max(harms) < self.search.log_pf + _HARMFUL or not waiting:
            return -math.inf
        return float(log_sum(as_array([branch.log_chance for branch in waiting]))) + max(harms)

    def _reversed(self, rows: Iterable[int], branch: _Branch) -> Iterator[_Branch]:
        """The branches on which one switch of these formulas is not as it is on this one, if they can be reached."""
        point = self.space.named(self.space.values(branch.u))
        found = {margin.spelling: margin for row in sorted(rows) for margin in reversals(self.formulas[row], point)}
        for spelling, margin in found.items():
            if spelling not in self._singles:
                self._singles[spelling] = self._single(margin)
            if single := self._singles[spelling]:
                yield single

    def _single(self, condition: Formula) -> _Branch | None:
        if self._range_of(condition)[0] > 0:
            return None
        for start in self._starts:
            if point := find_design_point(partial(self.space.margin, condition), start, progress=self.search.progress):
                log_chance = float(special.log_ndtr(-point.beta))
                past = weighted_sum([(1.0, condition)], _PAST * math.hypot(*self.space.margin(condition, point.u)[1]))
                return _Branch((past,), point.u - _PAST * point.normal, log_chance)
        return None

    def _extend(self, branch: _Branch, rare: list[_Branch], waiting: list[_Branch]) -> None:
        """Queue the branch with each other rare step reversed too."""
        names, least = branch.names, self.search.log_pf + _NEGLIGIBLE
        spellings = {condition.spelling for condition in branch.conditions}
        for step in [*rare, *self._reversed(self.stepped.intersection(self._rows_with(names)), branch)]:
            both = (step.log_chance, branch.log_chance)
            log_chance = sum(both) if names.isdisjoint(step.names) else min(both)
            key = frozenset({*spellings, step.conditions[0].spelling})
            if step.log_chance < _RARE and log_chance > least and len(key) > len(spellings) and key not in self._seen:
                self._seen.add(key)
                joint = _Branch(
                    branch.conditions + step.conditions, np.where(step.u == 0, branch.u, step.u), log_chance
                )
                bisect.insort(waiting, joint, key=lambda one: one.log_chance)

    def _explore(self, branch: _Branch) -> float:
        """Gives the logarithm of the chance of collapse on this branch, roughly."""
        if branch.log_chance < self.search.log_pf + _NEGLIGIBLE:
            return -math.inf
        point, rows = self.space.named(self.space.values(branch.u)), self._rows_with(branch.names)
        quantities = self.frame.quantities.rewritten({row: frozen(self.formulas[row], point) for row in rows})
        betas = [math.inf]

        def locate(mechanism: Mechanism) -> Array | None:
            margins = self._with_mechanism(branch.conditions, mechanism, quantities)
            if not (corner := find_corner(margins, branch.u)):
                return None
            betas.append(corner.beta)
            values, gradients = margins(corner.u)
            steepness = np.linalg.norm(gradients[:-1], axis=1)
            if (values[:-1] < -_PAST * steepness).all():  # no switch lies at this point
                self.search.start_from(mechanism, corner.u)
                return corner.u
            normal, ridge = gradients[-2] / steepness[-1], None
            beyond = (corner.u - _NARROW * normal)[:, None]
            if not np.allclose(quantities.at(beyond), self.frame.quantities.at(beyond), atol=0.0):
                ridge = Ridge(corner.u, normal, steepness[-1], partial(self._values, branch.conditions[-1]))
            self.search.add(rough_mode(mechanism, corner.u, ridge=ridge))
            return corner.u

        self._for_mechanisms(branch.u, quantities, rows, locate)
        self.search.settle()
        return float(special.log_ndtr(-min(betas)) - special.log_ndtr(-np.linalg.norm(branch.u)))

    def _seek_peaks(self, branch: _Branch) -> None:
        rows = self._rows_with(branch.names) if branch.conditions else self.formulas
        for ridge in {ridge.spelling: ridge for row in rows for ridge in ridges(self.formulas[row])}.values():
            low, high = self._range_of(ridge)
            if low <= 0 <= high:
                self._seek_peak(ridge, branch)

    def _seek_peak(self, ridge: Formula, branch: _Branch) -> None:
        conditions, values = (ridge, *branch.conditions), partial(self._values, ridge)
        found = (Ridge.nearest(partial(self._margins, conditions), values, branch.u + start) for start in self._starts)
        nearest = next(filter(None, found), None)
        if not nearest or special.log_ndtr(-np.linalg.norm(nearest.centre)) < self.search.log_pf + _NEGLIGIBLE:
            return
        point, rows = (
            self.space.named(self.space.values(nearest.centre)),
            self._rows_with({*ridge.names, *branch.names}),
        )
        crests = {row: frozen(on_ridge(self.formulas[row], ridge), point) for row in rows}
        quantities = self.frame.quantities.rewritten(crests)
        if not np.isfinite(quantities.at(nearest.centre[:, None])).all():  # a pole: whatever fails, fails beside it
            beside = nearest.centre[:, None] + np.outer(nearest.normal, [_PAST, -_PAST])
            for mechanism in self.search.mechanisms_at(beside, self.frame.quantities):
                self.search.add(rough_mode(mechanism, nearest.centre, ridge=nearest))
            return

        def locate(mechanism: Mechanism) -> Array | None:
            peak = Ridge.nearest(self._with_mechanism(conditions, mechanism, quantities), values, nearest.centre)
            if peak:
                self.search.add(rough_mode(mechanism, peak.centre, ridge=peak))
            return peak.centre if peak else None

        self._for_mechanisms(nearest.centre, quantities, rows, locate)
        self.search.settle()

    def _for_mechanisms(
        self, u: Array, quantities: Quantities, rows: list[int], locate: Callable[[Mechanism], Array | None]
    ) -> None:
        """`locate` those that govern at u, or with one of these rows high or low, or at a point that it gives."""
        search, gradients = self.search, quantities.slopes(rows, u)
        steps = search.radius() * gradients / np.linalg.norm(gradients, axis=0)
        steps = np.column_stack([np.zeros(len(u)), steps, -steps, *(mode.u for mode in search.modes[:1])])
        mechanisms = search.mechanisms_at(u[:, None] + steps[:, np.isfinite(steps).all(axis=0)], quantities)
        for rank, mechanism in enumerate(mechanisms):
            if (point := locate(mechanism)) is not None and rank < _MOST_MECHANISMS:
                mechanisms += [one for one in search.mechanisms_at(point[:, None], quantities) if one not in mechanisms]

    def _values(self, formula: Formula, u: Array) -> Array:
        return as_array(formula.evaluate(self.space.named(self.space.values(u))))

    def _margins(self, conditions: tuple[Formula, ...], u: Array) -> tuple[Array, Array]:
        self.search.progress(0.0)
        return self.space.differentiate(conditions, u)

    def _with_mechanism(
        self, conditions: tuple[Formula, ...], mechanism: Mechanism, quantities: Quantities
    ) -> Callable[[Array], tuple[Array, Array]]:
        """The conditions, and last the mechanism's margin."""
        used = (mechanism.factors != 0) | (quantities.strengths & (not self.frame.proportional))
        quantities = replace(quantities, nonlinear={row: one for row, one in quantities.nonlinear.items() if used[row]})

        def margins(u: Array) -> tuple[Array, Array]:
            values, gradients = self._margins(conditions, u)
            margin, gradient, _ = linearise(quantities, [mechanism], u[:, None])
            return np.append(values, margin), np.vstack([gradients, gradient.T])

        return margins

    def _rows_with(self, names: set[str]) -> list[int]:
        return [row for row, (_, own) in self.frame.quantities.nonlinear.items() if not names.isdisjoint(own)]

    def _range_of(self, formula: Formula) -> tuple[float, float]:
        return value_range(formula, self.space.corners(-special.ndtri_exp(self.search.log_pf + _NEGLIGIBLE)))

    @property
    def _starts(self) -> tuple[Array, ...]:
        """The origin; and a point to either side, for a product or a square that is flat there."""
        return self.origin.u, self.origin.u + _ASIDE, self.origin.u - _ASIDE
