"""A frame's distinct strengths and loads, as rows that are evaluated together."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from withstand.frame.model.matrices import Matrix, assemble
from withstand.probability.arrays import Array, Indices, Mask, as_array
from withstand.probability.formula.tree import Formula, number
from withstand.probability.joint.nataf import Nataf

ONE = 0
"""The row that is always 1."""
_MOST_DIFFERENCED = 32  # variables of a formula: differences take room as their square, so more are differentiated
_STEP, _LEAST_STEP = 1e-4, 1e-10  # of a variable's spread, and of its value, so that rounding cannot hide the step


def unstepped(formula: Formula) -> Formula:
    """With each discrete variable as itself, in place of the steps in its normal score: so it can take its mean."""

    def plain(node: Formula, operands: list[Formula]) -> Formula:
        return operands[0] if node.kind == "steps" else node.with_operands(operands)

    return formula.folded(plain)


@dataclass
class QuantityRows:
    """Gives each distinct formula a row."""

    formulas: list[Formula] = field(default_factory=lambda: [number(1.0)])
    strengths: list[bool] = field(default_factory=lambda: [False])
    fields: list[str] = field(default_factory=lambda: [""])
    """Where in the request each was first met."""
    _rows: dict[object, int] = field(default_factory=dict)

    def row(self, formula: Formula, path: str, *, is_strength: bool) -> int:
        key = (is_strength, formula.spelling)
        if key not in self._rows:
            self._rows[key] = len(self.formulas)
            self.formulas.append(formula)
            self.strengths.append(is_strength)
            self.fields.append(path)
        return self._rows[key]

    def copy(self) -> Self:
        return type(self)(**{name: part.copy() for name, part in vars(self).items()})


@dataclass(frozen=True)
class Quantities:
    """q(x) = offsets + linear·x, but for the rows that are not linear. Points are columns."""

    space: Nataf
    offsets: Array
    linear: Matrix
    nonlinear: Mapping[int, tuple[Formula, list[str]]]
    """Each with its variables."""
    strengths: Mask
    fields: list[str]

    @classmethod
    def of(cls, numbering: QuantityRows, space: Nataf) -> Self:
        offsets, nonlinear = np.zeros(len(numbering.formulas)), {}
        factors: list[float] = []
        places: list[tuple[int, int]] = []
        for row, formula in enumerate(numbering.formulas):
            if (parts := formula.linear()) is None:
                nonlinear[row] = formula, sorted(formula.names)
            else:
                offsets[row] = parts[0]
                factors += parts[1].values()
                places += [(row, space.rows[name]) for name in parts[1]]
        rows, columns = np.array(places, dtype=int).reshape(-1, 2).T
        linear = assemble(as_array(factors), rows, columns, (len(offsets), space.dimension))
        return cls(space, offsets, linear, nonlinear, np.array(numbering.strengths), numbering.fields)

    def rewritten(self, formulas: Mapping[int, Formula]) -> Self:
        """With other formulas in these rows, which must be of those that are not linear."""
        rewritten = {row: (formula, sorted(formula.names)) for row, formula in formulas.items()}
        return replace(self, nonlinear={**self.nonlinear, **rewritten})

    def of_variables(self, x: Array) -> Array:
        """q, in which a strength may still be negative."""
        values = as_array(self.linear @ x) + self.offsets[:, None]
        point = self.space.named(x) if self.nonlinear else {}
        for row, (formula, _) in self.nonlinear.items():
            values[row] = formula.evaluate(point)
        return values

    def at(self, u: Array) -> Array:
        """q at points of standard space. A negative strength is 0."""
        values = self.of_variables(self.space.values(u))
        return np.maximum(values, 0.0, out=values, where=self.strengths[:, None])

    def gradients(self, factors: Array, u: Array) -> Array:
        """Of factors·q by u, for each column of both."""
        x, slopes = self.space.linearise(u)
        return self.space.pull_back((self.pull_back(factors, x, slopes) * slopes).T).T

    def slopes(self, rows: Indices | list[int], u: Array) -> Array:
        """The gradients of these rows at one point, as columns."""
        return self.gradients(
            as_array(np.arange(len(self.offsets))[:, None] == rows), u[:, None].repeat(len(rows), axis=1)
        )

    def pull_back(self, by_quantity: Array, x: Array, spreads: Array) -> Array:
        """Gradients by q as gradients by x, a column for each point.

        A formula that is not linear is differenced, at all points at once, over a small part of the `spreads`. Where
        the two sides disagree, the gentler counts: a step has no slope.
        """
        by_x = as_array(self.linear.T @ by_quantity)
        for row, (formula, names) in self.nonlinear.items():
            if not (names and by_quantity[row].any()):
                continue
            rows = [self.space.rows[name] for name in names]
            if len(names) > _MOST_DIFFERENCED:
                for at in np.flatnonzero(by_quantity[row]):
                    partials = formula.differentiate(dict(zip(names, x[rows, at], strict=True)))[1]
                    by_x[rows, at] += by_quantity[row, at] * as_array([partials[name] for name in names])
                continue
            steps = _STEP * spreads[rows] + _LEAST_STEP * np.abs(x[rows]) + np.finfo(float).tiny
            shifts = np.eye(len(rows))[:, :, None] * steps
            shifted = x[rows][:, None, None] + np.stack([shifts, 0 * shifts, -shifts], axis=1)
            back, ahead = np.diff(as_array(formula.evaluate(dict(zip(names, shifted, strict=True))))[::-1], axis=0)
            lesser = np.where(np.abs(back) < np.abs(ahead), back, ahead)
            change = np.where(np.abs(ahead - back) > 2 * np.abs(lesser), lesser, (ahead + back) / 2)
            by_x[rows] += np.where(by_quantity[row] == 0, 0.0, by_quantity[row] * change / steps)
        return by_x
