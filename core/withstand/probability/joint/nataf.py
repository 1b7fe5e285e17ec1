"""The Nataf transform: from independent standard normals u, through correlated scores z = L·u, to x = F⁻¹(Φ(z)).

One point is an array of shape (dimension,), and a sample one of shape (dimension, count).
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from withstand.contract.progress import Progress, silent
from withstand.probability.arrays import Array, Indices, Values
from withstand.probability.families import STANDARD_NORMAL
from withstand.probability.formula.tree import Formula
from withstand.probability.joint.correlation import cholesky_factor
from withstand.probability.joint.marginals import Marginals
from withstand.probability.joint.variables import VariablesRequest
from withstand.probability.law import Constant, Law


@dataclass(frozen=True)
class Nataf:
    """The joint law of a request's variables (Der Kiureghian and Liu 1986): their marginals, with a Gaussian copula."""

    laws: Mapping[str, Law]
    """Every variable, constants and unused ones too, in the order sent. For one in `definitions`, that of its row."""
    rows: Mapping[str, int]
    """The row of u, z and x that belongs to each random variable in use."""
    linked: Indices = field(default_factory=lambda: np.empty(0, int))
    """The rows that have a correlation."""
    factor: Array = field(default_factory=lambda: np.empty((0, 0)))
    """L on those rows."""
    followers: Mapping[str, Array] = field(default_factory=dict)
    """For a correlated variable that is not in use, its likeliest score as a function of u[linked]."""
    definitions: Mapping[str, Formula] = field(default_factory=dict)
    """The request's: derived quantities, and the variables that are functions of their rows."""

    @classmethod
    def of(cls, request: VariablesRequest, used: Collection[str], progress: Progress = silent) -> Self:
        """The transform of the variables in `used`. Refuses a correlation that cannot be, between any variables."""
        laws = request.laws | dict.fromkeys(request.discrete if request.discrete_as_steps else (), STANDARD_NORMAL)
        names = [name for name, law in laws.items() if name in used and not isinstance(law, Constant)]
        rows = {name: row for row, name in enumerate(names)}
        paired = {name for pair in request.correlation if pair.coefficient for name in pair.between}
        if not paired:
            return cls(laws, rows, definitions=request.definitions)
        linked = [name for name in names if name in paired]
        idle = [name for name in laws if name in paired and name not in rows]
        factor = cholesky_factor(request, linked + idle, progress)[:, : len(linked)]
        followers = dict(zip(idle, factor[len(linked) :], strict=True))
        linked_rows = np.array([rows[name] for name in linked], dtype=int)
        return cls(laws, rows, linked_rows, factor[: len(linked)], followers, request.definitions)

    def of_only(self, used: Collection[str]) -> Self:
        """The same transform on fewer rows: those in `used`, with all the linked ones if any of these is linked."""
        names = list(self.rows)
        linked = [names[row] for row in self.linked]
        if not any(name in used for name in linked):
            linked = []
        kept = {*used, *linked}
        rows = {name: row for row, name in enumerate(name for name in names if name in kept)}
        factor = self.factor if linked else np.empty((0, 0))
        linked_rows = np.array([rows[name] for name in linked], dtype=int)
        return type(self)(self.laws, rows, linked_rows, factor, {}, self.definitions)

    @property
    def dimension(self) -> int:
        return len(self.rows)

    @cached_property
    def _marginals(self) -> Marginals:
        return Marginals.of([self.laws[name] for name in self.rows])

    def scores(self, u: Array) -> Array:
        if not self.linked.size:
            return u
        scores = u.copy()
        scores[self.linked] = self.factor @ u[self.linked]
        return scores

    def values(self, u: Array) -> Array:
        """x, at a point or for a sample."""
        return self._marginals.values(self.scores(u))

    def named(self, x: Array) -> dict[str, Values]:
        """Rows by name, as a formula takes them."""
        return dict(zip(self.rows, x, strict=True))

    def at(self, u: Array) -> dict[str, Values]:
        """x by name, at a point or for a sample."""
        return self.named(self.values(u))

    def corners(self, reach: float) -> dict[str, tuple[float, float]]:
        """Each variable's least and greatest value within this distance of the origin."""
        least, greatest = (self._marginals.values(np.full(self.dimension, score)) for score in (-reach, reach))
        return dict(zip(self.rows, zip(least, greatest, strict=True), strict=True))

    def rows_of(self, own: "Nataf") -> list[int]:
        """Those that a transform which `of_only` gave has kept."""
        return [self.rows[name] for name in own.rows]

    def embedded(self, own: "Nataf", vectors: Array) -> Array:
        """Vectors of such a transform, along the last axis, as vectors of this one."""
        full = np.zeros((*vectors.shape[:-1], self.dimension))
        full[..., self.rows_of(own)] = vectors
        return full

    def linearise(self, u: Array) -> tuple[Array, Array]:
        """x and dx/dz, at a point or for a sample."""
        return self._marginals.tangents(self.scores(u))

    def pull_back(self, by_score: Array) -> Array:
        """Gradients by z, along the last axis, as gradients by u."""
        if not self.linked.size:
            return by_score
        by_u = by_score.copy()
        by_u[..., self.linked] = by_score[..., self.linked] @ self.factor
        return by_u

    def differentiate(self, formulas: Collection[Formula], u: Array) -> tuple[Array, Array]:
        """The formulas' values at a point, and their gradients by u as rows."""
        x, slopes = self.linearise(u)
        point, values, by_x = self.named(x), np.empty(len(formulas)), np.zeros((len(formulas), len(u)))
        for index, formula in enumerate(formulas):
            values[index], partials = formula.differentiate(point)
            for name, partial in partials.items():
                by_x[index, self.rows[name]] = partial
        return values, self.pull_back(by_x * slopes)

    def margin(self, formula: Formula, u: Array) -> tuple[float, Array]:
        """One formula's value at a point, and its gradient by u."""
        x, slopes = self.linearise(u)
        value, partials = formula.differentiate(self.named(x))
        slopes *= [partials.get(name, 0.0) for name in self.rows]
        return value, self.pull_back(slopes)

    def point(self, u: Array) -> dict[str, float]:
        """Every variable at a point; one that is not in use takes its median given the others."""
        return self._values_of(self.laws, u)

    def derived(self, u: Array) -> dict[str, float]:
        """Every derived quantity there."""
        return self._values_of([name for name in self.definitions if name not in self.laws], u)

    def _values_of(self, names: Collection[str], u: Array) -> dict[str, float]:
        point = self.at(u)
        for name in self.laws.keys() - point.keys():
            score = self.followers[name] @ u[self.linked] if name in self.followers else 0.0
            point[name] = self.laws[name].from_score(score)[()]
        defined = self.definitions
        return {name: float(defined[name].evaluate(point) if name in defined else point[name]) for name in names}

    def by_score(self, gradient: Array) -> Array:
        """A gradient by u as one by z. Variables that share a score get equal parts: u does not tell them apart."""
        by_score: Array = gradient / np.abs(gradient).max()
        if self.linked.size:
            by_score[self.linked] = np.linalg.lstsq(self.factor.T, by_score[self.linked])[0]
        return by_score

    def alpha(self, gradient: Array) -> dict[str, float]:
        """Every variable's sensitivity factor, from a margin's gradient by u."""
        return self.unit_by_name(self.by_score(gradient))

    def unit_by_name(self, by_score: Array) -> dict[str, float]:
        """The sensitivity factors, which are the unit gradient by z.

        They are positive for a resistance, 0 for a variable that the margin does not use, and the same in any order of
        the variables, which with correlation the gradient by u is not.
        """
        unit = (by_score / np.linalg.norm(by_score) + 0.0).tolist()
        return {name: unit[self.rows[name]] if name in self.rows else 0.0 for name in self.laws}
