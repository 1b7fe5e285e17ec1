"""Many laws at once: from normal scores to values, and to the slopes of those."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from withstand.probability.arrays import Array, Indices
from withstand.probability.families import Exponentiated, GumbelLaw, NormalLaw, UniformLaw
from withstand.probability.law import Law

_SQRT_HALF = math.sqrt(0.5)
_SQRT_TAU = math.sqrt(math.tau)
_PLAIN_SCORES = 30.0  # within these, Φ needs no logarithms


@dataclass(frozen=True)
class Marginals:
    """A law for each row, written as x = y or x = unit·exp(y). The rows on which y is normal go all at once."""

    location: Array
    scale: Array
    others: list[tuple[Law, list[int]]]
    """Every other law of y, with its rows."""
    exponentiated: Indices
    unit: Array
    """Of each exponentiated row."""

    @classmethod
    def of(cls, laws: list[Law]) -> Self:
        location, scale = np.zeros(len(laws)), np.ones(len(laws))
        units: dict[int, float] = {}
        others: dict[Law, list[int]] = {}
        for row, law in enumerate(laws):
            if isinstance(law, Exponentiated):
                units[row], law = law.unit, law.exponent
            if isinstance(law, NormalLaw):
                location[row], scale[row] = law.moments
            else:
                others.setdefault(law, []).append(row)
        return cls(location, scale, list(others.items()), np.array(list(units), int), np.array(list(units.values())))

    def values(self, scores: Array) -> Array:
        """x, at a point or for a sample."""
        if scores.ndim == 1:
            return self.tangents(scores)[0]
        x = self.scale[:, None] * scores
        x += self.location[:, None]
        for law, rows in self.others:
            x[_run(rows)] = law.from_score(scores[_run(rows)])
        if self.exponentiated.size:
            powers = np.exp(x[run := _run(self.exponentiated)])
            powers *= self.unit[:, None]
            x[run] = powers
        return x

    def tangents(self, scores: Array) -> tuple[Array, Array]:
        """x and dx/dscore, at a point or for a sample."""
        if scores.ndim == 1:
            x, slopes, unit = self.scale * scores + self.location, self.scale.copy(), self.unit
        else:
            slopes, unit = self.scale[:, None].repeat(scores.shape[1], axis=1), self.unit[:, None]
            x = slopes * scores + self.location[:, None]
        for law, rows in self.others:
            if scores.ndim == 1 and isinstance(law, GumbelLaw | UniformLaw):
                for row in rows:
                    x[row], slopes[row] = _tangent(law, scores.item(row))
            else:
                x[rows] = law.from_score(scores[rows])
                slopes[rows] = law.slope(scores[rows], x[rows])
        if self.exponentiated.size:
            x[self.exponentiated] = powers = unit * np.exp(x[self.exponentiated])
            slopes[self.exponentiated] *= powers
        return x, slopes


def _run(rows: list[int] | Indices) -> slice | list[int] | Indices:
    """Rising rows as a slice, if they have no gap: that takes a view, and no copy."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows


def _tangent(law: GumbelLaw | UniformLaw, score: float) -> tuple[float, float]:
    """The law's own `from_score` and `slope`, in plain floats: a search for a design point spends its time here."""
    if not abs(score) < _PLAIN_SCORES:
        x = law.from_score(score)
        return float(x), float(law.slope(score, x))
    tail, density = math.erfc(abs(score) * _SQRT_HALF) / 2, math.exp(-score * score / 2) / _SQRT_TAU
    if isinstance(law, UniformLaw):
        width = law.upper - law.lower
        return law.lower + width * tail if score <= 0 else law.upper - width * tail, width * density
    in_long_tail = (score > 0) == (law.scale > 0)
    share, hazard = (1 - tail, -math.log1p(-tail)) if in_long_tail else (tail, -math.log(tail))
    return law.mode - law.scale * math.log(hazard), abs(law.scale) * density / (share * hazard)
